"""The five shapes of a faulty curve, each with what it may mean."""

from dataclasses import dataclass
from enum import StrEnum


class Shape(StrEnum):
    """A way in which a curve departs from a healthy one (Urbanetz, 2019)."""

    LOW_CURRENT = "low_current"
    LOW_SHUNT_RESISTANCE = "low_shunt_resistance"
    HIGH_SERIES_RESISTANCE = "high_series_resistance"
    STEPS = "steps"
    LOW_VOLTAGE = "low_voltage"

    @property
    def title_text(self) -> str:
        return self.replace("_", " ").capitalize()

    @property
    def causes(self) -> list[str]:
        return list(_MEANINGS[self][0])

    @property
    def check(self) -> str:
        return _MEANINGS[self][1]


@dataclass(frozen=True)
class Finding:
    """A faulty shape, with a sentence that gives its figures."""

    shape: Shape
    evidence: str
    # What its figures point to, where they say more than its shape does.
    meaning: tuple[tuple[str, ...], str] | None = None

    @property
    def causes(self) -> list[str]:
        return list(self.meaning[0]) if self.meaning else self.shape.causes

    @property
    def check(self) -> str:
        return self.meaning[1] if self.meaning else self.shape.check


_MEANINGS = {
    Shape.LOW_CURRENT: (
        ("even soiling", "ageing", "an irradiance sensor out of the modules' plane"),
        "Align the sensor with the modules. Then clean them and trace again.",
    ),
    Shape.LOW_SHUNT_RESISTANCE: (
        ("shunted cells", "potential-induced degradation", "mismatch or uneven dirt"),
        "Look for hot cells with a thermal camera, first at the string's negative end.",
    ),
    Shape.HIGH_SERIES_RESISTANCE: (
        ("a bad connector or terminal", "a long or damaged cable", "corroded solder or ribbons"),
        "Look for hot connectors and junction boxes under load: they can start a fire.",
    ),
    Shape.STEPS: (
        ("partial shade", "patches of dirt or snow", "cracked cells"),
        "Look for shade and dirt at this hour. If there is none, trace half the string at a time.",
    ),
    Shape.LOW_VOLTAGE: (
        ("a shorted bypass diode", "opaque shade", "a wrong module count or temperature"),
        "Count the modules and check the temperature probe. Then measure each module's Voc.",
    ),
}
