import json

import pytest

from sunwarden.intake import jobs, uploads
from sunwarden.jobs.models import MAX_ATTEMPTS
from sunwarden.utils.ids import public_id
from support.browser import words_of
from support.commands import sunwarden
from support.files import producing, table
from support.jobs import handle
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
    id, found = upload(client, plant, content=table({"P": producing(5)}), params={"name": "x.csv"})
    assert found["status"] == "FAILED"
    assert found["error"].startswith("x.csv has no reading whose channel and unit are known")
    assert client.refusal("retryImport", id=id) == ("invalid", "id")
    with owner.tenant():
        assert not plant.imports.get().parts.exists()


def failed_upload(owner, plant, monkeypatch, attempts):
    """All in one transaction, so that no worker gets to it first."""

    def crash(*_):
        raise MemoryError

    with owner.tenant(), monkeypatch.context() as patched:
        patched.setattr(uploads, "run_import", crash)
        content = table({"A.ac_power [kW]": producing(5)}).encode()
        record = uploads.queue_upload(plant, "June.csv", [content], None)
        handle(owner, jobs.IMPORT, plant, attempts=attempts)
    return public_id(record)


@pytest.mark.parametrize("attempts", [1, MAX_ATTEMPTS + 1], ids=["internal error", "cut off"])
def test_an_upload_that_failed_blamelessly_can_be_retried(owner, client, monkeypatch, attempts):
    plant = owner.plant()
    id = failed_upload(owner, plant, monkeypatch, attempts)
    assert client.read(id, "Import", "status canRetry") == {"status": "FAILED", "canRetry": True}
    for _ in range(2):
        client.change("retryImport", id=id)
    eventually(lambda: client.read(id, "Import", "status")["status"] != "QUEUED")
    found = client.read(id, "Import", "status error canRetry")
    assert found == {"status": "DONE", "error": None, "canRetry": False}
    assert owner.count(plant) == 96


def test_the_console_offers_the_retry(owner, signed_in, monkeypatch):
    plant = owner.plant()
    link = f"/imports/{failed_upload(owner, plant, monkeypatch, 0)}/retry"
    assert link in signed_in.get(f"/plants/{public_id(plant)}/data").text
    assert "Reading the files" in words_of(signed_in.fill_in(link))
    eventually(lambda: owner.count(plant) == 96)


@pytest.mark.long
def test_imports_and_undo_on_the_command_line(owner):
    plant, organization = owner.plant(), f"--organization={owner.organization.name}"
    owner.upload(plant, table({"A.ac_power [kW]": producing(5)}))
    listing = sunwarden("imports", "hillside", organization).stdout
    assert "readings-0.csv: 96 added" in listing
    assert sunwarden("undo", listing.split()[0], organization).returncode == 0
    assert owner.count(plant) == 0
