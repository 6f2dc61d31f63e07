"""What an upgrade has worked out again."""

from datetime import UTC, date, datetime, timedelta
from importlib import import_module

import numpy as np
import pandas as pd
import pytest
from django.db import connection

from sunwarden.analysis.jobs import HISTORY
from sunwarden.assets.models import Exclusion
from sunwarden.assets.periods import add_period
from sunwarden.performance.jobs import PERFORMANCE
from sunwarden.performance.models import PerformanceDay, Trend
from support.backups import DUMPS, restored_once
from support.files import producing, table
from support.jobs import waiting


def upgrade():
    """Inside a tenant, so the other tests' plants are left alone."""
    with connection.cursor() as cursor:
        migration = import_module("sunwarden.performance.migrations.0004_recalculate")
        for statement in migration.IN_EACH_TENANT:
            cursor.execute(statement)


def test_the_migration_marks_the_plants_of_a_restored_release(stack):
    with restored_once(DUMPS[0], stack.home).as_superuser() as database:
        jobs = """SELECT DISTINCT is_upgrading, plant_id IN (
            SELECT subject FROM jobs_job WHERE kind = 'performance')
            FROM performance_job"""
        assert database.execute(jobs).fetchall() == [(True, True)]


def test_each_plant_is_marked_for_as_much_as_may_be_wrong(owner):
    power, counter = {"A.ac_power [kW]": producing(9)}, lambda t: t.hour
    counters = {"A.energy_today [kWh]": counter, "A.energy_total [kWh]": counter}
    plants = {name: owner.plant(name=name, latitude=30 + n) for n, name in enumerate("abc")}
    for plant, columns in zip(plants.values(), (power, power, counters), strict=True):
        owner.upload(plant, table(columns))
    with owner.tenant():
        start, inverter = datetime(2024, 6, 1, 9, tzinfo=UTC), plants["b"].equipment.get(name="A")
        add_period(Exclusion, inverter, start, start + timedelta(hours=1), "Grid", "test")
    for plant in plants.values():
        owner.rated(plant)
    with owner.tenant():
        upgrade()
        marks = {
            name: [
                [job.since["results"] for job in waiting(p, kind)]
                for kind in (HISTORY, PERFORMANCE)
            ]
            for name, p in plants.items()
        }
        Trend.objects.all().delete()
    assert marks == {"a": [[], [date.max]], "b": [[], [date(2024, 5, 31)]], "c": [[date.min], []]}
    for plant in plants.values():
        owner.rated(plant)
    with owner.tenant():
        assert (Trend.objects.count(), PerformanceDay.objects.count()) == (6, 6)


@pytest.mark.long
def test_a_breach_that_only_the_upgrade_brings_to_light_is_history(owner):
    plant = owner.plant(settings={"warranty_rate": -5})
    days = pd.date_range(end=plant.today() - timedelta(1), periods=740, name="time")
    light = np.random.default_rng(3).uniform(3, 5, len(days))
    energy = 8 * light * (1 - 0.02 * np.arange(len(days)) / 365)
    columns = {"plant.poa_irradiance [W/m2]": light * 1000 / 24, "A.energy [kWh]": energy}
    owner.upload(plant, pd.DataFrame(columns, days).to_csv())
    owner.rated(plant)
    with owner.tenant():
        plant.chosen_settings = {}
        plant.save()
        upgrade()
    owner.rated(plant)
    with owner.tenant():
        alarm = plant.alarms.get(kind="degradation")
        assert [event.is_history for event in alarm.events.all()] == [True]
