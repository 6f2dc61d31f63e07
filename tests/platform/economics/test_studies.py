"""Expected values are from F. Monteiro (IST, 2019), or worked out by hand."""

import tomllib

import pytest

from sunwarden.economics.catalogue import catalogue_with, published_catalogue
from sunwarden.economics.scenarios import Scenario
from sunwarden.economics.studies import study
from sunwarden.errors import InputError
from sunwarden.utils.validation import validated
from sunwarden_kernels.economics.designs import PUBLISHED
from sunwarden_kernels.economics.fmea import fmea, occurrence_rank, performance_rank, published_fmea
from sunwarden_kernels.economics.modes import PlantClass, Solution
from sunwarden_kernels.economics.priority import Failure, observed_rate, yearly_cost
from support.files import REFERENCE

LISBON = tomllib.loads((REFERENCE / "lisbon-100kw.toml").read_text())


def studied(**changes):
    scenario = validated(Scenario, LISBON | changes, "The scenario")
    return study(scenario, catalogue_with(scenario.modes))


def costs(found):
    return {mode.code: cost for mode, cost, _ in found.mode_costs(found.scenario.monitoring)}


def ranks(**changes):
    return {mode.code: its for mode, its in studied(**changes).fmea}


def test_every_mode_has_words_and_its_credit():
    for mode in published_catalogue().values():
        assert all((mode.name, mode.description, mode.causes, mode.effects))
        assert "Monteiro" in mode.source
    assert len(published_catalogue()) == 32


@pytest.mark.parametrize(
    "analyse", [published_fmea, lambda modes, plant: fmea(modes, PUBLISHED[plant])]
)
def test_the_worst_modes_of_a_utility_plant(analyse):
    ranked = analyse(published_catalogue().values(), PlantClass.UTILITY)
    assert [(mode.code, its.performance_rpn) for mode, its in ranked[:2]] == [
        ("inverter_derated", 40),
        ("inverter_dead", 20),
    ]
    unsafe = sorted(((its.safety_rpn, mode.code) for mode, its in ranked), reverse=True)
    assert unsafe[:2] == [(45, "structure_broken"), (40, "dc_cable_short")]


def test_ranks_end_at_the_published_limits():
    assert list(map(occurrence_rank, (5e-7, 6e-7, 5e-6, 5e-5, 5e-4, 6e-4))) == [1, 2, 2, 3, 4, 5]
    assert list(map(performance_rank, (0.01, 0.02, 0.05, 0.15, 0.25, 0.26))) == [1, 2, 2, 3, 4, 5]


def test_a_plants_own_build_sets_its_ranks():
    # One of 8 inverters is 12.5 % of the plant, and half of it 6.25 %. Two strings need no fuse.
    found = ranks(inverters=8, transformers=0)
    assert (found["inverter_dead"].performance, found["inverter_derated"].performance) == (3, 3)
    assert not {"transformer_open", "fuse_opens_early"} & set(found)
    assert ranks(inverters=16)["dc_cable_open"].detection == 1 < found["dc_cable_open"].detection


def test_the_cost_of_detection_in_lisbon():
    found = studied()
    assert found.own.annual_kwh == pytest.approx(192_815, abs=0.5)
    published = {"inverter_derated": 2244, "inverter_dead": 4488, "structure_broken": 638}
    published["dc_cable_open"] = 57
    assert {code: round(costs(found)[code]) for code in published} == published
    assert found.own.base.undetected_cost.value == pytest.approx(3019, abs=0.5)
    assert found.own.extended.undetected_cost.value == pytest.approx(16.50, abs=0.005)


def test_the_net_present_values_in_lisbon():
    found = studied()
    assert found.own.base.net_present_value.value == pytest.approx(54_576, rel=0.04)
    assert found.own.extended.net_present_value.value == pytest.approx(67_136, rel=0.04)
    assert list(found.solutions)[:4] == [
        "string_inverter",
        "optimizer_per_pair",
        "optimizer_per_module",
        "micro_inverter",
    ]


def test_self_consumption_earns_a_growing_retail_price():
    sound = {code: {"failures_per_hour": 0} for code in published_catalogue()}
    found = studied(years=2, self_consumption=0.5, retail_price=0.2, modes=sound)
    worth = (0.1 + 0.0475) / 1.036 + (0.1028 + 0.0475) * 0.99 / 1.036**2
    assert found.own.base.net_present_value.value == pytest.approx(192_815 * worth - 11_121, abs=1)


def test_small_inverters_fail_in_their_own_way():
    assert costs(studied(phases=1))["inverter_derated"] == pytest.approx(2244 * 0.4, abs=0.5)
    micro = costs(studied(monitoring="micro_inverter", inverters=336))
    assert micro["inverter_dead"] == pytest.approx(4488 / 5, abs=0.5)
    # It fails a fifth as often, and loses half when derated, as a large inverter does.
    assert micro["inverter_derated"] == pytest.approx(2244 / 5, abs=0.5)


def test_other_solutions_are_wired_as_they_need():
    def undetected(found, solution):
        return found.solutions[solution].base.undetected_cost.value

    # Neither has an inverter to each string.
    micro = studied(
        monitoring="micro_inverter",
        inverters=336,
        strings=336,
        solutions={"string_inverter": {"efficiency": 0.9814}},
    )
    assert undetected(micro, "string_inverter") == pytest.approx(3019, abs=0.5)
    assert undetected(studied(inverters=16), "central") == undetected(studied(), "central") > 638


def test_a_micro_inverter_serves_its_own_modules():
    roof = {name: value for name, value in LISBON.items() if name != "strings"}
    roof |= {"monitoring": "micro_inverter", "modules": 16, "inverters": 4}
    ranked = fmea(published_catalogue().values(), validated(Scenario, roof, "").design)
    found = {mode.code: its.performance for mode, its in ranked}
    # One of four is 25 % of the plant.
    assert (found["inverter_dead"], found["dc_cable_open"]) == (4, 4)


def test_a_users_figures_win_over_the_published_ones():
    # 1 % of one of four inverters, where the thesis has rank 2; and 4 for the diode's detection.
    changes = {"inverter_derated": {"power_loss": 0.01}, "bypass_diode": {"detection_rank": 2}}
    changes["dc_cable_open"] = {"noticed_by": {"string_inverter": "base"}}
    found = ranks(modes=changes)
    assert found["inverter_derated"] == (4, 2, 1, 1)
    assert (found["bypass_diode"].detection, found["dc_cable_open"].detection) == (2, 1)
    halved = studied(phases=1, modes={"inverter_derated": {"power_loss": 0.5}})
    assert costs(halved)["inverter_derated"] == pytest.approx(2244, abs=0.5)


def test_the_range_is_seeded_and_lognormal():
    def spread(**changes):
        alone = {code: {"failures_per_hour": 0} for code in published_catalogue()}
        del alone["inverter_derated"]
        found = studied(modes=alone, draws=20_000, **changes)
        return found.solutions[Solution.STRING_INVERTER].base.undetected_cost

    assert spread() == spread() != spread(seed=1)
    # With an error factor of 3, the median is 0.8 of the mean.
    assert spread() == pytest.approx((2244, 2244 * 0.8 / 3, 2244 * 0.8 * 3), rel=0.03)


def test_a_hand_worked_cost_priority_number():
    """In 2 years, 3 of 10 inverters ran at half for 24 + 96 hours, and took 4 hours to fix.

    Downtime is 120 × 0.5 + 4 = 64 h each, so 64 × 1.5 / 10 / 8,760 × 1,460,000 = 1,600 kWh a year.
    """
    failure = Failure(24, 96, 4, 0.5, 1 / 10, 700, 700, 0.1)

    def cost(one):
        return yearly_cost([one] * 3, 2, 1_460_000)

    assert vars(cost(failure)) == pytest.approx(
        {"lost_kwh": 1600, "downtime_cost": 160, "repair_cost": 1050}
    )
    assert cost(failure.never_detected()).total == pytest.approx(4380 * 2.5)
    assert cost(failure.repaired_after_a_month()).total == pytest.approx(369 * 2.5 + 1050)


def test_a_plant_loses_no_more_than_it_gives():
    # Three outages a year of half the plant, each for a year, would be 150 % of it.
    unseen = Failure(1, 1, 0, 1, 0.5, 0, 0, 0.1).never_detected()
    cost = yearly_cost([unseen] * 3, 1, 9000)
    assert (cost.lost_kwh, cost.total) == pytest.approx((9000, 900))


def test_an_observed_rate_has_the_exact_poisson_interval():
    assert observed_rate(5, 100) == pytest.approx((0.05, 0.016235, 0.116683), rel=1e-4)


@pytest.mark.parametrize(
    ("wrong", "field"),
    [
        ({"modes": {"pid": {"failures_per_hour": -1}}}, "failures_per_hour"),
        ({"inverter_efficiency": 98}, "inverter_efficiency"),
        ({"monitoring": "drones"}, "monitoring"),
        ({"solutions": {"drones": {"price": 1}}}, "solutions"),
        ({"discount_rate": 3.6}, "discount_rate"),
        ({"tariff": float("nan")}, "tariff"),
        ({"strings": 400}, "strings"),
        ({"sun_hours_per_year": 8}, "sun_hours_per_year"),
        ({"phases": True}, "phases"),
        ({"per_euro": 0.85}, "per_euro"),
        ({"modes": {"pid": {"safety_rank": True}}}, "safety_rank"),
        ({"modules": 0}, "modules"),
        ({"tarif": 0.1}, "tarif"),
        ({"modes": {"hotspot": {"power_loss": 0.1}}}, "Did you mean 'hot_spot'"),
    ],
)
def test_impossible_input_names_its_field(wrong, field):
    with pytest.raises(InputError, match=field):
        studied(**wrong)
