import numpy as np
import pytest

from support.detection import run


@pytest.mark.parametrize("strings", [4, 12, 22, 30])
def test_half_of_its_strings_speak_for_an_inverter_and_fewer_do_not(strings):
    def current(number):
        silent_from = 12 if number >= strings / 2 else 14 if number == 0 else 24
        return lambda t: None if t.hour >= silent_from else 1 + t.hour / 8

    columns = {f"A/{number}.dc_current": current(number) for number in range(strings)}
    figures = {f"A/{number}": {"dc_kw": 5.39} for number in range(strings)}
    _, [outputs] = run(columns, figures, days=1, minutes=60)
    amperes = outputs.values[outputs.devices.keys.index("A"), [8, 12, 14]]
    assert amperes == pytest.approx([2 * strings, 2.5 * strings, np.nan], nan_ok=True)


def test_a_plants_energy_includes_the_inverters_that_only_their_inputs_speak_for():
    def steady(kw):
        return lambda t: kw + t.hour / 100 if 10 <= t.hour < 12 else 0

    columns = {"A.ac_power": steady(5), "B/1.dc_power": steady(1), "B/2.dc_power": steady(2)}
    _, [outputs] = run(columns, days=1, minutes=60)
    kwh = dict(zip(outputs.devices.keys, outputs.energy_kwh(), strict=True))
    assert [kwh["A"], kwh["B"], kwh["plant"]] == pytest.approx([10.21, 6.42, 16.63])


def test_a_voltage_comes_from_power_over_all_currents_and_only_if_all_are_logged():
    def lit(figure):
        return lambda t: figure * t.hour if 9 <= t.hour < 15 else 0

    columns = {f"{name}.ac_power": lit(1.2) for name in "AB"} | {"B/2/1.dc_power": lit(0.6)}
    columns |= {f"{name}.dc_current": lit(1) for name in ("A/1/1", "A/2/1", "B/1/1")}
    _, [outputs] = run(columns, days=1, minutes=60)
    rows = [outputs.devices.keys.index(key) for key in ("A/2/1", "B/1/1")]
    assert outputs.kw_per_unit[rows] == pytest.approx([0.6, np.nan], nan_ok=True)
