"""Tells a plant to declare the trackers or the export limit that its readings show."""

import numpy as np

from sunwarden.analysis.status import status_of
from sunwarden.assets.layout import Layout
from sunwarden.assets.models import Plant
from sunwarden.performance.models import PerformanceDay, hours_of
from sunwarden.sources.report import some_of
from sunwarden_kernels.devices import PLANT
from sunwarden_kernels.estimates.tracking import look_tracked
from sunwarden_kernels.glossary import DAY
from sunwarden_kernels.performance.days import HOURS, Hourly, installed_kw, rated_rows
from sunwarden_kernels.performance.plane import Model
from sunwarden_kernels.series import day_bounds

# Of so many last days with output, so many of the brightest are looked at.
LAST_DAYS, SAMPLED_DAYS = 180, 10


def hints(layout: Layout) -> list[str]:
    """Return a sentence for each thing that the plant should declare."""
    limit = export_limit_hint(layout.plant, status_of(layout.plant).suspected_limit_kw)
    return list(filter(None, [limit, tracker_hint(layout)]))


def export_limit_hint(plant: Plant, kw: float | None) -> str | None:
    """Say that a plant seems to have an export limit of so many kW, unless it declares one."""
    if plant.export_limit_kw is not None or kw is None:
        return None
    # A tracker's flat top looks like a limit until the tracker is declared.
    if kw and tracker_hint(Layout(plant)):
        return None
    held = f"is held at about {kw:,.{int(kw < 100)}f} kW" if kw else "seems to follow a load"
    return (
        f"In good sun the plant's {'feed-in' if kw else 'output'} {held}, as under an export "
        "limit. If it has one, state it (export_limit_kw; 0 for no export), so that the energy "
        "counts as curtailment. If not, look for a controller or an inverter that holds it down."
    )


def tracker_hint(layout: Layout) -> str | None:
    """Return a sentence that names the inverters which seem to have an undeclared tracker."""
    plant, today = layout.plant, layout.plant.today()
    devices = layout.on(today)
    inverters = rated_rows(devices)[:-1] or [PLANT]
    partly = set(devices.inverter[devices.is_tracked].tolist())
    if not (rows := [row for row in inverters if row not in partly]):
        return None
    whole = PerformanceDay.objects.filter(equipment=layout.equipment[PLANT], energy_kwh__gt=0)
    last = whole.order_by("-day").values_list("energy_kwh", "day")[:LAST_DAYS]
    if not (days := sorted(day for _, day in sorted(last, reverse=True)[:SAMPLED_DAYS])):
        return None
    places = {layout.equipment[row].id: place for place, row in enumerate(rows)}
    kw = np.full((len(rows), len(days), HOURS), np.nan, np.float32)
    for stored in PerformanceDay.objects.filter(equipment__in=places, day__in=days):
        kw[places[stored.equipment_id], days.index(stored.day)] = hours_of(stored)[Hourly.MEAN_KW]
    # The stored hours are counted back from the day's end.
    starts = np.array([day_bounds(day, plant.zone)[1] - DAY for day in days])
    gamma_pdc = Model.gamma_pdc if plant.gamma_pdc is None else plant.gamma_pdc
    found = look_tracked(kw, starts, installed_kw(devices)[rows], layout.site(today), gamma_pdc)
    if not (names := [layout.equipment[row].name for row in np.array(rows)[found]]):
        return None
    is_all = len(names) == len(inverters)
    return (
        f"The modules of {'the plant' if is_all else some_of(names)} seem to track the sun, but no "
        f"tracker is declared. Declare one {'in its settings' if is_all else 'on that equipment'}: "
        "until then the performance ratio may be too high, and a stuck tracker is not named."
    )
