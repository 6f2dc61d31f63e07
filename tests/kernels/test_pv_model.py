from datetime import UTC, date

import numpy as np
import pytest
from numpy.testing import assert_allclose

from sunwarden_kernels.performance.plane import transposed
from sunwarden_kernels.pv_model import (
    Tracker,
    module_temperature,
    plane_irradiance,
    temperature_factor,
)
from sunwarden_kernels.sun import Site, Sky, sky

# The sun stands due east, 30° high, and then under the horizon.
MORNING = Sky(np.array([30.0, -10.0]), np.array([90.0, 60.0]), *np.zeros((3, 2)))
GHI, DNI, DHI = np.array([[500.0, 0], [800, 0], [100, 0]])


@pytest.mark.parametrize(
    ("mount", "tilt", "incidence"),
    [
        ((0, 180), 0, 60),
        ((60, 90), 60, 0),
        (Tracker(max_angle=80, backtracks=False), 60, 0),
        (Tracker(max_angle=45, backtracks=False), 45, 15),
    ],
)
def test_the_plane_gets_beam_sky_and_ground_light(mount, tilt, incidence):
    poa = plane_irradiance(GHI, MORNING, 80, mount, model="isotropic", albedo=0.2, dni=DNI, dhi=DHI)
    view_of_sky = (1 + np.cos(np.radians(tilt))) / 2
    beam = 800 * np.cos(np.radians(incidence))
    assert_allclose(poa, [beam + 100 * view_of_sky + 0.2 * 500 * (1 - view_of_sky), 0], atol=1e-6)


@pytest.mark.parametrize("mount", [(30, 180), Tracker()])
def test_detection_and_performance_parameters_agree_on_a_clear_day(mount):
    clear = sky(Site(37, 0, UTC, 30, 180), np.arange(0, 86_400, 900) + 151 * 86_400)
    unknown, tracker = np.full(96, np.nan), mount if isinstance(mount, Tracker) else None
    perez = transposed(clear.ghi, unknown, unknown, clear, date(1970, 6, 1), (30, 180), tracker)
    isotropic = plane_irradiance(
        1000 * clear.ghi, clear, 152, mount, model="isotropic", albedo=0.25
    )
    assert isotropic.sum() / 1000 == pytest.approx(perez.sum(), rel=0.06)


def test_a_measured_temperature_comes_before_the_modelled_one():
    # At 800 W/m² and 20 °C, a module is at its NOCT.
    poa, measured = np.full(2, 0.8), np.array([50, np.nan])
    assert_allclose(module_temperature(poa, 20, (45 - 20) / 0.8, measured), [50, 45])
    assert_allclose(temperature_factor(np.array([25, 50]), -0.004), [1, 0.9])
