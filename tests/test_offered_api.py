"""Programs written against the release keep working. These calls use its names and keywords."""

import json
import re
from dataclasses import replace
from datetime import UTC, date, time
from importlib import import_module
from ipaddress import ip_address
from pathlib import Path

import httpx
import numpy as np
import pytest
from django.test import override_settings
from numpy.testing import assert_allclose

from sunwarden.errors import InputError
from sunwarden.notifications.models import Delivery
from sunwarden.notifications.transports import (
    DeliveryError,
    http,
    transport_for,
    twilio,
    webhook,
)
from sunwarden.sources.mapping import Mapping
from sunwarden.sources.reader import SourceReader
from sunwarden.tables.options import TableOptions
from sunwarden.tables.table import open_table, table_of_rows
from sunwarden_kernels import comparisons, counters, daily, peers, references, sun, traces, yields
from sunwarden_kernels.curves import diagnosis, extraction, modules, reference
from sunwarden_kernels.curves.circuit import KeyPoints
from sunwarden_kernels.curves.findings import Shape
from sunwarden_kernels.devices import Device, Devices
from sunwarden_kernels.economics import designs, fmea, modes, monitoring, priority
from sunwarden_kernels.glossary import DAY, HOUR, EquipmentKind, Quantity
from sunwarden_kernels.groups import Groups
from sunwarden_kernels.measurements import Carried, Measurements
from sunwarden_kernels.outputs import Outputs
from sunwarden_kernels.performance import days, filters, plane, profiles, soiling, trends
from sunwarden_kernels.quarters import quarter_bounds
from sunwarden_kernels.series import DayReadings, Series
from support.offered_api import describe, is_compatible

ROOT = Path(__file__).parents[1]
RELEASED = json.loads((ROOT / "tests/reference/offered-api.json").read_text())
EQUINOX, MIDNIGHT = date(2025, 3, 20), 20167 * DAY
SITE = sun.Site(latitude=0, longitude=0, zone=UTC, tilt=0, azimuth=180)
REC275PE = KeyPoints(isc=9.25, voc=38.7, imp=8.74, vmp=31.5)


@pytest.mark.parametrize("module", RELEASED)
def test_released_names_keep_their_places_and_signatures(module):
    released = RELEASED[module]
    current = describe(import_module(module), [name for name in released if "." not in name])
    broken = {
        name: (form, current.get(name, "missing"))
        for name, form in released.items()
        if name not in current or not is_compatible(form, current[name])
    }
    assert broken == {}


@pytest.mark.parametrize(
    ("current", "works"),
    [
        (["a", "b=1", "*", "c=2"], True),
        (["a", "b=1", "d=0", "*", "e=0", "c=2"], True),
        (["x", "b=1", "*", "c=2"], False),
        (["a", "b=2", "*", "c=2"], False),
        (["a", "d=0", "b=1", "*", "c=2"], False),
        (["a", "*", "b=1", "c=2"], False),
        (["a", "b=1", "*", "c=2", "d"], False),
        (["a", "b=1"], False),
        (None, False),
    ],
)
def test_only_optional_parameters_may_be_added(current, works):
    assert is_compatible(["a", "b=1", "*", "c=2"], current) is works


def test_the_manuals_examples_print_what_they_say(tmp_path, monkeypatch, capsys):
    page = (ROOT / "docs/python.md").read_text()
    program, names = "\n".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL)), {}
    monkeypatch.chdir(tmp_path)
    exec(program, names)
    assert capsys.readouterr().out.splitlines() == re.findall(r"print\(.*\)  # (.*)", program)
    receipt = names["SpoolFolder"]().send(Delivery(address="+15550100", body="INV1 is out"))
    assert Path(f"{receipt.id}.sms").read_text() == "To: +15550100\n\nINV1 is out"


def test_tables_and_sources(tmp_path):
    (path := tmp_path / "a.csv").write_text("Time;P\n20.03.2025 12:00;1,5\n20.03.2025 12:05;2,5\n")
    table = open_table(path, options=TableOptions(separator=";"), name="a")
    (batch,) = table.batches(numbers=[table.column("P")])
    assert (batch.numbers.tolist(), table.decimal) == ([[1.5, 2.5]], ",")
    with pytest.raises(InputError, match="no column"):
        table.column("Q")
    rows = table_of_rows("b", [["name", "kw"], ["A", "3"]], ",", TableOptions()).rows()
    assert [row.cells for row in rows] == [["A", "3"]]

    mapping = Mapping(columns={"P": "INV1.ac_power [kW]"})
    reader = SourceReader(path, mapping, timezone="UTC", name="a", step_seconds=300, partial=False)
    (frame,) = reader.frames()
    assert (frame.channels[0].equipment, frame.channels[0].quantity.unit) == ("INV1", "kW")
    assert (frame.times - MIDNIGHT).tolist() == [12 * HOUR, 12 * HOUR + 300]
    assert (reader.report.rows_read, reader.settled_mapping.decimal) == (2, ",")


def test_transports():
    error = http.refusal(httpx.Response(429, headers={"Retry-After": "7"}), "Busy")
    assert (error.is_permanent, error.wait_seconds) == (False, 7)
    assert webhook.checked_url(" http://127.0.0.1/hook ") == "http://127.0.0.1/hook"
    with override_settings(WEBHOOK_NETWORKS=[], TWILIO_ACCOUNT_SID="", TWILIO_AUTH_TOKEN="token"):
        assert not webhook.is_allowed(ip_address("127.0.0.1"))
        assert not twilio.is_signed("http://127.0.0.1/", [("To", "+15550100")], "forged")
        for medium, cause in (("sms", "No SMS provider"), ("webhook", "deleted or switched off")):
            with pytest.raises(DeliveryError, match=cause):
                transport_for(medium).send(Delivery(medium=medium))


def test_sun_quarters_and_counters():
    # On the equator at an equinox, the sun is overhead some 7 minutes after noon.
    assert sun.sky(SITE, times=np.array([MIDNIGHT + 12 * HOUR + 450])).elevation[0] > 89
    bounds = (quarter_bounds(SITE, EQUINOX, chosen=None) - MIDNIGHT) / HOUR
    assert_allclose(bounds[[0, 2, 4]], [6.1, 12.1, 18.1], atol=0.1)
    times, values = MIDNIGHT + HOUR * np.arange(9, 12), np.array([100.0, 103, 108])
    rises = counters.rises(
        counters.Counter(), values, times, rated_kw=10, resets_daily=False, sunrise=MIDNIGHT
    )
    assert rises.spread_over(times)[0].tolist() == [3, 5]


def test_peer_indicators():
    values, size = np.array([[4.0] * 4, [4.0] * 4, [1.0] * 4]), np.ones(3)
    groups = Groups.from_labels(np.zeros(3, int))
    deviation = peers.deviations(values=values, size=size, groups=groups)
    assert deviation[:, 0].tolist() == [-1, -1, 2]
    assert peers.peer_levels(values, size, size > 0, groups)[0].tolist() == [[4] * 4]
    sums, counts = peers.quarter_sums(values, size, groups, bounds=np.arange(5)[None])
    indicators = references.day_end_indicators(sums.swapaxes(0, 1), counts.swapaxes(0, 1))
    monthly = references.monthly_references(np.vstack([indicators * 0, indicators]), np.ones(2))
    assert_allclose(references.pooled(monthly).deviation, 1)
    individual = references.over_the_year(monthly)
    result = traces.traces(deviation, np.arange(4), [4, 28], (individual, individual), since=3)
    # One standard deviation above the mean.
    assert_allclose(result.individual_quantiles[2], 0.8413, atol=1e-3)
    assert references.verdict(references.Window.DAY, 0.9, 0.9) is references.Verdict.SUDDEN_FAULT
    assert round(references.modules_lost(22, peak=345.8, best_peers_peak=378.4)) == 2


def test_yields():
    assert yields.strings_lost(share=9715 / 12937, strings=4) == 1
    assert yields.monthly_mean(np.array([0, 2.0, 4])) == 3
    assert yields.share_of_working(np.array([[0.0], [1], [3]])).ravel().tolist() == [0, 0.5, 1.5]
    assert yields.standing(0.94, low_ratio=0.95) is yields.Standing.LOW


def test_a_plants_day():
    inverters = [Device(name, EquipmentKind.INVERTER, 0, dc_kw=10) for name in "AB"]
    devices = Devices([Device("plant", EquipmentKind.PLANT, -1, tilt=0), *inverters])
    site = sun.Site.of(0, 0, UTC, devices)
    clear = sun.sky_over(site, MIDNIGHT, MIDNIGHT + DAY, HOUR).clear

    def series(quantity, rows, scales):
        values = np.outer(scales, clear)
        return Series(quantity, np.array(rows), MIDNIGHT, HOUR, values, np.zeros_like(values, "u1"))

    logged = [series(Quantity.AC_POWER, [1, 2], [8, 6]), series(Quantity.GHI, [0], [1000])]
    readings = DayReadings(EQUINOX, MIDNIGHT, MIDNIGHT + DAY, logged)
    outputs = Outputs(measured := Measurements(readings, devices, site, Carried()), devices)
    figures = daily.daily_figures(outputs, np.ones(3, bool), site, EQUINOX, {}, (time(6), time(20)))
    assert_allclose(figures.share_of_peers[1:], [8 / 7, 6 / 7], rtol=1e-5)

    expected = comparisons.like_its_peers(outputs, row=2)
    pair = comparisons.Pair.of(outputs, outputs.values[2], expected, row=2)
    kwh = comparisons.at_edges([pair], edges=np.array([MIDNIGHT, MIDNIGHT + DAY]))
    assert_allclose(np.ravel(kwh), [6 * clear.sum(), 8 * clear.sum()], rtol=1e-5)

    source, model = plane.Source("mast", plane.SourceKind.HORIZONTAL_SENSOR, (0,)), plane.Model()
    weather, never = plane.Weather(measured, source, model), np.zeros((3, 24), bool)
    day = days.Day(outputs, weather, site, model, on_site=[0], excluded=never, down=never)
    first, _, plant = day.devices()
    assert plant.sums.matched_kwh / plant.sums.reference_kwh == pytest.approx(0.7, abs=0.005)
    assert comparisons.usual_kw(first.hours[None], is_clear_sky=False) == pytest.approx(8, abs=0.05)
    tracking = plane.Weather(measured, source, plane.Model(tracker=plane.Tracker(max_angle=45)))
    assert tracking.on_plane(0, 180).sum() > 1.1 * weather.on_plane(0, 180).sum()
    assert (days.LEAST_LIGHT, filters.LEAST_LIGHT, filters.MOST_LIGHT) == (0.05, 0.2, 1.2)


@pytest.mark.parametrize("preset", filters.Preset)
def test_degradation(preset):
    dates = np.arange("2021-01-01", "2025-01-01", dtype="datetime64[D]")
    hours = np.zeros((len(days.Hourly), len(dates), days.HOURS))
    light = np.random.default_rng(0).uniform(0.3, 1, (len(dates), 5))
    hours[[days.Hourly.LIGHT, days.Hourly.CORRECTED_LIGHT, days.Hourly.PEAK_LIGHT], :, 9:14] = light
    aged = 1 - 0.01 * np.arange(len(dates))[:, None] / 365
    hours[[days.Hourly.KWH, days.Hourly.PEAK_KW], :, 9:14] = 0.8 * light * aged
    history = filters.History(dates, hours, np.ones(len(dates)), np.zeros(len(dates), bool))
    trend = trends.trend_of(history, preset, source=plane.SourceKind.MODELLED)
    rates = [each.rate for each in (trend.year_on_year, trend.monthly_pr, trend.annual_pr)]
    assert_allclose(rates, -1, atol=0.03)


def test_soiling_and_profiles():
    dirt = soiling.soiling_of(index=1 - 0.002 * (np.arange(200) % 40))
    assert dirt.daily_rate == pytest.approx(0.002)
    assert soiling.best_interval_days(0.002, clean_day_value=100, cost=90) == pytest.approx(30)
    hours = np.arange(7.0, 18)
    neighbour = np.sin((hours - 6) * np.pi / 12)
    own = neighbour * np.where(hours == 9, 0.5, 1)
    assert profiles.read_profiles(hours, own=own, neighbour=neighbour).shaded_hours == [9]


def test_curves():
    # The figures of Urbanetz (2019).
    assert extraction.four_parameters(REC275PE).series_resistance == pytest.approx(0.258, abs=1e-3)
    assert extraction.empirical(REC275PE).series_resistance == pytest.approx(0.254, abs=1e-3)
    module = modules.ModuleType("REC", REC275PE, 60, modules.usual_bypass_diodes(60), 0.05, -0.31)
    for model in modules.DiodeModel:
        assert replace(module, model=model).at_stc.key_points.pmp == pytest.approx(275.3, rel=0.02)
    setup = reference.Setup(module, modules=1, strings=1, irradiance=1000, temperature=25)
    assert diagnosis.diagnose_key_points(REC275PE, setup).findings == []
    voltage, current = module.healthy(irradiance=800, temperature=25).trace()
    dirty = diagnosis.diagnose(voltage=voltage, current=current, setup=setup)
    assert [finding.shape for finding in dirty.findings] == [Shape.LOW_CURRENT]


def test_economics():
    design = designs.PUBLISHED[modes.PlantClass.COMMERCIAL]
    solution = design.monitoring
    unnoticed = dict.fromkeys(modes.Solution, modes.Noticed.NO)
    mode = modes.Mode("cable", modes.Side.DC, 1e-6, 1, modes.Part.PLANT, 3, 4, unnoticed, {})
    (ranked,) = fmea.fmea([mode], design)
    assert (ranked.ranks, ranked.ranks.performance_rpn) == ((2, 4, 5, 3), 40)
    assert fmea.published_fmea([mode], modes.PlantClass.UTILITY) == []

    offer = monitoring.published_offer(solution, design)
    assert offer == pytest.approx((0.981, 11121))
    terms = monitoring.Terms(5, 2800, 0.1, 0.036, 5, 0.01, 0, 0.2, 0.028)
    uncertainty = monitoring.Uncertainty(factor=3, draws=100, seed=0)
    appraisal = monitoring.appraise([mode], design, terms, {solution: offer}, uncertainty)[solution]
    assert appraisal.base.undetected_cost.value == pytest.approx(
        100.8 * 5 * 365 * 1e-6 * 2800 * 0.1
    )

    failure = priority.Failure(20, 4, 0, 1, 0.5, repair_cost=100, cost_if_repaired=100, tariff=0.1)
    assert priority.yearly_cost([failure], years=1, annual_kwh=87_600).total == pytest.approx(112)
    assert priority.observed_rate(failures=0, exposure=1) == pytest.approx((0, 0, 3.689), abs=1e-3)
