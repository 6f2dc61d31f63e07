"""Runs the detector on a simulated plant, and holds what it finds against what was planted."""

from dataclasses import dataclass
from statistics import median

from sunwarden_kernels.detection.conditions import Conditions, Rules, Shutdown
from sunwarden_kernels.detection.episodes import MENTIONS, Episode
from sunwarden_kernels.detection.pipeline import detect_day
from sunwarden_kernels.detection.state import DetectorState
from sunwarden_kernels.glossary import DAY, AlarmKind
from sunwarden_kernels.performance.days import MIN_IRRADIANCE
from sunwarden_kernels.simulation.plant import Simulation
from sunwarden_kernels.simulation.scenario import PlantedFault, Scenario, Trouble

_KINDS = {
    Trouble.SHADE: AlarmKind.SHADING,
    Trouble.SILENCE: AlarmKind.NO_DATA,
    Trouble.FROZEN: AlarmKind.SENSOR,
    Trouble.SENSOR_DRIFT: AlarmKind.SENSOR,
}


@dataclass(frozen=True)
class Finding:
    """How soon a planted fault was detected. The delays are None if it was missed."""

    fault: PlantedFault
    kind: AlarmKind
    days: float | None = None
    minutes_of_daylight: float | None = None
    # The reported loss over the true one, less 1.
    loss_error: float | None = None


@dataclass(frozen=True)
class Score:
    """The detector's result on one scenario.

    `needless` has each occurrence that no fault explains, or that another alarm had told.
    """

    findings: list[Finding]
    needless: list[Episode]
    device_days: int


def detect(simulation: Simulation, rules: Rules | None = None) -> list[Episode]:
    """Run the detector over all of a simulation's days, and list the episodes that it raised."""
    keys, moment = simulation.devices.keys, simulation.moment
    shutdowns = [
        Shutdown(keys.index(work.device), moment(work.start), moment(work.end))
        for work in simulation.scenario.nuisances.maintenance
    ]
    state, episodes = DetectorState(), list[Episode]()
    conditions = Conditions(rules or Rules(), shutdowns=shutdowns)
    for readings in simulation.days():
        if readings.series:
            result = detect_day(state, readings, simulation.devices, simulation.site, conditions)
            state, episodes = result.state, episodes + result.ended
    detected = [episode for episode in episodes + state.episodes if episode.detected_at]
    return sorted(detected, key=lambda episode: episode.started_at)


def score(scenario: Scenario, rules: Rules | None = None) -> Score:
    """Match the detector's episodes to the scenario's faults."""
    simulation = Simulation(scenario)
    unmatched = [
        episode for episode in detect(simulation, rules) if episode.pattern not in MENTIONS
    ]
    findings = []
    # The later of two faults on one device has first pick.
    for fault in sorted(scenario.faults, key=lambda fault: -fault.start):
        whole = AlarmKind.OUTAGE if fault.loss == 1 else AlarmKind.UNDERPERFORMANCE
        kind = _KINDS.get(fault.trouble, whole)
        matches = [e for e in unmatched if e.kind is kind and _is_of(e, fault, simulation)]
        unmatched = [episode for episode in unmatched if episode not in matches]
        findings.append(
            _finding(fault, kind, matches, simulation) if matches else Finding(fault, kind)
        )
    return Score(findings, unmatched, (len(simulation.devices) - 1) * scenario.days)


def median_of(figures: list[float | None]) -> float:
    return median([figure for figure in figures if figure is not None] or [float("nan")])


def _is_of(episode: Episode, fault: PlantedFault, simulation: Simulation) -> bool:
    names = {episode.device, fault.device}
    is_lone = simulation.scenario.inverters == 1 and names == {"plant", "INV1"}
    start, end = simulation.moment(fault.start), simulation.moment(fault.end)
    in_time = (episode.detected_at or 0) >= start and episode.started_at < end
    return in_time and (len(names) == 1 or is_lone)


def _finding(
    fault: PlantedFault, kind: AlarmKind, matches: list[Episode], simulation: Simulation
) -> Finding:
    start, detected = simulation.moment(fault.start), min(e.detected_at or 0 for e in matches)
    seconds = 0
    for times, light in simulation.sensor:
        waited = (times >= start) & (times <= detected) & (light >= MIN_IRRADIANCE)
        seconds += int(waited.sum() * (times[1] - times[0]))
    truth = simulation.lost_kwh[fault]
    error = sum(episode.total_kwh for episode in matches) / truth - 1 if truth else None
    return Finding(fault, kind, (detected - start) / DAY, seconds / 60, error)
