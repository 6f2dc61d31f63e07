"""Each stage on its own, on a day whose figures can be worked out by hand."""

from dataclasses import replace

import numpy as np
import pytest

from sunwarden_kernels.detection import learn, resolve
from sunwarden_kernels.detection.comparison import compare
from sunwarden_kernels.detection.conditions import Conditions, Shutdown
from sunwarden_kernels.detection.day import Day
from sunwarden_kernels.detection.detectors.drops import days_recovered, find_drops
from sunwarden_kernels.detection.episodes import Episode, Pattern
from sunwarden_kernels.detection.expected import expect
from sunwarden_kernels.detection.features import extract_features
from sunwarden_kernels.detection.masks import Reason, find_masks, has
from sunwarden_kernels.detection.pipeline import detect_day
from sunwarden_kernels.detection.references import pairing_of
from sunwarden_kernels.detection.signals import read_signals
from sunwarden_kernels.detection.state import DetectorState
from sunwarden_kernels.glossary import DAY, HOUR, AlarmKind
from sunwarden_kernels.measurements import ChannelState, Measurements
from sunwarden_kernels.outputs import Outputs
from support.detection import PORTUGAL, USUAL, days_of, devices_of
from support.files import bell, producing

NOON = 50
# The area under `bell`: half a sine wave of 13 hours.
FULL_SUN_HOURS = 13 * 2 / np.pi


class LastDay:
    """The inputs of the stages on the last of some days, after the others have been learnt."""

    def __init__(self, columns, figures=None, days=1, conditions=USUAL):
        self.devices = devices_of([name.rsplit(".", 1)[0] for name in columns], figures or {})
        *earlier, readings = days_of(columns, self.devices, "2024-06-01", days, 15)
        self.state, self.row = DetectorState().for_devices(self.devices.keys), self.devices.rows
        for day in earlier:
            self.state = detect_day(self.state, day, self.devices, PORTUGAL, USUAL).state
        measured = Measurements(readings, self.devices, PORTUGAL, ChannelState())
        self.outputs = Outputs(measured, self.devices)
        self.day, self.none = Day(self.outputs, PORTUGAL, conditions), np.zeros(len(self.row), bool)

    def signals(self, offsets=0):
        at_stc, offsets = self.state.learnt.ratings.output_at_stc, self.none + offsets
        return read_signals(self.state.signals, self.outputs, at_stc, offsets)

    def expected(self):
        return expect(self.day, self.state.learnt, self.none, self.none, self.state.episodes)

    def features(self):
        return extract_features(self.expected(), find_masks(self.expected()))

    def comparison(self):
        given = (self.features(), self.state.learnt.baseline, self.state.episodes)
        return compare(self.expected(), *given)


def inverters(**peaks):
    return {f"{name}.ac_power": producing(peak) for name, peak in peaks.items()}


def sized(**kwp):
    return {name: {"dc_kw": size} for name, size in kwp.items()}


def test_signals_are_the_dc_side_once_a_battery_shows():
    def ac(t):
        return 0.96 * 10 * bell(t) * (0.3 if 10 <= t.hour < 13 else 1)

    for column, noon_kw in ((producing(9.6), 9.6), (ac, 10)):
        last = LastDay({"A.ac_power": column, "A.dc_power": producing(10)})
        state, signals = last.signals()
        assert state.has_battery[last.row["A"]] == (column is ac)
        assert signals.values[last.row["A"], NOON] == pytest.approx(noon_kw)


def test_signals_are_moved_onto_the_plants_clock():
    last = LastDay(inverters(A=10, B=10))
    _, signals = last.signals(np.array([0, HOUR, 0]))
    assert signals.values[1:].argmax(axis=1).tolist() == [NOON - 4, NOON]


def test_a_device_with_no_like_peer_is_a_guest_of_the_nearest_plane():
    tilts = {"A": 20, "B": 20, "C": 40, "D": 40, "E": 25}
    devices = devices_of(tilts, {name: {"tilt": t, "azimuth": 180} for name, t in tilts.items()})
    pairing = pairing_of(devices, np.zeros(len(devices), int))
    assert pairing.is_guest.tolist() == [False] * 5 + [True]
    assert pairing.groups.of[5] == pairing.groups.of[1] != pairing.groups.of[3]
    assert np.degrees(pairing.angle[5]) == pytest.approx(5)


def test_the_expected_output_is_the_peers_median_for_its_size():
    last = LastDay(inverters(A=1, B=8, C=9, D=18), sized(A=20, B=10, C=10, D=20))
    # A is too faint to count. The others give 0.8, 0.9 and 0.9 kW for each kWp.
    assert last.expected().peers.output(last.row["A"])[NOON] == pytest.approx(18)


def test_a_device_of_no_stated_size_is_sized_by_its_first_day():
    last = LastDay(inverters(A=30, B=10, C=10))
    assert last.expected().peers.output(last.row["A"])[NOON] == pytest.approx(30)


def test_no_more_is_expected_than_the_sky_can_give():
    spike = producing(10, ("06-05 06:30", "06-05 06:45", 8))
    last = LastDay(inverters(A=10) | {"B.ac_power": spike}, sized(A=10, B=10), days=5)
    sky, sample = last.outputs.sky, 26
    most = 10 * (sky.dni + sky.ghi + 0.05)[sample]
    assert last.expected().output(np.array([last.row["A"]]))[0, sample] <= 1.05 * most < 9


def test_masks_give_each_sample_its_reasons():
    columns = {
        "A.ac_power": lambda t: min(10 * bell(t), 8),
        "B.ac_power": lambda t: min(10 * bell(t), 3 if t.hour == 9 else 10),
        "B.power_limit": lambda t: 3 if t.hour == 9 else 12,
    } | inverters(C=10, D=10, E=10)
    start = 1717200000  # 2024-06-01
    work = Conditions(shutdowns=[Shutdown(3, start + 14 * HOUR, start + 15 * HOUR)])
    masks = find_masks(LastDay(columns, {"A": {"ac_kw": 8}}, conditions=work).expected())

    def hours(row, reason):
        return (np.flatnonzero(has(masks[row], reason))[[0, -1]] / 4).tolist()

    # The bell is above 97 % of 8 kW from 09:41 to 15:19.
    assert hours(1, Reason.CLIPPED) == [9.75, 15.25]
    assert hours(2, Reason.CURTAILED) == [9, 9.75]
    assert hours(3, Reason.MAINTENANCE) == [14, 14.75]
    assert not has(masks[4:], Reason.CURTAILED | Reason.MAINTENANCE).any()


def test_features_sum_what_was_given_and_what_was_not_heard():
    columns = inverters(B=10, C=10) | {"A.ac_power": producing(5, ("06-01 12", "06-01 13", None))}
    features = LastDay(columns, sized(A=10, B=10, C=10)).features()
    assert features.output[2].sum() == pytest.approx(10 * FULL_SUN_HOURS, rel=0.002)
    assert features.unheard[1].sum() == pytest.approx(10, rel=0.005)
    assert features.judged_output[1].sum() / features.judged_reference[1].sum() == pytest.approx(
        0.5, rel=0.001
    )


def test_a_days_share_and_its_cost():
    columns = inverters(B=10, C=10, D=10) | {"A.ac_power": producing(10, ("06-06", "07", 0.8))}
    comparison = LastDay(columns, days=6).comparison()
    assert comparison.share[1:] == pytest.approx([0.8, 1, 1, 1], abs=0.001)
    lost = (comparison.expected_kwh - comparison.actual_kwh)[1]
    assert lost == pytest.approx(2 * FULL_SUN_HOURS, rel=0.01)


def test_a_parent_is_judged_with_its_childs_shortfall_added_back():
    columns = inverters(B=20, C=20) | {"A.ac_power": producing(20, ("06-06", "07", 0.9))}
    columns |= {f"{name}/{n}.dc_current": producing(8) for name in "ABC" for n in range(4)}
    columns["A/0.dc_current"] = producing(8, ("06-06", "07", 0.6))
    last = LastDay(columns, days=6)
    share = last.comparison().share
    assert (share[last.row["A/0"]], share[last.row["A"]]) == pytest.approx((0.6, 1), abs=0.002)


def drop_in(ratios, error=0.005):
    """`ratios` run from the oldest day to the newest."""
    ratio = np.array(ratios[::-1])[:, None]
    weight, none = np.full_like(ratio, 1 / error**2), np.zeros(1)
    drops = find_drops(ratio, weight, (none, none), np.array([28]), none, 1)
    return (drops.days[0], round(drops.after[0] / drops.before[0], 3)) if drops.found[0] else None


@pytest.mark.parametrize(("share", "days"), [(0.89, 1), (0.95, 3), (0.985, 12)])
def test_a_smaller_drop_takes_more_days(share, days):
    assert drop_in([1] * 14 + [share] * days) == (days, share)
    assert drop_in([1] * 14 + [share] * (days - 1)) is None


def test_a_drop_within_the_noise_is_none():
    # Five standard errors of the difference between 14 days and 3 are 0.064.
    assert drop_in([1] * 14 + [0.94] * 3, error=0.02) is None
    assert drop_in([1] * 14 + [0.93] * 3, error=0.02) == (3, 0.93)


@pytest.mark.parametrize(
    ("newest_first", "level", "days"),
    [([1, 0.8], 0.8, 1), ([0.9, 0.8], 0.8, 0), ([1, 1, 0.97], 0.97, 0), ([1, 1, 1], 0.97, 3)],
)
def test_recovery_takes_a_good_day_or_three_after_a_slight_loss(newest_first, level, days):
    shares = np.array(newest_first, float)
    assert days_recovered(shares, np.full_like(shares, 1 / 0.005**2), level, 0.005) == days


def test_an_outage_of_one_reading_is_withdrawn_when_silence_follows():
    details = {"proved_until": HOUR, "readings": 1, "stopped_short": False}
    brief = Episode("A", AlarmKind.OUTAGE, Pattern.BESIDE_PEERS, 0, 0, details=details)
    proved, tripped = brief.with_details(readings=3), brief.with_details(stopped_short=True)
    outages = [brief, proved, tripped]
    assert resolve.without_unconfirmed_outages(outages, 2 * HOUR) == outages
    assert resolve.without_unconfirmed_outages(outages, DAY) == [proved, tripped]


def test_a_sensor_that_reads_high_takes_back_only_the_losses_that_it_showed():
    sensor = Episode("WS", AlarmKind.SENSOR, Pattern.DRIFTING, 0, 0, share=1.5)
    sensor = sensor.with_details(quantity="ghi")
    by_peers = Episode("A", AlarmKind.UNDERPERFORMANCE, Pattern.DROP, 0, 0)
    by_sensor = replace(by_peers, device="plant").with_details(witness="horizontal_sensor")
    assert resolve.without_a_sensors_losses([sensor, by_peers, by_sensor]) == [sensor, by_peers]
    reads_low = [replace(sensor, share=0.7), by_sensor]
    assert resolve.without_a_sensors_losses(reads_low) == reads_low


def test_the_healthy_ratio_is_not_learnt_from_faulty_days():
    columns = inverters(B=10, C=10, D=10) | {"A.ac_power": producing(9.8, ("06-08", "07", 0.7))}
    learnt = LastDay(columns, sized(A=10, B=10, C=10, D=10), days=20).state.learnt
    healthy = learnt.baseline.ratio(learnt.history)[1]
    assert (healthy, learnt.history.ratio[0, 1] / healthy) == pytest.approx((0.98, 0.7), abs=0.005)


def test_a_sudden_rise_counts_only_up_to_a_twentieth():
    columns = inverters(B=10, C=10, D=10, E=10)
    last = LastDay(columns | {"A.ac_power": producing(10, ("06-20", "07", 1.5))}, days=20)
    given = (last.expected(), last.comparison(), last.none, last.none, False)
    assert learn.record_day(last.state.learnt, *given).history.ratio[0, 1] == pytest.approx(
        1.05, abs=0.002
    )


def test_the_profile_learns_the_hours_in_which_a_device_is_behind():
    def morning_shade(t):
        return 10 * bell(t) * (0.7 if t.hour < 10 else 1)

    last = LastDay(inverters(B=10, C=10, D=10) | {"A.ac_power": morning_shade}, days=8)
    factor = dict(zip(last.day.hours, last.expected().prediction.factor[1], strict=True))
    assert factor[9] / factor[13] == pytest.approx(0.7, abs=0.03)
    assert factor[11] / factor[13] == pytest.approx(1, abs=0.02)
