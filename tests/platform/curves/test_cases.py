"""Files in the shapes that tracers' users have met, with invented values."""

import pytest

from sunwarden.curves.files.reader import CurveOptions, read_curves
from sunwarden.curves.results import CurveResult
from sunwarden_kernels.curves.reference import Setup
from support.files import CASES


def diagnosed(name):
    traces = read_curves(CASES / f"curve-{name}", CurveOptions())
    return traces, CurveResult.of(traces[0], Setup(), [])


@pytest.mark.parametrize(
    ("name", "count", "isc_voc_pmp"),
    [
        ("fluctuation-as-irradiance.txt", 1, (9.5, 46, 337.98)),
        ("light-dips-in-sweep.csv", 1, (9.5, 46, 337.72)),
        ("lists-with-semicolons.csv", 3, (9.5, 46, 337.98)),
        ("rows-v-i-p.csv", 2, (12.9, 45.3, 438.71)),
    ],
)
def test_the_curves_and_their_key_points(name, count, isc_voc_pmp):
    traces, first = diagnosed(name)
    assert len(traces) == count
    assert (first.isc, first.voc, first.pmp) == pytest.approx(isc_voc_pmp, rel=0.002)


def test_the_pyranometer_gives_the_irradiance_and_not_its_fluctuation():
    found = diagnosed("fluctuation-as-irradiance.txt")[0][0].conditions
    assert (found.irradiance, found.temperature, found.label) == (850, 35, "")


def test_a_dip_of_the_light_is_told():
    assert "unsteady" in diagnosed("light-dips-in-sweep.csv")[1].notes[0]


def test_a_negative_resistance_is_left_out_with_a_note():
    result = diagnosed("negative-resistance.csv")[1]
    assert result.series_resistance is None
    assert "negative" in result.notes[-1]
