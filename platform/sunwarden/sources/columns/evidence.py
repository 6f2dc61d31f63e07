"""What a file's production, and its values, tell of its other columns."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

from sunwarden.sources.columns.channel_names import DEVICE, PLANT
from sunwarden.sources.columns.recognition import OUTPUTS, UNIT_NOT_STATED, Recognised
from sunwarden.sources.columns.series import Series
from sunwarden.sources.columns.signs import Course, summed
from sunwarden.sources.columns.unread import Unread
from sunwarden.sources.columns.vocabulary import WEATHER
from sunwarden_kernels.glossary import Quantity

# A column that is left out for one of these reasons is not worth a warning.
NO_READINGS = "it has no readings, or only zeros"
SAID_TWICE = "another column gives this already"
UNREMARKABLE = (NO_READINGS, SAID_TWICE)


@dataclass(frozen=True)
class Evidence:
    """`found` is the file's production and weather. `by_device` is for rows that name a device.

    `statuses` is like `series`, but has codes for the words that are known as a status.
    """

    found: dict[str, Recognised]
    series: Callable[[str], Series]
    statuses: Callable[[str], Series]
    step: int
    by_device: bool

    @cached_property
    def _usable(self) -> dict[str, Recognised]:
        return {n: each for n, each in self.found.items() if each.doubt in (None, UNIT_NOT_STATED)}

    @cached_property
    def producers(self) -> list[str]:
        """The topmost equipment of the production's channels."""
        patterns = (each.pattern for each in self._usable.values())
        return list({p.path[0]: None for p in patterns if p.quantity not in WEATHER})

    @cached_property
    def outputs(self) -> dict[str, str]:
        """By producer, the column that shows its AC output best."""
        return {
            each.pattern.path[0]: name
            for quantity in reversed(OUTPUTS)
            for name, each in self._usable.items()
            if each.pattern.quantity is quantity and len(each.pattern.path) == 1
        }

    @cached_property
    def pv(self) -> Course | None:
        owners = [PLANT] if PLANT in self.outputs else list(self.outputs)
        return summed([self.output_of(owner) for owner in owners]) if owners else None

    @property
    def has_sensors(self) -> bool:
        return any(each.pattern.quantity in WEATHER for each in self.found.values())

    def output_of(self, producer: str) -> Course:
        pattern = self.found[name := self.outputs[producer]].pattern
        return self.course(name, pattern.quantity, pattern.factor)

    def course(self, name: str, quantity: Quantity, factor: float = 1) -> Course:
        return Course.of(self.series(name), quantity, factor, self.step)

    def owner_of(self, column: Unread) -> str | None:
        """Return the producer that a column is of. None if the file has several, or none."""
        if self.by_device:
            return DEVICE
        return column.inverter or (self.producers[0] if len(self.producers) == 1 else None)
