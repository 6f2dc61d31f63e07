"""Writes emails, as text and as HTML."""

from django.template.loader import render_to_string

from sunwarden.assets.models import Plant
from sunwarden.notifications.alarm_summaries import MAX_IN_FULL, AlarmSummary
from sunwarden.notifications.models import Purpose
from sunwarden.notifications.outbox import MessageContent


def render_alarms(
    plant: Plant, summaries: list[AlarmSummary], purpose: Purpose, link: str
) -> MessageContent:
    first, others = summaries[0], len(summaries) - 1
    if purpose is Purpose.SUMMARY:
        subject = f"{plant.name}: {_count(summaries)} still open in the imported readings"
    else:
        more = f" and {others} more" if others else ""
        subject = f"[{first.state}] {plant.name}: {first.what}{more}"
    action = "See and acknowledge" if first.is_open else "See how it stands"
    return render_email(subject, plant.name, summaries, link=link, action=action)


def render_digest(
    organization: str, summaries: list[AlarmSummary], problems: int, has_plants: bool
) -> MessageContent:
    still_open = [summary for summary in summaries if summary.is_open]
    state = f"{_count(still_open)} open" if still_open else "no open alarms"
    state = state if has_plants else "no plants are covered"
    note = f"{problems} of the last day's messages could not be delivered." if problems else ""
    title = f"{organization}: {state}"
    return render_email(f"Daily digest for {title}", title, summaries, names_plants=True, note=note)


def _count(summaries: list[AlarmSummary]) -> str:
    noun = "incident" if any(summary.alarm_count > 1 for summary in summaries) else "alarm"
    return f"{len(summaries)} {noun}{'s' * (len(summaries) != 1)}"


def render_email(
    subject: str, title: str, summaries: list[AlarmSummary], **more: object
) -> MessageContent:
    shown, rest = summaries[:MAX_IN_FULL], summaries[MAX_IN_FULL:]
    context = {"title": title, "lines": shown, "rest": len(rest)}
    text, html = (
        render_to_string(f"notifications/email.{form}", context | more) for form in ("txt", "html")
    )
    return MessageContent(text.strip() + "\n", " ".join(subject.split()), html)
