"""`statement.json` is of the first release that closed months. Never edit it."""

import json
from pathlib import Path

from sunwarden.contracts.closing.figures import differences_between, read_values, values_of
from sunwarden.contracts.closing.guarantees import CONTRACT_MONTHS
from sunwarden.contracts.closing.production import read_sums
from sunwarden.contracts.response.figures import ResponseFigures
from sunwarden.contracts.response.records import RESPONSES
from sunwarden.performance.figures import Figures

STORED = json.loads(Path(__file__).with_name("statement.json").read_text())


def test_its_sums_still_give_the_figures_that_were_issued():
    sums = read_sums(STORED["month"][0], "EUR")
    production = Figures(sums.first_day, sums.last_day, [sums])
    contracts = CONTRACT_MONTHS.validate_python(STORED["contracts"])
    issued = read_values(STORED["figures"])
    assert len(issued) > 10
    again = values_of(production, contracts, ResponseFigures([]), "EUR")
    assert differences_between(issued, again, None) == []


def test_its_responses_open():
    [response] = RESPONSES.validate_python(STORED["responses"])
    assert (response.pauses[0].reason, response.stages[0].limit_hours > 0) == ("no_access", True)
