"""Curves that look like another fault, or like a fault where there is none."""

from dataclasses import replace

import numpy as np
import pytest
from pvlib import pvsystem

from sunwarden.assets.library import library_module
from sunwarden_kernels.curves.diagnosis import diagnose
from sunwarden_kernels.curves.findings import Shape
from sunwarden_kernels.curves.modules import DiodeModel
from sunwarden_kernels.curves.reference import Setup
from sunwarden_kernels.curves.sweep import tidy
from sunwarden_kernels.simulation.curves import Tracing
from support.curves import library, pvlib_circuit, setup, shapes, traced, true_points

SEEDS = range(8)


def in_parallel(*strings, irradiance=800):
    quiet = {"modules": 14, "irradiance": irradiance, "current_noise": 0, "voltage_noise": 0}
    curves = [traced(points=1000, **quiet, **string) for string in strings]
    voltage = np.linspace(0, min(volts[-1] for volts, _ in curves), 200)
    current = sum(np.interp(voltage, *curve) for curve in curves)
    return voltage, np.random.default_rng(1).normal(current, 0.003 * current[0])


@pytest.mark.parametrize("points", [2000, 4000])
@pytest.mark.parametrize("noise", [(0.005, 0.005), (0.005, 0.001), (0.001, 0.005)])
def test_a_crowd_of_noisy_points_has_only_its_real_steps(points, noise):
    dense = {"modules": 14, "points": points, "voltage_noise": noise[0], "current_noise": noise[1]}
    for seed in SEEDS:
        healthy = traced(seed, **dense)
        assert max(tidy(*healthy).noise) == pytest.approx(0.005, rel=0.25)
        assert not diagnose(*healthy, setup(14)).findings
    assert len(diagnose(*traced(shade=((3, 0.7),), **dense), setup(14)).steps) == 1


@pytest.mark.parametrize(("modules", "substrings"), [(1, 1), (1, 2), (14, 3), (14, 9)])
@pytest.mark.parametrize("light", [0.04, 0.1, 0.3, 0.85])
def test_one_level_of_shade_is_one_step(modules, substrings, light):
    for points in (100, 250, 1000):
        curve = traced(modules=modules, shade=((substrings, light),), points=points)
        found = diagnose(*curve, setup(modules))
        assert (len(found.steps), found.substrings_bypassed) == (1, substrings)


@pytest.mark.parametrize("light", [0.01, 0.02, 0.025, 0.03])
def test_covered_modules_are_counted_whatever_trickles_through(light):
    for seed in SEEDS:
        found = diagnose(*traced(seed, modules=14, shade=((9, light),), points=300), setup(14))
        assert shapes(found) in ({Shape.LOW_VOLTAGE}, {Shape.STEPS})
        assert (found.substrings_bypassed, found.notes) == (9, [])


@pytest.mark.parametrize("amps", [0.01, 0.02, 0.05])
@pytest.mark.parametrize("points", [100, 500])
def test_the_last_digit_of_the_current_is_no_step(amps, points):
    for shade in ((), ((1, 0.5),)):
        voltage, current = traced(irradiance=60, points=points, shade=shade)
        found = diagnose(voltage, np.round(current / amps) * amps, Setup())
        assert len(found.steps) == len(shade)


def test_the_last_digit_of_the_voltage_is_no_step():
    voltage, current = traced(points=300)
    assert diagnose(np.round(voltage), current, setup()).steps == []


@pytest.mark.parametrize("points", [15, 20, 25])
def test_few_points_show_a_wide_step_and_warn_of_a_narrow_one(points):
    for seed in SEEDS:
        wide, narrow, none = (
            diagnose(*traced(seed, modules=14, points=points, shade=shade), setup(14))
            for shade in (((12, 0.6),), ((2, 0.5),), ())
        )
        assert (shapes(wide), shapes(none)) == ({Shape.STEPS}, set())
        assert any("a step can hide" in note for note in narrow.notes)


@pytest.mark.parametrize(("strings", "light"), [(1, 1100), (2, 550), (2, 700), (3, 550), (6, 600)])
def test_strings_are_counted_without_the_irradiance(strings, light):
    found = diagnose(*in_parallel(*[{}] * strings, irradiance=light), setup(14, None))
    assert (found.reference.strings, found.findings) == (strings, [])


def test_a_shorted_diode_is_not_taken_for_a_second_string():
    found = diagnose(*traced(modules=14, irradiance=1000, shorted=1), setup(14, None))
    assert (found.reference.strings, shapes(found)) == (1, {Shape.LOW_VOLTAGE})


@pytest.mark.parametrize("shade", [(12, 0.5), (21, 0.3)])
def test_shade_on_one_of_two_strings_is_no_resistance(shade):
    found = diagnose(*in_parallel({}, {"shade": (shade,)}), replace(setup(14), strings=2))
    assert shapes(found) == {Shape.STEPS}
    assert Shape.HIGH_SERIES_RESISTANCE not in found.judged


@pytest.mark.parametrize("model", DiodeModel)
def test_a_module_that_leaks_when_new_is_healthy_in_every_model(model):
    entries = library().filter(like="Hanwha").T
    name = (entries.R_sh_ref * entries.I_mp_ref / entries.V_mp_ref).astype(float).idxmin()
    curve = Tracing(library()[name], irradiance=600).trace(np.random.default_rng(1))
    found = diagnose(*curve, Setup(replace(library_module(name), model=model), 1, 1, 600, 45))
    assert (found.findings, found.judged) == ([], set(Shape))


def test_a_softer_diode_than_the_librarys_is_no_resistance():
    photo, _, series, shunt, thermal = pvlib_circuit(1000)
    voc, thermal = true_points(1000).voc, 1.45 * thermal
    voltage = np.linspace(0, voc, 150)
    dark = (photo - voc / shunt) / np.expm1(voc / thermal)
    current = pvsystem.i_from_v(voltage, photo, dark, series, shunt, thermal)
    found = diagnose(voltage, current, setup(irradiance=1000))
    assert found.resistances.added > 0.15
    assert not found.findings


@pytest.mark.parametrize("ohms", [0.5, 2, 5])
def test_the_cost_of_resistance_is_pvlibs(ohms):
    [finding] = diagnose(*traced(added_resistance=ohms), setup()).findings
    told = float(finding.evidence.partition("about ")[2].split()[0])
    cost = 1 - true_points(1000, 25, ohms).pmp / true_points(1000, 25).pmp
    assert told == pytest.approx(100 * cost, abs=1)


def dimmed(curve, start, end, depth):
    voltage, current = curve
    within = np.clip((voltage / voltage.max() - start) / (end - start), 0, 1)
    return voltage, current * (1 - depth * np.sin(np.pi * within) ** 2)


@pytest.mark.parametrize("points", [50, 150, 1000])
@pytest.mark.parametrize(
    "dip", [(0.2, 0.4, 0.06), (0.3, 0.7, 0.4), (0.6, 0.8, 0.1), (0.7, 0.87, 0.3)]
)
def test_a_dip_of_the_light_is_told_and_is_no_fault(points, dip):
    found = diagnose(*dimmed(traced(points=points), *dip), setup())
    assert found.key_points.pmp == pytest.approx(true_points().pmp, rel=0.015)
    assert not found.findings
    assert "unsteady" in found.notes[0]


def test_a_dip_of_the_light_hides_no_step():
    found = diagnose(*dimmed(traced(modules=14, shade=((9, 0.5),)), 0.2, 0.4, 0.2), setup(14))
    assert (len(found.steps), found.substrings_bypassed) == (1, 9)


@pytest.mark.parametrize("places", [[60], [40, 90], [135], [135, 136]])
@pytest.mark.parametrize("amps", [1.5, -1.5])
def test_stray_points_leave_the_power_as_it_is(places, amps):
    voltage, current = traced()
    current[places] += amps
    found = diagnose(voltage, current, setup())
    assert found.key_points.pmp == pytest.approx(true_points().pmp, rel=0.005)


@pytest.mark.parametrize(("live", "strings"), [(1, 2), (2, 3), (1, 3), (3, 4), (3, 6)])
@pytest.mark.parametrize(("irradiance", "temperature"), [(800, 45), (830, 43), (780, 47)])
def test_missing_strings_are_no_dirt(live, strings, irradiance, temperature):
    stated = replace(setup(14, irradiance, temperature), strings=strings)
    found = diagnose(*in_parallel(*[{}] * live), stated)
    [finding] = found.findings
    assert found.reference.missing_strings == strings - live
    assert f"{live} of its {strings} strings" in finding.evidence
    assert "soiling" not in str(finding.causes)
    assert found.resistances.added == pytest.approx(0, abs=0.03)


@pytest.mark.parametrize("soiling", [0.15, 1 / 3, 0.45])
def test_dirt_on_every_string_is_no_missing_string(soiling):
    found = diagnose(*in_parallel(*[{"soiling": soiling}] * 3), replace(setup(14), strings=3))
    [finding] = found.findings
    assert (found.reference.missing_strings, "even soiling" in finding.causes) == (0, True)


def test_one_of_many_strings_may_be_missing():
    [finding] = diagnose(*in_parallel(*[{}] * 7), replace(setup(14), strings=8)).findings
    assert "1.0 of its 8 strings" in finding.evidence
    assert ("fuse" in finding.causes[0], "even soiling" in finding.causes) == (True, True)
