"""Objects that show a stored row. Those of one list load what they need together.

Resolvers run in the tenant's transaction, one after another, so nothing can wait to be batched.
Each object has a `BatchLoader` instead, with the rows that came with it.
"""

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import tzinfo
from itertools import chain
from typing import Any, TypeVar, get_args
from uuid import UUID

import strawberry
from django.db.models import Model, prefetch_related_objects

T = TypeVar("T")

TYPES: dict[type[Model], type["ModelType"]] = {}


class BatchLoader:
    def __init__(self, rows: Iterable[Any]) -> None:
        self.rows = list({id(row): row for row in rows}.values())
        self._loaded: dict[Hashable, Any] = {}

    def once(self, load: Callable[..., T], *arguments: object) -> T:
        """Call `load(rows, *arguments)` once for all the rows, and keep its result."""
        key = (load, *(a if isinstance(a, Hashable) else repr(a) for a in arguments))
        if key not in self._loaded:
            self._loaded[key] = load(self.rows, *arguments)
        loaded: T = self._loaded[key]
        return loaded

    def wrap(self, row: Model | None) -> Any:
        return None if row is None else TYPES[type(row)](row=row, loader=self)


def wrap_all(rows: Iterable[Model]) -> list[Any]:
    loader = BatchLoader(listed := list(rows))
    return list(map(loader.wrap, listed))


def wrap(row: Model) -> Any:
    return wrap_all([row])[0]


@dataclass(kw_only=True)
class ModelType:
    row: strawberry.Private[Any]
    loader: strawberry.Private[BatchLoader | None] = None

    def __init_subclass__(cls) -> None:
        if (declared := vars(cls).get("__annotations__", {}).get("row")) is not None:
            TYPES[get_args(declared)[0]] = cls

    def batch(self, load: Callable[..., T], *arguments: object) -> T:
        self.loader = self.loader or BatchLoader([self.row])
        return self.loader.once(load, *arguments)

    def load(self, by_key: Callable[..., Mapping[Any, T]], *arguments: object) -> T:
        """Return this row's entry in what `by_key` loads for the whole batch."""
        return self.batch(by_key, *arguments)[self.row.pk]

    def fetch(self, name: str) -> BatchLoader:
        """Loads what a foreign key leads to."""
        return self.batch(_related, name)

    def related(self, name: str) -> T:  # type: ignore[type-var]
        wrapped: T = self.fetch(name).wrap(getattr(self.row, name))
        return wrapped

    @property
    def zone(self) -> tzinfo:
        """The time zone of the row's plant."""
        self.fetch("plant")
        zone: tzinfo = self.row.plant.zone
        return zone

    def one(self, by_key: Callable[..., Mapping[UUID, Model | None]], *arguments: object) -> T:  # type: ignore[type-var]
        rows, loader = self.batch(_singles, by_key, *arguments)
        wrapped: T = loader.wrap(rows[self.row.pk])
        return wrapped

    def many(
        self, by_key: Callable[..., Mapping[Any, Sequence[Model]]], *arguments: object
    ) -> list[Any]:
        rows, loader = self.batch(_lists, by_key, *arguments)
        return list(map(loader.wrap, rows.get(self.row.pk, ())))


def _related(rows: list[Any], name: str) -> BatchLoader:
    prefetch_related_objects(rows, name)
    return BatchLoader(target for row in rows if (target := getattr(row, name)))


def _singles(
    rows: list[Any], by_key: Callable[..., Mapping[UUID, Model | None]], *arguments: object
) -> tuple[Mapping[UUID, Model | None], BatchLoader]:
    by_owner = by_key(rows, *arguments)
    return by_owner, BatchLoader(filter(None, by_owner.values()))


def _lists(
    rows: list[Any], by_key: Callable[..., Mapping[Any, Sequence[Model]]], *arguments: object
) -> tuple[Mapping[Any, Sequence[Model]], BatchLoader]:
    by_owner = by_key(rows, *arguments)
    return by_owner, BatchLoader(chain.from_iterable(by_owner.values()))


def group_by(rows: Iterable[T], key: str) -> dict[Any, list[T]]:
    groups: dict[Any, list[T]] = {}
    for row in rows:
        groups.setdefault(getattr(row, key), []).append(row)
    return groups


def rows_by_ids(rows: list[Any], name: str, model: type[Model]) -> dict[UUID, list[Model]]:
    """Load the rows that each row's list of ids names, without those that were deleted."""
    lists = {row.pk: getattr(row, name) or () for row in rows}
    by_id = model._default_manager.in_bulk(set(chain.from_iterable(lists.values())))
    return {key: [by_id[id] for id in ids if id in by_id] for key, ids in lists.items()}


def column(name: str = "", *, blank_as_null: bool = False) -> Any:
    """Declare a field that shows the row's attribute of the same name, or else of `name`."""

    def read(owner: ModelType, field_name: str) -> object:
        value = getattr(owner.row, name or field_name)
        return None if blank_as_null and value == "" else value

    return _row_field(read)


def local_time() -> Any:
    """Declare a field that shows the row's time of the same name, in its plant's zone."""

    def read(owner: ModelType, name: str) -> object:
        return (moment := getattr(owner.row, name)) and moment.astimezone(owner.zone)

    return _row_field(read)


def foreign_key() -> Any:
    """Declare a field that follows the row's foreign key of the same name."""
    return _row_field(ModelType.related)


def _row_field(read: Callable[[ModelType, str], object]) -> Any:
    # The field gets its name only when its class is built.
    field: Any = strawberry.field(lambda root: read(root, field.name))
    return field
