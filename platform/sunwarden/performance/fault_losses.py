"""What the faults that alarms tell of have cost a device, day by day."""

from collections import defaultdict
from datetime import date

from sunwarden.assets.layout import Layout
from sunwarden.assets.models import Equipment
from sunwarden_kernels.arrays import divide, fill
from sunwarden_kernels.devices import PLANT
from sunwarden_kernels.glossary import AlarmKind
from sunwarden_kernels.performance.days import installed_kw, rated_rows

KINDS = (AlarmKind.OUTAGE, AlarmKind.UNDERPERFORMANCE, AlarmKind.SHADING)


def fault_losses(layout: Layout, equipment: Equipment) -> dict[AlarmKind, dict[date, float]]:
    """Its own and those below it, and its share of the whole plant's."""
    row, root = layout.rows[equipment.id], layout.equipment[PLANT]
    devices = layout.on(date.max)
    sizes = installed_kw(devices)
    share = fill(divide(sizes[[row]], sizes[PLANT]), 1 / max(len(rated_rows(devices)) - 1, 1))[0]
    episodes = layout.plant.episodes.filter(kind__in=KINDS)
    if row != PLANT:
        episodes = episodes.filter(equipment__in=[root, *layout.subtree(row)])
    losses: dict[AlarmKind, dict[date, float]] = {kind: defaultdict(float) for kind in KINDS}
    for kind, owner, by_day in episodes.values_list("kind", "equipment_id", "lost_kwh"):
        part = float(share) if owner == root.id and row != PLANT else 1
        for day, kwh in by_day.items():
            losses[AlarmKind(kind)][date.fromisoformat(day)] += part * (kwh or 0)
    return losses
