"""Ranks a plant's weather sources by how well they follow its output."""

from datetime import date
from typing import Any

import numpy as np

from sunwarden.performance.inputs import Inputs
from sunwarden_kernels.arrays import Floats
from sunwarden_kernels.devices import PLANT
from sunwarden_kernels.performance.plane import SourceKind

SAMPLE_DAYS, LEAST_DAYS = 120, 5


def rank_sources(inputs: Inputs, days: list[date]) -> list[dict[str, Any]]:
    """By the correlation of daily sums. A sensor on the plane comes first, as is standard."""
    sums: dict[str, list[Floats]] = {source.name: [] for source in inputs.sources}
    for day in days[:: len(days) // SAMPLE_DAYS + 1] if inputs.sources else ():
        for _, outputs in inputs.outputs(day, day):
            for source in inputs.sources:
                used, figures = inputs.day(outputs, [source])
                if used is source:
                    both = np.array([figures.output(PLANT), figures.light(PLANT)]) * outputs.step
                    sums[source.name].append(both[:, ~np.isnan(both).any(axis=0)].sum(axis=1))
    ranked = [
        {
            "name": source.name,
            "kind": source.kind.value,
            "correlation": _correlation(sums[source.name]),
        }
        for source in inputs.sources
    ]
    return sorted(ranked, key=_order)


def _order(source: dict[str, Any]) -> tuple[bool, float]:
    correlation = source["correlation"]
    return source["kind"] != SourceKind.PLANE_SENSOR, 2 if correlation is None else -correlation


def _correlation(sums: list[Floats]) -> float | None:
    """Days on which the plant gave nothing say nothing of the weather."""
    working = np.array([pair for pair in sums if pair[0] > 0])
    if len(working) < LEAST_DAYS or not working.std(axis=0).all():
        return None
    return round(float(np.corrcoef(working.T)[0, 1]), 5)
