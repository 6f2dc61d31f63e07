"""Ranks a plant's weather sources by how well they follow its output."""

from datetime import date
from typing import Any

import numpy as np

from sunwarden.performance.inputs import CLEAR_SKY, Inputs
from sunwarden_kernels.arrays import Floats
from sunwarden_kernels.devices import PLANT
from sunwarden_kernels.performance.plane import SourceKind

SAMPLE_DAYS, MIN_DAYS, TWO_YEARS = 120, 5, 730


def rank_sources(inputs: Inputs, days: list[date]) -> list[dict[str, Any]]:
    """Rank the weather sources by the correlation of their daily sums with the output.

    A sensor on the plane comes first, as is standard.
    """
    sums: dict[str, list[Floats]] = {source.name: [] for source in inputs.sources}
    seen: dict[str, list[date]] = {source.name: [] for source in inputs.sources}
    stride = len(days) // SAMPLE_DAYS + 1
    for day in days[::stride] if inputs.sources else ():
        for _, outputs in inputs.outputs(day, day):
            for source in inputs.sources:
                used, figures = inputs.day(outputs, [source])
                if used is source:
                    both = np.array([figures.output(PLANT), figures.light(PLANT)]) * outputs.step
                    sums[source.name].append(both[:, ~np.isnan(both).any(axis=0)].sum(axis=1))
                    seen[source.name].append(day)
    ranked = [
        {
            "name": source.name,
            "kind": source.kind.value,
            "correlation": _correlation(sums[source.name]),
            "is_long": _is_long(seen[source.name], stride) if _is_long(days, 1) else None,
        }
        for source in inputs.sources
    ]
    return sorted(ranked, key=_order)


def ageing_source(ranked: list[dict[str, Any]]) -> str | None:
    """Name the source for degradation: the best that spans two years, else a clear sky.

    None while the plant itself does not span two years.
    """
    if any(source.get("is_long") is None for source in ranked):
        return None
    return next((source["name"] for source in ranked if source["is_long"]), CLEAR_SKY.name)


def _is_long(samples: list[date], stride: int) -> bool:
    """Tell whether a source spans two years.

    It may reach nearly a stride beyond the samples at either end.
    """
    span = (samples[-1] - samples[0]).days + 2 * stride - 1 if samples else 0
    return span >= TWO_YEARS and len(samples) * stride >= TWO_YEARS / 2


def _order(source: dict[str, Any]) -> tuple[bool, float]:
    correlation = source["correlation"]
    return source["kind"] != SourceKind.PLANE_SENSOR, 2 if correlation is None else -correlation


def _correlation(sums: list[Floats]) -> float | None:
    """Correlate output with light, without the days on which the plant gave nothing."""
    working = np.array([pair for pair in sums if pair[0] > 0])
    if len(working) < MIN_DAYS or not working.std(axis=0).all():
        return None
    return round(float(np.corrcoef(working.T)[0, 1]), 5)
