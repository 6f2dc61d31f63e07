"""Gives a vendor's plant a plant here, and takes it away again."""

import json
from collections.abc import Sequence

from django.db.models import F
from django.db.models.expressions import RawSQL

from sunwarden.analysis.neighbours import distance_km
from sunwarden.assets.cities import city_of
from sunwarden.assets.locks import lock_plants
from sunwarden.assets.models import Equipment, Plant, Portfolio
from sunwarden.assets.plant_edits import (
    DEFAULT_PORTFOLIO,
    edit_plant,
    portfolio_named,
    usual_portfolio,
)
from sunwarden.assets.signals import mark_stale
from sunwarden.assets.status_codes import choose_status_tables
from sunwarden.connections.jobs import FETCH
from sunwarden.connections.models import Connection, RemotePlant
from sunwarden.connections.names import free_name
from sunwarden.connections.places import zone_at
from sunwarden.connections.spans import FOREVER, Spans
from sunwarden.connectors import records
from sunwarden.connectors.registry import connector_for
from sunwarden.errors import InputError, ServiceError
from sunwarden.jobs.queue import enqueue

# Two plants of one name are the same if they are this close.
SAME_PLACE_KM = 2
# A serial number with fewer characters may be anyone's.
TELLING_SERIAL = 6


class PlantBusyError(ServiceError):
    """An import is writing to the plant."""


def lock_soon(plant: Plant) -> None:
    """Lock the plant, unless that would keep the connection's other plants waiting."""
    if not lock_plants([plant]):
        raise PlantBusyError("An import is writing to the plant. Sunwarden will try again.")


def place(remote: RemotePlant) -> None:
    """Give it the vendor's coordinates, or else its time zone's, unless it has some."""
    record = records.Plant.model_validate(remote.record)
    if remote.coordinates and not remote.is_place_guessed:
        return
    if record.latitude is not None and record.longitude is not None:
        remote.coordinates, remote.is_place_guessed = [record.latitude, record.longitude], False
    elif city := city_of(record.timezone or ""):
        remote.coordinates, remote.is_place_guessed = list(city), True


def record_of(remote: RemotePlant) -> records.Plant:
    """Return it as connectors take it, with a time zone. It has a plant or coordinates."""
    record = records.Plant.model_validate(remote.record)
    if remote.plant and not record.timezone:
        record = record.updated(timezone=remote.plant.timezone)
    if record.timezone:
        return record
    here = remote.plant and (remote.plant.latitude, remote.plant.longitude)
    return record.updated(timezone=zone_at(*here or remote.coordinates))


def connect_plant(remote: RemotePlant, devices: Sequence[records.Device]) -> Plant:
    """Join it to the plant that it is, or else create one."""
    connection, record = remote.connection, record_of(remote)
    twins = RemotePlant.objects.filter(
        remote_id=remote.remote_id,
        plant__isnull=False,
        connection__vendor=connection.vendor,
        connection__host=connection.host,
    ).exclude(id=remote.id)
    plant = remote.plant
    # The same plant by another key is taken over, so that it is not there twice.
    for twin in twins:
        plant = plant or twin.plant
        if twin.plant == plant:
            _interrupt(twin.connection)
            disconnect_plant(twin, f"It now comes through the connection “{connection.name}”.")
    plant = plant or _same_plant(remote, devices) or _created(remote, record)
    lock_soon(plant)
    remote.plant, remote.is_place_guessed = plant, is_at_guess(remote, plant)
    if record.tariff and record.currency:
        fill_tariff(plant, record.tariff, record.currency)
    fill_tariff(plant, connection.tariff, connection.currency or record.currency or "")
    if table := connector_for(connection.vendor).status_table:
        choose_status_tables(plant, [*plant.status_tables, table])
    return plant


def disconnect_plant(remote: RemotePlant, why: str = "") -> None:
    """Stop feeding its plant, which keeps its readings and is not taken to have fallen silent."""
    if remote.plant:
        analyse_history(remote)
        stored = Plant.objects.filter(id=remote.plant.id)
        stored.update(unfetched=RawSQL("unfetched - %s", [remote.id.hex]))
        if remote.listed_at:
            stored.filter(unfetched={}).update(fed_live_at=None)
    remote.devices.all().delete()
    remote.plant, remote.is_chosen, remote.listed_at, remote.problem = None, False, None, why
    remote.failures, remote.retry_at, remote.progress = 0, None, 0
    remote.fetch_problems, remote.warnings = [], []
    remote.stale_from, remote.analysed_at, remote.analysed_days = None, None, 0
    remote.save()


def analyse_history(remote: RemotePlant) -> None:
    """Have the history that has come since the last time analysed. The caller saves `remote`."""
    if remote.plant and remote.stale_from:
        mark_stale(remote.plant, remote.stale_from)
    remote.stale_from = None


def unfetched_of(remote: RemotePlant) -> Spans:
    stored = remote.plant.unfetched.get(remote.id.hex, []) if remote.plant else []
    return [[start, end or FOREVER] for start, end in stored]


def set_unfetched(remote: RemotePlant, spans: Spans) -> None:
    """Tell the analysis at which times it must not take the plant to be silent."""
    assert remote.plant
    own = {remote.id.hex: [[start, None if end == FOREVER else end] for start, end in spans]}
    remote.plant.unfetched |= own
    merged = RawSQL("unfetched || %s::jsonb", [json.dumps(own)])
    Plant.objects.filter(id=remote.plant.id).update(unfetched=merged)


def fill_tariff(plant: Plant, tariff: float | None, currency: str) -> None:
    """Give a plant that has no tariff this one, unless its currency is another."""
    is_in_another = bool(currency) and plant.currency not in ("", currency)
    if tariff is not None and not is_in_another and not plant.tariffs.exists():
        edit_plant(plant, {"tariff": tariff, "currency": plant.currency or currency})


def is_at_guess(remote: RemotePlant, plant: Plant) -> bool:
    return remote.is_place_guessed and remote.coordinates == [plant.latitude, plant.longitude]


def end_guess(remote: RemotePlant, plant: Plant) -> None:
    """Let a plant have neighbours, now that its place is known. The caller saves `remote`."""
    if remote.is_place_guessed and plant.chosen_settings.get("neighbour_km") == 0:
        edit_plant(plant, {"settings": {"neighbour_km": None}})
    remote.is_place_guessed, remote.coordinates = False, [plant.latitude, plant.longitude]


def _interrupt(connection: Connection) -> None:
    """Have another connection's turn begin anew, and its alarm revised."""
    Connection.objects.filter(id=connection.id).update(revision=F("revision") + 1)
    enqueue(FETCH, connection.id)


def _same_plant(remote: RemotePlant, devices: Sequence[records.Device]) -> Plant | None:
    """Find it by its inverters' serial numbers, or else by its name and place."""
    free = Plant.objects.exclude(remote_plants__connection=remote.connection)
    serials = [
        d.serial for d in devices if d.kind == "inverter" and len(d.serial) >= TELLING_SERIAL
    ]
    holders = Equipment.objects.filter(serial__in=serials, plant__in=free).values("plant")
    # Two owners may both call theirs "Home". Their vendor would have given one plant one id.
    others = free.exclude(remote_plants__connection__vendor=remote.connection.vendor)
    named = others.filter(name__iexact=remote.name).first()
    if len(by_serial := list(free.filter(id__in=holders)[:2])) == 1:
        return by_serial[0]
    if not named or remote.is_place_guessed:
        return named if named and is_at_guess(remote, named) else None
    there = Plant(latitude=remote.coordinates[0], longitude=remote.coordinates[1])
    return named if distance_km(named, there) <= SAME_PLACE_KM else None


def _created(remote: RemotePlant, record: records.Plant) -> Plant:
    connection = remote.connection
    label = connector_for(connection.vendor).label
    name = free_name(remote.name, lambda n: Plant.objects.filter(name__iexact=n).exists(), label)
    fields = record.model_dump(include={"timezone", "dc_kw", "tilt", "azimuth"}, exclude_none=True)
    fields |= dict(zip(("latitude", "longitude"), remote.coordinates, strict=True))
    # Plants that were put in one city are no neighbours.
    settings = {"neighbour_km": 0} if remote.is_place_guessed else {}
    fields |= {"name": name, "address": record.address[:400], "settings": settings}
    plant = Plant()
    plant.portfolio = connection.portfolio or _default_portfolio()
    return edit_plant(plant, fields)


def _default_portfolio() -> Portfolio:
    try:
        return usual_portfolio(may_create=True)
    except InputError:
        return portfolio_named(DEFAULT_PORTFOLIO)
