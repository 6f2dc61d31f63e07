"""Says what an alarm was, in whole sentences that can be translated.

A report's row gives the equipment and the times, so the sentences leave those out.
"""

from collections.abc import Callable

from django.utils.translation import gettext as _
from django.utils.translation import ngettext

from sunwarden.reports import names
from sunwarden.reports.alarms import ReportedAlarm
from sunwarden.reports.data import Report
from sunwarden.reports.locales import amount, day_text, listed, number
from sunwarden.sources.columns.status_words import WORD_CODES
from sunwarden_kernels.detection.episodes import Pattern
from sunwarden_kernels.detection.external import ReferenceSource
from sunwarden_kernels.glossary import AlarmKind, StatusMeaning


def what_happened(alarm: ReportedAlarm, report: Report) -> str:
    noun, sentences = report.period.noun, []
    if alarm.pattern == Pattern.SNOW:
        sentences = [_("It probably lay under snow.")]
    elif alarm.share is not None:
        sentences = [*_SENTENCES[AlarmKind(alarm.kind)](alarm), *_status(alarm)]
    if (count := len(alarm.starts)) > 1:
        text = _("It happened {count} times in the {period}.")
        sentences.append(text.format(count=count, period=noun))
    began = alarm.starts[0].astimezone(report.plant_of(alarm.plant_id).zone).date()
    if began < report.period.first and alarm.kind != AlarmKind.DEGRADATION:
        sentences.append(_("It began on {day}.").format(day=day_text(began)))
    if alarm.goes_on and not report.is_partial:
        sentences.append(_("It was still open when the {period} ended.").format(period=noun))
    return " ".join(sentences)


def _outage(alarm: ReportedAlarm) -> list[str]:
    by_pattern: dict[str, str] = {
        Pattern.BESIDE_OTHERS: _("It gave nothing while other equipment produced."),
        Pattern.IN_SUNLIGHT: _("It gave nothing while the irradiance sensor saw sun."),
        Pattern.IN_DAYTIME: _("It gave nothing in broad daylight."),
    }
    return [by_pattern.get(alarm.pattern, _("It gave nothing while its peers produced."))]


def _loss(alarm: ReportedAlarm) -> list[str]:
    by_pattern: dict[str, str] = {
        Pattern.FURTHER_DROP: _("It gave only {share} of its already low output."),
        Pattern.DIP: _("For some hours it gave far less than its peers, and {share} over the day."),
        Pattern.BELOW_WEATHER: _("It gave about {share} of its usual output for such weather."),
    }
    by_reference = {
        None: _("It gave {share} of what its peers did."),
        "siblings": _("It gave {share} of its usual share of the other equipment."),
        ReferenceSource.NEIGHBOURS: _("It gave {share} of its usual share of the plants nearby."),
    }
    level = by_pattern.get(alarm.pattern) or by_reference.get(
        alarm.facts["witness"], _("It gave {share} of what the irradiance allowed.")
    )
    sentences = [level.format(share=number(alarm.share, ".0%"))]
    if alarm.pattern == Pattern.DRIFT:
        sentences.append(_("The decline was slow."))
    elif alarm.pattern == Pattern.FROM_THE_START:
        sentences.append(_("It has done so since its first readings."))
    if count := alarm.facts["strings_lost"]:
        text = ngettext(
            "{count} string was probably open.", "{count} strings were probably open.", count
        )
        sentences.append(text.format(count=count))
    elif count := alarm.facts["modules_lost"]:
        text = ngettext(
            "That is as if {count} module gave nothing.",
            "That is as if {count} modules gave nothing.",
            count,
        )
        sentences.append(text.format(count=count))
    return sentences + [_("This may be no fault.")] * bool(alarm.facts["is_tentative"])


def _shade(alarm: ReportedAlarm) -> list[str]:
    hours = alarm.facts["hours"]
    starts = [hour for hour in hours if hour - 1 not in hours]
    ends = [hour + 1 for hour in hours if hour + 1 not in hours]
    spans = [f"{a:02}:00–{b:02}:00" for a, b in zip(starts, ends, strict=True)]
    text = _("It fell behind its peers at the same hours of sunny days, probably in shade")
    return [f"{text} ({listed(spans)})." if spans else f"{text}."]


def _tracker(alarm: ReportedAlarm) -> list[str]:
    angle = 5 * round(alarm.facts["tracker_angle"] / 5)
    position = _("A tracker was stuck flat.")
    if angle < 0:
        position = _("A tracker was stuck at about {angle}° east.").format(angle=-angle)
    elif angle > 0:
        position = _("A tracker was stuck at about {angle}° west.").format(angle=angle)
    if alarm.facts["is_tentative"]:
        return [position, _("This may be no fault.")]
    output = _("The output was {share} of what it should be.")
    return [position, output.format(share=number(alarm.share, ".0%"))]


def _silence(alarm: ReportedAlarm) -> list[str]:
    by_pattern: dict[str, str] = {
        Pattern.OWN_SILENT: _("It sent no readings of its own."),
        Pattern.INPUTS_SILENT: _("The equipment below it sent no readings."),
    }
    return [by_pattern.get(alarm.pattern, _("It sent no readings."))]


def _sensor(alarm: ReportedAlarm) -> list[str]:
    error = (alarm.share or 0) - 1
    if alarm.pattern == Pattern.FROZEN:
        text = _("Its reading of {quantity} was frozen.")
    elif alarm.pattern == Pattern.READS_NOTHING:
        text = _("Its reading of {quantity} was zero while the plant produced.")
    elif error > 0:
        text = _("Its reading of {quantity} was about {error} too high.")
    else:
        text = _("Its reading of {quantity} was about {error} too low.")
    quantity = names.of_quantity(alarm.facts["quantity"])
    return [text.format(quantity=quantity, error=number(abs(error), ".0%"))]


def _breach(alarm: ReportedAlarm) -> list[str]:
    facts, text = alarm.facts, _("Its reading of {quantity} was below {limit} (rule “{rule}”).")
    if alarm.pattern == Pattern.ABOVE_LIMIT:
        text = _("Its reading of {quantity} was above {limit} (rule “{rule}”).")
    quantity = names.of_quantity(facts["quantity"])
    limit = amount(facts["limit"], ",.10g", facts["unit"])
    return [text.format(quantity=quantity, limit=limit, rule=facts["rule_name"])]


def _event(alarm: ReportedAlarm) -> list[str]:
    by_pattern: dict[str, str] = {
        Pattern.ARC: _("It logged an arc (“{words}”)."),
        Pattern.INSULATION: _("It logged an insulation fault (“{words}”)."),
    }
    text = by_pattern.get(alarm.pattern, _("It logged a fault (“{words}”)."))
    return [text.format(words=alarm.facts["words"])]


def _curve(alarm: ReportedAlarm) -> list[str]:
    shapes = listed([_(names.SHAPES[shape]) for shape in alarm.facts["findings"]])
    return [_("Its I-V curve showed {shapes}.").format(shapes=shapes)]


def _status(alarm: ReportedAlarm) -> list[str]:
    if not (status := alarm.facts.get("status")):
        return []
    words = [f"“{status['text']}”"] * bool(status["text"])
    words += [_("status {code}").format(code=status["code"])] * (status["code"] not in WORD_CODES)
    text = _("The equipment reported derating ({status}).")
    if status["meaning"] == StatusMeaning.FAULT:
        text = _("The equipment reported a fault ({status}).")
    return [text.format(status=", ".join(words))]


_SENTENCES: dict[AlarmKind, Callable[[ReportedAlarm], list[str]]] = {
    AlarmKind.OUTAGE: _outage,
    AlarmKind.UNDERPERFORMANCE: _loss,
    AlarmKind.SHADING: _shade,
    AlarmKind.TRACKER: _tracker,
    AlarmKind.NO_DATA: _silence,
    AlarmKind.SENSOR: _sensor,
    AlarmKind.RULE: _breach,
    AlarmKind.DEVICE_EVENT: _event,
    AlarmKind.CURVE: _curve,
    AlarmKind.BATTERY: lambda alarm: [_("It neither charged nor discharged on sunny days.")],
    AlarmKind.DEGRADATION: lambda alarm: [
        _("It lost more output a year than the warranty allows.")
    ],
    AlarmKind.CONNECTION: lambda alarm: [_("No readings came from the vendor's cloud.")],
}
