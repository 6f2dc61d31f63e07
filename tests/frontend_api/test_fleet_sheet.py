"""One spreadsheet for a whole fleet."""

import base64
import io
from datetime import date

import pytest
import xlsxwriter

from sunwarden.tenants.models import Role
from sunwarden.utils.ids import split_id
from support.browser import FormValues, words_of
from support.owner import Client

COUNTS = "{ created changed unchanged }"
CHANGES = f"""changes {{ plants {COUNTS} equipment {COUNTS} fingerprint warnings newPortfolios
  problems {{ sheet row column message }}
  entries {{ plant equipment outcome changes {{ key old new }} }} }}"""
PLANTS = "Site name;Portfolio;Lat;Lon;Time zone;Capacity (MWp);Tariff [ct/kWh];Street;City;Contact"
EQUIPMENT = (
    "Plant;Name;Type;Connected to;Rating [W];Role;Capacity [kWh];Manufacturer;Warranty until"
)
# Each row has its plant's values, or leaves them to the row above.
FLAT = """Fleet of December

Plant;Latitude;Long.;Time zone;Plant size kWp;Export limit (kW);Phone;Device;Kind;kWp;S/N;Warranty
=Barn;37,125;8°30' W;europe/lisbon;1.250;0;+351 912;INV1;Inverter;1,5 MWp;0012;01.02.2030
=barn;37,125;;;;;;INV1/S1;string;5,25;n/a;
;;;;;;;GRID;Meter;;;
"""
SITES = """\
Plant,Lat,Lon,Time zone,Own-use tariff [ct/kWh],Export limit [kW],Equipment,Kind,Role,\
Capacity [kWh],Tracker,Max angle,Backtracks
Field,37,-8,UTC,,,,,,,Yes,,
Shop,38,-8,UTC,25,0,INV1,inverter,,,,55,no
Shop,,,,,,INV2,inverter,,,no,,
Shop,,,,,,GRID,meter,grid,,,,
Shop,,,,,,BAT,battery,,10,,,
"""


def workbook(**sheets):
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"default_date_format": "dd/mm/yyyy"}) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for line, row in enumerate(rows):
                sheet.write_row(line, 0, row.split(";") if isinstance(row, str) else row)
    return content.getvalue()


def sixty_plants():
    plants, equipment = [PLANTS], [EQUIPMENT]
    for n in range(1, 61):
        name, portfolio = f"Roof {n}", ("North", "South", "NA")[n % 3]
        place = [37 + n / 8, -8.125, "Europe/Lisbon"]
        plants.append([name, portfolio, *place, n / 100, "8,5", f"{n} Sun St", "Faro", "Ana"])
        equipment += [
            [name, "BAT", "Battery", "INV1", None, None, 13.5],
            [name, "INV1", "Inverter", None, 8000, None, None, "SMA", date(2031, 1, 2)],
            [name, "GRID", "Meter", name, None, "Grid"],
        ]
    return workbook(Sites=plants, Devices=equipment, Notes=["Made by hand"])


def file_of(content):
    if isinstance(content, str):
        return {"name": "fleet.csv", "text": content}
    return {"name": "fleet.xlsx", "base64": base64.b64encode(content).decode()}


def preview(client, content):
    return client.change("previewFleetSheet", CHANGES, file=file_of(content))["changes"]


def apply(client, content, **more):
    return client.change("importFleetSheet", CHANGES, file=file_of(content), **more)["changes"]


def values(changes):
    return {
        (entry["plant"], entry["equipment"], change["key"]): (change["old"], change["new"])
        for entry in changes["entries"]
        for change in entry["changes"]
    }


def test_sixty_plants_are_created_from_one_sheet_in_the_console(client, signed_in):
    shown = signed_in.fill_in("/fleet", {"file": ("fleet.xlsx", sixty_plants())})
    assert "Plants 60 new, 0 changed, 0 unchanged Equipment 180 new" in words_of(shown)
    assert client.query("{ portfolios { totalCount } }")["portfolios"]["totalCount"] == 0
    for _click in range(2):
        done = signed_in.post("/fleet", data=FormValues(shown.text).values)
        assert done.url.path == "/"
    assert "60 plants" in words_of(done)
    fields = """name portfolio { name } latitude address contact tariff root { dcKw }
      equipment { nodes { name parent { name } acKw role capacityKwh maker warrantyEnd } }"""
    plants = client.query(f"{{ plants(first: 60) {{ nodes {{ {fields} }} }} }}")["plants"]["nodes"]
    [plant] = [each for each in plants if each["name"] == "Roof 20"]
    assert [tuple(item.values()) for item in plant.pop("equipment")["nodes"]] == [
        ("GRID", {"name": "plant"}, None, "GRID", None, None, None),
        ("INV1", {"name": "plant"}, 8, None, None, "SMA", "2031-01-02"),
        ("BAT", {"name": "INV1"}, None, None, 13.5, None, None),
    ]
    expected = ("Roof 20", {"name": "NA"}, 39.5, "20 Sun St, Faro", "Ana", 0.085, {"dcKw": 200})
    assert tuple(plant.values()) == expected
    log = client.query("{ auditLog { nodes { action } } }")["auditLog"]["nodes"]
    assert [each["action"] for each in log].count("importFleetSheet") == 1

    downloaded = signed_in.get("/fleet/download").content
    again = words_of(signed_in.fill_in("/fleet", {"file": ("fleet.xlsx", downloaded)}))
    assert "0 changed, 180 unchanged This sheet changes nothing." in again


def test_one_table_is_read_as_people_write_it_and_survives_a_round_trip(
    owner, client, outsider, stack
):
    created = values(apply(client, FLAT))
    assert {key[1:]: new for key, (_, new) in created.items()} == {
        (None, "portfolio"): "Main",
        (None, "contact"): "+351 912",
        (None, "latitude"): "37.125",
        (None, "longitude"): "-8.5",
        (None, "timezone"): "Europe/Lisbon",
        (None, "dc_kw"): "1250",
        (None, "export_limit_kw"): "0",
        ("INV1", "kind"): "inverter",
        ("INV1", "serial"): "0012",
        ("INV1", "warranty_end"): "2030-02-01",
        ("INV1", "dc_kw"): "1500",
        ("INV1/S1", "kind"): "string",
        ("INV1/S1", "dc_kw"): "5.25",
        ("GRID", "kind"): "meter",
    }
    assert values(apply(client, FLAT)) == {}
    # Equipment that only a file has named, a size with three decimals, and every digit of a place.
    other = owner.plant(latitude=1 / 3, dc_kw=12.345, notify=["a@example.org", "+15550100"])
    owner.upload(other, "time,A/S1.dc_current [A]\n2024-06-01 12:00,1\n2024-06-01 12:15,2\n")
    elsewhere = outsider.client(stack.port)
    for form in ("CSV", "XLSX"):
        query = f"{{ fleetSheet(format: {form}) {{ base64 }} }}"
        empty = base64.b64decode(elsewhere.query(query)["fleetSheet"]["base64"])
        assert preview(elsewhere, empty)["entries"] == []
        content = base64.b64decode(client.query(query)["fleetSheet"]["base64"])
        assert form == "XLSX" or (b'"\'=Barn"' in content and b'"\'+351 912"' in content)
        same = preview(client, content)
        assert (values(same), same["problems"], same["warnings"]) == ({}, [], [])
        assert same["equipment"]["unchanged"] == 5
        assert created.items() <= values(preview(elsewhere, content)).items()


def test_trackers_limits_and_own_use_are_set_changed_and_downloaded(client, outsider, stack):
    created = values(apply(client, SITES))
    assert {
        ("Shop", None, "own_use_tariff"): (None, "0.25"),
        ("Shop", None, "export_limit_kw"): (None, "0"),
        ("Shop", "GRID", "role"): (None, "grid"),
        ("Shop", "BAT", "capacity_kwh"): (None, "10"),
        ("Shop", "INV1", "max_angle"): (None, "55"),
        ("Shop", "INV1", "backtracks"): (None, "no"),
        ("Field", None, "tracker"): (None, "yes"),
        ("Field", None, "max_angle"): (None, "45"),
    }.items() <= created.items()
    elsewhere = outsider.client(stack.port)
    for form in ("CSV", "XLSX"):
        sheet = client.query(f"{{ fleetSheet(format: {form}) {{ base64 }} }}")["fleetSheet"]
        content = base64.b64decode(sheet["base64"])
        assert values(preview(client, content)) == {}
        assert values(preview(elsewhere, content)) == created

    head = "Plant,Equipment,Kind,Tracker,Max angle\n"
    wrong = preview(client, head + "Field,,,,100\nShop,INV2,,maybe,\nShop,GRID,,yes,\n")
    assert [(p["row"], p["column"]) for p in wrong["problems"]] == [(2, "E"), (3, "D"), (4, "D")]
    fixed = values(preview(client, head + "Field,A,inverter,no,\n"))
    assert fixed["Field", "A", "tracker"] == (None, "no")
    assert values(apply(client, head + "Field,,,no,45\nShop,INV1,,,60\n")) == {
        ("Field", None, "tracker"): ("yes", "no"),
        ("Shop", "INV1", "max_angle"): ("55", "60"),
    }
    tracker = "tracker { maxAngle backtracks }"
    fields = f"name settings {{ {tracker} }} equipment {{ nodes {{ {tracker} }} }}"
    field, shop = client.query(f"{{ plants {{ nodes {{ {fields} }} }} }}")["plants"]["nodes"]
    assert field["settings"] == {"tracker": None}
    assert {"tracker": {"maxAngle": 60, "backtracks": False}} in shop["equipment"]["nodes"]


def test_a_misspelt_city_gets_its_own_zone_proposed(client):
    [problem] = preview(client, "Plant,Lat,Lon,Time zone\nA,38,-9,Lisboa\n")["problems"]
    assert "such as 'Europe/Lisbon'" in problem["message"]


def test_every_problem_is_cited_and_nothing_is_stored(client):
    plants = [
        "Plant;Latitude;Longitude;Time zone;DC power;Colour",
        "Good;37;-8;UTC;;red",
        "North;95;east;Europe/Lisbn;5",
        "Bare;37;-8",
        ";37;-8;UTC",
        "Good;38",
    ]
    equipment = [
        "Plant;Equipment;Kind;Parent;AC power [kW];Role;Warranty end;Aliases",
        "Good;A;inverter;;lots;grid;soon",
        "Good;B;toaster",
        "Good;B/S1;string;B",
        "Good;C;string;Nowhere",
        "Good;D;inverter;C;-1;;;A",
        "Good;a;inverter",
        "Good;E;combiner;E",
    ]
    found = preview(client, workbook(Plants=plants, Equipment=equipment))
    expected = [
        ("Equipment", 2, "E", "'lots' under 'AC power [kW]' is not a number"),
        ("Equipment", 2, "F", "only for a meter"),
        ("Equipment", 2, "G", "not a date"),
        ("Equipment", 3, "C", "'toaster'"),
        ("Equipment", 5, "D", "'Nowhere', is not declared"),
        ("Equipment", 6, "D", "cannot be part of the string"),
        ("Equipment", 6, "E", "greater than 0"),
        ("Equipment", 6, "H", "cannot be an alias"),
        ("Equipment", 7, "B", "declared twice"),
        ("Equipment", 8, "D", "its own ancestor"),
        ("Plants", 3, "B", "less than or equal to 90"),
        ("Plants", 3, "C", "not in degrees"),
        ("Plants", 3, "D", "'Europe/Lisbon'"),
        ("Plants", 3, "E", "give the unit"),
        ("Plants", 4, "D", "`timezone` is missing"),
        ("Plants", 5, "A", "name is empty"),
        ("Plants", 6, "B", "but 37.0 in Plants, row 2"),
    ]
    cited = [tuple(problem.values()) for problem in found["problems"]]
    assert [each[:3] for each in cited] == [each[:3] for each in expected]
    assert [c for c, e in zip(cited, expected, strict=True) if e[3] not in c[3]] == []
    assert found["warnings"] == ["Plants: these columns were not read: 'Colour'."]
    indented = workbook(Fleet=[[], ";Plant;Latitude", ";A;x"])
    assert {(p["row"], p["column"]) for p in preview(client, indented)["problems"]} == {
        (3, "C"),
        (3, None),
    }
    # One bad cell keeps the sound plants out too.
    sheet = "Plant,Latitude,Longitude,Time zone\nGood,37,-8,UTC\nBad,37,-800,UTC\n"
    [error] = client.mutate("importFleetSheet", file=file_of(sheet))["errors"]
    assert "fleet.csv, row 3, column C (Longitude): " in error["message"]
    counts = client.query("{ plants { totalCount } portfolios { totalCount } }")
    assert counts["plants"] == counts["portfolios"] == {"totalCount": 0}
    assert client.refusal("previewFleetSheet", file=file_of("a,b\n1,2\n")) == ("invalid", "file")


def test_a_fleet_that_changed_since_the_preview_is_shown_again(owner, client, signed_in):
    owner.plant(tariff=0.1, tilt=30)
    sheet = "Plant,Tariff [EUR/MWh],Tilt\nhillside,120,\n"
    shown = signed_in.fill_in("/fleet", {"file": ("fleet.csv", sheet)})
    assert "Hillside Tariff [/kWh] 0.1 → 0.12" in words_of(shown)
    owner.plant(tariff=0.2, tilt=30)
    again = signed_in.post("/fleet", data=FormValues(shown.text).values)
    assert "The fleet has changed since the last preview" in words_of(again)
    assert "0.2 → 0.12" in words_of(again)
    assert "Changed 1 plant." in words_of(
        signed_in.post("/fleet", data=FormValues(again.text).values)
    )
    [plant] = client.query("{ plants { nodes { tariff root { tilt } } } }")["plants"]["nodes"]
    assert plant == {"tariff": pytest.approx(0.12), "root": {"tilt": 30}}


def test_a_limited_member_reaches_only_their_portfolios(owner, client, stack):
    head = "Plant,Portfolio,Latitude,Longitude,Time zone\n"
    apply(client, f"{head}Mine,South,37,-8,UTC\nTheirs,North,41,-8,UTC\n")
    south = client.query("{ portfolios { nodes { id } } }")["portfolios"]["nodes"][1]["id"]
    member = owner.member(Role.ADMINISTRATOR, [split_id(south)[1]])
    limited = Client(stack.port, owner.token_of(member))
    found = preview(limited, f"{head}Mine,North,,,\nTheirs,,1,1,UTC\nNew,East,1,1,UTC\n")
    assert [(p["row"], p["column"]) for p in found["problems"]] == [(2, "B"), (3, "A"), (4, "B")]
    assert "41" not in str(found["entries"])
    assert values(apply(limited, f"{head}New,,1,1,UTC\n"))["New", None, "portfolio"][1] == "South"
    content = limited.query("{ fleetSheet(format: CSV) { base64 } }")["fleetSheet"]["base64"]
    assert b"Theirs" not in base64.b64decode(content)
