"""The failure-mode catalogue, and the changes that users make to it."""

import csv
import re
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, replace
from difflib import get_close_matches
from functools import cache
from pathlib import Path
from typing import Annotated, Any

from pydantic import AfterValidator, Field

from sunwarden.assets.values import Count, Name, Number, Spec
from sunwarden.errors import InputError, NotFoundError
from sunwarden.utils.names import MAX_TEXT_LENGTH, printable
from sunwarden_kernels.economics.modes import Mode, Noticed, Part, PlantClass, Ranks, Side, Solution

CREDIT = (
    "F. Monteiro, Análise da criticidade das falhas e a sua monitorização em sistemas solares "
    "fotovoltaicos, IST, 2019"
)
NEEDED = ("name", "failures_per_hour", "power_loss", "takes_out", "safety_rank")


def _code(text: str) -> str:
    if not re.fullmatch(r"[a-z][a-z0-9_]{0,59}", text):
        raise ValueError(f"{text!r:.70} is no code; use small letters, digits and _")
    return text


Code = Annotated[str, AfterValidator(_code)]
Text = Annotated[str, Field(max_length=MAX_TEXT_LENGTH), AfterValidator(printable)]
Fraction = Annotated[Number, Field(ge=0, le=1)]
Money = Annotated[Number, Field(ge=0, le=1e12)]
Hours = Annotated[Number, Field(ge=0, le=8760)]
Rank = Annotated[Count, Field(le=5)]


@dataclass(frozen=True)
class FailureMode(Mode):
    """A way in which a plant can fail, with its description and the cost of its repair.

    A repair needs `parts_cost`, and `parts_cost_per_kw` for each kWp that it takes out.
    """

    name: str
    description: str = ""
    causes: tuple[str, ...] = ()
    effects: tuple[str, ...] = ()
    # What to check on site, as a sentence.
    check: str = ""
    hours_to_fix: float = 1
    detection_cost: float = 0
    parts_cost: float | None = 0
    parts_cost_per_kw: float | None = 0

    @property
    def source(self) -> str | None:
        return CREDIT if self.published else None

    @property
    def is_own(self) -> bool:
        """Whether an organization added it."""
        return not self.published and self.code not in repair_modes()


class ModeChange(Spec):
    """Figures in place of the catalogue's, or a mode that it lacks."""

    name: Name | None = None
    description: Text | None = None
    causes: Annotated[tuple[Text, ...], Field(max_length=50)] | None = None
    effects: Annotated[tuple[Text, ...], Field(max_length=50)] | None = None
    check: Text | None = None
    side: Side | None = None
    # Once in a hundred hours is already beyond any equipment: it is a rate a year, or in %.
    failures_per_hour: Annotated[Number, Field(ge=0, le=0.01)] | None = None
    power_loss: Fraction | None = None
    takes_out: Part | None = None
    safety_rank: Rank | None = None
    detection_rank: Rank | None = None
    noticed_by: dict[Solution, Noticed] | None = None
    hours_to_fix: Hours | None = None
    detection_cost: Money | None = None
    parts_cost: Money | None = None
    parts_cost_per_kw: Money | None = None

    def over(self, other: "ModeChange") -> "ModeChange":
        """Return this change, with the other's figures where it has none of its own."""
        figures = self.model_dump(exclude_none=True)
        if self.noticed_by and other.noticed_by:
            figures["noticed_by"] = other.noticed_by | self.noticed_by
        return other.model_copy(update=figures)


Catalogue = Mapping[str, FailureMode]


@cache
def published_catalogue() -> Catalogue:
    folder = Path(__file__).parent
    texts = tomllib.loads((folder / "failure-modes.toml").read_text("utf-8"))
    rows = csv.DictReader((folder / "failure-modes.csv").read_text("utf-8").splitlines())
    return {row["id"]: _published(row, texts[row["id"]]) for row in rows}


@cache
def repair_modes() -> Catalogue:
    """Return the modes that repairs need and the thesis lacks."""
    rows = tomllib.loads((Path(__file__).parent / "repair-modes.toml").read_text("utf-8"))
    return {
        code: replace(_changed(code, None, ModeChange(**row)), changed=())
        for code, row in rows.items()
    }


def catalogue_with(
    changes: Mapping[str, ModeChange], per_euro: float | None = 1, *, for_repairs: bool = False
) -> Catalogue:
    """Return the published catalogue with those changes.

    `per_euro` puts the estimated costs into another currency; without it they are unknown.
    `for_repairs` adds the `repair_modes`, which count in a study only once they are given a rate.
    """
    known = dict(published_catalogue())
    for code, mode in repair_modes().items():
        if for_repairs or code in changes:
            known[code] = mode if for_repairs else replace(mode, failures_per_hour=0)

    def converted(euros: float | None) -> float | None:
        return euros and per_euro and euros * per_euro

    modes = {
        code: replace(
            mode,
            parts_cost=converted(mode.parts_cost),
            parts_cost_per_kw=converted(mode.parts_cost_per_kw),
        )
        for code, mode in known.items()
    }
    return modes | {code: _changed(code, modes.get(code), c) for code, c in changes.items()}


def find_mode(catalogue: Catalogue, code: str, field: str) -> FailureMode:
    if code not in catalogue:
        raise NotFoundError(f"There is no failure mode {code!r:.70}.{_hint(code)}", field=field)
    return catalogue[code]


def _hint(code: str) -> str:
    close = get_close_matches(code[:70], published_catalogue(), n=1)
    return f" Did you mean {close[0]!r}?" if close else ""


def _changed(code: str, mode: FailureMode | None, change: ModeChange) -> FailureMode:
    figures: dict[str, Any] = {name: value for name, value in change if value is not None}
    figures["changed"] = tuple(figures)
    noticed = dict(mode.noticed_by) if mode else dict.fromkeys(Solution, Noticed.NO)
    figures["noticed_by"] = noticed | figures.get("noticed_by", {})
    if mode:
        # A price for the parts is the whole price, unless one for each kWp comes with it.
        if {"parts_cost", "parts_cost_per_kw"} & set(figures):
            figures = {"parts_cost": 0, "parts_cost_per_kw": 0} | figures
        return replace(mode, **figures)
    if missing := [name for name in NEEDED if name not in figures]:
        raise InputError(
            f"{code!r} is a new mode, so it needs `{'`, `'.join(missing)}`.{_hint(code)}",
            field=missing[0],
        )
    side = Side.AC if figures["takes_out"] in (Part.INVERTER, Part.PLANT) else Side.DC
    defaults: dict[str, Any] = {"side": side, "detection_rank": 4}
    return FailureMode(code=code, published={}, **defaults | figures)


def _published(row: dict[str, str], texts: dict[str, Any]) -> FailureMode:
    ranks = {
        plant: Ranks(
            int(cell[0]), int(cell[1]), None if cell[2] == "-" else int(cell[2]), int(cell[3])
        )
        for plant in PlantClass
        if (cell := row[f"{plant}_odps"])
    }
    lists: dict[str, Any] = {name: tuple(texts[name]) for name in ("causes", "effects")}
    return FailureMode(
        code=row["id"],
        side=Side(row["side"]),
        failures_per_hour=float(row["failures_per_hour"]),
        power_loss=float(row["power_loss"]),
        takes_out=Part(row["takes_out"]),
        safety_rank=ranks[PlantClass.UTILITY].safety,
        # Of the three plants, that one's monitoring sees the least.
        detection_rank=ranks[PlantClass.UTILITY].detection,
        noticed_by={solution: Noticed(row[solution]) for solution in Solution},
        published=ranks,
        **texts | lists,
    )
