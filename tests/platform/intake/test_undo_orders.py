"""After any order of imports, pushes, deletions and undos, a plant is as if the undone never came.

It is compared with a twin that gets only the others. A run is one transaction that is rolled back,
so no worker sees it, and the analysis is done here.
"""

import math
from contextlib import ExitStack, suppress
from datetime import UTC, date, datetime, timedelta

from django.db import transaction
from hypothesis import Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    precondition,
    rule,
    run_state_machine_as_test,
)

from infra.released_dump.in_process import work_off
from sunwarden.analysis.jobs import ANALYSES
from sunwarden.analysis.models import DeviceDay
from sunwarden.analysis.seasons import seasons_of
from sunwarden.errors import InputError
from sunwarden.intake.batches import ChannelReadings, push_batch
from sunwarden.intake.deletions import delete_readings
from sunwarden.intake.undo import undo_import
from sunwarden.readings import store
from sunwarden.tenants.access import command_line_actor
from sunwarden.utils.ids import public_id
from sunwarden_api.graphql.core.context import Context
from sunwarden_api.graphql.schema import schema
from support.files import producing, table

A, B, C = "A.ac_power [kW]", "B.ac_power [kW]", "C.energy [kWh]"
START = datetime(2024, 6, 2, tzinfo=UTC)
FIGURES = """query($id: ID!) { node(id: $id) { ... on Plant { lostKwhPerDay lostMoneyPerDay
    lastReadingAt alarms { nodes { kind startedAt endedAt lostKwh equipment { name } } } } } }"""

# Few choices, so that writes often overlap and repeat each other's values.
CHANNELS = st.lists(st.sampled_from([A, B, C]), min_size=1, unique=True)
STARTS = st.sampled_from([0, 11, 12, 24, 35, 72]).map(lambda hours: START + timedelta(hours=hours))
PEAKS = st.sampled_from([5, 9, 0])
MINUTES = st.sampled_from([15, 5, 60])


class Intake(RuleBasedStateMachine):
    def __init__(self, owner):
        super().__init__()
        self.owner, self.stack = owner, ExitStack()
        self.stack.enter_context(owner.tenant())
        self.plant = self.new_plant("Original")
        # Each write that stands, with its import if it has one.
        self.writes = []

    def teardown(self):
        transaction.set_rollback(True)
        self.stack.close()

    def new_plant(self, name):
        """B is dead from the first day's noon, so that there is a loss.

        All equipment is declared, since days are not analysed again for a device that is met later.
        """
        equipment = [{"name": name, "kind": "inverter"} for name in "ABCD"]
        plant = self.owner.plant(
            name=name, tariff=0.1, currency="EUR", equipment=equipment, settings={"neighbour_km": 0}
        )
        columns = {A: producing(5), B: producing(5, ("06-01 12:00", "07", 0))}
        self.owner.upload(plant, table(columns))
        return plant

    def write(self, action):
        self.writes.append((action, action(self.plant)))
        self.analyse(self.plant)

    def analyse(self, plant):
        work_off(plant.organization_id, *ANALYSES)

    @initialize(channels=CHANNELS, start=STARTS, peak=PEAKS, minutes=MINUTES)
    def begin(self, channels, start, peak, minutes):
        self.import_file(channels, start, 1, peak, minutes)

    @rule(
        channels=CHANNELS,
        start=STARTS,
        days=st.sampled_from([1, 0.25, 2]),
        peak=PEAKS,
        minutes=MINUTES,
    )
    def import_file(self, channels, start, days, peak, minutes):
        text = table(dict.fromkeys(channels, producing(peak)), start.isoformat(), days, minutes)
        self.write(lambda plant: self.owner.upload(plant, text))

    @rule(start=STARTS, kwh=PEAKS)
    def import_daily_totals(self, start, kwh):
        days = (start.date() + timedelta(days=n) for n in range(2))
        text = "date,D.energy [kWh]\n" + "".join(f"{day},{kwh}\n" for day in days)
        self.write(lambda plant: self.owner.upload(plant, text))

    @rule(
        channels=CHANNELS,
        start=STARTS,
        rows=st.sampled_from([1, 3, 14]),
        peak=PEAKS,
        minutes=MINUTES,
        states_step=st.booleans(),
    )
    def push(self, channels, start, rows, peak, minutes, states_step):
        times = [start + timedelta(minutes=minutes * n) for n in range(rows)]
        batch = [ChannelReadings(c, times, [*map(producing(peak), times)]) for c in channels]

        def send(plant):
            push_batch(plant, batch, 60 * minutes if states_step else None)

        self.write(send)

    @rule(start=STARTS, hours=st.sampled_from([2, 30]))
    def delete(self, start, hours):
        def remove(plant):
            with suppress(InputError):
                return delete_readings(plant, start, start + timedelta(hours=hours))

        # One that finds nothing is refused, and so has not come.
        if record := remove(self.plant):
            self.writes.append((remove, record))
            self.analyse(self.plant)

    @precondition(lambda self: any(record for _, record in self.writes))
    @rule(choice=st.integers(0, 5))
    def undo(self, choice):
        undoable = [write for write in self.writes if write[1]]
        self.writes.remove(chosen := undoable[choice % len(undoable)])
        undo_import(chosen[1])
        with transaction.atomic():
            twin = self.new_plant("Twin")
            for action, _ in self.writes:
                action(twin)
            assert self.readings(self.plant) == self.readings(twin)
            expected = self.figures(twin)
            transaction.set_rollback(True)
        assert self.figures(self.plant) == expected

    def readings(self, plant):
        names = dict(plant.channels.values_list("id", "equipment__name"))
        return {
            (names[channel], time, blocks.grid.step): value
            for blocks in store.read(list(names), date.min, date.max)
            for channel, row in zip(blocks.channels.tolist(), blocks.values.tolist(), strict=True)
            for time, value in zip(blocks.grid.times.tolist(), row, strict=True)
            if not math.isnan(value)
        }

    def figures(self, plant):
        self.analyse(plant)
        days = DeviceDay.objects.filter(equipment__plant=plant).exclude(energy_kwh=None)
        context = Context(command_line_actor(plant.organization_id))
        shown = schema.execute_sync(FIGURES, {"id": public_id(plant)}, context)
        assert not shown.errors
        shown.data["node"]["alarms"]["nodes"].sort(key=repr)
        energies = sorted(days.values_list("equipment__name", "day", "energy_kwh"))
        return shown.data, energies, seasons_of([plant])[plant.id]


def test_what_was_undone_never_came(owner):
    # Shrinking a failure would take many minutes.
    chosen = settings(max_examples=12, stateful_step_count=10, phases=[Phase.generate])
    run_state_machine_as_test(lambda: Intake(owner), settings=chosen)
