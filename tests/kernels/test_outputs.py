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
