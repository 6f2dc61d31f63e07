"""Makes work orders as the office would."""

from sunwarden.work import actions, orders

AUTHOR = "office@example.org"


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
