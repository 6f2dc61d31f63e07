"""PVsyst's simulations, which are a plant's budget and not its readings."""

import calendar

import numpy as np

from sunwarden.sources.columns.units import conversion, fits
from sunwarden.sources.report import Report
from sunwarden.sources.rows.timed_rows import timed_rows
from sunwarden.sources.source_file import SourceFile
from sunwarden_kernels.glossary import DAY, HOUR, Quantity

# What reaches the grid, or else what leaves the inverters.
_OUTPUTS = ("E_Grid", "EOutInv")
_MONTH_DAYS = np.array([calendar.monthrange(1990, month)[1] for month in range(1, 13)])
# A month's budget is scaled up from no less than this share of its days.
_LEAST_COVERED = 0.9


def is_simulation(source: SourceFile) -> bool:
    return any(row.cells[0].upper().startswith("PVSYST") for row in source.table.title[:1])


def simulation_notice(name: str, budget: list[float] | None) -> str:
    """Say what the file is, and how to use it."""
    use = (
        f"Use it as the plant's budget, in its settings or its plant file: budget_kwh = {budget}"
        if budget
        else "To use it as the plant's budget, export a whole year with E_Grid."
    )
    return f"{name} is a PVsyst simulation, not measurements. {use}"


def monthly_budget(source: SourceFile) -> list[float] | None:
    """Return the simulated kWh of each month, or None if the file does not cover them all."""
    table, step = source.table, source.scan.gaps.step or DAY
    if not (column := next(filter(None, map(table.find, _OUTPUTS)), None)):
        return None
    written = column.unit or column.unit_cell or column.labels[-1]
    unit = written.removesuffix("/day")
    quantity = Quantity.ENERGY if fits(unit, Quantity.ENERGY) else Quantity.AC_POWER
    if not fits(unit, quantity):
        return None
    sums, counts = np.zeros(12), np.zeros(12)
    for rows in timed_rows(table, source.layout, source.scan, [column], Report()):
        known = rows.kept & ~np.isnan(rows.batch.numbers[0])
        times = rows.clock[rows.stamps.codes][known].astype("datetime64[s]")
        months = times.astype("datetime64[M]").astype(np.int64) % 12
        sums += np.bincount(months, rows.batch.numbers[0, known], 12)
        counts += np.bincount(months, minlength=12)
    rows_a_month = np.ones(12) if step >= 28 * DAY else _MONTH_DAYS * DAY / step
    if (counts < _LEAST_COVERED * rows_a_month).any() or not np.isfinite(sums).all():
        return None
    if quantity is Quantity.AC_POWER:
        scale = _MONTH_DAYS * DAY / HOUR
    else:
        scale = rows_a_month if unit == written else _MONTH_DAYS
    kwh = sums / counts * scale * conversion(unit, quantity).factor
    return [round(max(month, 0.0), 1) for month in kwh.tolist()]
