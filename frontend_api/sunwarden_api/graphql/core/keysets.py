"""Finds the rows that follow given values of a query's sort keys."""

from collections.abc import Sequence
from typing import Any, NamedTuple
from zlib import crc32

from django.db.models import F, Model, OrderBy, Q, QuerySet


class _SortKey(NamedTuple):
    name: str
    order: OrderBy
    is_nullable: bool

    def beyond(self, value: object, or_at: bool) -> Q:
        """Select the rows after `value`. It is never null in SQL, so it can be negated."""
        order, is_null = self.order, Q((f"{self.name}__isnull", True))
        nulls_last = order.nulls_last or not (order.nulls_first or order.descending)
        if value is None:
            later = Q(pk__in=[]) if nulls_last else ~is_null
            return later | is_null if or_at else later
        later = Q((f"{self.name}__{'lt' if order.descending else 'gt'}{'e' * or_at}", value))
        if not self.is_nullable:
            return later
        return later | is_null if nulls_last else later & ~is_null


class Keyset:
    """A query's rows, annotated with their sort keys. The last is the id, which settles ties."""

    def __init__(self, rows: QuerySet[Any]) -> None:
        orders = list(dict.fromkeys(map(_order_of, (*rows.query.order_by, "id"))))
        self._keys = [
            _SortKey(f"sort_key_{place}", order, _is_nullable(order, rows.model))
            for place, order in enumerate(orders)
        ]
        annotations = {key.name: key.order.expression for key in self._keys}
        self.rows: QuerySet[Any] = rows.annotate(**annotations).order_by(*orders)
        # It tells this order from any other.
        self.signature = crc32(repr((rows.model.__name__, orders)).encode())

    def values_of(self, row: Model) -> tuple[Any, ...]:
        return tuple(getattr(row, key.name) for key in self._keys)

    def after(self, values: Sequence[Any], or_at: bool) -> Q:
        *leading, (last, id) = zip(self._keys, values, strict=True)
        condition = last.beyond(id, or_at)
        # With the first key's bound outside of any OR, an index on it can be used.
        for key, value in reversed(leading):
            condition = key.beyond(value, True) & (key.beyond(value, False) | condition)
        return condition


def _order_of(term: Any) -> OrderBy:
    if isinstance(term, str):
        return OrderBy(F(term.removeprefix("-")), descending=term.startswith("-"))
    return term if isinstance(term, OrderBy) else OrderBy(term)


def _is_nullable(order: OrderBy, model: type[Model]) -> bool:
    return order.expression not in [F(field.name) for field in model._meta.fields if not field.null]
