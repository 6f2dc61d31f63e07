"""A worker's cached layout is always the one that the database has."""

from datetime import date

import numpy as np
from django.db import transaction

from sunwarden.assets import layout as layouts
from sunwarden.assets.equipment_edits import edit_equipment
from sunwarden.assets.layout import Layout
from sunwarden.assets.models import Capacity
from sunwarden.assets.plant_edits import edit_plant
from sunwarden.db import cache


def described(layout):
    devices = [layout.on(day) for day in (date.min, date(2020, 6, 1), date.max)]
    return (
        [(item.id, item.name, item.plant) for item in layout.equipment],
        layout.rows,
        [np.nan_to_num(each.dc_kw).tolist() for each in devices],
        [(each.export_limit_kw, each.trackers) for each in devices],
    )


def test_it_follows_each_change_and_a_rollback(owner, monkeypatch):
    inverter = {"name": "A", "kind": "inverter", "dc_kw": 5}
    owner.wait(plant := owner.plant(equipment=[inverter]))
    loads, load = [], layouts._load
    monkeypatch.setattr(layouts, "_load", lambda plants: loads.append(1) or load(plants))

    def seen():
        expected = described(Layout(plant))
        assert described(Layout.cached(plant)) == expected
        loads.clear()
        assert (described(Layout.cached(plant)), loads) == (expected, [])
        return expected

    def resize(year, kw):
        item = plant.equipment.get(name="B")
        Capacity.objects.create(equipment=item, valid_from=date(year, 1, 1), dc_kw=kw)

    changes = [
        lambda: plant.equipment.filter(name="A").update(name="B"),
        lambda: resize(2021, 7),
        lambda: resize(2020, 6),
        lambda: Capacity.objects.filter(dc_kw=6).update(dc_kw=6.5),
        lambda: edit_equipment(plant, [inverter | {"name": "C"}]),
        lambda: edit_plant(plant, {"export_limit_kw": 3}),
        lambda: edit_plant(plant, {"settings": {"tracker": {"max_angle": 50}}}),
        lambda: plant.equipment.filter(name="C").delete(),
    ]
    with owner.tenant():
        first = before = seen()
        with transaction.atomic():
            for change in changes:
                change()
                assert before != (before := seen())
            transaction.set_rollback(True)
        plant.refresh_from_db()
        assert seen() == first
        plant.equipment.filter(name="A").update(module="Another type")
        assert Layout.cached(plant).equipment[1].module == "Another type"
        Layout.cached(plant).equipment[1].name = "Not saved"
        assert seen() == first


def test_the_least_recently_used_makes_room(monkeypatch):
    monkeypatch.setattr(cache, "_recent", cache._Recent())
    monkeypatch.setattr(cache, "MAX_BYTES", 2500)
    built = []
    for key in "abacab":
        noise = np.random.default_rng(1).bytes(1000)
        assert cache.remembered(key, int, lambda k=key, n=noise: built.append(k) or n) == noise
    assert built == list("abcb")


def test_what_changed_while_it_was_built_is_not_kept():
    versions = iter([1, 2, 1, 1])
    assert cache.remembered("racing", lambda: next(versions), lambda: "mixed") == "mixed"
    assert cache.remembered("racing", lambda: next(versions), lambda: "sound") == "sound"
