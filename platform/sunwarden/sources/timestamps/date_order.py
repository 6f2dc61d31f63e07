"""Decides from a whole file whether the day, the month or the year comes first."""

import re
from collections import Counter
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from sunwarden.errors import InputError
from sunwarden.sources.mapping import DateOrder
from sunwarden.sources.timestamps.stamp_text import ABSENT
from sunwarden.sources.timestamps.stamps import (
    ORDERS,
    StampReader,
    Stamps,
    has_one_reading,
    swapped,
)
from sunwarden.tables.table import Batch

_HINTS: dict[DateOrder, str] = {
    "year_first": r"[yja]{2}\W[m]{2}\W[dtg]{2}",
    "day_first": r"(dd|tt|gg|jj)\Wmm\W[yja]{2}",
    "month_first": r"mm\Wdd\Wyy",
}


@dataclass
class _Case:
    """What speaks for and against one order."""

    rows_by_day: Counter[int] = field(default_factory=Counter)
    failures: int = 0
    first_failure: str = ""

    @property
    def span(self) -> int:
        return max(self.rows_by_day) - min(self.rows_by_day) + 1

    @property
    def neighbours(self) -> int:
        return sum(day + 1 in self.rows_by_day for day in self.rows_by_day)


class DateOrderEvidence:
    """Collects what a file's dates show about their order, and decides it."""

    def __init__(self, name: str, time: StampReader) -> None:
        self._name = name
        self._column = time.columns[0]
        self._cases = {order: _Case() for order in ORDERS}
        self._example = ""
        self._cell = ""
        self._fixed_days: set[int] = set()
        self.warning: str | None = None

    @property
    def matters(self) -> bool:
        return bool(self._example)

    def rows_by_day(self, order: DateOrder) -> Counter[int]:
        return self._cases[order].rows_by_day

    def add(self, batch: Batch, stamps: Stamps) -> None:
        days = stamps.parts[: len(ORDERS)]
        rows = np.bincount(stamps.codes, minlength=days.shape[1])
        is_date = (days != ABSENT).any(axis=0)
        self._fixed_days.update(np.unique(days[0, has_one_reading(days)]).tolist())
        if stamps.order_matters and not self._example:
            self._example, self._cell = self._cite(batch, stamps, (days != days[0]).any(axis=0))
        for case, day in zip(self._cases.values(), days, strict=True):
            valid = day != ABSENT
            if (failed := is_date & ~valid).any():
                case.failures += int(rows[failed].sum())
                case.first_failure = case.first_failure or self._cite(batch, stamps, failed)[0]
            if valid.any():
                first = int(day[valid].min())
                counts = np.bincount(day[valid] - first, rows[valid]).astype(np.int64)
                held = np.flatnonzero(counts)
                days_held, rows_held = (held + first).tolist(), counts[held].tolist()
                case.rows_by_day.update(dict(zip(days_held, rows_held, strict=True)))

    def decide(self, stated: DateOrder | None, *, has_times: bool) -> DateOrder:
        if not self.matters:
            return stated or "year_first"
        possible = [order for order in ORDERS if self._is_possible(order)]
        if stated and stated not in possible:
            raise self._error(f"{self._cases[stated].first_failure} is not a {stated} date")
        if stated:
            return stated
        if not possible:
            day, month = (self._cases[order].first_failure for order in ORDERS[:2])
            raise InputError(
                f"{self._name} mixes date orders: {day} cannot have the day first, nor {month} "
                "the month. Export it again with one order throughout.",
                field="date_order",
            )
        fewest = min(self._cases[order].failures for order in possible)
        return self._choose([o for o in possible if self._cases[o].failures == fewest], has_times)

    def finds_swapped_dates(self, order: DateOrder) -> bool:
        """A spreadsheet program that expects the other order converts only the dates it can."""
        fixed = np.array(sorted(self._fixed_days), np.int64)
        left = np.setdiff1d(np.array(list(self.rows_by_day(order)), np.int64), fixed)
        if not (fixed.size and left.size) or (swapped(left) != ABSENT).any():
            return False
        if ((restored := swapped(fixed)) == ABSENT).any():
            return False
        as_read, as_restored = (np.union1d(left, days) for days in (fixed, restored))
        return bool((np.diff(as_restored) == 1).sum() > (np.diff(as_read) == 1).sum())

    def _is_possible(self, order: DateOrder) -> bool:
        """One garbled stamp among hundreds does not overrule the rest."""
        case = self._cases[order]
        return case.failures * 200 <= case.rows_by_day.total()

    def _choose(self, orders: list[DateOrder], has_times: bool) -> DateOrder:
        heading = f"{self._column.name} {self._column.unit_cell}".lower()
        for order in orders:
            if re.search(_HINTS[order], heading):
                return order
        orders = self._without_unlikely_year(orders)
        first = self._cases[orders[0]]
        if all(self._cases[order].rows_by_day == first.rows_by_day for order in orders):
            # Nothing was decided if the file holds only days such as 05/05.
            self._example = self._example if len(orders) == 1 else ""
            return orders[0]
        best, *others = sorted(orders, key=lambda order: -self._cases[order].neighbours)
        in_a_run = self._cases[best].neighbours > 0 == self._cases[others[0]].neighbours
        dotted = orders[0] == "day_first" and re.match(r"\W*\d\d?\.", self._cell)
        # Some portals write 06.03.2024 for the third of June.
        if dotted and not (has_times and in_a_run and best == "month_first"):
            return "day_first"
        if has_times and in_a_run:
            self.warning = (
                f"No day in the file is over 12. Dates were read as {best}, the only order in "
                "which its days follow one another. If that is wrong, set `date_order`."
            )
            return best
        raise self._error(
            f"nothing in the file shows which part of {self._example} is the day", orders
        )

    def _without_unlikely_year(self, orders: list[DateOrder]) -> list[DateOrder]:
        """Two-digit years: the wrong reading turns a run of days into a run of years."""
        if len(orders) == 1 or "year_first" not in orders:
            return orders
        year, *rest = (self._cases[order].span for order in orders[::-1])
        if min(rest) > 300 and year * 10 < min(rest):
            return ["year_first"]
        if year > 300 or not re.match(r"\W*\d\d-", self._cell):
            return orders[:-1]
        return orders

    def _error(self, cause: str, orders: list[DateOrder] | None = None) -> InputError:
        choices = " or ".join(f'"{order}"' for order in orders or ORDERS)
        return InputError(
            f"{self._name}, column {self._column.name!r}: {cause}. Set `date_order` to {choices}.",
            field="date_order",
        )

    def _cite(self, batch: Batch, stamps: Stamps, which: NDArray[np.bool_]) -> tuple[str, str]:
        row = int(np.argmax(which[stamps.codes]))
        cell = (batch.text[self._column.index][row] or "").strip()
        return f"{cell!r} on row {batch.lines[row]}", cell
