"""Says what detection cannot see, so that a lack of alarms is not taken for health."""

from django.db.models import Count, Max

from sunwarden.analysis.models import DeviceDay
from sunwarden.analysis.neighbours import has_sensor, neighbours_of
from sunwarden.analysis.status import status_of
from sunwarden.assets.models import Plant
from sunwarden.sources.report import some_of
from sunwarden.utils.names import natural_order
from sunwarden_kernels.glossary import EquipmentKind


def blind_spots(plant: Plant) -> list[str]:
    """Return a sentence for each kind of fault that would go unseen at this plant."""
    hint = export_limit_hint(plant, status_of(plant).suspected_limit_kw)
    return [*_lack_of_references(plant), *filter(None, [hint])]


def export_limit_hint(plant: Plant, kw: float | None) -> str | None:
    """Say that a plant seems to have an export limit of so many kW, unless it declares one."""
    if plant.export_limit_kw is not None or kw is None:
        return None
    held = f"is held at about {kw:,.{int(kw < 100)}f} kW" if kw else "seems to follow a load"
    return (
        f"In good sun the plant's {'feed-in' if kw else 'output'} {held}, as under an export "
        "limit. If it has one, state it (export_limit_kw; 0 for no export), so that the energy "
        "counts as curtailment. If not, look for a controller or an inverter that holds it down."
    )


def _lack_of_references(plant: Plant) -> list[str]:
    days = DeviceDay.objects.filter(equipment__plant=plant)
    if not plant.channels.exists():
        return []
    if not (days.aggregate(best=Max("mean_output"))["best"] or 0) > 0:
        return [
            "Nothing was judged, because no equipment ever shows any output. Check the mapping, "
            "and the sign of the values."
        ]
    inverters = (
        days.filter(equipment__kind=EquipmentKind.INVERTER, equipment__parent__parent=None)
        .values_list("equipment__name")
        .annotate(Count("share_of_peers"))
    )
    alone = sorted((name for name, compared in inverters if not compared), key=natural_order)
    if len(inverters) <= 1 and not (has_sensor(plant) or neighbours_of(plant)):
        return [
            "With no second inverter, irradiance sensor or plant nearby, a partial loss of the "
            "whole plant cannot be seen."
        ]
    if alone and len(inverters) > 1:
        return [
            f"A small loss may go unseen on {some_of(alone)}, for lack of another inverter with "
            "the same orientation and the same kind of readings."
        ]
    return []
