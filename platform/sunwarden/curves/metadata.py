"""What is stated of a curve: by the user, and else by its file."""

from collections.abc import Callable
from dataclasses import replace
from typing import Annotated, Self

from pydantic import Field

from sunwarden.assets.values import Name, Spec
from sunwarden.curves.files.conditions import COUNTS, IRRADIANCES, TEMPERATURES, CurveConditions
from sunwarden.errors import InputError
from sunwarden_kernels.curves.modules import ModuleType
from sunwarden_kernels.curves.reference import Setup

Count = Annotated[int, Field(ge=COUNTS[0], le=COUNTS[1])]


class CurveMetadata(Spec):
    """The module, counts and weather of a curve, where they are known."""

    module: Name | None = None
    modules: Count | None = None
    strings: Count | None = None
    irradiance: Annotated[float, Field(ge=IRRADIANCES[0], le=IRRADIANCES[1])] | None = None
    temperature: Annotated[float, Field(ge=TEMPERATURES[0], le=TEMPERATURES[1])] | None = None

    def over(self, file: CurveConditions) -> Self:
        lacking = [name for name, value in self if value is None]
        return self.model_copy(update={name: getattr(file, name) for name in lacking})


def setup_of(
    stated: CurveMetadata, base: Setup, find_module: Callable[[str], ModuleType]
) -> tuple[Setup, list[str]]:
    """Combine a curve's metadata with its equipment's, for the diagnosis.

    A module that `base` has is kept, since tracers spell its name in their own ways.
    """
    setup = replace(base, **stated.model_dump(exclude={"module"}, exclude_none=True))
    if base.module or not stated.module:
        return setup, []
    try:
        return replace(setup, module=find_module(stated.module)), []
    except InputError as error:
        return setup, [str(error)]
