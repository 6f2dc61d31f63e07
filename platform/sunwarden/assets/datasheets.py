"""A module type as its datasheet gives it, checked for plausibility."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from sunwarden.assets.values import Count, Name, Number, Spec
from sunwarden_kernels.curves.circuit import KeyPoints
from sunwarden_kernels.curves.modules import ModuleType, UnfitModelError, usual_bypass_diodes

Amps = Annotated[Number, Field(gt=0, le=40)]
Volts = Annotated[Number, Field(gt=0, le=400)]


class Datasheet(Spec):
    """A module's ratings at STC, with coefficients in %/K. `power` only checks the others."""

    name: Name
    isc: Amps
    voc: Volts
    imp: Amps
    vmp: Volts
    cells: Annotated[Count, Field(le=1000)]
    isc_coefficient: Number
    voc_coefficient: Number
    bypass_diodes: Annotated[Count, Field(le=200)] | None = None
    power: Annotated[Number, Field(gt=0)] | None = None

    @model_validator(mode="after")
    def _is_plausible(self) -> Self:
        power_ratio = self.power / self.imp / self.vmp if self.power else 1
        for what, value, lowest, highest, hint in (
            ("Imp / Isc", self.imp / self.isc, 0.7, 0.99, ""),
            ("Vmp / Voc", self.vmp / self.voc, 0.6, 0.92, ""),
            ("Voc for each cell", self.voc / self.cells, 0.15, 2.6, " V"),
            ("the temperature coefficient of Isc", self.isc_coefficient, -0.05, 0.2, " %/K"),
            ("the temperature coefficient of Voc", self.voc_coefficient, -0.6, -0.17, " %/K"),
            ("the power / (Imp × Vmp)", power_ratio, 0.97, 1.03, ""),
        ):
            if not lowest <= value <= highest:
                raise ValueError(
                    f"{what} is {value:.3g}, but modules have {lowest} to {highest}{hint}"
                )
        try:
            self.module_type().healthy(1000, 25)
        except UnfitModelError as error:
            raise ValueError(f"{error} Check Isc, Voc, Imp and Vmp") from None
        return self

    def module_type(self) -> ModuleType:
        return ModuleType(
            self.name,
            KeyPoints(self.isc, self.voc, self.imp, self.vmp),
            self.cells,
            self.bypass_diodes or usual_bypass_diodes(self.cells),
            self.isc_coefficient,
            self.voc_coefficient,
        )
