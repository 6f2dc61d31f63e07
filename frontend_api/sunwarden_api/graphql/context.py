"""What the resolvers of one request share, so that each thing is loaded once."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import Any, TypeVar
from uuid import UUID

import strawberry
from channels.db import database_sync_to_async

from sunwarden.analysis.peers import Peers
from sunwarden.assets.layout import Layout
from sunwarden.assets.models import Equipment, Plant
from sunwarden.tenants.tokens import Actor

T = TypeVar("T")


@dataclass
class Context:
    actor: Actor
    _loaded: dict[Hashable, Any] = field(default_factory=dict)

    def once(self, load: Callable[..., T], *arguments: Hashable) -> T:
        if (key := (load, arguments)) not in self._loaded:
            self._loaded[key] = load(*arguments)
        loaded: T = self._loaded[key]
        return loaded

    def layout(self, plant_id: UUID) -> Layout:
        return self.once(_load_layout, plant_id)

    def peers(self, equipment: Equipment) -> tuple[Peers, int]:
        """Its group of peers, and its place among them."""
        layout = self.layout(equipment.plant_id)
        peers = Peers.of(layout, equipment)
        return peers, peers.rows.index(layout.rows[equipment.id])


def _load_layout(plant_id: UUID) -> Layout:
    return Layout(Plant.objects.get(id=plant_id))


async def in_thread(work: Callable[..., T], *arguments: object) -> T:
    """For database work from the event loop."""
    result: T = await database_sync_to_async(work, thread_sensitive=False)(*arguments)
    return result


Info = strawberry.Info[Context, None]
