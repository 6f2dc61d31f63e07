"""Contracts, and the statement of each."""

from dataclasses import dataclass
from datetime import date

from django.http import HttpResponseBase

from sunwarden.errors import InputError
from sunwarden.utils.months import last_day_of
from sunwarden_api.console.fragments import OUTLOOK, RESPONSE_FIGURES, RESPONSE_TERMS
from sunwarden_api.console.page_context import Answer, PageContext, page
from sunwarden_api.console.periods import ARGUMENTS, DECLARED

_SUBJECT = (
    "name firstDay lastDay availability performanceRatio plant { id name } portfolio { id name }"
)
_TERMS = """isFromPlantFile basis irradianceThreshold excludedTime missingData minValidData excused
  maintenanceAllowanceHours correctsTemperature yearlyDegradation price currency damagesCap
  bonusAbove bonusShare"""
_ROW = """firstDay lastDay rawAvailability availability availabilityOutcome performanceRatio
  ratioOutcome validData usefulHours downHours excusedHours unconfirmedHours"""
_STATEMENT = f"""statement({ARGUMENTS}) {{
  total {{
    {_ROW} guaranteedAvailability guaranteedRatio isRatioCorrected removedHours expectedKwh lostKwh
    isCapped damages {{ amount currency }} bonus {{ amount currency }}
    downtime {{ category hours excusedHours lostKwh }}
  }}
  plants {{ plantId plantName figures {{ {_ROW} }} }}
  months {{ {_ROW} }}
  entries {{
    kind plantName equipmentName start end category reason author enteredAt
    isBackdated downHours excusedHours
  }}
}}"""
_SECTIONS = f"""outlooks {{ {OUTLOOK} }} {RESPONSE_TERMS}
  responseTimes({ARGUMENTS}) {{ {RESPONSE_FIGURES} }}
  closedMonths(first: 24, {ARGUMENTS}) {{
    totalCount nodes {{ month version author createdAt reason plant {{ id name }} }}
  }}"""


@dataclass(frozen=True)
class Days:
    """The days that a page shows. None leaves an end open."""

    first: date | None
    last: date | None

    @classmethod
    def of(cls, context: PageContext, usual: Answer | None = None) -> "Days":
        """Read them from the address, which names a `month`, or a `first` and a `last` day."""
        month, first, last = map(context.parameter, ("month", "first", "last"))
        if usual and not (month or first or last):
            first, last = usual["firstDay"], usual["lastDay"]
        try:
            if month:
                start = date.fromisoformat(f"{month}-01")
                return cls(start, last_day_of(start))
            return cls(*(date.fromisoformat(day) if day else None for day in (first, last)))
        except (ValueError, OverflowError):
            raise InputError("Write a day as 2025-06-30, and a month as 2025-06.") from None

    @property
    def variables(self) -> dict[str, str | None]:
        return {name: day and day.isoformat() for name, day in vars(self).items()}

    def overlap(self, start: str, end: str) -> bool:
        """Tell whether a period, given in the plant's own time, touches these days."""
        first, last = (self.first or date.min).isoformat(), (self.last or date.max).isoformat()
        return start[:10] <= last and end[:10] >= first

    @property
    def query(self) -> str:
        return "&".join(f"{name}={day}" for name, day in self.variables.items() if day)


@page
def contracts(context: PageContext) -> HttpResponseBase:
    listed = context.all_nodes("contracts", f"id {_SUBJECT}")
    return context.render("contracts/list", "Contracts", contracts=listed)


@page
def contract(context: PageContext, id: str) -> HttpResponseBase:
    shown = context.node(id, "Contract", f"{_SUBJECT} {_TERMS} years {{ firstDay lastDay }}")
    days = Days.of(context, next(iter(shown["years"]), None))
    statement = context.node(id, "Contract", _STATEMENT, DECLARED, **days.variables)["statement"]
    return context.render(
        "contracts/contract",
        shown["name"],
        contract=shown,
        days=days,
        extras=context.node(id, "Contract", _SECTIONS, DECLARED, **days.variables),
        statement=statement,
        total=statement["total"],
        plants=sorted(statement["plants"], key=_worst_first),
    )


def _worst_first(plant: Answer) -> tuple[bool, float]:
    availability = plant["figures"]["availability"]
    return availability is None, availability or 0
