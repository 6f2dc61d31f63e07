"""Ids and connections, after the Relay conventions."""

from collections.abc import Callable, Iterable, Sequence
from enum import Enum
from functools import cache
from typing import Annotated, Any, Generic, TypeVar
from uuid import UUID

import strawberry
from django.db.models import Model, QuerySet

from sunwarden.errors import InputError, NotFoundError
from sunwarden.utils.ids import public_id, split_id
from sunwarden_api.graphql.core.fields import argument, field
from sunwarden_api.graphql.core.limits import DEFAULT_PAGE_SIZE, MAX_PAGE_SIZE
from sunwarden_api.graphql.core.model_types import ModelType
from sunwarden_api.graphql.core.pagination import ListedPages, Lists, Pages, SortKey, StoredPages

T = TypeVar("T")
M = TypeVar("M", bound=Model)

First = Annotated[
    int | None,
    argument(f"The page size: {DEFAULT_PAGE_SIZE} by default, {MAX_PAGE_SIZE} at most."),
]
After = Annotated[str | None, argument("The cursor to continue after.")]


@strawberry.enum
class TimeOrder(Enum):
    """Whether the newest or the oldest items come first."""

    NEWEST = "-"
    OLDEST = ""

    def of(self, rows: QuerySet[M], time: str = "created_at") -> QuerySet[M]:
        return rows.order_by(self.value + time, "id")


@strawberry.type
class PageInfo:
    """The position of a page in its list."""

    has_next_page: bool
    """Whether more items follow this page."""
    has_previous_page: bool
    """Whether items come before this page."""
    start_cursor: str | None
    """The cursor of the page's first item."""
    end_cursor: str | None
    """The cursor of the page's last item. Pass it as `after` to get the next page."""


@strawberry.type
class Edge(Generic[T]):
    """An item of a list, with its cursor."""

    node: T
    """The item itself."""
    cursor: str
    """The item's position in the list. Pass it as `after` to continue from this item."""


@strawberry.type
class Connection(Generic[T]):
    """One page of a list."""

    pages: strawberry.Private[Pages]
    owner: strawberry.Private[Any] = None
    # For items that are not stored rows.
    wrap: strawberry.Private[Any] = None

    @field()
    def edges(self) -> list[Edge[T]]:
        """The page's items, with their cursors."""
        pairs = zip(self._nodes(), self._rows(), strict=True)
        return [Edge(node=node, cursor=self._cursor(row)) for node, row in pairs]

    @field()
    def nodes(self) -> list[T]:
        """The page's items, without cursors."""
        return self._nodes()

    @field()
    def page_info(self) -> PageInfo:
        """The position of this page in the list."""
        rows = self._rows()
        return PageInfo(
            has_next_page=len(self.pages.rows.get(self.owner, ())) > self.pages.size,
            has_previous_page=self.pages.has_previous(),
            start_cursor=self._cursor(rows[0]) if rows else None,
            end_cursor=self._cursor(rows[-1]) if rows else None,
        )

    @field()
    def total_count(self) -> int:
        """The number of items in the whole list."""
        return self.pages.totals.get(self.owner, 0)

    def _rows(self) -> Sequence[Any]:
        return self.pages.rows.get(self.owner, ())[: self.pages.size]

    def _nodes(self) -> list[Any]:
        return list(map(self.wrap or self.pages.loader.wrap, self._rows()))

    def _cursor(self, row: object) -> str:
        return self.pages.cursor_of(row, self.owner)


def paginate(rows: QuerySet[Any], first: int | None, after: str | None) -> Connection[T]:
    return Connection(pages=StoredPages(rows, first, after))


def paginate_list(
    rows: Sequence[Any],
    key: SortKey,
    first: int | None,
    after: str | None,
    wrap: Callable[..., T] | None = None,
) -> Connection[T]:
    return Connection(pages=ListedPages(Lists({None: rows}, key), first, after), wrap=wrap)


def paginate_lazily(
    listed: Lists, first: int | None, after: str | None, wrap_page: Callable[[list[Any]], list[T]]
) -> Connection[T]:
    """Page a list whose items are costly. `wrap_page` makes those of one page together."""
    pages = ListedPages(listed, first, after)

    @cache
    def items() -> dict[UUID, T]:
        rows = list(pages.rows[None][: pages.size])
        return {row.pk: item for row, item in zip(rows, wrap_page(rows), strict=True)}

    return Connection(pages=pages, wrap=lambda row: items()[row.pk])


@strawberry.interface
class Node(ModelType):
    """An object that `Query.node` can fetch by its id."""

    @field()
    def id(self) -> strawberry.ID:
        """The object's id. It is opaque, never changes, and is safe in a URL."""
        return strawberry.ID(public_id(self.row))

    def page(
        self,
        owned_by: str,
        first: int | None,
        after: str | None,
        rows: Callable[..., QuerySet[Any]],
        *arguments: object,
    ) -> Connection[T]:
        """Return a page of those of `rows(*arguments)` that belong to this object."""
        pages = self.batch(_stored_pages, owned_by, first, after, rows, *arguments)
        return Connection(pages=pages, owner=self.row.pk)

    def page_of(
        self,
        first: int | None,
        after: str | None,
        lists: Callable[..., Lists],
        *arguments: object,
    ) -> Connection[T]:
        pages = self.batch(_listed_pages, first, after, lists, *arguments)
        return Connection(pages=pages, owner=self.row.pk)


def _stored_pages(
    owners: list[Model],
    owned_by: str,
    first: int | None,
    after: str | None,
    rows: Callable[..., QuerySet[Any]],
    *arguments: object,
) -> Pages:
    return StoredPages(rows(*arguments), first, after, owned_by, list({o.pk for o in owners}))


def _listed_pages(
    owners: list[Model],
    first: int | None,
    after: str | None,
    lists: Callable[..., Lists],
    *arguments: object,
) -> Pages:
    return ListedPages(lists(owners, *arguments), first, after)


def key_of(id: str, model: type[Model], argument: str) -> UUID:
    parts = split_id(id)
    if parts is None or parts[0] != model._meta.model_name:
        raise InputError(f"`{argument}` is not the id of {_with_article(model)}.", field=argument)
    return parts[1]


def keys_of(ids: Iterable[str], model: type[Model], argument: str) -> list[UUID]:
    return list(dict.fromkeys(key_of(id, model, argument) for id in ids))


def row_of(id: str, rows: QuerySet[M] | type[M], argument: str) -> M:
    """Fetch the row with a public id. Another tenant's id is treated as unknown."""
    rows = rows if isinstance(rows, QuerySet) else rows._default_manager.all()
    if row := rows.filter(pk=key_of(id, rows.model, argument)).first():
        return row
    raise NotFoundError(f"There is no such {rows.model._meta.verbose_name}.", field=argument)


def _with_article(model: type[Model]) -> str:
    name = str(model._meta.verbose_name)
    return f"a{'n' * (name[0] in 'aeiou')} {name}"
