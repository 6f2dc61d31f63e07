"""Reads numbers in the unit that their own row states, which may change from row to row."""

import numpy as np
import polars as pl
from numpy.typing import NDArray

from sunwarden.errors import InputError
from sunwarden.sources.columns.assignment import Route
from sunwarden.sources.columns.price_units import are_other_currencies
from sunwarden.sources.columns.sentinels import find_sentinels
from sunwarden.sources.columns.units import Conversion, conversion, fits
from sunwarden.sources.report import Report
from sunwarden.tables.cells import plain
from sunwarden.tables.distinct import factorize


def row_conversion(route: Route, unit: str | None, report: Report) -> Conversion:
    """Return the conversion for a row in that unit. A mapped factor, as in `-1 kW`, stays."""
    quantity, mapped = route.pattern.quantity, route.pattern.unit or ""
    if not unit or not fits(unit, quantity):
        return route.conversion
    bare = mapped.lstrip("-.*0123456789 ")
    # With a factor, the mapping converts the currency.
    if bare == mapped and are_other_currencies(unit, mapped):
        raise InputError(f"{route.source!r} is read in {mapped}, but has rows in {unit}.")
    found = conversion(mapped.removesuffix(bare) + unit, quantity)
    if found != route.conversion:
        report.warn(f"{route.source!r} has rows in {unit}, which were read in that unit.")
    return found


def to_route_unit(
    values: NDArray[np.float64],
    units: pl.Series,
    route: Route,
    extra_sentinels: tuple[float, ...],
    report: Report,
) -> None:
    """Bring a column's values, in place, from each row's unit to that of its route."""
    distinct, codes = factorize(units)
    for code, cell in enumerate(distinct):
        own = row_conversion(route, plain(cell or "").strip("[]()."), report)
        if own != route.conversion:
            rows = codes == code
            # These are known by how they are written.
            if (is_sentinel := find_sentinels(values[None], extra_sentinels)) is not None:
                rows &= ~is_sentinel[0]
            factor, offset = route.conversion
            converted = values[rows]
            Conversion(own.factor / factor, (own.offset - offset) / factor).apply(converted)
            values[rows] = converted
