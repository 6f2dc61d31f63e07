"""A repair is 100 for the trip, 50 an hour, and the mode's parts."""

from datetime import date

import pytest

from sunwarden.alarms.models import Alarm, Outcome
from sunwarden.assets.layout import Layout
from sunwarden.assets.models import Plant
from sunwarden.assets.tariffs import set_tariff
from sunwarden.economics.closing import close_alarm
from sunwarden.economics.costs import save_costs, save_mode
from sunwarden.economics.plants import plant_study
from sunwarden.economics.priorities import cost_priorities
from sunwarden.economics.repair_queue import repair_queue
from sunwarden.errors import InputError
from support.files import producing, table

JUNE = date(2024, 6, 15)
INVERTERS = [{"name": name, "kind": "inverter", "dc_kw": 10, "strings": 2} for name in "ABCD"]


def four_inverters(owner, *faults, days=10, more=None, **fields):
    plant = owner.plant(**{"equipment": INVERTERS, "tariff": 0.1, "currency": "EUR"} | fields)
    columns = {f"{name}.ac_power [kW]": producing(8) for name in "BCD"} | (more or {})
    owner.upload(plant, table(columns | {"A.ac_power [kW]": producing(8, *faults)}, days=days))
    return plant, owner.alarms(plant)


def queue(owner):
    with owner.tenant():
        return repair_queue(Plant.objects.all(), JUNE)


def total(owner):
    with owner.tenant():
        return cost_priorities(Plant.objects.all(), date.min, date.max).total


def test_a_roof_that_stops_most_likely_has_a_dead_inverter(owner):
    plant = owner.plant(dc_kw=5)
    readings = {"plant.ac_power [kW]": producing(4, ("06-20 11:00", "07", 0))}
    owner.upload(plant, table(readings, days=24))
    owner.wait(plant)
    found = queue(owner)
    [repair] = found.repairs
    codes = [each.mode.code for each in repair.likely_modes]
    assert (codes[0], repair.safety_rank) == ("inverter_dead", 1)
    assert repair.cost == pytest.approx(100 + 4 * 50 + 200 + 40 * 5)
    assert "Hillside: set a `tariff`" in found.notes[-1]


def test_a_repair_is_sized_by_the_part_that_failed(owner):
    unsized = [{"name": name, "kind": "inverter", "strings": 2} for name in "ABCD"]
    _, [alarm] = four_inverters(owner, ("06-03 10:00", "07", 0), equipment=unsized, dc_kw=40)
    assert queue(owner).repairs[0].cost == pytest.approx(100 + 4 * 50 + 200 + 40 * 10)
    for mode, on_site in (
        ("structure_broken", 8 * 50 + 200 * 5),
        ("transformer_open", 16 * 50 + 1000 + 15 * 40),
    ):
        with owner.tenant():
            close_alarm(alarm, "test", "", Outcome.REPAIRED, {"failure_mode": mode})
        assert total(owner).as_it_was.repair_cost == pytest.approx((100 + on_site) * 365 / 10)


def test_a_visit_counts_a_string_under_a_dead_inverter_once(owner):
    dead, open_string = ("06-08 10:00", "07", 0), ("06-04 10:00", "07", 0)
    strings = {f"{name}/S{n}.dc_current [A]": producing(8) for name in "BCD" for n in (1, 2)}
    strings["A/S1.dc_current [A]"] = producing(8, open_string)
    strings["A/S2.dc_current [A]"] = producing(8, dead)
    four_inverters(owner, ("06-04 10:00", "07", 0.5), dead, more=strings)
    [visit] = queue(owner).visits
    with owner.tenant():
        assert {repair.alarm.equipment.name for repair in visit.repairs} == {"A", "A/S1"}
    # 8 kW × 13 h × 2/π.
    assert visit.lost_kwh_per_day == pytest.approx(66.2, rel=0.02)


def test_a_failure_is_priced_at_the_tariff_of_its_days(owner):
    plant, _ = four_inverters(owner, ("06-06 10:00", "06-08 10:00", 0), tariff=None)
    with owner.tenant():
        set_tariff(plant, date(2024, 6, 5), 0.3)
        set_tariff(plant, date(2024, 6, 9), 0.1)
    owner.wait(plant)
    cost = total(owner).as_it_was
    assert cost.downtime_cost / cost.lost_kwh == pytest.approx(0.3)


def test_a_recurring_loss_is_not_all_taken_at_its_worst(owner):
    faults = ("06-12", "06-14", 0.2), ("06-18", "06-24", 0.75)
    _, [alarm] = four_inverters(owner, *faults, days=30)
    assert alarm.occurrences == 2
    # 80 % of 2 days and 25 % of 6, at 66.2 kWh a day, in 30 days of 365.
    assert total(owner).as_it_was.lost_kwh == pytest.approx(3.1 * 66.2 * 365 / 30, rel=0.05)


def test_a_study_keeps_the_organizations_figures_and_converts_its_tariff(owner):
    plant, _ = four_inverters(owner)
    with owner.tenant():
        layout = Layout(plant)
        save_mode("inverter_dead", {"failures_per_hour": 1e-4})
        found = plant_study(layout, {"modes": {"inverter_dead": {"power_loss": 0.5}}})
        mode = found.catalogue["inverter_dead"]
        assert (mode.failures_per_hour, mode.power_loss) == (1e-4, 0.5)
        with pytest.raises(InputError, match="`tariff` for today in GBP"):
            plant_study(layout, {"currency": "GBP"})
        save_costs({"exchange_rates": {"GBP": 0.8}})
        scenario = plant_study(layout, {"currency": "GBP"}).scenario
        assert (scenario.tariff, scenario.per_euro) == pytest.approx((0.08, 0.8))


def test_a_repair_that_had_to_be_done_twice_costs_both_bills(owner):
    _, [alarm] = four_inverters(owner, ("06-03 10:00", "06-05 10:00", 0))
    with owner.tenant():
        close_alarm(alarm, "test", "Fuse", Outcome.REPAIRED, {"repair_cost": 300})
        # As the fault's return leaves it.
        Alarm.objects.update(closed_at=None)
        close_alarm(alarm, "test", "Connector", Outcome.REPAIRED, {"repair_cost": 80})
    assert total(owner).as_it_was.repair_cost == pytest.approx((300 + 80) * 365 / 10)
