"""A claim's sentences: what the unit is, what is missing, and how the loss was worked out."""

from datetime import date

from sunwarden.reports.locales import amount, day_text, listed
from sunwarden.reports.warranty.claim import WarrantyClaim
from sunwarden.reports.warranty.faults import ClaimedFault
from sunwarden.utils.names import counted
from sunwarden_kernels.glossary import AlarmKind
from sunwarden_kernels.glossary import EquipmentKind as Kind

KIND = "Warranty claim"
_UNKNOWN = "Not recorded"
_METHOD = {
    "Lost energy": (
        "What the device should have produced, less what it did. What it should have produced "
        "follows from like devices of the plant at the same moments, scaled by its own healthy "
        "past. Without such devices it follows from irradiance, nearby plants or its own recent "
        "days, and is a rougher estimate. Times without readings add no loss."
    ),
    "Lost money": (
        "Each day's claimed energy at that day's tariff, or at the prices of its hours where the "
        "plant is paid by interval or uses its own energy. It includes no cost of repair."
    ),
    "Not claimed": (
        "Outages of the grid or of equipment upstream, faults with another cause, planned work, "
        "excluded time, shade, snow and degradation. A part of a day is taken off by its share of "
        "the fault's sunlight under a clear sky."
    ),
}
_OF_BATTERIES = {
    "Lost energy": "The energy that the battery would have stored on the days that it was idle.",
    "Lost money": "What storing that energy would have gained. It includes no cost of repair.",
}


def name_of(claim: WarrantyClaim) -> str:
    device = claim.device
    return f"{device.name}, {device.plant.name}" if device.parent_id else device.plant.name


def period_of(claim: WarrantyClaim) -> str:
    return " to ".join(map(day_text, dict.fromkeys((claim.first, claim.last))))


def facts_of(claim: WarrantyClaim) -> dict[str, str]:
    """Describe the unit and its site."""
    service, unit, plant = claim.service, claim.service.unit, claim.device.plant
    has_modules = claim.device.kind in (Kind.STRING, Kind.MODULE, Kind.PLANT)
    facts = {
        "Equipment": f"{claim.device.name} ({claim.device.kind.replace('_', ' ')})",
        "Maker": unit.maker or _UNKNOWN,
        "Model": unit.model or _UNKNOWN,
        "Serial number": unit.serial or _UNKNOWN,
        "Module type": claim.module if has_modules else "",
        "Warranty until": _day(unit.warranty_end) or _UNKNOWN,
        "Installed on": _day(service.installed_on) or _UNKNOWN,
        "Replaced on": _day(service.replaced_on),
        "Installed power": amount(claim.dc_kw, ",.2f", "kWp") if claim.dc_kw > 0 else "",
        "Plant": plant.name,
        "Site": plant.address or f"{plant.latitude:.5f}, {plant.longitude:.5f}",
        "Time zone": plant.timezone,
    }
    return {label: text for label, text in facts.items() if text}


def summary_of(claim: WarrantyClaim) -> str:
    claimed = [fault for fault in claim.faults if fault.is_claimed]
    if not claimed:
        text = "No loss is claimed: the readings of this period show no fault of the unit itself."
    elif not any(fault.days for fault in claimed):
        text = f"The unit had {counted(len(claimed), 'fault')} in this period."
    else:
        money = claim.claimed_money
        worth = "" if money is None else f", worth {amount(money, ',.2f', _currency(claim))}"
        lost = amount(claim.claimed_kwh, ",.1f", "kWh")
        text = f"In {counted(len(claimed), 'fault')} of its own, the unit lost {lost}{worth}."
    if others := len(claim.faults) - len(claimed):
        text += f" Listed, but not claimed: {counted(others, 'other fault')}."
    return text


def cautions_of(claim: WarrantyClaim) -> list[str]:
    """Say what the claim lacks, and what its reader could mistake."""
    unit, claimed = claim.service.unit, [fault for fault in claim.faults if fault.is_claimed]
    register = {"maker": unit.maker, "model": unit.model, "serial number": unit.serial}
    missing = [name for name, value in register.items() if not value]
    missing += [] if unit.warranty_end else ["warranty"]
    cautions = [f"Not recorded for this unit: its {listed(missing)}."] if missing else []
    if (end := unit.warranty_end) and end < claim.device.plant.today():
        cautions.append(f"The warranty ended on {day_text(end)}. {_coverage(claim, claimed, end)}")
    if claim.others:
        serials = listed(
            [each.unit.serial or "one without a serial number" for each in claim.others]
        )
        cautions.append(
            f"The equipment was replaced. This claim covers only this unit's days, and not those "
            f"of {serials}. The day of a replacement counts for the old unit."
        )
    if not (claim.energy_kwh or claim.faults) and claim.device.kind == Kind.INVERTER:
        cautions.append("There are no readings of its energy in this period.")
    has_losses = (fault for fault in claimed if fault.episode.kind != AlarmKind.SENSOR)
    if any(not fault.days or None in fault.episode.lost_kwh.values() for fault in has_losses):
        cautions.append("Some of the loss cannot be put in kWh, and is not in the total.")
    if claim.claimed_money is None:
        cautions.append("The loss has no total in money, since some of its days have no tariff.")
    if any(fault.episode.ended_at is None for fault in claimed):
        cautions.append("A fault had not ended at the last reading, so the loss may still grow.")
    return [caution.strip() for caution in cautions]


def method_of(claim: WarrantyClaim) -> dict[str, str]:
    return _METHOD | (_OF_BATTERIES if claim.device.kind == Kind.BATTERY else {})


def _coverage(claim: WarrantyClaim, claimed: list[ClaimedFault], end: date) -> str:
    zone = claim.device.plant.zone
    late = [fault for fault in claimed if fault.episode.started_at.astimezone(zone).date() > end]
    if not late:
        return "Every claimed fault began under warranty." if claimed else ""
    lost = amount(sum(fault.claimed_kwh for fault in late), ",.1f", "kWh")
    return f"{counted(len(late), 'claimed fault')} began after that, with a loss of {lost}."


def _currency(claim: WarrantyClaim) -> str:
    return claim.device.plant.currency


def _day(day: date | None) -> str:
    return day_text(day) if day else ""
