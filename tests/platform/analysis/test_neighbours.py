from datetime import date

import numpy as np
import pytest

from sunwarden.analysis.blind_spots import blind_spots
from sunwarden.analysis.neighbours import distance_km, neighbours_of, reanalyse_neighbours
from sunwarden.analysis.places import Places
from sunwarden.assets.models import Plant
from sunwarden.jobs.models import Job
from support.files import producing, table


def lone(peak, *faults):
    column = producing(peak, *faults)
    weather = {"INV.ac_power [kW]": lambda t: column(t) * (0.5, 1, 0.8)[t.day % 3]}
    return table(weather, days=40, minutes=60)


def test_a_degree_of_latitude_is_111_km():
    assert distance_km(
        Plant(latitude=37, longitude=5), Plant(latitude=38, longitude=5)
    ) == pytest.approx(111.2, abs=0.1)


def test_a_lone_inverter_is_judged_by_a_neighbour_that_comes_later(owner):
    plant = owner.plant()
    owner.upload(plant, lone(10, ("06-18", "06-30", 0.75)))
    far = owner.plant(name="Far", latitude=37.6)
    owner.upload(far, lone(7))
    owner.wait(far)
    assert owner.alarms(plant) == []
    with owner.tenant():
        assert "cannot be seen" in blind_spots(plant)[0]
    near = owner.plant(name="Near", latitude=37.3)
    owner.upload(near, lone(4))
    owner.wait(near)
    [alarm] = owner.alarms(plant)
    assert alarm.summary == (
        "INV gave 75 % of its usual share of the plants nearby from 18 June 2024 to 29 June 2024."
    )
    # Its repair is no fault of the neighbour's.
    assert owner.alarms(near) == []


def test_a_plant_that_never_shows_output_is_not_called_healthy(owner):
    plant = owner.plant()
    owner.upload(plant, table({f"{name}.ac_power [kW]": producing(-5) for name in "AB"}))
    owner.wait(plant)
    with owner.tenant():
        assert "sign of the values" in blind_spots(plant)[0]


def test_only_those_that_count_a_plant_among_their_nearest_are_told(owner):
    # In a row, 1 km apart. The first is among the five nearest of the next three alone.
    places = [owner.plant(name=f"P{n}", latitude=37 + n / 111 + n**2 / 1e5) for n in range(9)]
    with owner.tenant():
        reanalyse_neighbours(places[0], day := date(1999, 1, 1))
        jobs = Job.objects.filter(dirty_ranges={"results": str(day)})
        told = Plant.objects.filter(id__in=jobs.values("subject")).order_by("name")
        assert list(told) == [other for other in places if places[0] in neighbours_of(other)]
        assert [plant.name for plant in told] == ["P1", "P2", "P3"]


def test_the_nearest_are_those_that_comparing_all_pairs_gives(owner, monkeypatch):
    """A town, a crowd at one address, and lone farms, on both sides of the date line."""
    random, home = np.random.default_rng(1), owner.portfolio_of(first := owner.plant())
    spreads = [0.01] * 60 + [0] * 12 + [0.3] * 20
    plants = [
        Plant(
            portfolio=home,
            name=f"P{random.integers(10**6)}",
            latitude=-17 + spread * random.normal(),
            longitude=(spread * random.normal()) % 360 - 180,
            timezone="UTC",
            chosen_settings=[{}, {}, {"neighbour_km": 0.4}, {"neighbour_km": 100}][number % 4],
        )
        for number, spread in enumerate(spreads)
    ]

    def nearest(plant):
        others = sorted((distance_km(plant, p), p.name, p.id) for p in plants if p is not plant)
        return [id for km, _, id in others if km < plant.settings.neighbour_km][:5]

    expected = {plant.id: nearest(plant) for plant in plants}
    monkeypatch.setattr("sunwarden.analysis.places.TRUSTED_SECONDS", 60)
    with owner.tenant():
        Places.recent(first)
        Plant.objects.bulk_create(plants)
        for plant in plants:
            places = Places.recent(plant)
            assert places.neighbours_of(plant) == expected[plant.id]
            users = {id for id, near in expected.items() if plant.id in near}
            assert set(places.with_neighbour(plant)) == users
        assert Places.recent(first) is places
        Plant.objects.filter(id=first.id).update(latitude=-17, longitude=180)
        first.refresh_from_db()
        assert len(Places.recent(first).neighbours_of(first)) == 5
