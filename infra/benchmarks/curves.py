"""I-V diagnosis: how often it is right, and its speed beside a fit with pvlib and SciPy."""

from collections.abc import Iterator
from itertools import product

import numpy as np
from pvlib import pvsystem
from pvlib.ivtools.sde import fit_sandia_simple
from scipy.optimize import least_squares

from infra.benchmarks.harness import best_seconds, best_seconds_each
from sunwarden.assets.library import library_module
from sunwarden_kernels.arrays import Floats
from sunwarden_kernels.curves.diagnosis import Diagnosis, diagnose
from sunwarden_kernels.curves.findings import Shape
from sunwarden_kernels.curves.fitting import fit_smooth
from sunwarden_kernels.curves.reference import Setup
from sunwarden_kernels.curves.sweep import tidy
from sunwarden_kernels.simulation.curves import Tracing, Trial, measured, trials

# Nothing was tuned on this seed.
SEED, COUNT = 1000, 3000
THESIS_MODULE = "REC_Solar_REC275PE_Z_Link_M"


def run() -> Iterator[str]:
    library = pvsystem.retrieve_sam("CECMod")
    entries = (library[name] for name in library.columns[5::89])
    modules = [e for e in entries if e["Technology"].endswith("c-Si") and e["N_s"] in (60, 72)]
    every = list(trials(modules, COUNT, SEED))
    yield f"{COUNT:,} curves of {len(modules)} modules"
    yield from _findings(every)
    yield from _added_resistance(Tracing(library[THESIS_MODULE]))
    yield from _speed([trial for trial in every if not trial.truth.shade][:200])
    stepped = [trial for trial in every if trial.truth.shade][:40]
    seconds = best_seconds(lambda: [_diagnosis(trial) for trial in stepped])
    yield f"stepped curves a second: the whole diagnosis {len(stepped) / seconds:,.0f}"


def _diagnosis(trial: Trial) -> Diagnosis:
    module = library_module(trial.truth.module.name)  # type: ignore[attr-defined]
    setup = Setup(module, trial.truth.modules, 1, trial.irradiance, trial.temperature)
    return diagnose(trial.voltage, trial.current, setup)


def _findings(every: list[Trial]) -> Iterator[str]:
    pairs = [(t.truth.faults, {found.shape for found in _diagnosis(t).findings}) for t in every]
    for count, name in enumerate(("healthy", "one fault", "two faults")):
        right = [truth == found for truth, found in pairs if len(truth) == count]
        yield f"{name}: exactly right in {100 * np.mean(right):.1f} %"
    for shape in Shape:
        hits = sum(shape in truth & found for truth, found in pairs)
        planted, reported = (sum(shape in pair[side] for pair in pairs) for side in (0, 1))
        yield f"{shape}: {hits} of {planted} found, and {reported - hits} wrongly"


def _added_resistance(healthy: Tracing) -> Iterator[str]:
    random = np.random.default_rng(SEED)
    for noise in (0.003, 0.01):
        errors = []
        for ohms, light, _ in product((0.340, 0.471, 0.802), (610, 800, 1025), range(50)):
            truth = Tracing(
                healthy.module,
                irradiance=light,
                added_resistance=ohms,
                current_noise=noise,
                voltage_noise=noise / 3,
            )
            errors.append(abs(_diagnosis(measured(truth, random)).resistances.added / ohms - 1))
        yield (
            f"added resistance with {100 * noise:g} % of noise: off by "
            f"{100 * np.median(errors):.1f} % at the median, and {100 * max(errors):.1f} % at worst"
        )


def _speed(smooth: list[Trial]) -> Iterator[str]:
    whole, fit, peer = best_seconds_each(
        lambda: [_diagnosis(trial) for trial in smooth],
        lambda: [fit_smooth(tidy(trial.voltage, trial.current)) for trial in smooth],
        lambda: [_fit_with_pvlib(trial) for trial in smooth],
    )
    yield f"smooth curves a second: a fit with pvlib and SciPy {len(smooth) / peer:,.0f}"
    for name, seconds in (("our fit", fit), ("the whole diagnosis", whole)):
        yield f"{name} {len(smooth) / seconds:,.0f}, which is {peer / seconds:.1f} times as many"


def _fit_with_pvlib(trial: Trial) -> Floats:
    """Five parameters by least squares, from pvlib's own quick estimate where it has one."""
    order = np.argsort(trial.voltage)
    voltage, current = trial.voltage[order], trial.current[order]
    isc, voc = current[:5].mean(), voltage[-1]
    start = np.array([isc, np.log(isc) - 22, 0.06 * voc / isc, 0.02 * isc / voc, voc / 22])
    with np.errstate(all="ignore"):
        try:
            light, dark, series, shunt, thermal = fit_sandia_simple(voltage, current)
            if min(light, dark, series, shunt, thermal) > 0:
                start = np.array([light, np.log(dark), series, 1 / shunt, thermal])
        except RuntimeError:
            pass

        def errors(p: Floats) -> Floats:
            model: Floats = pvsystem.i_from_v(voltage, p[0], np.exp(p[1]), p[2], 1 / p[3], p[4])
            return np.nan_to_num(model - current, nan=isc, posinf=isc, neginf=-isc)

        return least_squares(errors, start, method="lm", x_scale="jac").x
