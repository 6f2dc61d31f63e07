"""A curve with findings explains an alarm that is open, or else begins an episode of its own."""

from datetime import datetime
from uuid import UUID

from django.db.models import Q

from sunwarden.alarms import event_log
from sunwarden.alarms.evidence import LOSSES
from sunwarden.alarms.models import Alarm, Change
from sunwarden.alarms.reconcile import reconcile_kind
from sunwarden.analysis.models import Closing, Episode
from sunwarden.assets.layout import Layout
from sunwarden.assets.models import Plant
from sunwarden.curves.models import Curve
from sunwarden.curves.results import CurveResult
from sunwarden_kernels.curves.findings import Shape
from sunwarden_kernels.detection.episodes import Pattern
from sunwarden_kernels.glossary import AlarmKind

AUTHOR = "Curve diagnosis"


def raise_alarms(plant: Plant, equipment_ids: set[UUID]) -> None:
    """Work out again the alarms that this equipment's curves raise or explain."""
    event_log.lock_event_log(plant.organization_id)
    layout = Layout(plant)
    plant.episodes.filter(kind=AlarmKind.CURVE, equipment__in=equipment_ids).delete()
    for id in equipment_ids:
        of_equipment = plant.curves.filter(equipment=id).exclude(diagnosis=None)
        curves = list(of_equipment.defer("points").order_by("measured_at", "id"))
        _attach(curves, _alarms_to_explain(layout, id))
        repairs = list(plant.closings.filter(equipment=id, kind=AlarmKind.CURVE).order_by("time"))
        Episode.objects.bulk_create(_episodes([c for c in curves if not c.explains_id], repairs))
    reconcile_kind(plant, AlarmKind.CURVE)


def _alarms_to_explain(layout: Layout, equipment_id: UUID) -> list[Alarm]:
    """Its own losses first. An outage above it may only be the technician's switch."""
    above = layout.line_of(equipment_id)[1:-1]
    alarms = layout.plant.alarms.filter(withdrawn=False).filter(
        Q(equipment=equipment_id, kind__in=LOSSES)
        | Q(equipment__in=above, kind=AlarmKind.UNDERPERFORMANCE)
    )
    return sorted(alarms, key=lambda alarm: alarm.equipment_id != equipment_id)


def _attach(curves: list[Curve], alarms: list[Alarm]) -> None:
    commented = {curve.explains_id for curve in curves}
    for curve in curves:
        assert curve.result
        alarm = next((a for a in alarms if curve.result.findings and _was_open(a, curve)), None)
        if curve.explains_id != (alarm and alarm.id):
            curve.explains = alarm
            curve.save(update_fields=["explains"])
        if alarm and alarm.id not in commented:
            commented.add(alarm.id)
            evidence = " ".join(detail.evidence for detail in curve.result.details)
            event_log.record(alarm, Change.COMMENTED, AUTHOR, f"{curve.equipment.name}: {evidence}")
            event_log.announce_on_commit(alarm.organization_id)


def _was_open(alarm: Alarm, curve: Curve) -> bool:
    return alarm.started_at <= curve.measured_at <= (alarm.ended_at or curve.measured_at)


def _episodes(curves: list[Curve], repairs: list[Closing]) -> list[Episode]:
    """Group a device's curves into episodes.

    One ends when it is closed, or with a curve that could show its findings and does not.
    """
    episodes: list[Episode] = []
    shown, accepted = set[Shape](), set[Shape]()
    showing: list[CurveResult] = []
    events: list[Curve | Closing] = [*curves, *repairs]
    for event in sorted(events, key=_time):
        if isinstance(event, Closing):
            accepted |= shown if event.accepted else set()
            findings, judged = set[Shape](), set(Shape)
        else:
            assert event.result
            findings, judged = set(event.result.findings) - accepted, set(event.result.judged)
            if not all(_has_the_light_of(earlier, event.result) for earlier in showing):
                judged.discard(Shape.STEPS)
            showing += [event.result] if Shape.STEPS in findings else []
        if isinstance(event, Curve) and findings:
            episodes += [] if shown else [_episode(event)]
            _describe(episodes[-1], event, findings)
        was_shown, shown = shown, (shown - judged) | findings
        showing = showing if Shape.STEPS in shown else []
        if was_shown and not shown:
            episodes[-1].ended_at = _time(event)
    return episodes


def _has_the_light_of(earlier: CurveResult, later: CurveResult) -> bool:
    """Weak light casts no shadows, so a smooth curve in it does not show that they are gone."""
    if later.is_dim and not earlier.is_dim:
        return False
    is_light_known = later.irradiance is not None or later.expected is not None
    return (is_light_known and not later.is_dim) or 2 * (later.isc or 0) >= (earlier.isc or 0)


def _time(event: Curve | Closing) -> datetime:
    return event.time if isinstance(event, Closing) else event.measured_at


def _episode(curve: Curve) -> Episode:
    return Episode(
        plant_id=curve.plant_id,
        equipment_id=curve.equipment_id,
        kind=AlarmKind.CURVE,
        pattern=Pattern.TRACED,
        started_at=curve.measured_at,
        detected_at=curve.measured_at,
        lost_kwh={},
        share=1,
        daily_data=False,
        details={"in_dim_light": True},
    )


def _describe(episode: Episode, curve: Curve, findings: set[Shape]) -> None:
    """By its latest curve; but one in dim light does not talk down one in good light."""
    result = curve.result
    assert result
    if result.is_dim and not episode.details["in_dim_light"]:
        return
    details = [detail for detail in result.details if detail.finding in findings]
    if result.pmp and result.expected and result.expected.pmp:
        episode.share = min(result.pmp / result.expected.pmp, 1)
    episode.details = {
        "in_dim_light": result.is_dim,
        "measured_at": curve.measured_at.isoformat(),
        "findings": [detail.finding for detail in details],
        "strings_lost": result.missing_strings,
        "checks": [detail.check for detail in details],
        "words": " ".join(detail.evidence for detail in details),
    }
