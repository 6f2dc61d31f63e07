"""Stores each day's energy balance of a site, and the days of its meters and batteries."""

from dataclasses import asdict
from datetime import date
from math import isnan, nan

import numpy as np

from sunwarden.performance.inputs import ONE_DAY, Inputs
from sunwarden.performance.models import BalanceDay, FlowDay
from sunwarden.readings import store
from sunwarden.sources.timestamps.future import latest_moment
from sunwarden_kernels.batteries import battery_sums
from sunwarden_kernels.flows import consumption, energy_balance
from sunwarden_kernels.glossary import EquipmentKind, MeterRole
from sunwarden_kernels.metering import two_ways
from sunwarden_kernels.outputs import Outputs


def save_flow_days(inputs: Inputs, first: date, before: date | None) -> None:
    """Work out the days from `first` until `before`, or to the end. They need no PV readings."""
    layout, plant = inputs.layout, inputs.layout.plant
    has_flows = layout.on(date.max).has_flows.any()
    # A meter can lose its role only by a change that makes all days stale.
    if has_flows or first <= plant.kept_from:
        for model in (BalanceDay, FlowDay):
            days = (first, before - ONE_DAY if before else date.max)
            model.objects.filter(equipment__in=layout.rows, day__range=days).delete()
    if not has_flows:
        return
    channels = inputs.channels.ids[~layout.on(date.max).measures_pv[inputs.channels.rows]].tolist()
    if not (stored := store.day_range(channels, until=latest_moment().date() + ONE_DAY)):
        return
    # Blocks go by UTC, so the plant's day may lie in the block before or after.
    first = max(first, stored[0] - ONE_DAY)
    last = min(before - ONE_DAY if before else date.max, stored[1] + ONE_DAY)
    balances, flows = [], []
    for day, outputs in inputs.outputs(first, last) if first <= last else ():
        keys = {"organization_id": plant.organization_id, "day": day}
        rows = np.flatnonzero(outputs.devices.has_flows & outputs.devices.in_service).tolist()
        if logged := {row: sums for row in rows if (sums := _sums_of(outputs, row))}:
            flows += [FlowDay(equipment=layout.equipment[r], **keys, **logged[r]) for r in logged]
            balance = _known(asdict(energy_balance(outputs, plant.export_limit_kw)))
            balances.append(BalanceDay(equipment=layout.equipment[0], **keys, **balance))
    BalanceDay.objects.bulk_create(balances, batch_size=500)
    FlowDay.objects.bulk_create(flows, batch_size=500)


def _sums_of(outputs: Outputs, row: int) -> dict[str, float]:
    """Empty if the meter or the battery logged nothing of use."""
    devices, ways = outputs.devices, two_ways(outputs.measured, row)
    sums = {"in_kwh": ways.into.kwh, "out_kwh": ways.out.kwh}
    if devices.meters(MeterRole.LOAD)[row]:
        sums = {"in_kwh": consumption(ways).kwh, "out_kwh": nan}
    elif devices.are(EquipmentKind.BATTERY)[row]:
        sums |= asdict(battery_sums(outputs.measured, row, ways))
    known = _known(sums)
    return known and known | {"completeness": max(ways.out.coverage, ways.into.coverage)}


def _known(sums: dict[str, float]) -> dict[str, float]:
    return {name: figure for name, figure in sums.items() if not isnan(figure)}
