"""The ranking of causes, without services."""

from collections import Counter

import pytest

from sunwarden.economics.catalogue import ModeChange, catalogue_with
from sunwarden.economics.likely import Causes, Finding
from sunwarden.economics.symptoms import Clue, Symptoms
from sunwarden.events.categories import category_by_wording, tells_of_trouble
from sunwarden_kernels.economics.causes import posterior, probable_rank, rescaled

CATALOGUE = catalogue_with({}, for_repairs=True)
STRING, INVERTER = (Symptoms("outage", kind, "beside_peers") for kind in ("string", "inverter"))
WEAK = Symptoms("underperformance", "inverter", "drop", clues=("slight", "sudden"))


def diagnosis(seen, *clues, found=(), catalogue=CATALOGUE):
    return Causes(catalogue, found).diagnose(seen._replace(clues=(*seen.clues, *clues)))


def test_the_mathematics_by_hand():
    prior = {"a": 0.8, "b": 0.2}
    # (5 × 0.8 + 0) / 8, and (5 × 0.2 + 3) / 8.
    assert posterior(prior, Counter(b=3)) == pytest.approx({"a": 0.5, "b": 0.5})
    # 2 of each were expected. So 0.8 × (0 + 1) / 3 stands against 0.2 × (4 + 1) / 3.
    others = [({"a": 0.5, "b": 0.5}, Counter(b=4))]
    assert rescaled(prior, others) == pytest.approx({"a": 4 / 9, "b": 5 / 9})
    assert probable_rank([(1, 0.3), (5, 0.6), (3, 0.1)]) == 3


def test_a_dead_strings_causes_agree_with_its_advice():
    found = diagnosis(STRING)
    codes = [each.mode.code for each in found.likely_modes]
    assert codes[:3] == ["fuse_opens_early", "connector_failed", "dc_cable_open"]
    assert (found.safety_rank, found.possible_danger.mode.code) == (1, "dc_cable_short")
    assert all(mode.check for mode in CATALOGUE.values())


@pytest.mark.parametrize(
    ("seen", "clue", "code"),
    [
        (STRING, Clue.RECURRING, "connector_failed"),
        (STRING, Clue.INSULATION, "dc_cable_short"),
        (INVERTER, Clue.RECURRING, "inverter_tripped"),
        (INVERTER, Clue.SHARED, "grid_outage"),
        (INVERTER, Clue.GRID, "grid_outage"),
        (WEAK, Clue.FAN, "inverter_derated"),
    ],
)
def test_a_clue_changes_the_first_guess(seen, clue, code):
    assert diagnosis(seen).first_guess != code
    first = diagnosis(seen, clue).likely_modes[0]
    assert first.mode.code == code
    assert "common" not in first.reason


def test_findings_teach_but_do_not_outvote_other_evidence():
    cut = diagnosis(STRING, found=[Finding(STRING, "dc_cable_open", 3)]).likely_modes[0]
    assert (cut.mode.code, cut.reason) == ("dc_cable_open", "Found in 3 of your 3 cases like this.")
    usual = [Finding(STRING, "fuse_opens_early", 100), Finding(STRING, "dc_cable_short", 5)]
    assert diagnosis(STRING, Clue.INSULATION, found=usual).first_guess == "dc_cable_short"
    assert diagnosis(INVERTER, found=usual) == diagnosis(INVERTER)


def test_a_danger_ranks_once_it_is_probable_and_an_arc_always():
    ranks = [diagnosis(STRING, found=[Finding(STRING, "dc_cable_short", n)]) for n in (2, 20)]
    assert [each.safety_rank > 3 for each in ranks] == [False, True]
    arc = Symptoms("device_event", "inverter", "arc")
    assert diagnosis(arc, found=[Finding(arc, "inverter_tripped", 50)]).safety_rank == 5
    assert diagnosis(arc._replace(sign="insulation")).safety_rank == 4


def test_a_repair_that_failed_sends_the_technician_to_the_next_cause():
    assert diagnosis(STRING._replace(repaired_in_vain="fuse_opens_early")).first_guess == (
        "connector_failed"
    )


def test_silence_learns_no_failure_of_the_catalogue():
    silence = Symptoms("no_data", "inverter", "silent")
    assert diagnosis(silence, found=[Finding(silence, "inverter_dead", 9)]) == ([], 1)


def test_a_study_has_no_repair_mode_with_a_rate_that_nobody_gave():
    assert "connector_failed" not in catalogue_with({})
    priced = catalogue_with({"connector_failed": ModeChange(parts_cost=5)})
    assert priced["connector_failed"].failures_per_hour == 0


def test_routine_events_are_no_clues():
    bad = ["Grid overvoltage", "Grid not connected", "Fan test failed", "Netzfehler", "Riso low"]
    good = ["Grid connected", "Fan test OK", "Insulation test passed", "Starting"]
    assert [text for text in bad + good if tells_of_trouble(category_by_wording(text), text)] == bad
