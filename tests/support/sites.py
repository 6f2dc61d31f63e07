"""A house with PV and a battery, as columns for `table`. PV + battery = load + grid."""

from support.files import bell


def pv(t):
    return round(8 * bell(t), 3)


def load(t):
    return 1 + t.hour % 3 / 4


def battery(t):
    """It charges from 09:00 to 12:00, and serves the load from 19:00 until 02:00."""
    return -3 if 9 <= t.hour < 12 else load(t) if t.hour >= 19 or t.hour < 2 else 0


def charge(t):
    hours = t.hour + t.minute / 60
    since_dusk = min((hours - 19) % 24, 7) if not 12 <= hours < 19 else 0
    return 10 + 28 * (hours - 9) if 9 <= hours < 12 else 94 - 12 * since_dusk


def ac_output(t):
    return pv(t) + battery(t)


def grid(t):
    return ac_output(t) - load(t)


def negated(column):
    return lambda t: -column(t)


def one_way(column):
    return lambda t: max(column(t), 0)


def so_far(column, start=None):
    """An hourly counter of the day, or with a `start` one that runs on through June."""

    def counted(t):
        hours = [column(t.replace(hour=hour, minute=0)) for hour in range(24)]
        return sum(hours[: t.hour]) + (0 if start is None else start + (t.day - 1) * sum(hours))

    return counted


def equipment_of(owner, plant):
    """By name, what each piece is, such as `grid meter` or `battery of INV1`."""
    with owner.tenant():
        items = plant.equipment.exclude(parent=None).order_by("name")
        return {
            name: f"{role} {kind}".strip() + f" of {parent}" * (parent != "plant")
            for name, kind, role, parent in items.values_list(
                "name", "kind", "role", "parent__name"
            )
        }
