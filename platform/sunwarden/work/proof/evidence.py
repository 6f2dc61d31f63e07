"""Reads what a plant has stored around a visit, and has the kernels judge it."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date, datetime, timedelta
from functools import cached_property
from math import inf

import numpy as np
from django.utils import timezone

from sunwarden.analysis.models import AnalysisStatus
from sunwarden.analysis.neighbours import energies_nearby
from sunwarden.assets.layout import Layout
from sunwarden.assets.models import Exclusion, MaintenanceWindow
from sunwarden.performance.inputs import Inputs
from sunwarden.performance.models import PerformanceStatus
from sunwarden.performance.pricing import Pricing
from sunwarden.work.models import WorkKind, WorkOrder
from sunwarden.work.proof.targets import Target
from sunwarden_kernels.arrays import Floats
from sunwarden_kernels.detection.episodes import Pattern
from sunwarden_kernels.glossary import DAY, LIGHTS, AlarmKind
from sunwarden_kernels.outputs import Outputs
from sunwarden_kernels.performance.curtailment import Constraints
from sunwarden_kernels.performance.days import Day
from sunwarden_kernels.performance.plane import SourceKind
from sunwarden_kernels.proof.cleanings import judge_cleaning
from sunwarden_kernels.proof.comparison import common_signal, comparisons
from sunwarden_kernels.proof.findings import (
    FAULT_DAYS,
    HEALTHY_DAYS,
    MAX_DAYS,
    WATCH_DAYS,
    Fault,
    Finding,
    ProofReason,
    ProofReference,
    ProofState,
    Span,
    Symptom,
    Visit,
)
from sunwarden_kernels.proof.observations import (
    Observations,
    Subject,
    Surroundings,
    joined,
    observe,
    subject_of,
)
from sunwarden_kernels.proof.repairs import judge_repair
from sunwarden_kernels.proof.silences import judge_silence

ONE_DAY = timedelta(days=1)
_LOSSES = (AlarmKind.UNDERPERFORMANCE, AlarmKind.SHADING, AlarmKind.TRACKER)


class Evidence:
    """The readings of an order's devices, and of all that they are held against."""

    def __init__(
        self, order: WorkOrder, layout: Layout, visit: Visit, targets: list[Target]
    ) -> None:
        self._order, self._layout, self._visit, self._targets = order, layout, visit, targets
        self._plant = layout.plant
        self._devices = devices = layout.on(self._day_of(visit.start))
        rows = [layout.rows[target.equipment_id] for target in targets]
        worked_on = rows + self._cleaned_too()
        self._subjects = [subject_of(devices, row, worked_on) for row in rows]
        needed = np.zeros(len(devices), np.bool_)
        for subject in self._subjects:
            chosen = [subject.row, *subject.companions]
            # A string's current is turned into power by all of its inverter's.
            is_input = devices.inverter[chosen] != chosen
            needed[devices.inverter[chosen][is_input]] = True
        self._inputs = Inputs(layout, devices.inherited(needed))
        ranking = PerformanceStatus.objects.filter(plant=self._plant).first()
        ranked = self._inputs.ranked(ranking.sources) if ranking else []
        self._sources = list(dict.fromkeys([*ranked, *self._inputs.sources]))
        self._stops: defaultdict[int, list[Span]] = defaultdict(list)

    def findings(self) -> list[Finding]:
        """Judge each target. The days beyond the watch are read only if they are needed."""
        observed: list[list[Observations]] = [[] for _ in self._subjects]
        *earlier, (first, last) = self._spans()
        watched = self._day_of((self._visit.completed_at or self._visit.start) + WATCH_DAYS * DAY)
        for span in (*earlier, (first, min(watched + ONE_DAY, last))):
            self._observe(*span, observed)
        found = self._judge(observed)
        if last > watched + ONE_DAY and not all(each.is_final for each in found):
            self._observe(watched + 2 * ONE_DAY, last, observed)
            return self._judge(observed)
        return found

    def outputs(self, first: date, last: date) -> Iterator[tuple[date, Outputs]]:
        """Yield the outputs of those of the days that have readings."""
        return self._inputs.outputs(first, last)

    def _judge(self, observed: list[list[Observations]]) -> list[Finding]:
        around, now, visit = self._surroundings(), timezone.now().timestamp(), self._visit

        def judge(fault: Fault | None, subject: Subject, days: list[Observations]) -> Finding:
            if not (seen := joined(days, now)):
                return Finding(ProofState.WAITING, ProofReason.NO_READINGS)
            if fault and fault.symptom is Symptom.SILENCE:
                return judge_silence(seen, visit)
            each = comparisons(seen, subject, self._devices, around)
            return judge_repair(each, fault, visit) if fault else judge_cleaning(each, visit)

        return list(map(judge, [t.fault for t in self._targets], self._subjects, observed))

    @property
    def first_day(self) -> date:
        """The first day whose readings bear on the findings."""
        return self._spans()[0][0]

    def _day_of(self, seconds: float) -> date:
        return datetime.fromtimestamp(seconds, self._plant.zone).date()

    def _cleaned_too(self) -> list[int]:
        """Return the rows of other equipment that was cleaned about then, which is no reference."""
        order, start = self._order, self._order.arrived_at or self._order.completed_at
        if order.kind != WorkKind.CLEANING or not start:
            return []
        near = (start - timedelta(HEALTHY_DAYS), start + timedelta(WATCH_DAYS))
        others = self._plant.work_orders.filter(kind=WorkKind.CLEANING, completed_at__range=near)
        # A cleaning of the whole plant was the same for both.
        line = {item.id for item in self._layout.line_of(order.equipment_id)}
        ids = set(others.values_list("equipment", flat=True)) - line
        return [self._layout.rows[id] for id in ids]

    def _spans(self) -> list[tuple[date, date]]:
        """List the days to read: those before each fault, and those around the visit."""
        visit = self._visit
        starts = [target.fault.start if target.fault else visit.start for target in self._targets]
        end = (visit.completed_at or visit.start) + (MAX_DAYS + 2) * DAY
        spans = [(start - HEALTHY_DAYS * DAY, start) for start in starts]
        spans.append((max(min(starts), visit.start - FAULT_DAYS * DAY), end))
        merged: list[tuple[date, date]] = []
        for first, last in (map(self._day_of, span) for span in sorted(spans)):
            last = min(last, self._plant.today() + ONE_DAY)
            if merged and first <= merged[-1][1] + ONE_DAY:
                merged[-1] = (merged[-1][0], max(last, merged[-1][1]))
            else:
                merged.append((first, last))
        return merged

    def _observe(self, first: date, last: date, observed: list[list[Observations]]) -> None:
        inputs, plant = self._inputs, self._plant
        pricing, nearby = Pricing(self._layout, inputs.channels, first, last), self._nearby
        limit = plant.export_limit_kw
        if limit is None:
            suspected = AnalysisStatus.objects.filter(plant=plant)
            limit = suspected.values_list("suspected_limit_kw", flat=True).first()
        for day, outputs in self.outputs(first, last):
            for id, start, end in inputs.commanded_stops(outputs):
                self._stops[self._layout.rows[id]].append(_span(start, end))
            constraints = Constraints(limit, pricing.negative(outputs))
            weathers: dict[ProofReference, Day] = {}
            for reference, weather in self._weathers(outputs):
                weathers.setdefault(reference, weather)
            clear = outputs.sky.clear
            shape = clear / max(clear.sum() * outputs.step, 1e-9)
            for subject, days in zip(self._subjects, observed, strict=True):
                lights = {
                    kind: each.corrected_light(subject.row) for kind, each in weathers.items()
                }
                lights[ProofReference.NEIGHBOURS] = nearby.get(day, np.nan) * shape
                days.append(observe(outputs, subject, lights, constraints))

    def _weathers(self, outputs: Outputs) -> Iterator[tuple[ProofReference, Day]]:
        """Yield the day by the best sensor and by the best weather service, if they have it."""
        for is_modelled in (False, True):
            alike = [s for s in self._sources if (s.kind is SourceKind.MODELLED) == is_modelled]
            if alike and (found := self._inputs.day(outputs, alike[:1]))[0] is alike[0]:
                is_prompt = not (is_modelled or found[1].has_daily_weather)
                yield ProofReference.SENSOR if is_prompt else ProofReference.WEATHER, found[1]

    @cached_property
    def _nearby(self) -> dict[date, float]:
        """A figure for each day that follows the neighbours' healthy energies."""
        if any(subject.peers for subject in self._subjects):
            return {}
        energies = {
            day: kwh
            for span in self._spans()
            for day, kwh in energies_nearby(self._plant, *span).items()
        }
        if not (plants := {id for kwh in energies.values() for id in kwh}):
            return {}
        table: Floats = np.array(
            [[kwh.get(id, np.nan) for kwh in energies.values()] for id in plants]
        )
        return dict(zip(energies, common_signal(table).tolist(), strict=True))

    def _surroundings(self) -> Surroundings:
        """Gather the plant's other faults and work. The order's own window hides nothing."""
        plant, rows, since = self._plant, self._layout.rows, self.first_day - ONE_DAY
        windows = MaintenanceWindow.objects.exclude(work_orders=self._order)
        for periods in (windows, Exclusion.objects.all()):
            recent = periods.filter(plant=plant, end__date__gte=since)
            for id, start, end in recent.values_list("equipment", "start", "end"):
                self._stops[rows[id]].append(_span(start, end))
        outages, losses = defaultdict(list), defaultdict(list)
        snow, bad_light = [], []
        episodes = plant.episodes.exclude(ended_at__date__lt=since)
        columns = ("equipment", "kind", "pattern", "details__quantity", "started_at", "ended_at")
        for id, kind, pattern, quantity, start, end in episodes.values_list(*columns):
            if pattern == Pattern.SNOW:
                snow.append(_span(start, end))
            elif kind == AlarmKind.OUTAGE:
                outages[rows[id]].append(_span(start, end))
            elif kind in _LOSSES:
                losses[rows[id]].append(_span(start, end))
            elif kind == AlarmKind.SENSOR and quantity in LIGHTS:
                bad_light.append(_span(start, end))
        return Surroundings(plant.latitude, outages, losses, self._stops, snow, bad_light)


def _span(start: datetime, end: datetime | None) -> Span:
    return start.timestamp(), end.timestamp() if end else inf
