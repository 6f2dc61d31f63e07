"""Objects that show a stored row. Those of one list load what they need together.

Resolvers run in the tenant's transaction, one after another, so nothing can wait to be batched.
Each object knows its cohort instead: the rows that came with it.
"""

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any, TypeVar, get_args
from uuid import UUID
from zoneinfo import ZoneInfo

import strawberry
from django.db.models import Model, prefetch_related_objects

T = TypeVar("T")

TYPES: dict[type[Model], type["ModelType"]] = {}


class BatchLoader:
    def __init__(self, rows: Iterable[Any]) -> None:
        self.rows = list({id(row): row for row in rows}.values())
        self._loaded: dict[Hashable, Any] = {}

    def once(self, load: Callable[..., T], *arguments: object) -> T:
        """`load` takes all the rows, and then the arguments."""
        key = (load, *(a if isinstance(a, Hashable) else repr(a) for a in arguments))
        if key not in self._loaded:
            self._loaded[key] = load(self.rows, *arguments)
        loaded: T = self._loaded[key]
        return loaded

    def show(self, row: Model | None) -> Any:
        return None if row is None else TYPES[type(row)](row=row, cohort=self)


def wrap_all(rows: Iterable[Model]) -> list[Any]:
    cohort = BatchLoader(listed := list(rows))
    return list(map(cohort.show, listed))


def wrap(row: Model) -> Any:
    return wrap_all([row])[0]


@dataclass(kw_only=True)
class ModelType:
    row: strawberry.Private[Any]
    cohort: strawberry.Private[BatchLoader | None] = None

    def __init_subclass__(cls) -> None:
        if (declared := vars(cls).get("__annotations__", {}).get("row")) is not None:
            TYPES[get_args(declared)[0]] = cls

    def together(self, load: Callable[..., T], *arguments: object) -> T:
        self.cohort = self.cohort or BatchLoader([self.row])
        return self.cohort.once(load, *arguments)

    def load(self, by_key: Callable[..., Mapping[Any, T]], *arguments: object) -> T:
        """Its own part of what `by_key` gives for the whole cohort."""
        return self.together(by_key, *arguments)[self.row.pk]

    def fetch(self, name: str) -> BatchLoader:
        """Loads what a foreign key leads to."""
        return self.together(_related, name)

    def related(self, name: str) -> T:  # type: ignore[type-var]
        found: T = self.fetch(name).show(getattr(self.row, name))
        return found

    @property
    def zone(self) -> ZoneInfo:
        """Its plant's."""
        self.fetch("plant")
        zone: ZoneInfo = self.row.plant.zone
        return zone

    def one(self, by_key: Callable[..., Mapping[UUID, Model | None]], *arguments: object) -> T:  # type: ignore[type-var]
        rows, cohort = self.together(_singles, by_key, *arguments)
        found: T = cohort.show(rows[self.row.pk])
        return found

    def many(
        self, by_key: Callable[..., Mapping[Any, Sequence[Model]]], *arguments: object
    ) -> list[Any]:
        rows, cohort = self.together(_lists, by_key, *arguments)
        return list(map(cohort.show, rows.get(self.row.pk, ())))


def _related(rows: list[Any], name: str) -> BatchLoader:
    prefetch_related_objects(rows, name)
    return BatchLoader(found for row in rows if (found := getattr(row, name)))


def _singles(
    rows: list[Any], by_key: Callable[..., Mapping[UUID, Model | None]], *arguments: object
) -> tuple[Mapping[UUID, Model | None], BatchLoader]:
    found = by_key(rows, *arguments)
    return found, BatchLoader(filter(None, found.values()))


def _lists(
    rows: list[Any], by_key: Callable[..., Mapping[Any, Sequence[Model]]], *arguments: object
) -> tuple[Mapping[Any, Sequence[Model]], BatchLoader]:
    found = by_key(rows, *arguments)
    return found, BatchLoader(chain.from_iterable(found.values()))


def grouped(rows: Iterable[T], key: str) -> dict[Any, list[T]]:
    groups: dict[Any, list[T]] = {}
    for row in rows:
        groups.setdefault(getattr(row, key), []).append(row)
    return groups


def named_in(rows: list[Any], name: str, model: type[Model]) -> dict[UUID, list[Model]]:
    """What each row's list of ids names, as far as it is still there."""
    lists = {row.pk: getattr(row, name) or () for row in rows}
    found = model._default_manager.in_bulk(set(chain.from_iterable(lists.values())))
    return {key: [found[id] for id in ids if id in found] for key, ids in lists.items()}
