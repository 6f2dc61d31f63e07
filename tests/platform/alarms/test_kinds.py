"""What each kind of alarm says, and how severe it is."""

import pytest

from sunwarden.errors import InputError
from support.files import daily, producing, real_file, table

SOURCE = '[[source]]\nfile = "readings.csv"\n'


def alarms_of(owner, columns, text="", **options):
    (owner.folder / "readings.csv").write_text(table(columns, **options))
    return owner.alarms(owner.load(f"{text}\n{SOURCE}").plant)


def said(alarms):
    return [(alarm.kind, alarm.severity, alarm.summary) for alarm in alarms]


def test_silence_a_frozen_sensor_and_shade(owner):
    columns = {f"{n}.ac_power [kW]": producing(10) for n in (1, 2, 3)}
    columns["4.ac_power [kW]"] = producing(10, ("06-02 10:00", "06-02 14:00", None))
    columns["5.ac_power [kW]"] = daily(producing(10), "09:00", "11:00", 0.5, ("06-04", "07"))
    columns["plant.poa_irradiance [W/m2]"] = lambda t: (
        700 if f"{t:%d %H}" >= "07 14" else producing(900)(t)
    )
    assert said(alarms_of(owner, columns, days=9)) == [
        (
            "no_data",
            "warning",
            "The inverter 4 sent no readings on 2 June 2024 from 10:00 to 14:00.",
        ),
        (
            "shading",
            "warning",
            "The inverter 5 has fallen behind its peers from 09:00 to 11:00 on sunny days since "
            "4 June 2024, at a cost of 10 % of such a day: something probably shades it.",
        ),
        (
            "sensor",
            "warning",
            "The irradiance of the plant has stood frozen at 700 W/m2 since 7 June 2024 at 14:00.",
        ),
    ]


def test_the_sentence_names_the_inputs_that_lost_the_string(owner):
    """The published case: a weak inverter whose own inputs are all alike."""
    amperes = {"A": (6.461, 6.421, 6.420), "B": (6.537, 9.633, 9.631)}
    columns = {"A.ac_power [kW]": producing(9.715), "B.ac_power [kW]": producing(12.937)}
    for name, inputs in amperes.items():
        columns |= {f"{name}/PV{n}.dc_current [A]": producing(a) for n, a in enumerate(inputs, 1)}
    equipment = "".join(
        f'[[equipment]]\nname = "{n}"\nkind = "inverter"\nstrings = 4\n' for n in "AB"
    )
    [alarm] = [a for a in alarms_of(owner, columns, equipment, days=4) if a.equipment.name == "A"]
    assert alarm.summary.endswith("one of its 4 strings is probably open, on A/PV2 and A/PV3.")


def test_safety_events_raise_alarms_and_others_do_not(owner):
    (owner.folder / "events.csv").write_text(
        "time,device,message\n2024-06-01 07:00,A,Insulation resistance low\n"
        "2024-06-02 07:10,A,Insulation resistance low\n2024-06-02 07:30,B,Insulation test passed\n"
        "2024-06-03 12:00,A,Grid overvoltage\n2024-06-07 12:00,B,DC arc detected\n"
    )
    columns = {f"{name}.ac_power [kW]": producing(10) for name in "AB"}
    old, new = alarms_of(owner, columns, '[[event_source]]\nfile = "events.csv"', days=8)
    assert said([old, new]) == [
        (
            "device_event",
            "warning",
            "A logged an insulation fault on 1 June 2024 at 07:00 (“Insulation resistance low”), "
            "and 1 more after it.",
        ),
        (
            "device_event",
            "critical",
            "B logged an arc on 7 June 2024 at 12:00 (“DC arc detected”).",
        ),
    ]
    assert (f"{old.ended_at:%d %H:%M}", new.ended_at) == ("05 07:10", None)


def test_a_plant_files_maintenance_window(owner):
    columns = {
        "A.ac_power [kW]": producing(10, ("06-02", "06-04", 0)),
        "B.ac_power [kW]": producing(10),
    }
    window = '[[maintenance]]\nequipment = "{}"\nstart = 2024-06-02\nend = {}'.format
    assert alarms_of(owner, columns, window("a", "2024-06-03"), days=5) == []
    [alarm] = alarms_of(owner, columns, window("A", "2024-06-03T12:00:00"), days=5)
    assert f"{alarm.started_at:%d %H:%M}" == "03 12:00"
    with pytest.raises(InputError, match="names 'C'"):
        alarms_of(owner, columns, window("C", "2024-06-03"))
    with pytest.raises(InputError, match="must end after"):
        alarms_of(owner, columns, window("A", "2024-06-01"))


def test_the_huawei_month(owner):
    facing = {"Logger-1/INV-1-TBF": (25, 180), "Logger-1/INV-2-VBF": (90, 90)}
    text = "".join(
        f'[[equipment]]\nname = "{name}"\nkind = "inverter"\ntilt = {t}\nazimuth = {a}\n'
        for name, (t, a) in facing.items()
    )
    text += f'[[source]]\nfile = "{real_file("huawei/Inverter_2025_02.xlsx")}"'
    place = {"latitude": 56.495, "longitude": 9.571, "timezone": "Europe/Copenhagen"}
    alarms = owner.alarms(owner.load(text, **place).plant)
    with owner.tenant():
        [outage] = [alarm for alarm in alarms if alarm.kind == "outage"]
        starts = [f"{period.started_at:%d %H:%M}" for period in outage.each_period()]
    assert (outage.equipment.name, starts[-2:]) == ("Logger-1/INV-2-VBF", ["16 08:45", "16 14:25"])
    unused = {alarm.equipment_id for alarm in alarms if "unused" in alarm.summary}
    assert len(unused) >= 40
    assert {alarm.severity for alarm in alarms if alarm.equipment_id in unused} == {"info"}


@pytest.mark.parametrize("sensor", ['"POA [W/m²]" = "plant.poa_irradiance [W/m2]"', ""])
def test_the_snow_set(owner, sensor):
    lines = [f'"INV{i} AC Power [kW]" = "INV{i}.ac_power [kW]"' for i in (1, 2, 3)]
    boxes = [(i, c) for i in (1, 2, 3) for c in (1, 2, 3)]
    lines += [f'"INV{i} CB{c} Current [A]" = "INV{i}/CB{c}.dc_current [A]"' for i, c in boxes]
    text = f'[[source]]\nfile = "{real_file("snow/snow_data.csv")}"\n[source.columns]\n'
    loaded = owner.load(
        text + "\n".join([*lines, sensor]), latitude=42, longitude=-75, timezone="UTC-5"
    )
    [alarm] = owner.alarms(loaded.plant)
    assert (alarm.equipment.name, alarm.severity, "snow" in alarm.summary) == (
        "plant",
        "info",
        True,
    )


def test_a_loss_within_one_day_is_told_with_its_hours(owner):
    columns = {f"{name}.ac_power [kW]": producing(10) for name in "ABC"}
    columns["D.ac_power [kW]"] = producing(10, ("06-05 09:00", "06-05 16:00", 0.5))
    [alarm] = alarms_of(owner, columns, days=7)
    assert "50 % of its peers on 5 June 2024 from 09:00 to 16:00" in alarm.summary
