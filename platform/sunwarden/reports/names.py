"""What a report calls the things that are stored as codes. Each is translated when it is used."""

from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from sunwarden.economics.catalogue import FailureMode, published_catalogue, repair_modes
from sunwarden.performance.bridge import Caveat
from sunwarden.performance.waterfall import UNKNOWN
from sunwarden.reports.locales import whole
from sunwarden_kernels.curves.findings import Shape
from sunwarden_kernels.detection.episodes import Pattern
from sunwarden_kernels.glossary import NAMED, AlarmKind, Quantity, Severity
from sunwarden_kernels.performance.bridge import Bar
from sunwarden_kernels.performance.curtailment import Cause

FAULTS: dict[str, str] = {
    AlarmKind.OUTAGE: gettext_noop("outage"),
    AlarmKind.UNDERPERFORMANCE: gettext_noop("underperformance"),
    AlarmKind.SHADING: gettext_noop("shading"),
    AlarmKind.NO_DATA: gettext_noop("no data"),
    AlarmKind.SENSOR: gettext_noop("sensor fault"),
    AlarmKind.DEVICE_EVENT: gettext_noop("device event"),
    AlarmKind.DEGRADATION: gettext_noop("degradation"),
    AlarmKind.CURVE: gettext_noop("I-V curve"),
    AlarmKind.BATTERY: gettext_noop("battery"),
    AlarmKind.TRACKER: gettext_noop("tracker"),
    AlarmKind.RULE: gettext_noop("rule"),
    AlarmKind.CONNECTION: gettext_noop("connection"),
}
SEVERITIES: dict[str, str] = {
    Severity.INFO: gettext_noop("Info"),
    Severity.WARNING: gettext_noop("Warning"),
    Severity.CRITICAL: gettext_noop("Critical"),
}
SHAPES: dict[str, str] = {
    Shape.LOW_CURRENT: gettext_noop("low current"),
    Shape.LOW_SHUNT_RESISTANCE: gettext_noop("low shunt resistance"),
    Shape.HIGH_SERIES_RESISTANCE: gettext_noop("high series resistance"),
    Shape.STEPS: gettext_noop("steps"),
    Shape.LOW_VOLTAGE: gettext_noop("low voltage"),
}
# In the waterfall's order.
LOSSES: dict[str, str] = {
    "temperature": gettext_noop("Temperature"),
    "design": gettext_noop("Optics, wiring, conversion"),
    "degradation": gettext_noop("Degradation"),
    "soiling": gettext_noop("Soiling"),
    "clipping": gettext_noop("Clipping"),
    Cause.GRID_OPERATOR: gettext_noop("Curtailed: grid operator"),
    Cause.TRADER: gettext_noop("Curtailed: trader"),
    Cause.EXPORT_LIMIT: gettext_noop("Export limit"),
    UNKNOWN: gettext_noop("Curtailment"),
    "outages": gettext_noop("Outages"),
    "underperformance": gettext_noop("Underperformance"),
    "shading": gettext_noop("Shading"),
    "trackers": gettext_noop("Stuck trackers"),
    "unexplained": gettext_noop("Unexplained"),
}
BARS = {
    Bar.IRRADIATION: gettext_noop("Weather: irradiation"),
    Bar.TEMPERATURE: gettext_noop("Weather: temperature"),
    Bar.MISSING_READINGS: gettext_noop("Missing readings"),
    Bar.DEGRADATION: gettext_noop("Degradation"),
    Bar.SOILING: gettext_noop("Soiling"),
    Bar.CLIPPING: gettext_noop("Clipping"),
    Bar.CURTAILMENT: gettext_noop("Curtailment"),
    Bar.EXCLUDED_TIME: gettext_noop("Maintenance and exclusions"),
    Bar.OUTAGES: gettext_noop("Outages"),
    Bar.OTHER_FAULTS: gettext_noop("Other faults"),
    Bar.REST: gettext_noop("The rest"),
}
CAVEATS = {
    Caveat.NO_BUDGET: gettext_noop("Plants without a budget for all of the period are left out"),
    Caveat.NO_BUDGET_IRRADIATION: gettext_noop(
        "The budget gives no irradiation, so the weather is in the rest"
    ),
    Caveat.NO_MEASURED_IRRADIATION: gettext_noop(
        "The irradiance is not known for some or all days, whose weather is in the rest"
    ),
    Caveat.NO_TEMPERATURE: gettext_noop(
        "The budget or the readings give no module temperature, so its effect is in the rest"
    ),
    Caveat.NO_ASSUMED_LOSSES: gettext_noop(
        "The budget states no assumed losses, so each loss is shown whole"
    ),
}
CURTAILERS: dict[str, str] = {
    Cause.GRID_OPERATOR: gettext_noop("Grid operator"),
    Cause.TRADER: gettext_noop("Trader"),
    Cause.EXPORT_LIMIT: gettext_noop("Export limit"),
}
QUANTITIES: dict[str, str] = {
    Quantity.AC_POWER: gettext_noop("AC power"),
    Quantity.DC_POWER: gettext_noop("DC power"),
    Quantity.DC_CURRENT: gettext_noop("current"),
    Quantity.DC_VOLTAGE: gettext_noop("DC voltage"),
    **dict.fromkeys(
        (Quantity.ENERGY, Quantity.ENERGY_TODAY, Quantity.ENERGY_TOTAL), gettext_noop("energy")
    ),
    **dict.fromkeys((Quantity.POWER_LIMIT, Quantity.TRADER_LIMIT), gettext_noop("power limit")),
    Quantity.POA_IRRADIANCE: gettext_noop("irradiance"),
    Quantity.GHI: gettext_noop("horizontal irradiance"),
    Quantity.DNI: gettext_noop("direct irradiance"),
    Quantity.DHI: gettext_noop("diffuse irradiance"),
    Quantity.AIR_TEMPERATURE: gettext_noop("air temperature"),
    Quantity.MODULE_TEMPERATURE: gettext_noop("module temperature"),
    Quantity.WIND_SPEED: gettext_noop("wind speed"),
    Quantity.IMPORT_POWER: gettext_noop("imported power"),
    **dict.fromkeys(
        (Quantity.IMPORT_ENERGY, Quantity.IMPORT_ENERGY_TODAY, Quantity.IMPORT_ENERGY_TOTAL),
        gettext_noop("imported energy"),
    ),
    Quantity.BATTERY_POWER: gettext_noop("battery power"),
    Quantity.STATE_OF_CHARGE: gettext_noop("state of charge"),
    Quantity.TRACKER_ANGLE: gettext_noop("tracker angle"),
    Quantity.PRICE: gettext_noop("price"),
    Quantity.STATUS: gettext_noop("status"),
    Quantity.AC_VOLTAGE: gettext_noop("AC voltage"),
    Quantity.FREQUENCY: gettext_noop("frequency"),
    Quantity.INSULATION_RESISTANCE: gettext_noop("insulation resistance"),
    Quantity.INVERTER_TEMPERATURE: gettext_noop("inverter temperature"),
    Quantity.RAIN: gettext_noop("rain"),
    Quantity.SNOWFALL: gettext_noop("snowfall"),
    Quantity.SNOW_DEPTH: gettext_noop("snow depth"),
}


def of_fault(kind: str, pattern: str) -> str:
    return _("snow") if pattern == Pattern.SNOW else _(FAULTS[kind])


def of_equipment(name: str | None, alarms: int = 1) -> str:
    """Name an alarm's equipment, which is None for the plant, and count the others with it."""
    if name and alarms > 1:
        return _("{equipment} and {count} more").format(equipment=name, count=whole(alarms - 1))
    return name or _("Whole plant")


def of_quantity(quantity: str | None) -> str:
    """Name a quantity. A named channel has the name that people gave it."""
    if quantity and quantity.startswith(NAMED):
        return f"“{quantity.removeprefix(NAMED)}”"
    return _(QUANTITIES[quantity]) if quantity in QUANTITIES else _("output")


def of_mode(mode: FailureMode) -> str:
    """Name a failure mode. A name that people typed stays as they typed it."""
    return _(mode.name) if mode.name in built_in_modes() else mode.name


def built_in_modes() -> list[str]:
    """Return the names of the catalogue's failure modes, which are messages too."""
    return [mode.name for mode in (*published_catalogue().values(), *repair_modes().values())]
