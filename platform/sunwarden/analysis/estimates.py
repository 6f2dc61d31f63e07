"""Estimates the sizes and orientations that a plant lacks, and saves those that people confirm."""

from collections.abc import Collection, Iterator
from dataclasses import asdict
from datetime import date, timedelta
from uuid import UUID

import numpy as np

from sunwarden.analysis.jobs import unstated_in
from sunwarden.analysis.models import DeviceDay, EquipmentEstimate
from sunwarden.assets.equipment_edits import edit_equipment
from sunwarden.assets.layout import Layout
from sunwarden.assets.locks import lock_plant
from sunwarden.assets.models import Equipment, Plant
from sunwarden.assets.plants import plant_for_worker
from sunwarden.jobs.models import Job
from sunwarden.readings.windows import Windows
from sunwarden_kernels.detection.conditions import Rules
from sunwarden_kernels.devices import PLANT
from sunwarden_kernels.estimates.equipment import estimate_equipment
from sunwarden_kernels.estimates.samples import Sample
from sunwarden_kernels.estimates.unstated import Doubt, Estimate
from sunwarden_kernels.glossary import DAY
from sunwarden_kernels.outputs import Outputs

# Of so many last days with output, so many are read: about each week's brightest.
LAST_DAYS, SAMPLED_DAYS = 365, 52

_DOUBTS = {
    Doubt.FEW_CLEAR_DAYS: "not enough clear days to tell",
    Doubt.AMBIGUOUS: "the readings fit more than one size or orientation so far",
    Doubt.NO_SINGLE_PLANE: "no single plane fits, as with two roofs, two faces, shade or limits",
    Doubt.TRACKER: "it seems to track the sun",
    Doubt.DAILY_TOTALS: "daily totals show no orientation",
}


def estimate(job: Job) -> None:
    """Replace a plant's estimates, from a sample of its days."""
    if not (plant := plant_for_worker(job.subject)):
        return
    layout, today = Layout(plant), plant.today()
    estimates: dict[int, Estimate] = {}
    if sample := Sample.of(_outputs(layout, _brightest_days(layout))):
        estimates = estimate_equipment(
            sample,
            layout.on(today),
            layout.site(today),
            Rules.gamma_pdc if plant.gamma_pdc is None else plant.gamma_pdc,
        )
    elif plant.kept_from > date.min:
        # Retention has taken the readings, and what they showed still holds.
        return
    EquipmentEstimate.objects.filter(equipment__plant=plant).delete()
    EquipmentEstimate.objects.bulk_create(
        (
            EquipmentEstimate(equipment=layout.equipment[row], figures=asdict(each))
            for row, each in estimates.items()
        ),
        batch_size=2000,
    )


def estimates_of(layouts: Collection[Layout]) -> dict[UUID, Estimate]:
    """Return estimates by equipment, in tree order, without the figures stated since."""
    rows = EquipmentEstimate.objects.filter(equipment__plant__in=[each.plant for each in layouts])
    stored, estimates = dict(rows.values_list("equipment_id", "figures")), {}
    for layout in layouts:
        unstated = unstated_in(layout)
        for id, row in layout.rows.items():
            if figures := stored.get(id):
                whole = Estimate(
                    **figures | {"doubt": figures["doubt"] and Doubt(figures["doubt"])}
                )
                if part := unstated.part_of(whole, row):
                    estimates[id] = part
    return estimates


def describe(estimate: Estimate) -> str:
    """Put an estimate into words, such as "4.2 ± 0.6 kWp, tilt 45° ± 10°"."""
    parts = []
    if estimate.dc_kw:
        parts.append(f"{estimate.dc_kw:,g} ± {estimate.dc_kw_error:,g} kWp")
    if estimate.strings:
        parts.append(f"{estimate.strings} string{'s' * (estimate.strings > 1)}")
    if estimate.tilt is not None:
        parts.append(f"tilt {estimate.tilt:g}° ± {estimate.tilt_error:g}°")
    if estimate.azimuth is not None:
        parts.append(f"azimuth {estimate.azimuth:g}° ± {estimate.azimuth_error:g}°")
    return "; ".join(filter(None, [", ".join(parts), estimate.doubt and _DOUBTS[estimate.doubt]]))


def confirm_estimates(plant: Plant, only: Collection[UUID] | None = None) -> list[Equipment]:
    """Save the estimated figures as stated: of all equipment, or `only` of that. Return it."""
    lock_plant(plant)
    layout = Layout(plant)
    chosen = [
        (layout.equipment[layout.rows[id]], estimate.figures)
        for id, estimate in estimates_of([layout]).items()
        if estimate.figures and (only is None or id in only)
    ]
    if not chosen:
        return []
    edit_equipment(plant, [{"name": item.name, **figures} for item, figures in chosen])
    # A size does not say that an input was always in use, so its idle past must stay no outage.
    may_be_unused = layout.on(date.max).may_be_unused
    inputs = [item.id for item, _ in chosen if may_be_unused[layout.rows[item.id]]]
    plant.equipment.filter(id__in=inputs).update(declared=False)
    saved = plant.equipment.in_bulk([item.id for item, _ in chosen])
    return [saved[item.id] for item, _ in chosen]


def _brightest_days(layout: Layout) -> list[date]:
    """Return the day with the most output in each of some equal stretches, the oldest first."""
    days = DeviceDay.objects.filter(
        equipment=layout.equipment[PLANT], day__gte=layout.plant.kept_from, mean_output__gt=0
    )
    last = list(days.order_by("-day").values_list("mean_output", "day")[:LAST_DAYS])[::-1]
    stretches = np.array_split(np.arange(len(last)), SAMPLED_DAYS)
    return [max(last[place] for place in stretch)[1] for stretch in stretches if stretch.size]


def _outputs(layout: Layout, days: list[date]) -> Iterator[Outputs]:
    channels = list(layout.plant.channels.filter(equipment__is_modelled=False))
    windows = Windows(layout, channels)
    # A counter that is read once a day tells of a day only beside the one before.
    before = timedelta(days=any(channel.step_seconds == DAY for channel in channels))
    for day in days:
        yield from (outputs for of, outputs in windows.outputs(day - before, day) if of == day)
