"""Gathers what detection must know of a plant beside its readings."""

from dataclasses import replace
from datetime import date, datetime

from sunwarden.analysis.models import DETECTED_KINDS
from sunwarden.analysis.neighbours import has_sensor, healthy_energies, neighbours_of
from sunwarden.assets.layout import Layout
from sunwarden_kernels.detection.conditions import Conditions, Repair, Rules, Shutdown
from sunwarden_kernels.glossary import AlarmKind


class PlantConditions:
    """A plant's detection rules, maintenance windows, repairs and neighbours' energies."""

    def __init__(self, layout: Layout, clock: datetime | None) -> None:
        plant, rows, settings = layout.plant, layout.rows, layout.plant.settings
        rules = Rules(
            settings.detector,
            settings.sensitivity,
            settings.alert_value,
            settings.quarters,
            60 * settings.silence_minutes,
            Rules.gamma_pdc if plant.gamma_pdc is None else plant.gamma_pdc,
        )
        shutdowns = [
            Shutdown(rows[window.equipment_id], _seconds(window.start), _seconds(window.end))
            for window in plant.maintenance_windows.all()
            if window.equipment_id in rows
        ]
        repairs = [
            Repair(rows[r.equipment_id], AlarmKind(r.kind), _seconds(r.time), r.accepted)
            for r in plant.closings.filter(kind__in=DETECTED_KINDS).order_by("time")
            if r.equipment_id in rows
        ]
        self.latest = Conditions(rules, False, _seconds(clock) if clock else 0, shutdowns, repairs)
        self._neighbours = [] if has_sensor(plant) else neighbours_of(plant)
        self._energies: dict[date, dict[str, float]] = {}

    def load(self, first: date, last: date) -> None:
        if self._neighbours:
            self._energies = healthy_energies(self._neighbours, first, last)

    def on(self, day: date, is_over: bool) -> Conditions:
        return replace(self.latest, is_over=is_over, neighbours=self._energies.get(day, {}))


def _seconds(moment: datetime) -> int:
    return int(moment.timestamp())
