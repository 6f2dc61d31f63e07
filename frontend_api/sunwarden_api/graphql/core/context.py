"""What the resolvers of one operation share."""

from collections.abc import Callable, Collection, Hashable
from dataclasses import dataclass, field
from typing import Any, TypeVar
from uuid import UUID

import strawberry
from channels.db import database_sync_to_async

from sunwarden.analysis.peers import Peers
from sunwarden.assets.layout import Layout, layouts_of
from sunwarden.assets.models import Equipment, Plant
from sunwarden.tenants.access import Actor
from sunwarden_api.graphql.core.limits import CostBudget

T = TypeVar("T")


@dataclass(eq=False)
class Context:
    actor: Actor
    budget: CostBudget = field(default_factory=CostBudget)
    is_http: bool = False
    # For pages: a field that the role may not read is left out of the answer, and is no error.
    omits_hidden: bool = False
    _loaded: dict[Hashable, Any] = field(default_factory=dict)
    _layouts: dict[UUID, Layout] = field(default_factory=dict)

    def once(self, load: Callable[..., T], *arguments: Hashable) -> T:
        if (key := (load, arguments)) not in self._loaded:
            self._loaded[key] = load(*arguments)
        loaded: T = self._loaded[key]
        return loaded

    def by_plant(
        self, load: Callable[[list[Plant]], dict[UUID, T]], plants: list[Plant]
    ) -> dict[UUID, T]:
        """Load a value for each plant, reusing those that this operation has already loaded."""
        known: dict[UUID, T] = self._loaded.setdefault(load, {})
        if missing := [plant for plant in plants if plant.id not in known]:
            known |= load(missing)
        return known

    def remember(self, load: Callable[[list[Plant]], dict[UUID, T]], known: dict[UUID, T]) -> None:
        """Spare `by_plant` from loading these plants' values."""
        self._loaded.setdefault(load, {}).update(known)

    def clear_cache(self) -> None:
        """Drop all that was loaded, since a mutation may have changed it."""
        self._loaded, self._layouts = {}, {}

    def layouts(self, plant_ids: Collection[UUID]) -> dict[UUID, Layout]:
        if missing := [id for id in plant_ids if id not in self._layouts]:
            self._layouts |= layouts_of(list(Plant.objects.filter(id__in=missing)))
            self.budget.spend(sum(len(self._layouts[id].equipment) for id in missing))
        return {id: self._layouts[id] for id in plant_ids}

    def layout(self, plant_id: UUID) -> Layout:
        return self.layouts([plant_id])[plant_id]

    def peers(self, equipment: Equipment) -> tuple[Peers, int]:
        """Return the equipment's group of peers, and its index among them."""
        layout = self.layout(equipment.plant_id)
        peers = Peers.of(layout, equipment)
        return peers, peers.rows.index(layout.rows[equipment.id])


async def in_thread(work: Callable[..., T], *arguments: object) -> T:
    """Run database work in a thread, so that the event loop is not blocked."""
    result: T = await database_sync_to_async(work, thread_sensitive=False)(*arguments)
    return result


Info = strawberry.Info[Context, None]
