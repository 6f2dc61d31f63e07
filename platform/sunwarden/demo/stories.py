"""What a simulated plant is, and what befalls it. Moments are in days from the demo's first day."""

from calendar import monthrange
from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta
from math import inf

import numpy as np

from sunwarden.assets.specs import BudgetLosses, PlantSpec
from sunwarden.demo.building import Building
from sunwarden.demo.simulated import frames_of, simulated_spec
from sunwarden.sources.columns.sentinels import find_sentinels
from sunwarden.sources.frames import Frame
from sunwarden.work.models import WorkState
from sunwarden_kernels.glossary import HOUR
from sunwarden_kernels.series import day_bounds
from sunwarden_kernels.simulation.plant import Simulation
from sunwarden_kernels.simulation.scenario import STRING_KW, PlantedFault, Scenario
from sunwarden_kernels.sun import sky

# Of optics and wiring, which the simulator leaves out.
DESIGN_LOSS = 0.09
# Of what the nameplate would give under a clear sky.
BUDGETED = 0.61
# Of a clear sky's irradiation.
BUDGETED_LIGHT = 0.73


@dataclass(frozen=True)
class Event:
    """A line of an inverter's log."""

    moment: float
    device: str
    code: str
    message: str


@dataclass(frozen=True)
class Traced:
    """A string's state. The resistance is in ohms for each module."""

    string: str
    bypassed_substrings: int = 0
    added_resistance: float = 0


@dataclass(frozen=True)
class TracerVisit:
    """A technician traces curves, in the best light of the days up to `day`."""

    day: int
    strings: tuple[Traced, ...]


@dataclass(frozen=True)
class DemoRepair:
    failure_mode: str
    cause: str
    hours: float
    # Their costs, by name.
    parts: Mapping[str, float]


@dataclass(frozen=True)
class Handling:
    """What people do with the first alarm of that device and kind."""

    device: str
    kind: str
    comment: str
    repair: DemoRepair | None = None
    # Of a work order that is not done.
    state: WorkState | None = None
    due_in_days: int = 0


@dataclass(frozen=True)
class Story:
    """A simulated plant and its history.

    `scenario.days` is how many days of readings there are before the demo's first.
    """

    name: str
    module: str
    scenario: Scenario
    plant_fields: Mapping[str, object]
    events: tuple[Event, ...] = ()
    visits: tuple[TracerVisit, ...] = ()
    handlings: tuple[Handling, ...] = ()
    building: Building | None = None
    # Those of the scenario's faults that the grid caused.
    grid_faults: tuple[PlantedFault, ...] = ()
    cleaned: float | None = None


class Timeline:
    """A story on the calendar, for a demo that was first started on `began`."""

    def __init__(self, story: Story, began: date) -> None:
        self.story, scenario = story, story.scenario
        self._past = past = scenario.days
        assert scenario.cloud_seed is not None

        def shifted(faults: tuple[PlantedFault, ...]) -> tuple[PlantedFault, ...]:
            return tuple(replace(f, start=f.start + past, end=f.end + past) for f in faults)

        self.first_day = began - timedelta(past)
        self.simulation = Simulation(
            replace(
                scenario,
                first_day=self.first_day,
                cloud_seed=scenario.cloud_seed - past,
                faults=(PlantedFault("plant", 0, inf, DESIGN_LOSS), *shifted(scenario.faults)),
                nuisances=replace(
                    scenario.nuisances, maintenance=shifted(scenario.nuisances.maintenance)
                ),
            )
        )

    def time(self, moment: float) -> datetime:
        seconds = self.simulation.moment(self._past + moment)
        return datetime.fromtimestamp(seconds, self.simulation.site.zone)

    def readings(self, first: date, last: date, now: datetime) -> Frame:
        """Return the readings that are over by `now`, in one frame, which is stored fastest."""
        numbers = range((first - self.first_day).days, (last - self.first_day).days + 1)
        frames = [frame for number in numbers for frame in self._frames(number)]
        names = dict.fromkeys(name for frame in frames for name in frame.channels)
        rows = {name: row for row, name in enumerate(names)}
        times = np.unique(np.concatenate([frame.times for frame in frames]))
        values = np.full((len(rows), len(times)), np.nan)
        for frame in frames:
            frame_rows = np.array([rows[name] for name in frame.channels])
            values[frame_rows[:, None], times.searchsorted(frame.times)] = frame.values
        is_over = times + self.story.scenario.step <= now.timestamp()
        values = values[:, is_over]
        return Frame(list(rows), times[is_over], values, find_sentinels(values))

    def _frames(self, number: int) -> list[Frame]:
        frames = frames_of(self.simulation, readings := self.simulation.day(number))
        building = self.story.building
        return building.metered(frames, readings) if building else frames

    def spec(self) -> PlantSpec:
        story = self.story
        spec = simulated_spec(
            self.simulation,
            name=story.name,
            module=story.module,
            installed=self.first_day,
            currency="EUR",
            budget_kwh=[self._budget_kwh(month) for month in range(1, 13)],
            budget_irradiation=[self._budget_irradiation(month) for month in range(1, 13)],
            budget_losses=BudgetLosses(outages=0.01),
            **story.plant_fields,
        )
        return story.building.added_to(spec) if story.building else spec

    def _budget_kwh(self, month: int) -> float:
        strings = len(self.story.scenario.string_names)
        return round(BUDGETED * self._clear_hours(month) * STRING_KW * strings, -2)

    def _budget_irradiation(self, month: int) -> float:
        return round(BUDGETED_LIGHT * self._clear_hours(month), 1)

    def _clear_hours(self, month: int) -> float:
        site, year = self.simulation.site, self.first_day.year
        times = np.arange(*day_bounds(date(year, month, 15), site.zone), HOUR // 4)
        return float(sky(site, times).clear.sum()) / 4 * monthrange(year, month)[1]
