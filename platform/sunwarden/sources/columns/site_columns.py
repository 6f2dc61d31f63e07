"""Recognises what a file has besides production and weather, which are settled first."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from sunwarden.sources.columns.channel_names import DEVICE, PLANT
from sunwarden.sources.columns.conditions import ANGLE_UNKNOWN, SEVERAL_PRICES, select_conditions
from sunwarden.sources.columns.evidence import Evidence
from sunwarden.sources.columns.flow_names import flow_name
from sunwarden.sources.columns.flow_selection import IN_THE_OUTPUT, SIGN_UNKNOWN, select_flows
from sunwarden.sources.columns.recognition import (
    SAME_NAME,
    SOLE_INVERTER,
    UNIT_NOT_STATED,
    Recognised,
)
from sunwarden.sources.columns.unread import Unread, take_apart, without_common_words

# The doubts that only a person can settle.
QUESTIONS = (*SIGN_UNKNOWN.values(), ANGLE_UNKNOWN, IN_THE_OUTPUT, SEVERAL_PRICES)


class Header(NamedTuple):
    """A column's or a parameter's name, the cells above it with its own last, and its unit."""

    name: str
    labels: Sequence[str]
    unit: str | None


def recognise_the_rest(headers: Sequence[Header], evidence: Evidence) -> dict[str, Recognised]:
    """Return meters', batteries' and other such columns. One that production doubts may be one."""
    found = evidence.found
    is_taken = {n for n, r in found.items() if r.doubt in (None, UNIT_NOT_STATED, SAME_NAME)}
    parted = (take_apart(*h, evidence.producers) for h in headers if h.name not in is_taken)
    columns = [each for column in parted if (each := _of_a_producer(column, evidence.producers))]
    columns = without_common_words(columns, [header.name for header in headers])
    rest = select_flows(columns, evidence)
    rest |= select_conditions([column for column in columns if column.name not in rest], evidence)
    return {name: each for name, each in rest.items() if not (each.doubt and name in found)}


def names_a_flow(name: str, unit: str | None) -> bool:
    return flow_name(take_apart(name, [name], unit, ())) is not None


def _of_a_producer(column: Unread, producers: list[str]) -> Unread | None:
    """An inverter that has no production in the file must not be created by its other columns."""
    if not column.inverter or not producers:
        return column
    if producers[0] in (PLANT, SOLE_INVERTER, DEVICE) and not producers[1:]:
        return replace(column, inverter=None)
    spelt = (name for name in producers if name.casefold() == column.inverter.casefold())
    return replace(column, inverter=name) if (name := next(spelt, None)) else None
