"""What was measured and in what conditions. Where that is unknown, the curve itself tells."""

from dataclasses import dataclass
from math import ceil, isnan
from operator import lt

from sunwarden_kernels.curves.circuit import Circuit, KeyPoints
from sunwarden_kernels.curves.extraction import STC_IRRADIANCE, STC_TEMPERATURE
from sunwarden_kernels.curves.modules import ModuleType

# IEC 62446-1 asks for this much to judge a curve.
LEAST_IRRADIANCE = 400
# Of the expected Isc and Voc: what is beyond the sensors' errors. The latter is 4 °C.
CURRENT_LOSS, LEAST_VOLTAGE_LOSS = 0.075, 0.0135
# Of the irradiance.
SENSOR_ERROR = 0.05
# Above the current of so many strings, dirt often leaves that of a whole number of them too.
_MAX_STRINGS_TOLD_APART = 3
COLDEST, USUAL_TEMPERATURE, HOTTEST = -20.0, 40.0, 85.0
# More current or voltage than this, beside the model, is a wrong count and no good string.
_MAX_CURRENT, _MAX_VOLTAGE, _MAX_IRRADIANCE = 1.6, 1.12, 1500
# Only the edge of a cloud gives more, and nobody traces then.
_CLEAR_SKY, _MAX_STRINGS_TRIED = 1200, 50


@dataclass(frozen=True)
class Setup:
    """What was traced, and in what conditions. None is unknown.

    `modules` are in series and `strings` in parallel. `irradiance` is in W/m² on the plane,
    `temperature` is the cells' in °C, and `age` is in years. The default of −0.5 % a year is what
    warranties commonly allow.
    """

    module: ModuleType | None = None
    modules: int | None = None
    strings: int | None = None
    irradiance: float | None = None
    temperature: float | None = None
    age: float | None = None
    # What the warranty allows, in % and in % a year.
    first_year_loss: float = 3
    warranty_rate: float = -0.5

    @property
    def warranted_share(self) -> float | None:
        if self.age is None:
            return None
        return 1 - (self.first_year_loss - self.warranty_rate * max(self.age - 1, 0)) / 100


@dataclass(frozen=True)
class Reference:
    """Healthy circuits of the whole. `expected` is in the stated conditions, as far as known.

    `matched` is in the light that the curve's own Isc shows, so that dirt or a sensor's error
    does not pass for a fault of shape. It is always of the standard model, since others lack the
    shunt or misplace the knee. `modelled` is the chosen model in that light. Both are without
    the `missing_strings`, which are those of `strings` that give no current.
    """

    module: ModuleType
    modules: int
    strings: int
    irradiance: float
    temperature: float
    expected: Circuit
    matched: Circuit
    modelled: Circuit
    notes: list[str]
    is_consistent: bool
    missing_strings: int = 0

    @property
    def live_strings(self) -> int:
        return self.strings - self.missing_strings

    @property
    def at_stc(self) -> Circuit:
        return self.module.at_stc.wired(self.modules, self.strings)


def reference_for(points: KeyPoints, setup: Setup, module: ModuleType) -> Reference:
    """Give the healthy circuits to compare a curve with. The key points must have Isc.

    What `setup` leaves unknown is estimated from the key points, and `notes` say so.
    """
    notes, standard = [], module.standard
    temperature = USUAL_TEMPERATURE if setup.temperature is None else setup.temperature
    in_full_sun = standard.healthy(STC_IRRADIANCE, temperature).key_points.isc
    light = STC_IRRADIANCE * points.isc / in_full_sun
    is_bright = setup.irradiance is None or setup.irradiance >= LEAST_IRRADIANCE
    strings = setup.strings or (_strings(points, setup, standard, light) if is_bright else 1)
    if strings > 1 and not setup.strings:
        notes.append(
            f"Its current is that of {strings} strings in parallel, so it is taken as such."
        )
    missing = _missing_strings(points, setup, standard, light) if is_bright else 0
    light = min(max(light / (strings - missing), 1), 2 * _MAX_IRRADIANCE)
    one = standard.healthy(light, temperature)
    voc = points.vmp * module.rated.voc / module.rated.vmp if isnan(points.voc) else points.voc
    modules = setup.modules or max(round(voc / one.key_points.voc), 1)
    if modules > 1 and not setup.modules:
        notes.append(
            f"Its voltage is that of {modules} modules, so it is taken as such. Give the count, "
            "or whole modules that are missing go unseen."
        )
    if setup.temperature is None:
        temperature = _temperature(voc / modules, standard, light)
        one = standard.healthy(light, temperature)
    irradiance = light if setup.irradiance is None else max(setup.irradiance, 1)
    highest = points.vmp if isnan(points.voc) else points.voc
    too_much = {
        "voltage": highest / modules > _MAX_VOLTAGE * one.key_points.voc,
        "current": light > min(_MAX_CURRENT * irradiance, _MAX_IRRADIANCE),
    }
    if excess := is_bright and " and ".join(name for name, is_so in too_much.items() if is_so):
        notes.append(
            f"It has far more {excess} than these modules can give, so only steps are judged. "
            "Check the module, the counts, the conditions and the units."
        )
    modelled = one if module is standard else module.healthy(light, temperature)
    expected = modelled if setup.irradiance is None else module.healthy(irradiance, temperature)
    matched, modelled = (c.wired(modules, strings - missing) for c in (one, modelled))
    conditions = (module, modules, strings, irradiance, temperature)
    circuits = (expected.wired(modules, strings), matched, modelled)
    return Reference(*conditions, *circuits, notes, not excess, missing)


def _missing_strings(points: KeyPoints, setup: Setup, module: ModuleType, light: float) -> int:
    """Count the strings whose whole current is lacking. `light` is what one would need for Isc."""
    if not (setup.strings and setup.irradiance):
        return 0
    times = light / setup.irradiance
    live = max(round(times), 1)
    is_whole = 1 - CURRENT_LOSS < times / live < 1 + SENSOR_ERROR
    if not (is_whole and live < setup.strings and live <= _MAX_STRINGS_TOLD_APART):
        return 0
    if setup.temperature is not None and setup.modules:
        # Dirt takes light from every string, which lowers Voc too.
        clean, dirty = (
            module.healthy(light / count, setup.temperature).key_points.voc * setup.modules
            for count in (live, setup.strings)
        )
        if 1 - points.voc / clean > max(LEAST_VOLTAGE_LOSS, (1 - dirty / clean) / 2):
            return 0
    return setup.strings - live


def _strings(points: KeyPoints, setup: Setup, module: ModuleType, light: float) -> int:
    """Estimate the strings in parallel. `light` is what one string would need for that current."""
    if setup.irradiance is not None:
        times = light / setup.irradiance
        return round(times) if times > _MAX_CURRENT else 1
    strings = max(ceil(light / _CLEAR_SKY), 1)
    if (temperature := setup.temperature) is None or isnan(points.voc):
        return strings

    # More strings in less light have a lower Voc and, unlike lost substrings, a squarer curve.
    def misses(count: int) -> tuple[float, float]:
        one = module.healthy(light / count, temperature).key_points
        modules = setup.modules or max(round(points.voc / one.voc), 1)
        return abs(points.voc / modules - one.voc), abs(points.fill_factor - one.fill_factor)

    max_strings = min(light / LEAST_IRRADIANCE, _MAX_STRINGS_TRIED)
    while strings + 1 <= max_strings and all(map(lt, misses(strings + 1), misses(strings))):
        strings += 1
    return strings


def _temperature(voc: float, module: ModuleType, light: float) -> float:
    """Estimate the cells' temperature from Voc, as in IEC 60904-5.

    Beyond what cells reach, it is lost substrings that lower the voltage.
    """
    cool, hot = (module.healthy(light, t).key_points.voc for t in (STC_TEMPERATURE, HOTTEST))
    estimate = STC_TEMPERATURE + (HOTTEST - STC_TEMPERATURE) * (cool - voc) / (cool - hot)
    return max(estimate, COLDEST) if estimate < HOTTEST else USUAL_TEMPERATURE
