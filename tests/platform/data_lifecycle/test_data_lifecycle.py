import io
import json
import zipfile
from datetime import UTC, datetime, timedelta

import pytest

from sunwarden.assets.models import Plant
from sunwarden.data_lifecycle.jobs import PLANT_RETENTION, RETENTION
from sunwarden.tenants.directory import add_member, find_person
from sunwarden.tenants.models import Organization, Role
from sunwarden.utils.ids import public_id
from support.database import contents
from support.files import producing, table
from support.jobs import handle
from support.owner import eventually
from support.world import furnish


def test_an_export_has_everything_but_secrets_and_reads_back(owner, outsider, outside, stack):
    client = owner.client(stack.port, Role.OWNER)
    ids, _ = furnish(owner, client, outside, "north"), outsider.plant(name="abroad")
    days = "time,A.energy [kWh]\n2024-05-13,7\n2024-05-14,8\n2024-05-15,9\n"
    client.change("importFile", plant=ids["plant"], file={"text": days}, mapping={})
    eventually(lambda: not client.query("{ jobs { totalCount } }")["jobs"]["totalCount"])
    client.change("exportOrganization")
    url = eventually(
        lambda: client.query("{ export: organizationExport { url } }")["export"]["url"]
    )
    archive = zipfile.ZipFile(
        io.BytesIO(client.request("GET", url[url.index("/exports") :]).content)
    )
    tables = {
        n[7:-6]: archive.read(n).decode() for n in archive.namelist() if n.startswith("tables/")
    }
    working = {"readings_block", "analysis_checkpoint", "intake_journalentry", "custody_exportpart"}
    working |= {"intake_uploadpart", "contracts_guaranteeoutlook"}
    assert set(contents(owner)) - working == {name for name, text in tables.items() if text}
    assert json.loads(tables["assets_plant"])["name"] == "north"
    for alarm in map(json.loads, tables["alarms_alarm"].splitlines()):
        assert all("lost_kwh" in period for period in alarm["periods"])
    for secret in ("abroad", "whsec_", "/join/", '"password"'):
        assert secret not in "".join(tables.values())
    assert "digest" not in json.loads(tables["ftp_ftpaccount"])
    archive.extractall(outsider.folder)
    again = outsider.load(f"[[source]]\nfile = 'readings/{ids['plant']}/*.parquet'").plant
    with owner.tenant():
        plant = Plant.objects.get()
    assert outsider.count(again) == owner.count(plant)
    for channel in ("north.ac_power", "A.energy"):
        assert outsider.values(again, channel) == owner.values(plant, channel)


def test_a_deleted_organization_leaves_nothing_and_touches_no_other(
    owner, outsider, outside, stack
):
    client = owner.client(stack.port, Role.OWNER)
    furnish(owner, client, outside, "north")
    alone, shared = (owner.member(Role.VIEWER).user.email for _ in range(2))
    add_member(outsider.organization.id, shared, Role.OWNER)
    outsider.upload(kept := outsider.plant(), table({"A.ac_power [kW]": producing(8)}))
    outsider.rated(kept)
    before = contents(outsider)
    assert client.refusal("deleteOrganization", name="Wrong") == ("invalid", "name")
    client.change("deleteOrganization", name=owner.organization.name)
    assert client.post("{ __typename }").status_code == 401
    eventually(lambda: not Organization.objects.filter(id=owner.organization.id).exists())
    assert (contents(owner), contents(outsider)) == ({}, before)
    assert (find_person(alone), find_person(shared).email) == (None, shared)


def test_retention_takes_old_readings_and_their_results_outlast_a_new_analysis(owner, stack):
    client, plant = owner.client(stack.port, Role.OWNER), owner.plant(dc_kw=30, tariff=0.1)
    columns = {f"{name}.ac_power [kW]": producing(8) for name in "AB"}
    faults = [(f"{day} 10:00", f"{day} 15:00", 0) for day in ("05-05", "07-20")]
    columns["C.ac_power [kW]"] = producing(8, *faults)
    owner.upload(plant, table(columns, "2024-05-01", days=90, minutes=60))

    def results():
        owner.rated(plant)
        shown = "performance { energyKwh } alarms { nodes { id lostKwh lostMoney } } firstDay"
        return client.read(public_id(plant), "Plant", shown)

    before, count = results(), owner.count(plant)
    assert client.refusal("updateOrganization", keepReadingsDays=9)[1] == "keepReadingsDays"
    with owner.tenant():
        Organization.objects.update(keep_readings_days=90)
    handle(owner, PLANT_RETENTION, plant, now=datetime(2024, 7, 5, tzinfo=UTC) + timedelta(days=90))
    left = owner.values(plant, "A.ac_power")
    assert ("06-01" < min(left) < "07-05", owner.count(plant) < count) == (True, True)
    client.change("savePlant", id=public_id(plant), tariff=0.2)
    for alarm in before["alarms"]["nodes"]:
        alarm["lostMoney"] = pytest.approx(2 * alarm["lostMoney"], abs=1e-3)
    assert (results(), len(before["alarms"]["nodes"])) == (before, 2)

    client.change("updateOrganization", keepLogsDays=30)
    eventually(lambda: owner.count(plant) == 0)
    client.change("savePlant", id=public_id(plant), tilt=10)
    assert results() == before
    handle(owner, RETENTION, now=datetime.now(UTC) + timedelta(days=31))
    assert client.query("{ auditLog { totalCount } }")["auditLog"]["totalCount"] == 0
