"""Warns, or asks, when readings contradict the plant's nameplate, time zone or coordinates."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, datetime
from functools import cache, cached_property
from math import inf, log10
from statistics import median

import numpy as np

from sunwarden.assets.layout import Layout
from sunwarden.assets.models import Capacity, Plant
from sunwarden.intake.corrections import OUTPUTS, Corrections, Finding, as_warnings
from sunwarden.intake.questions import Question, Reason
from sunwarden.intake.signs import Signs
from sunwarden.readings.merging import BlockChange
from sunwarden.readings.models import Channel
from sunwarden.readings.writer import Arrival, Writer
from sunwarden.sources.report import some_of
from sunwarden_kernels.arrays import Floats, Integers, Mask, fill
from sunwarden_kernels.darkness import dark_output
from sunwarden_kernels.devices import Devices
from sunwarden_kernels.glossary import HOUR, Quantity
from sunwarden_kernels.measurements import ENERGIES
from sunwarden_kernels.plausibility import DayShape, day_shape, share_of_clear_day
from sunwarden_kernels.quality import POWERS, most_kw, rated_kw
from sunwarden_kernels.sun import Site

LIGHTS = (Quantity.POA_IRRADIANCE, Quantity.GHI)
FOLLOWS_THE_SUN = (*POWERS, *LIGHTS, Quantity.DC_CURRENT, Quantity.ENERGY)
# Shares of a clear day at the nameplate. Weather can explain a low one, unless it lasts.
TOO_HIGH, TOO_LOW, FAR_TOO_LOW, DAYS_TO_BE_LOW = 2.5, 0.15, 0.004, 5
# A nameplate that leaves out an extension can explain less than this.
FAR_TOO_HIGH = 5
# The dullest day in one unit is still this many times the brightest in a unit 1,000 times larger.
NEW_UNIT, MIN_DAYS_IN_A_UNIT = 100, 2
TOO_FAR_FROM_NOON, TOO_LONG = 45 * 60, 2 * HOUR
# A shorter push may be all dawn, so it can only show that values are too large.
MIN_PUSH_SECONDS = 8 * HOUR
# So many channels are enough to show a day's shape.
MAX_SUNNY = 50


@dataclass(frozen=True)
class SizeMismatch:
    """A channel's values are about 10 to this `power` times what its equipment gives.

    `figure` is a good day's peak or energy, and `clear_day` what the nameplate would give for it.
    """

    power: int
    is_impossible: bool
    figure: float
    clear_day: float


@dataclass(frozen=True)
class _Rows:
    """The rows of some blocks, by what they measure. `outputs` and `sunny` follow the sun."""

    is_pv: Mask
    powers: Integers
    energies: Integers
    totals: Integers
    outputs: dict[Quantity, Mask]
    sunny: Integers


class Plausibility:
    """Checks the readings that a writer is given, using the equipment that the writer loaded."""

    def __init__(self, plant: Plant, writer: Writer, *, is_push: bool = False) -> None:
        self._plant, self._channels, self._is_push = plant, writer.channels, is_push
        writer.observers.append(self._observe)
        self._uneven = writer.uneven
        # Only the sun's height is asked of it, so the plane does not matter.
        self._site = Site(plant.latitude, plant.longitude, plant.zone, 0, 180)
        self._corrections = Corrections(writer.channels, self._site)
        self._signs = Signs(writer.channels, self._site)
        self._first, self._last = inf, -inf
        # Day after day, a file gives the same channels.
        self._last_ids = b""
        self._rows: _Rows
        # By channel and day: the highest reading, and the sum or the rise where that is energy.
        self._peaks: defaultdict[date, list[tuple[Integers, Floats]]] = defaultdict(list)
        self._shapes: dict[date, DayShape] = {}

    @property
    def _is_brief(self) -> bool:
        return self._is_push and self._last - self._first < MIN_PUSH_SECONDS

    def _observe(self, arrival: Arrival, _: list[BlockChange]) -> None:
        blocks = arrival.blocks
        if self._is_push:
            times = blocks.grid.times[~np.isnan(blocks.values).all(axis=0)]
            self._first = min(self._first, times[0])
            self._last = max(self._last, times[-1] + blocks.grid.step)
        if (ids := blocks.channels.tobytes()) != self._last_ids:
            self._last_ids, self._rows = ids, self._sort_rows(blocks.channels.tolist())
        rows, values = self._rows, blocks.values
        if blocks.flags.any():
            values = np.where(blocks.flags == 0, values, np.nan)
        peaks = _day_figures(values, rows)
        if (above_zero := (peaks > 0) & rows.is_pv).any():
            self._peaks[blocks.grid.day].append((blocks.channels[above_zero], peaks[above_zero]))
        if self._is_brief:
            return
        if not rows.is_pv.all():
            self._signs.observe(blocks, values)
        for quantity, chosen in rows.outputs.items():
            of_rows = blocks.channels[chosen].tolist()
            self._corrections.observe(blocks, quantity, values[chosen], of_rows)
        grid, sunny = blocks.grid, values[rows.sunny]
        if found := dark_output(sunny, grid.start, grid.step, self._site, 0):
            # Such output says nothing of the clock.
            sunny[(found.stray[:, None] & found.dark) | found.nightlong[:, None]] = 0
        if grid.step <= HOUR and (shape := day_shape(sunny, grid.times, grid.step)):
            known = self._shapes.setdefault(grid.day, shape)
            if shape.seconds > known.seconds:
                self._shapes[grid.day] = shape

    def _sort_rows(self, ids: list[int]) -> _Rows:
        quantities = np.array([self._channels.by_id[id].quantity for id in ids])
        is_pv, is_sunlit = self._what_is_pv(ids)
        outputs = {quantity: is_sunlit & (quantities == quantity) for quantity in OUTPUTS}
        return _Rows(
            is_pv,
            powers=np.flatnonzero(np.isin(quantities, POWERS)),
            energies=np.flatnonzero(quantities == Quantity.ENERGY),
            totals=np.flatnonzero(quantities == Quantity.ENERGY_TOTAL),
            outputs={quantity: rows for quantity, rows in outputs.items() if rows.any()},
            sunny=np.flatnonzero(is_sunlit & np.isin(quantities, FOLLOWS_THE_SUN))[:MAX_SUNNY],
        )

    def _what_is_pv(self, ids: list[int]) -> tuple[Mask, Mask]:
        """Mark the channels that a nameplate bounds, and those that the sun does too."""
        is_pv = is_sunlit = np.ones(len(ids), np.bool_)
        equipment = self._channels.equipment
        if all(item.measures_pv for item in equipment):
            return is_pv, is_sunlit
        layout = Layout(self._plant, (equipment, []))
        devices, channels = layout.on(date.max), [self._channels.by_id[id] for id in ids]
        rows = [layout.rows[channel.equipment_id] for channel in channels]
        is_ac = np.array([c.quantity in (Quantity.AC_POWER, *ENERGIES) for c in channels])
        is_pv = devices.measures_pv[rows]
        return is_pv, is_pv & ~(devices.holds_battery[rows] & is_ac)

    def questions(self, file: str) -> list[Question]:
        """Ask about values that the equipment cannot have given. Call it after the last write."""
        return [
            Question(Reason.CONTRADICTS_SIZE, f"{file}: {_size_warning(power, of_power)}")
            for power, of_power in self._mismatches.items()
            if any(mismatch.is_impossible for mismatch in of_power.values())
        ]

    def warnings(self) -> list[str]:
        """Call it after the last write."""
        warnings = [_size_warning(power, of_power) for power, of_power in self._mismatches.items()]
        warnings += self._signs.warnings()
        if uneven := sorted(map(str, self._uneven)):
            warnings.append(
                f"The rows of {some_of(uneven)} come at no steady step, as when a logger writes "
                "only changes. Each value was taken to last until the next, except across gaps."
            )
        if self._peaks:
            warnings += [*as_warnings(self._findings), *self._step_warnings()]
            warnings += self._time_warnings(self._layout)
        return warnings

    def ceilings(self, ids: list[int], days: Iterable[date]) -> Floats:
        """Give the figure under which a brief push is plausible on those days. NaN is no limit."""
        layout, channels = self._layout, [self._channels.by_id[id] for id in ids]
        is_energy = np.array([Quantity(channel.quantity).unit == "kWh" for channel in channels])
        ceilings = np.full(len(ids), np.nan)
        for day in days:
            rated = most_kw(layout.on(day))
            sizes = np.array([_size(c, rated[layout.rows[c.equipment_id]]) for c in channels])
            shares = share_of_clear_day(np.ones(len(ids)), sizes, is_energy, layout.site(day), day)
            ceilings = np.fmin(ceilings, TOO_HIGH / shares)
        return np.where(self._what_is_pv(ids)[0], ceilings, np.nan)

    @cached_property
    def _layout(self) -> Layout:
        sizes = Capacity.objects.filter(equipment__plant=self._plant).order_by("valid_from")
        return Layout(self._plant, (self._channels.equipment, list(sizes)))

    @cached_property
    def _findings(self) -> dict[Finding, dict[str, date]]:
        return self._corrections.findings(self._layout)

    def _name(self, id: int) -> str:
        channel, layout = self._channels.by_id[id], self._layout
        return f"{layout.equipment[layout.rows[channel.equipment_id]].name}.{channel.quantity}"

    @cached_property
    def _figures(self) -> dict[int, dict[date, tuple[float, float]]]:
        """By channel, for up to 120 of its days: its figure, and that as a share of a clear day."""
        figures: defaultdict[int, dict[date, tuple[float, float]]] = defaultdict(dict)
        stride = max(len(self._peaks) // 60, 1)

        @cache
        def traits(ids: tuple[int, ...], devices: Devices) -> tuple[Floats, Mask]:
            rated, chosen = most_kw(devices), [self._channels.by_id[id] for id in ids]
            sizes = [_size(c, rated[self._layout.rows[c.equipment_id]]) for c in chosen]
            return np.array(sizes), np.array([Quantity(c.quantity).unit == "kWh" for c in chosen])

        for day, parts in sorted(self._peaks.items())[::stride]:
            ids, peaks = map(np.concatenate, zip(*parts, strict=True))
            sizes, is_energy = traits(tuple(ids.tolist()), self._layout.on(day))
            shares = share_of_clear_day(peaks, sizes, is_energy, self._layout.site(day), day)
            for id, peak, share in zip(ids.tolist(), peaks.tolist(), shares.tolist(), strict=True):
                figures[id][day] = peak, share
        rescaled = self._findings.get(Finding.RESCALED, {}) if figures else {}
        return {id: days for id, days in figures.items() if self._name(id) not in rescaled}

    @cached_property
    def _mismatches(self) -> dict[int, dict[str, SizeMismatch]]:
        """By the power of ten, and then by the channel's name."""
        by_power: defaultdict[int, dict[str, SizeMismatch]] = defaultdict(dict)
        rated = cache(rated_kw)
        for id, days in self._figures.items():
            channel = self._channels.by_id[id]
            own = rated(self._layout.on(max(days)))[self._layout.rows[channel.equipment_id]]
            may_be_low = self._is_brief or np.isnan(_size(channel, own))
            if found := size_mismatch(list(days.values()), may_be_low):
                by_power[found.power][self._name(id)] = found
        return dict(sorted(by_power.items()))

    def _step_warnings(self) -> list[str]:
        """Power has no total by which a change of its unit could be undone."""
        named = {name for of_power in self._mismatches.values() for name in of_power}
        changes = {
            self._name(id): day
            for id, days in self._figures.items()
            if self._channels.by_id[id].quantity in OUTPUTS and self._name(id) not in named
            if (day := day_of_new_unit({day: figure for day, (figure, _) in days.items()}))
        }
        if not changes:
            return []
        return [
            f"The values of {some_of(list(changes))} change their scale about a thousandfold by "
            f"{min(changes.values())}. If the unit changed, split the file there, and give each "
            "part its unit in the mapping."
        ]

    def _time_warnings(self, layout: Layout) -> list[str]:
        """By month, since a clock that ignores daylight saving is right all winter."""
        months: defaultdict[date, list[tuple[float, float]]] = defaultdict(list)
        for day, shape in self._shapes.items():
            if deviation := shape.against_the_sun(layout.site(day)):
                months[day.replace(day=1)].append(deviation)
        enough = min(3, max(map(len, months.values()), default=0))
        judged = {
            m: [median(f) for f in zip(*days, strict=True)]
            for m, days in months.items()
            if len(days) >= enough
        }
        for month, (late, _) in judged.items():
            if abs(late) > TOO_FAR_FROM_NOON:
                summer = datetime(month.year, month.month, 15, tzinfo=self._plant.zone).dst()
                ignores_saving = summer and abs(late + HOUR) < HOUR / 2
                hint = " If the logger ignores daylight saving, turn `daylight_saving` off."
                return [
                    f"In {month:%B %Y} production is centred {abs(late) / HOUR:.1f} h "
                    f"{'after' if late > 0 else 'before'} solar noon. Check the mapping's "
                    "time zone, and the plant's time zone and longitude."
                    + (hint if ignores_saving else "")
                ]
        for month, (_, longer) in judged.items():
            if longer > TOO_LONG:
                return [
                    f"In {month:%B %Y} production lasts {longer / HOUR:.1f} h longer than the sun "
                    "is up. Check the latitude and its sign, and the mapping's order of dates."
                ]
        return []


def _size(channel: Channel, rated: float) -> float:
    """What the channel reads under 1 kW/m²; NaN if that is not known."""
    quantity = Quantity(channel.quantity)
    if quantity in LIGHTS:
        return 1000
    return rated if quantity in POWERS or quantity.unit == "kWh" else np.nan


def size_mismatch(days: list[tuple[float, float]], may_be_low: bool) -> SizeMismatch | None:
    """Hold a channel against its equipment's size, by its better days.

    Each day has its figure, and that as a share of a clear day; NaN if the size is not known.
    With `may_be_low`, only values that are too large count.
    """
    known = sorted((share, figure) for figure, share in days if share > 0)
    if not known:
        return None
    share, figure = known[round(0.8 * (len(known) - 1))]
    has_lasted = len(known) >= DAYS_TO_BE_LOW
    if share < TOO_HIGH and (may_be_low or share > (TOO_LOW if has_lasted else FAR_TOO_LOW)):
        return None
    is_impossible = share >= FAR_TOO_HIGH or (has_lasted and share <= FAR_TOO_LOW)
    return SizeMismatch(round(log10(share / 0.8)) or 1, is_impossible, figure, figure / share)


def day_of_new_unit(figures: dict[date, float]) -> date | None:
    """Find the day from which all figures are far above, or far below, all those before."""
    days, values = list(figures), np.array(list(figures.values()))
    # The day of the change may have both units, and so is on neither side.
    for place in range(MIN_DAYS_IN_A_UNIT, len(days) - MIN_DAYS_IN_A_UNIT):
        before, after = values[:place], values[place + 1 :]
        if before.min() > NEW_UNIT * after.max() or after.min() > NEW_UNIT * before.max():
            return days[place + 1]
    return None


def _size_warning(power: int, mismatches: dict[str, SizeMismatch]) -> str:
    name, first = next(iter(mismatches.items()))
    unit = Quantity(name.rpartition(".")[2]).unit
    found, clear = (
        f"{n:,.0f}" if n >= 100 else f"{n:.3g}" for n in (first.figure, first.clear_day)
    )
    return (
        f"The values of {some_of(list(mismatches))} are about {10 ** abs(power):,} times too "
        f"{'large' if power > 0 else 'small'} for the nameplate or the sun: a good day shows "
        f"{found} {unit}, where a clear one would give {clear} {unit}. Check their "
        "unit in the mapping, and the equipment's installed and rated power."
    )


def _day_figures(values: Floats, rows: _Rows) -> Floats:
    """Each channel's peak on a day, or its energy. One wild reading sets no peak and no rise."""
    figures: Floats = np.fmax.reduce(values, axis=1).astype(np.float64)
    if (powers := rows.powers).size:
        sustained = np.minimum(values[powers, 1:], values[powers, :-1])
        figures[powers] = fill(np.fmax.reduce(sustained, axis=1, initial=np.nan), figures[powers])
    for row in rows.totals:
        steps = np.diff(values[row][values[row] > 0])
        rises = np.sort(steps[steps > 0])
        figures[row] = rises[:-1].sum() if len(rises) > 2 else rises.sum()
    if (energies := rows.energies).size:
        figures[energies] = np.nansum(values[energies], axis=1)
    return figures
