"""Trackers on plants that pvlib made, with other models than the detector's."""

from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from sunwarden_kernels.detection import checkpoints
from sunwarden_kernels.detection.conditions import Conditions
from sunwarden_kernels.detection.episodes import Pattern
from sunwarden_kernels.detection.pipeline import detect_day
from sunwarden_kernels.detection.state import DetectorState
from sunwarden_kernels.devices import Device, Devices
from sunwarden_kernels.estimates.tracking import look_tracked
from sunwarden_kernels.glossary import AlarmKind, Quantity
from sunwarden_kernels.glossary import EquipmentKind as Kind
from sunwarden_kernels.pv_model import Tracker
from sunwarden_kernels.simulation.look_alikes.scenario import Array, Climate, Inverter
from sunwarden_kernels.simulation.look_alikes.tracked import Stand, TrackedPlant, TrackedSimulation
from sunwarden_kernels.simulation.scenario import PlantedFault, Trouble
from sunwarden_kernels.sun import Site, sky
from sunwarden_kernels.trackers import SunPath
from support.pvlib_plants import SEVILLE, ac_power, weather

DESERT = Climate(32.2, -110.9, "America/Phoenix", 750, (0.01, 0.01), (11, 31))
INVERTER = Inverter((Array(25, 25, 180, 4),) * 4, dc_to_ac=1.15)
PLANT = TrackedPlant(1, DESERT, date(2024, 4, 1), 16, 900, (INVERTER,) * 3, scatter=0.5)


def detected(**changes):
    """The simulation and its episodes. Each day's state goes through a checkpoint."""
    simulation, state, episodes = TrackedSimulation(replace(PLANT, **changes)), DetectorState(), []
    for readings in simulation.days():
        result = detect_day(state, readings, simulation.devices, simulation.site, Conditions())
        state = checkpoints.from_bytes(checkpoints.to_bytes(result.state))
        episodes += result.ended
    return simulation, episodes + state.episodes


@pytest.mark.parametrize(
    ("device", "angle", "changes"),
    [
        ("INV1", -30, {"angles_on": Kind.INVERTER}),
        ("INV1/T2", 45, {"angles_on": Kind.TRACKER, "input_quantity": Quantity.DC_CURRENT}),
        ("INV1", -45, {"input_quantity": Quantity.DC_CURRENT}),
        ("INV1", 0, {"inverters": (INVERTER,) * 2}),
        ("INV1", 30, {"inverters": (INVERTER,), "sensors": (Quantity.GHI,)}),
        ("INV1", 0, {"inverters": (INVERTER,)}),
    ],
)
def test_a_stuck_tracker_is_one_episode_with_its_angle_its_loss_and_its_end(device, angle, changes):
    stand = Stand(device, 7, 13, angle=angle)
    simulation, [episode] = detected(faults=(stand,), **changes)
    pattern = Pattern.STUCK_BY_ANGLE if "angles_on" in changes else Pattern.STUCK_BY_SHAPE
    assert (episode.device, episode.kind, episode.pattern) == (device, AlarmKind.TRACKER, pattern)
    assert episode.details["tracker_angle"] == pytest.approx(angle, abs=7)
    assert simulation.moment(7) <= episode.started_at <= simulation.moment(8)
    assert simulation.moment(13) <= episode.ended_at <= simulation.moment(14)
    assert episode.total_kwh == pytest.approx(simulation.lost_kwh[stand], rel=0.3)


@pytest.mark.parametrize("angles_on", [None, Kind.INVERTER])
def test_stowing_and_a_frozen_angle_are_no_fault_but_standing_for_days_is(angles_on):
    stows = (Stand("plant", 2.4, 4.5, angle=30), Stand("plant", 11, 16))
    frozen = (PlantedFault("INV2", 5.4, 10, trouble=Trouble.FROZEN),)
    simulation, episodes = detected(
        angles_on=angles_on, stows=stows, frozen_angles=frozen, night_angle=-30
    )
    assert [(e.device, e.kind) for e in episodes] == [(f"INV{n}", "tracker") for n in (1, 2, 3)]
    assert min(episode.started_at for episode in episodes) >= simulation.moment(11)


@pytest.mark.parametrize(
    ("fault", "kind"),
    [
        (PlantedFault("INV1/S2", 8, 16), AlarmKind.OUTAGE),
        (PlantedFault("INV1", 8, 16, 0.25), AlarmKind.UNDERPERFORMANCE),
        (PlantedFault("INV1", 8, 16, trouble=Trouble.SHADE), AlarmKind.SHADING),
    ],
)
def test_other_faults_keep_their_names(fault, kind):
    _, episodes = detected(faults=(fault,), input_quantity=Quantity.DC_POWER)
    assert [(episode.device, episode.kind) for episode in episodes] == [(fault.device, kind)]


def test_a_tracker_holds_for_all_below_it_and_parts_peers():
    turning = Tracker(55)
    devices = Devices(
        [
            Device("plant", Kind.PLANT, -1, tilt=25, azimuth=180),
            Device("fixed", Kind.INVERTER, 0),
            Device("stated", Kind.INVERTER, 0, tracker=turning),
            Device("its string", Kind.STRING, 2),
            Device("driven", Kind.INVERTER, 0),
            Device("its drive", Kind.TRACKER, 4, tracker=turning),
        ]
    )
    assert devices.trackers == [None, None, turning, turning, turning, turning]
    assert devices.orientation[1] != devices.orientation[2] == devices.orientation[4]


@pytest.mark.parametrize("axis", [0, 180, 360])
def test_a_negative_angle_faces_east_whichever_way_the_axis_is_stated(axis):
    # At the equator on 20 March, the sun stands 45° east at 09:07 and 45° west at 15:07.
    times = np.array([9, 15]) * 3600 + 78 * 86400 + 450
    path = SunPath(sky(Site(0, 0, None, 0, 180), times), Tracker(60, False, axis_azimuth=axis))
    assert path.ideal == pytest.approx([-45, 45], abs=1)


@pytest.mark.parametrize(("start", "seen"), [("2023-06-01", 3), ("2023-02-01", 2)])
def test_only_a_tracker_looks_tracked(start, seen):
    """In winter, a tracker under haze could as well be a roof that clips."""
    days = weather(SEVILLE, start, 8, 1, 0.3)
    south, tracked = ac_power(days, 10, 25, 180), ac_power(days, 10)
    outputs = {
        "tracker": tracked,
        "clipping tracker": tracked.clip(upper=7.5),
        "hazy tracker": (tracked + ac_power(days, 10, 0, 180) / 2) / 1.5,
        "south": south,
        "clipping": south.clip(upper=0.6 * south.max()),
        "flat, limited": ac_power(days, 10, 0, 180).clip(upper=4),
        "east and west": ac_power(days, 5, 35, 90) + ac_power(days, 5, 35, 270),
        "fence": ac_power(days, 10, 90, 90) + ac_power(days, 8, 90, 270),
    }
    hourly = np.array(list(outputs.values()), np.float32).reshape(len(outputs), 8, 24, 4).mean(3)
    starts = np.array([int(time.timestamp()) for time in days.index[::96]])
    found = look_tracked(hourly, starts, np.full(8, 10.0), Site(*SEVILLE, None, 0, 180), -0.004)
    assert np.array(list(outputs))[found].tolist() == list(outputs)[:seen]
