"""Pages of lists: of one owner's, or of a whole batch's in one query.

A cursor is of one owner's list. The lists of the batch's other owners go on from the same place.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Collection, Mapping, Sequence
from functools import cached_property
from itertools import chain
from typing import Any, NamedTuple
from uuid import UUID
from zlib import crc32

from django.core.exceptions import ValidationError
from django.db.models import Count, F, Q, QuerySet, Window
from django.db.models.functions import RowNumber

from sunwarden.errors import InputError
from sunwarden_api.graphql.core.cursors import Cursor, invalid_cursor, read_cursor
from sunwarden_api.graphql.core.keysets import Keyset
from sunwarden_api.graphql.core.limits import DEFAULT_PAGE_SIZE, MAX_PAGE_SIZE
from sunwarden_api.graphql.core.model_types import BatchLoader, group_by

# Of numbers, texts and tuples of them. The least comes first.
SortKey = Callable[[Any], tuple[Any, ...]]


class Lists(NamedTuple):
    """Each owner's rows, with a sort key that the database cannot compute."""

    rows: Mapping[Any, Sequence[Any]]
    key: SortKey
    is_sorted: bool = False


def page_size(first: int | None) -> int:
    size = DEFAULT_PAGE_SIZE if first is None else first
    if not 0 <= size <= MAX_PAGE_SIZE:
        raise InputError(f"`first` must be from 0 to {MAX_PAGE_SIZE}.", field="first")
    return size


class Pages:
    """One page for each owner. Nothing is loaded until it is asked for."""

    def __init__(self, first: int | None) -> None:
        self.size = page_size(first)

    @cached_property
    def rows(self) -> Mapping[Any, Sequence[Any]]:
        """Each owner's page, with one extra row if more follow."""
        return self._next(self.size + 1)

    @cached_property
    def loader(self) -> BatchLoader:
        return BatchLoader(chain.from_iterable(rows[: self.size] for rows in self.rows.values()))

    @cached_property
    def totals(self) -> Mapping[Any, int]:
        return self._count()

    def has_previous(self) -> bool:
        raise NotImplementedError

    def cursor_of(self, row: Any, owner: object) -> str:
        raise NotImplementedError

    def _next(self, count: int) -> Mapping[Any, Sequence[Any]]:
        raise NotImplementedError

    def _count(self) -> Mapping[Any, int]:
        raise NotImplementedError


class _Bound(NamedTuple):
    """Where a page begins."""

    owner: Any
    values: tuple[Any, ...]
    is_inclusive: bool


class _KeysetPages(Pages):
    def __init__(
        self, first: int | None, after: str | None, order: int, owners: Collection[Any]
    ) -> None:
        super().__init__(first)
        self._order, self._owners = order, list(owners)
        self._cursor, self._named = (None, []) if after is None else read_cursor(after)

    def cursor_of(self, row: Any, owner: object) -> str:
        return str(Cursor(self._order, str(owner), self._values_of(row)))

    @cached_property
    def _bound(self) -> _Bound | None:
        """Find the page's start: by the cursor's sort keys, or else by the items it names."""
        if (cursor := self._cursor) and cursor.order == self._order:
            for owner in self._owners:
                if str(owner) == cursor.owner:
                    return _Bound(owner, cursor.values, False)
        for id, is_next in zip(self._named, (False, True), strict=False):
            if match := self._find(id):
                return _Bound(match[0], self._values_of(match[1]), is_next)
        return None

    def _values_of(self, row: Any) -> tuple[Any, ...]:
        raise NotImplementedError

    def _find(self, id: UUID) -> tuple[Any, Any] | None:
        """Find a row by its id, and return its owner with it."""
        raise NotImplementedError


class ListedPages(_KeysetPages):
    def __init__(self, lists: Lists, first: int | None, after: str | None) -> None:
        super().__init__(first, after, crc32(lists.key.__qualname__.encode()), lists.rows)
        self._lists, self._key, self._is_sorted = lists

    def has_previous(self) -> bool:
        return self._start > 0

    @cached_property
    def _sorted(self) -> Mapping[Any, Sequence[Any]]:
        if self._is_sorted:
            return self._lists
        return {owner: sorted(rows, key=self._values_of) for owner, rows in self._lists.items()}

    @cached_property
    def _start(self) -> int:
        if not (bound := self._bound):
            return 0
        bisect = bisect_left if bound.is_inclusive else bisect_right
        try:
            return bisect(self._sorted[bound.owner], bound.values, key=self._values_of)
        except TypeError:
            raise invalid_cursor() from None

    def _values_of(self, row: Any) -> tuple[Any, ...]:
        return *self._key(row), row.pk.hex

    def _find(self, id: UUID) -> tuple[Any, Any] | None:
        owned = ((owner, row) for owner, rows in self._lists.items() for row in rows)
        return next(((owner, row) for owner, row in owned if row.pk == id), None)

    def _next(self, count: int) -> Mapping[Any, Sequence[Any]]:
        page = slice(self._start, self._start + count)
        return {owner: rows[page] for owner, rows in self._sorted.items()}

    def _count(self) -> Mapping[Any, int]:
        return {owner: len(rows) for owner, rows in self._lists.items()}


class StoredPages(_KeysetPages):
    """Pages of a query set. `owned_by` is the lookup from a row to its owner."""

    def __init__(
        self,
        rows: QuerySet[Any],
        first: int | None,
        after: str | None,
        owned_by: str | None = None,
        owners: Sequence[Any] = (None,),
    ) -> None:
        self._rows = rows.filter(**{f"{owned_by}__in": owners}) if owned_by else rows
        self._owned_by = owned_by if len(owners) > 1 else None
        owner = {"owner": F(self._owned_by)} if self._owned_by else {}
        self._keyset = Keyset(self._rows.annotate(**owner))
        super().__init__(first, after, self._keyset.signature, owners)

    def has_previous(self) -> bool:
        return self._passed > 0 if self._owned_by else self._split[0].exists()

    @cached_property
    def _split(self) -> tuple[QuerySet[Any], QuerySet[Any]]:
        """The rows of the cursor's owner that come before the page, and all the rest of them."""
        rows = self._keyset.rows
        if not (bound := self._bound):
            return rows.none(), rows
        rows = rows.filter(Q(owner=bound.owner) if self._owned_by else Q())
        try:
            later = self._keyset.after(bound.values, bound.is_inclusive)
            return rows.exclude(later), rows.filter(later)
        except (ValidationError, ValueError, TypeError, OverflowError):
            raise invalid_cursor() from None

    @cached_property
    def _passed(self) -> int:
        return self._split[0].count()

    def _values_of(self, row: Any) -> tuple[Any, ...]:
        return self._keyset.values_of(row)

    def _find(self, id: UUID) -> tuple[Any, Any] | None:
        if not (row := self._keyset.rows.filter(pk=id).first()):
            return None
        return row.owner if self._owned_by else self._owners[0], row

    def _next(self, count: int) -> Mapping[Any, Sequence[Any]]:
        if not self._owned_by:
            return {self._owners[0]: list(self._split[1][:count])}
        rows, start = self._keyset.rows, self._passed
        order: list[Any] = list(rows.query.order_by)
        place = Window(RowNumber(), partition_by=F(self._owned_by), order_by=order)
        page = rows.annotate(place=place).filter(place__range=(start + 1, start + count))
        return group_by(sorted(page.order_by(), key=lambda row: row.place), "owner")

    def _count(self) -> Mapping[Any, int]:
        if not self._owned_by:
            return {self._owners[0]: self._rows.count()}
        return dict(self._rows.order_by().values_list(self._owned_by).annotate(Count("pk")))
