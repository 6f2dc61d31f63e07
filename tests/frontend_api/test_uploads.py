import json

import pytest

from sunwarden.ids import public_id
from support.commands import sunwarden
from support.files import producing, table
from support.owner import eventually

IMPORT = """query($id: ID!) { node(id: $id) { ... on Import { name status progress error
    report { rowsRead readings { added } setAside { reason rows } } } } }"""


def upload(client, plant, **options):
    answer = client.request("POST", f"/plants/{public_id(plant)}/imports", **options)
    assert answer.status_code == 202, answer.text

    def finished():
        found = client.query(IMPORT, id=answer.json()["id"])["node"]
        return found if found["status"] != "QUEUED" else None

    return answer.json()["id"], eventually(finished)


def test_an_upload_is_imported_by_a_worker_reported_and_undone(owner, client):
    plant, text = owner.plant(), table({"P": producing(5)}) + "1970-01-01 00:00,3\n"
    mapping = json.dumps({"columns": {"P": "A.ac_power [kW]"}})
    id, found = upload(client, plant, files={"file": ("June.csv", text)}, data={"mapping": mapping})
    assert found == {
        "name": "June.csv",
        "status": "DONE",
        "progress": 1,
        "error": None,
        "report": {
            "rowsRead": 97,
            "readings": {"added": 96},
            "setAside": [{"reason": "the clock was not set", "rows": [98]}],
        },
    }
    undo = (
        "mutation($id: ID!) { undoImport(input: {id: $id}) { errors { code } import { status } } }"
    )
    assert client.query(undo, id=id)["undoImport"] == {"errors": [], "import": {"status": "UNDONE"}}
    assert owner.count(plant) == 0


def test_a_bad_upload_fails_with_its_cause(owner, client):
    plant = owner.plant()
    _, found = upload(client, plant, content=table({"P": producing(5)}), params={"name": "x.csv"})
    assert found["status"] == "FAILED"
    assert found["error"].startswith("x.csv has no reading whose channel and unit are known")
    with owner.tenant():
        assert not plant.imports.get().parts.exists()


@pytest.mark.long
def test_imports_and_undo_on_the_command_line(owner):
    plant, organization = owner.plant(), f"--organization={owner.organization.name}"
    owner.upload(plant, table({"A.ac_power [kW]": producing(5)}))
    listing = sunwarden("imports", "hillside", organization).stdout
    assert "readings-0.csv: 96 added" in listing
    assert sunwarden("undo", listing.split()[0], organization).returncode == 0
    assert owner.count(plant) == 0
