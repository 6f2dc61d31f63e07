"""Says in a sentence what a fault is, in the plant's own time."""

from datetime import datetime
from uuid import UUID

from sunwarden.alarms.dates import day_text, hours_text, moment_text, when
from sunwarden.alarms.evidence import Evidence
from sunwarden.alarms.grouping import Fault
from sunwarden.assets.layout import Layout
from sunwarden.assets.models import Equipment
from sunwarden_kernels.curves.findings import Shape
from sunwarden_kernels.detection.episodes import Pattern
from sunwarden_kernels.detection.outside import Witness
from sunwarden_kernels.detection.snow import in_snow_season
from sunwarden_kernels.glossary import AlarmKind, EquipmentKind, Quantity

_OUTAGE_EVIDENCE = {
    Pattern.BESIDE_PEERS: "while its peers produced",
    Pattern.BESIDE_OTHERS: "while other equipment produced",
    Pattern.IN_SUNLIGHT: "while the irradiance sensor saw sun",
    Pattern.IN_DAYTIME: "in broad daylight",
}
_QUANTITIES = {
    Quantity.AC_POWER: "AC power",
    Quantity.DC_POWER: "DC power",
    Quantity.DC_CURRENT: "current",
    Quantity.POA_IRRADIANCE: "irradiance",
    Quantity.GHI: "horizontal irradiance",
    Quantity.DNI: "direct irradiance",
    Quantity.DHI: "diffuse irradiance",
}


def describe(fault: Fault, evidence: Evidence, layout: Layout) -> str:
    """Return an alarm's summary."""
    text = _Sentence(fault, evidence, layout).text()
    text = text.replace("the", "The", 1) if text.startswith("the ") else text
    if (count := len(fault.episodes)) > 1:
        zone = layout.plant.zone
        first, last = (day_text(fault.episodes[end].started_at.astimezone(zone)) for end in (0, -1))
        span = "that day" if first == last else f"between {first} and {last}"
        which = "latest" if fault.main.ended_at is None else "worst"
        text += f" That is the {which} of {count} times {span}."
    return text


def name_of(equipment: Equipment) -> str:
    """Return equipment's name for a sentence. A bare number gets its kind in front."""
    if equipment.kind == EquipmentKind.PLANT:
        return "the plant"
    is_number = not any(character.isalpha() for character in equipment.name)
    return (
        f"the {equipment.kind.replace('_', ' ')} {equipment.name}" if is_number else equipment.name
    )


class _Sentence:
    def __init__(self, fault: Fault, evidence: Evidence, layout: Layout) -> None:
        self._episode = episode = fault.main
        self._evidence, self._layout, self._zone = evidence, layout, layout.plant.zone
        self._row = layout.rows[episode.equipment_id]
        self._name, self._pattern = name_of(layout.equipment[self._row]), Pattern(episode.pattern)
        self._day = episode.started_at.astimezone(self._zone).date()
        self._hours, self._days = when(episode, self._zone), when(episode, self._zone, hours=False)

    def text(self) -> str:
        return {
            AlarmKind.OUTAGE: self._outage,
            AlarmKind.UNDERPERFORMANCE: self._underperformance,
            AlarmKind.SHADING: self._shading,
            AlarmKind.NO_DATA: self._silence,
            AlarmKind.SENSOR: self._sensor,
            AlarmKind.DEVICE_EVENT: self._event,
            AlarmKind.DEGRADATION: self._ageing,
            AlarmKind.CURVE: self._curve,
        }[AlarmKind(self._episode.kind)]()

    def _tense(self, still: str, over: str) -> str:
        return still if self._episode.ended_at is None else over

    def _outage(self) -> str:
        gave, pattern = self._tense("has given", "gave"), self._pattern
        text = f"{self._name} {gave} nothing {self._hours}, {_OUTAGE_EVIDENCE[pattern]}."
        is_whole = pattern in (Pattern.IN_SUNLIGHT, Pattern.IN_DAYTIME)
        in_the_morning = self._episode.started_at.astimezone(self._zone).hour < 12
        overnight = is_whole and in_the_morning and not self._episode.details.get("stopped_short")
        if overnight and in_snow_season(self._layout.site(self._day), self._day):
            text += " Deep snow would look the same."
        return text

    def _underperformance(self) -> str:
        share = f"{100 * self._episode.share:.0f} %"
        reference = self._episode.details.get("witness")
        measure = "what the irradiance allows" if reference else "its peers"
        if reference == Witness.NEIGHBOURS:
            measure = "its usual share of the plants nearby"
        end = self._episode.ended_at
        within_a_day = end and end.astimezone(self._zone).date() == self._day
        level = f"{share} of {measure} {self._hours if within_a_day else self._days}"
        how = {
            Pattern.FURTHER_DROP: f"only {share} of its already low output {self._days}",
            Pattern.FROM_THE_START: f"{level}, the start of its readings",
            Pattern.DRIFT: f"{level}, after a slow decline",
            Pattern.DIP: f"far less than its peers {self._hours}, and {share} over the day",
            Pattern.QUANTILES: f"{level}, with both of its quantiles above the alert value",
        }.get(self._pattern, level)
        if self._pattern is Pattern.FROM_THE_START and self._episode.ended_at:
            how = (
                f"{share} of its peers from its first readings, {self._days.removeprefix('from ')}"
            )
        return f"{self._name} {self._tense('has given', 'gave')} {how}{self._cause()}."

    def _cause(self) -> str:
        evidence, devices = self._evidence, self._layout.on(self._day)
        inputs = [self._layout.rows[UUID(key)] for key in evidence.inputs]
        names = [self._layout.equipment[row].name for row in inputs if row != self._row]
        where = f" on {' and '.join(names)}" if 0 < len(names) <= 4 else ""
        if self._pattern is Pattern.FROM_THE_START and not self._episode.details["size_declared"]:
            return f": it is faulty{where}, or smaller than they are (then state its size)"
        if lost := evidence.strings_lost:
            count = "one" if lost == 1 else lost
            verb = self._tense("is", "was") if lost == 1 else self._tense("are", "were")
            strings = f"{count} of its {devices.strings[self._row]:.0f} strings"
            return f": {strings} {verb} probably open{where and ','}{where}"
        if lost := evidence.modules_lost:
            modules = devices.own_modules[self._row]
            return f": as if {lost} of its {modules:.0f} modules gave nothing"
        return where and f": the loss lies{where}"

    def _shading(self) -> str:
        if self._pattern is Pattern.SNOW:
            lay = self._tense("has probably lain", "probably lay")
            return f"the plant {lay} under snow {self._days}. Covered equipment raises no alarms."
        loss = f"{100 * (1 - self._episode.share):.0f} %"
        return (
            f"{self._name} {self._tense('has fallen', 'fell')} behind its peers "
            f"{hours_text(self._evidence.hours)} on sunny days {self._days}, at a cost of "
            f"{loss} of such a day: something probably {self._tense('shades', 'shaded')} it."
        )

    def _silence(self) -> str:
        sent, who, what = self._tense("has sent", "sent"), self._name, "readings"
        if self._pattern is Pattern.INPUTS_SILENT:
            what = "readings from its inverters" if not self._row else "readings from its inputs"
        elif self._pattern is Pattern.OWN_SILENT:
            what = "readings of its own" if self._row else "readings from its own meter or sensor"
        return f"{who} {sent} no {what} {self._hours}."

    def _sensor(self) -> str:
        details, name = self._episode.details, self._name
        if self._pattern is Pattern.UNUSED_INPUT:
            return (
                f"{name} has never carried more than a trace of current, so it is taken to be an "
                "unused input. If a string is connected to it, declare it."
            )
        quantity = Quantity(details["quantity"]) if "quantity" in details else None
        what = _QUANTITIES.get(quantity, quantity.replace("_", " ")) if quantity else "output"
        if self._pattern is Pattern.FROZEN and quantity:
            repeated = self._tense("has repeated", "repeated")
            if UUID(details["channel_of"]) != self._episode.equipment_id:
                return f"{name} {repeated} the same readings {self._hours}: its logger is frozen."
            value = f"{details['value']:.6g} {quantity.unit}"
            stood = self._tense("has stood", "stood")
            return f"the {what} of {name} {stood} frozen at {value} {self._hours}."
        read = f"the {what} of {name} {self._tense('has read', 'read')}"
        if self._pattern is Pattern.READS_NOTHING:
            return f"{read} nothing {self._hours}, while the plant produced."
        error = self._episode.share - 1
        size = f"{100 * abs(error):.0f} % too {'high' if error > 0 else 'low'}"
        return f"{read} about {size} {self._days}: clean or calibrate its sensor."

    def _ageing(self) -> str:
        rate, low, high, allowed = (
            -self._episode.details[k] for k in ("rate", "high", "low", "warranty")
        )
        return (
            f"{self._name} has lost {rate:.2f} % of its output a year {self._days} (95 % interval "
            f"{low:.2f} to {high:.2f}), where the warranty allows {allowed:g} %."
        )

    def _curve(self) -> str:
        details = self._episode.details
        day = day_text(datetime.fromisoformat(details["measured_at"]).astimezone(self._zone))
        shapes = " and ".join(Shape(finding).title_text.lower() for finding in details["findings"])
        light = " in dim light" * details["in_dim_light"]
        return f"the I-V curve of {self._name} showed {shapes}{light} on {day}. {details['words']}"

    def _event(self) -> str:
        details = self._episode.details
        first = moment_text(self._episode.started_at.astimezone(self._zone))
        what = "an arc" if self._pattern is Pattern.ARC else "an insulation fault"
        again = f", and {details['events'] - 1} more after it" * (details["events"] > 1)
        return f"{self._name} logged {what} on {first} (“{details['words']}”){again}."
