"""A user's rules and status codes as they are typed, checked before anything is stored."""

from contextlib import suppress
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from sunwarden.assets.values import Name, Number, Spec
from sunwarden.errors import InputError
from sunwarden.sources.columns.channel_names import parse_channel, parse_quantity
from sunwarden_kernels.glossary import NAMED, EquipmentKind, Severity, StatusMeaning

# A float64 holds every whole number up to here.
MAX_CODE = 10**15
MAX_MINUTES = 31 * 24 * 60


def _code(value: object) -> int:
    text = str(value).strip().lower()
    with suppress(ValueError):
        if abs(code := int(text, 16 if text.startswith("0x") else 10)) <= MAX_CODE:
            return code
    raise ValueError(f"{value!r} is no status code; give a whole number, such as 768 or 0x0300")


def _channel(text: str) -> str:
    try:
        if text.lower().startswith(NAMED):
            return NAMED + parse_channel(f"plant.{text}").name
        return parse_quantity(text).value
    except InputError as error:
        raise ValueError(str(error)) from None


Code = Annotated[int, BeforeValidator(_code)]


class StatusSpec(Spec):
    """What a status code says. The meaning alone may stand for it."""

    meaning: StatusMeaning
    text: Name | None = None

    @model_validator(mode="before")
    @classmethod
    def _meaning_alone(cls, value: Any) -> Any:
        return {"meaning": value} if isinstance(value, str) else value


class RuleSpec(Spec):
    """A rule as a user describes it. docs/rules.md has each key."""

    name: Name
    channel: Annotated[Name, AfterValidator(_channel)]
    above: Number | None = None
    below: Number | None = None
    minutes: Annotated[int, Field(ge=0, le=MAX_MINUTES, strict=True)] = 0
    daylight_only: bool = False
    equipment: Name | None = None
    kind: EquipmentKind | None = None
    severity: Severity = Severity.WARNING

    @model_validator(mode="after")
    def _is_unambiguous(self) -> Self:
        if (self.above is None) == (self.below is None):
            raise ValueError("give either `above` or `below`")
        if self.equipment and self.kind:
            raise ValueError("give `equipment` or `kind`, but not both")
        return self
