"""Files that were laid out for the eye: merged cells, sections, and time across the top."""

import pytest

from sunwarden.errors import InputError
from sunwarden.sources.inspection import inspect_file
from sunwarden.tables import limits

from .reading import read

TWO_DEVICES = {
    "INV1.ac_power": {"2024-06-13 10:00": 1, "2024-06-13 10:05": 2},
    "INV2.ac_power": {"2024-06-13 10:00": 3, "2024-06-13 10:05": 4},
}
TEN, FIVE_PAST = "2024-06-13 10:00", "2024-06-13 10:05"


@pytest.fixture(params=[40, limits.BLOCK_BYTES], ids=["many blocks", "one block"])
def _blocks(request, monkeypatch):
    monkeypatch.setattr(limits, "BLOCK_BYTES", request.param)


@pytest.mark.usefixtures("_blocks")
@pytest.mark.parametrize(
    "content",
    [
        "Date,Time,{}\n2024-06-13,22:00,1\n,23:00,2\n,Total,3\n2024-06-14,00:00,3\n,01:00,4\n",
        "Time,{}\n2024-06-13 22:00,1\n23:00,2\n2024-06-14 00:00,3\n01:00,4\n02:00,\n",
        "Time,{}\n2024-06-13,\n22:00,1\n23:00,2\n2024-06-14,\n00:00,3\n01:00,4\n",
    ],
)
def test_a_date_that_is_written_once_a_day(tmp_path, content):
    assert read(tmp_path, content.format("A.ac_power [kW]")).only == {
        "2024-06-13 22:00": 1,
        "2024-06-13 23:00": 2,
        "2024-06-14 00:00": 3,
        "2024-06-14 01:00": 4,
    }


@pytest.mark.usefixtures("_blocks")
@pytest.mark.parametrize(
    "content",
    [
        f"Time,Inverter,Pac (kW)\n{TEN},INV1,1\n,INV2,3\n{FIVE_PAST},INV1,2\n,INV2,4\n",
        f"Inverter,Time,Pac (kW)\nINV1,{TEN},1\n,{FIVE_PAST},2\nINV2,{TEN},3\n,{FIVE_PAST},4\n",
        f"#Logger ESN:1\n#INV1 ESN:21\n#Time;Pac (kW)\n{TEN};1\n{FIVE_PAST};2\n"
        f"#INV2 ESN:22\n#Time;Pac (kW)\n{TEN};3\n{FIVE_PAST};4\n",
        f"Inverter:,INV1\nTime,Pac (kW)\n{TEN},1\n{FIVE_PAST},2\n\n"
        f"Inverter:,INV2\nTime,Pac (kW)\n{TEN},3\n{FIVE_PAST},4\n",
        f"Time;INV;Pac (kW);INV;Pac (kW)\n{TEN};1;1;2;3\n{FIVE_PAST};1;2;2;4\n",
        f"Time,INV1,,INV2,\n,Pac (kW),Iac (A),Pac (kW),Iac (A)\n"
        f"{TEN},1,9,3,9\n{FIVE_PAST},2,9,4,9\n",
        f"Device,Signal,{TEN},{FIVE_PAST},2024-06-13 10:10,Sum\n"
        "INV1,Pac (kW),1,2,,3\nINV2,Pac (kW),3,4,,7\n",
    ],
    ids=["merged time", "merged device", "sections", "labelled", "blocks", "groups", "transposed"],
)
def test_two_devices(tmp_path, content):
    assert read(tmp_path, content).channels == TWO_DEVICES
    proposed = inspect_file(tmp_path / "export.csv").proposal.mapping.model_dump()
    assert read(tmp_path, content, **proposed).channels == TWO_DEVICES


def test_rows_of_the_whole_plant_are_not_given_to_the_device_above(tmp_path):
    rows = [f"{time},{device},1" for time in (TEN, FIVE_PAST) for device in ("A", "B", "", "")]
    result = read(tmp_path, "\n".join(["Time,Inverter,Pac (kW)", *rows]))
    assert result.set_aside == {"no device": [4, 5, 8, 9]}


def test_a_row_for_each_day_with_its_times_across(tmp_path):
    content = "Date,08:00,16:00,00:00,Total\n2024-06-13,1,2,3,6\n2024-06-14,4,5,6,15\n"
    result = read(tmp_path, content, stamps="end", columns={"value": "plant.energy [kWh]"})
    times = [f"2024-06-{day} {hour:02}:00" for day in (13, 14) for hour in (0, 8, 16)]
    assert result.only == dict(zip(times, range(1, 7), strict=True))


def test_a_counter_is_not_taken_for_the_energy_of_each_interval(tmp_path):
    rows = "".join(
        f"2024-06-{day} {hour}:00,{device},{max(hour - 5, 0) * size}\n"
        for day in (13, 14)
        for hour in range(24)
        for device, size in (("A", 1), ("B", 2))
    )
    content = f"Time,Inverter,Yield (kWh)\n{rows}"
    assert list(read(tmp_path, content).channels) == ["A.energy_today", "B.energy_today"]
    assert "only rises" in read(tmp_path, content, columns={"Yield": "{device}.energy"}).warnings
    assert not read(tmp_path, content, columns={"Yield": "{device}.energy_today"}).warnings


def test_daily_energy_is_not_taken_for_a_counter(tmp_path):
    rows = "".join(f"2024-06-{day},{20 + day % 2}\n" for day in range(13, 30))
    assert list(read(tmp_path, f"Date,Total yield (kWh)\n{rows}").channels) == ["plant.energy"]
    with pytest.raises(InputError, match=r"keeps falling.*`energy`"):
        read(tmp_path, f"Date,Lifetime energy (kWh)\n{rows}")


def test_a_scale_under_the_header_is_not_taken_for_the_unit(tmp_path):
    content = f"Time,Power\n,0.1kW\n{TEN},-15\n{FIVE_PAST},-20\n"
    with pytest.raises(InputError, match="unit"):
        read(tmp_path, content)
    columns = {"Power": "plant.ac_power [-0.1 kW]"}
    assert read(tmp_path, content, columns=columns).only == {TEN: 1.5, FIVE_PAST: 2}


@pytest.mark.parametrize(
    ("heading", "channel"),
    [
        ("SB 5000 / Power / Mean values [kW]", "SB 5000.ac_power"),
        ("WR 1.2 Leistung AC [kW]", "WR 1.2.ac_power"),
        ("Inv1 Eac (kWh)", "Inv1.energy"),
        ("Energy per inverter | Symo (kWh)", "Symo.energy"),
        ("Today Generation(kWh)", "plant.energy_today"),
        ("inv_01_ac_power_kw__1234", "inv_01.ac_power"),
    ],
)
def test_other_vendors_names(tmp_path, heading, channel):
    content = f"Time,{heading}\n{TEN},1\n{FIVE_PAST},2\n"
    assert read(tmp_path, content).channels == {channel: {TEN: 1, FIVE_PAST: 2}}
