"""Makes work orders as the office would."""

from sunwarden.work import actions, orders
from support.files import producing, table

AUTHOR = "office@example.org"


def strings(faults, **options):
    """Three inverters' readings. `faults` has, by inverter, the time from which its S1 is dead."""
    columns = {f"{name}.dc_voltage [V]": lambda t: 600 + t.minute / 10 for name in "ABC"}
    columns |= {f"{name}/S{n}.dc_current [A]": producing(8) for name in "ABC" for n in (1, 2, 3, 4)}
    for name, start in faults.items():
        columns[f"{name}/S1.dc_current [A]"] = producing(8, (start, "07", 0))
    return table(columns, **options)


def broken_plant(owner, **faults):
    """A plant with the first three days of June 2024, and its alarms by inverter."""
    plant = owner.plant(currency="EUR", tariff=0.1, dc_kw=60)
    owner.upload(plant, strings(faults, days=3))
    return plant, {alarm.equipment.name[0]: alarm for alarm in owner.alarms(plant)}


def make_order(owner, plant, equipment="plant", *, alarms=(), assignee=None, **instructions):
    """For `alarms`, or else by hand for the equipment of that name."""
    with owner.tenant():
        if alarms:
            return orders.order_repair(alarms, AUTHOR, instructions, assignee)[0]
        item = plant.equipment.get(name=equipment)
        return orders.create_order(item, AUTHOR, {"title": "Service"} | instructions, assignee)


def complete_order(owner, order, **report):
    with owner.tenant():
        actions.complete(order, AUTHOR, report)
    return order
