"""Chooses the columns of the grid, the load and batteries, and settles their signs."""

from collections import defaultdict

from sunwarden.sources.columns import signs
from sunwarden.sources.columns.channel_names import DEVICE, PLANT, ChannelPattern
from sunwarden.sources.columns.evidence import NO_READINGS, SAID_TWICE, UNREMARKABLE, Evidence
from sunwarden.sources.columns.flow_columns import (
    LOAD_NOISE,
    NOISE,
    WAYS,
    FlowColumn,
    as_recognised,
    is_a_flow,
    keep_the_first,
    leave_out,
    settle_energies,
    take_sign,
)
from sunwarden.sources.columns.flow_names import Direction, flow_name
from sunwarden.sources.columns.recognition import Recognised
from sunwarden.sources.columns.signs import Course, Sign, Site
from sunwarden.sources.columns.site_equipment import BATTERY, GRID, LOAD, battery_of
from sunwarden.sources.columns.terms import Flow
from sunwarden.sources.columns.unread import Unread

SIGN_UNKNOWN = {
    flow: f"nothing shows its sign: if {inward} is positive, write its unit as in [-1 kW]"
    for flow, (_, inward) in WAYS.items()
}
IN_THE_OUTPUT = (
    "the plant's output seems to hold this battery's: map that to an inverter, as in "
    "INV1.ac_power, and this to INV1/Battery"
)
# Shares by which two columns of one output differ: at all, and as its DC and AC sides do.
_ROUNDING, _CONVERSION = 0.005, 0.08


def select_flows(columns: list[Unread], evidence: Evidence) -> dict[str, Recognised]:
    """Return the columns that are read, and with a doubt those that might be."""
    found = [
        FlowColumn(each, name, evidence.series(each.name), name.flow, name.quantity, name.direction)
        for each in columns
        if (name := flow_name(each))
    ]
    return _Flows(found, evidence).recognised() if found else {}


class _Flows:
    def __init__(self, columns: list[FlowColumn], evidence: Evidence) -> None:
        self._evidence = evidence
        has_load = any(column.flow is Flow.LOAD for column in columns)
        self._columns = [column for column in columns if is_a_flow(column, has_load=has_load)]

    def recognised(self) -> dict[str, Recognised]:
        for column in self._columns:
            if not column.series.readings.size:
                column.doubt = NO_READINGS
        settle_energies(self._columns)
        self._find_the_import()
        devices = self._devices()
        for columns in devices.values():
            self._choose(columns)
        for flow in (Flow.BATTERY, Flow.GRID, Flow.BATTERY):
            for column in self._open(flow):
                own = next(each for each in devices.values() if column in each)
                self._settle_sign(column, own, self._site(devices))
        for column in (*self._open(Flow.GRID), *self._open(Flow.BATTERY)):
            self._go_by_the_name(column)
        self._check_the_balance(devices)
        paths = {key: self._path(*key, columns) for key, columns in devices.items()}
        return {
            column.unread.name: as_recognised(column, paths[key])
            for key, columns in devices.items()
            for column in columns
            # A meter of which nothing more is known stays what it was taken for.
            if not (column.named.is_meter and column.doubt)
        }

    def _read(self, flow: Flow) -> list[FlowColumn]:
        return [c for c in self._columns if c.flow is flow and not c.doubt and not c.is_charge]

    def _open(self, flow: Flow) -> list[FlowColumn]:
        return [column for column in self._read(flow) if column.sign is None]

    def _find_the_import(self) -> None:
        """A utility's meter calls its import `Consumption`, and so do some portals."""
        grid = self._read(Flow.GRID)
        for column in self._read(Flow.LOAD):
            is_net = LOAD_NOISE < column.series.negative_share < 1 - LOAD_NOISE
            alike = [other for other in grid if other.is_power == column.is_power]
            if column.series.follows_the_sun:
                column.doubt = "it follows the sun, and so may be an inverter of that name"
            elif is_net and grid:
                column.doubt = "it runs both ways, which no load does"
            elif is_net or self._is_import(column, alike):
                column.flow, column.direction = Flow.GRID, Direction.IN
                column.remark = f"{column.unread.name!r} was taken for the import from the grid."

    def _is_import(self, column: FlowColumn, grid: list[FlowColumn]) -> bool:
        if not grid or any(c.direction is not Direction.OUT for c in grid):
            return False
        drawn, export, pv = self._course(column), self._course(grid[0]), self._evidence.pv
        if not column.series.is_daily and signs.stops_for_export(drawn, export):
            return True
        if not pv or self._read(Flow.BATTERY):
            return not pv and (column.series.is_daily or not self._evidence.producers)
        # The load is at least what was made and not exported.
        kept = pv.at(drawn.times) - export.at(drawn.times)
        return bool(drawn.values.size and (kept > 1.1 * drawn.values).mean() > 0.2)

    def _devices(self) -> dict[tuple[Flow, str | None, str], list[FlowColumn]]:
        """The columns by flow, and for batteries by inverter and number."""
        devices = defaultdict(list)
        batteries = [column for column in self._columns if column.flow is Flow.BATTERY]
        numbers = {column.named.number for column in batteries} - {""}
        has_sum = any(not c.named.number for c in self._read(Flow.BATTERY))
        for column in self._columns:
            owner, number = None, column.named.number if len(numbers) > 1 else ""
            if column.flow is Flow.BATTERY:
                owner = self._evidence.owner_of(column.unread)
                if number and has_sum:
                    column.doubt = SAID_TWICE
            devices[column.flow, owner, number].append(column)
        return devices

    def _choose(self, columns: list[FlowColumn]) -> None:
        """Keep one of a device's columns for each channel: both directions, or else their net."""
        live = [column for column in columns if not column.doubt]
        if not any(column.series.readings.any() for column in live):
            leave_out(live, NO_READINGS)
        by_quantity = defaultdict(list)
        for column in sorted(live, key=lambda column: column.rank):
            if not column.doubt:
                by_quantity[column.quantity].append(column)
        for alike in by_quantity.values():
            if alike[0].flow is Flow.LOAD or alike[0].is_charge:
                alike[0].sign = -1 if alike[0].series.negative_share > 1 - LOAD_NOISE else 1
                keep_the_first(alike)
            else:
                self._choose_directions(alike)

    def _choose_directions(self, columns: list[FlowColumn]) -> None:
        is_pair = {Direction.OUT, Direction.IN} <= {column.direction for column in columns}
        ways = defaultdict(list)
        for column in columns:
            share = column.series.negative_share
            if share > (NOISE if is_pair else 0) and not (is_pair and share > 1 - NOISE):
                column.direction = None
            column.sign = None if not column.direction else -1 if share > 1 - NOISE else 1
            ways[column.direction].append(column)
        for alike in ways.values():
            keep_the_first(alike)
        if Direction.OUT in ways and Direction.IN in ways:
            leave_out(ways[None], SAID_TWICE)
        elif None in ways:
            leave_out(ways[Direction.OUT] + ways[Direction.IN], SAID_TWICE)
        first = next((column for column in columns if not column.doubt), None)
        if first and not (first.direction and ways[Direction.OUT] and ways[Direction.IN]):
            self._check_lone(first)

    def _check_lone(self, column: FlowColumn) -> None:
        evidence, name = self._evidence, column.unread.name
        out, inward = WAYS[column.flow]
        missing = inward if column.direction is Direction.OUT else out
        apart = signs.share_apart(self._course(column), evidence.pv) if evidence.pv else 1
        is_like_output = apart < _CONVERSION or (not evidence.pv and column.series.follows_the_sun)
        if column.flow is Flow.BATTERY:
            if column.direction:
                column.doubt = f"the file has no column of the {missing}"
        elif apart < _ROUNDING:
            # An inverter's `Grid power` is its output.
            column.doubt = SAID_TWICE
        elif is_like_output and evidence.producers and not column.series.negative_share:
            column.doubt = "it may be the inverter's own output"
        elif column.direction and not column.remark:
            column.remark = (
                f"{name!r} is only one direction of the grid. Add the {missing}, from this file or "
                "another, to get the right self-consumption and self-sufficiency."
            )

    def _course(self, column: FlowColumn) -> Course:
        pattern = ChannelPattern((), column.quantity, column.unread.unit)
        factor = pattern.factor * (column.sign or 1)
        return self._evidence.course(column.unread.name, column.quantity, factor)

    def _net(self, columns: list[FlowColumn]) -> list[Course]:
        """A device's flow, or both that it may be while its sign is open."""
        flows = [column for column in columns if not column.doubt and not column.is_charge]
        if not flows:
            return []
        best = min(flows, key=lambda column: (column.sign is None, not column.is_power))
        alike = [column for column in flows if column.quantity is best.quantity]
        if len(alike) == 1 and best.direction:
            return []
        net = signs.summed(
            [self._course(c).times_by(c.direction.value if c.direction else 1) for c in alike]
        )
        return [net, net.times_by(-1)] if best.sign is None else [net]

    def _site(self, devices: dict[tuple[Flow, str | None, str], list[FlowColumn]]) -> Site:
        evidence, nets = self._evidence, defaultdict(list)
        for (flow, *_), columns in devices.items():
            if net := self._net(columns):
                nets[flow].append(net)
        batteries = nets[Flow.BATTERY]
        return Site(
            pv=evidence.pv,
            is_pv_alone=all(evidence.series(n).follows_the_sun for n in evidence.outputs.values()),
            load=next((net[0] for net in nets[Flow.LOAD]), None),
            grids=next(iter(nets[Flow.GRID]), []),
            batteries=[signs.summed([net[i] for net in batteries]) for i in (0, -1) if batteries],
        )

    def _settle_sign(self, column: FlowColumn, own: list[FlowColumn], site: Site) -> None:
        course, series, sign = self._course(column), column.series, None
        if column.flow is Flow.GRID:
            sign = signs.grid_sign(course, site, is_local=series.is_local and not series.is_daily)
        else:
            charge = next((self._course(c) for c in own if c.is_charge and not c.doubt), None)
            sign = signs.battery_sign(course, charge, site)
        if sign:
            take_sign(column, sign)

    def _go_by_the_name(self, column: FlowColumn) -> None:
        """A signed `Feed-in power` counts export as positive."""
        direction = Direction.IN if column.named.flow is Flow.LOAD else column.named.direction
        if direction and column.series.negative_share < 1:
            take_sign(column, Sign(direction.value, "its name"))
        elif column.series.readings.any():
            column.doubt = SIGN_UNKNOWN[column.flow]
        else:
            column.doubt = NO_READINGS

    def _check_the_balance(
        self, devices: dict[tuple[Flow, str | None, str], list[FlowColumn]]
    ) -> None:
        loads = self._read(Flow.LOAD)
        is_whole = all(column.doubt in (None, *UNREMARKABLE) for column in self._columns)
        is_whole &= not self._evidence.by_device
        if loads and is_whole and self._site(devices).is_out_of_balance:
            loads[0].remark = (
                f"Production, grid and battery do not add up to {loads[0].unread.name!r}. "
                "Check that it is the whole consumption, and each column's unit and sign."
            )

    def _path(
        self, flow: Flow, owner: str | None, number: str, columns: list[FlowColumn]
    ) -> tuple[str, ...]:
        evidence = self._evidence
        live = [column for column in columns if not column.doubt]
        if flow is not Flow.BATTERY:
            if evidence.by_device and any(column.series.devices_differ for column in live):
                leave_out(live, "the devices differ in it, so none has the whole site's")
            return (GRID if flow is Flow.GRID else LOAD,)
        if owner == DEVICE and not evidence.producers and not number:
            return (DEVICE,)
        name, net = f"{BATTERY} {number}".strip(), self._net(columns)
        hosts = [owner] if owner else list(evidence.outputs)
        for host in (host for host in hosts if host in evidence.outputs and len(net) == 1):
            if not columns[0].series.is_daily and signs.is_behind(net[0], evidence.output_of(host)):
                if host != PLANT:
                    return host, name
                leave_out([column for column in live if not column.is_charge], IN_THE_OUTPUT)
        is_one_of_several = owner == DEVICE or (owner and [owner] != evidence.producers)
        return (f"{battery_of(str(owner))} {number}".strip() if is_one_of_several else name,)
