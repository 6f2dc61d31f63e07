import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
from graphql import parse, validate

from support.files import producing, table
from support.owner import eventually
from support.world import SCHEMA

DOCS = Path(__file__).parents[2] / "docs"
CONTENTS = """{
  portfolios { nodes { name } }
  plants { nodes { name } }
  tokens { nodes { name revokedAt } }
  alarms(filter: { isOpen: true, isAcknowledged: false }) { nodes { id } }
}"""


def examples(text, language):
    return re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL)


GUIDE = examples((DOCS / "integrating.md").read_text(), "python")


def run(program, token, client):
    variables = {"API_URL": f"{client.address}/graphql", "API_TOKEN": token, "no_proxy": "*"}
    command = [sys.executable, "-c", program]
    return subprocess.run(
        command, env=os.environ | variables, capture_output=True, text=True, timeout=300
    )


@pytest.fixture
def contents(client):
    """Two portfolios, and a plant with an open alarm. Gives a function that lists what there is."""
    client.change("savePortfolio", name="North")
    south = client.change("savePortfolio", "portfolio { id }", name="South")["portfolio"]["id"]
    place = {"name": "Hillside", "latitude": 37.2, "longitude": -8, "timezone": "UTC"}
    plant = client.change("savePlant", "plant { id }", portfolio=south, **place)["plant"]["id"]
    columns = {f"{name}.ac_power [kW]": producing(8) for name in ("A", "B")}
    columns["C.ac_power [kW]"] = producing(8, ("06-02 10:00", "07", 0))
    client.change("importFile", plant=plant, file={"name": "a.csv", "text": table(columns, days=3)})
    eventually(lambda: not client.query("{ jobs { totalCount } }")["jobs"]["totalCount"])
    assert client.query(CONTENTS)["alarms"]["nodes"]

    def list_contents():
        lists = {name: page["nodes"] for name, page in client.query(CONTENTS).items()}
        return lists | {"tokens": [token for token in lists["tokens"] if not token["revokedAt"]]}

    return list_contents


def test_the_integrators_guide_runs_twice_and_leaves_nothing(owner, client, contents):
    token = owner.token()
    before = contents()
    for _ in range(2):
        result = run("\n".join(GUIDE), token, client)
        assert (result.returncode, result.stderr) == (0, "")
        assert result.stdout == "INV3 OUTAGE\nACKNOWLEDGED\n"
        assert contents() == before


def test_the_integrators_guide_leaves_nothing_when_it_fails(owner, client, contents):
    token = owner.token()
    before = contents()
    result = run("\n".join([*GUIDE[:-1], "raise SystemExit(3)"]), token, client)
    assert (result.returncode, result.stderr) == (3, "")
    assert contents() == before


def test_the_other_pages_queries_are_valid():
    queries = [q for page in DOCS.glob("*.md") for q in examples(page.read_text(), "graphql")]
    assert queries
    assert [error.message for query in queries for error in validate(SCHEMA, parse(query))] == []
