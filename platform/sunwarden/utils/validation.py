"""Turns a failed validation into one message that names each field."""

from collections.abc import Mapping
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from sunwarden.errors import InputError

MAX_PROBLEMS_SHOWN = 5

M = TypeVar("M", bound=BaseModel)


def validated(model: type[M], data: Mapping[str, Any], where: str) -> M:
    try:
        return model.model_validate(data)
    except ValidationError as error:
        problems = error.errors()
        texts = [_describe(problem, data) for problem in problems[:MAX_PROBLEMS_SHOWN]]
        if more := len(problems) - len(texts):
            texts.append(f"and {more} more")
        field = ".".join(str(key) for key in problems[0]["loc"] if key != "[key]") or None
        raise InputError(f"{where}: {'; '.join(texts)}.", field=field) from error


def problems_of(error: ValidationError, data: Mapping[str, Any]) -> list[tuple[str, str]]:
    """Give each problem of a validation as the innermost key that it is about, and a sentence."""
    texts = [
        ([key for key in problem["loc"] if isinstance(key, str)], _describe(problem, data))
        for problem in error.errors()
    ]
    # A check of several keys has no place, but names first the one that is at fault.
    return [(loc[-1] if loc else [*text.split("`"), ""][1], f"{text}.") for loc, text in texts]


def _describe(problem: ErrorDetails, data: Mapping[str, Any]) -> str:
    place = _place(problem["loc"], data)
    if problem["type"] == "missing":
        return f"{place} is missing"
    if problem["type"] == "extra_forbidden":
        return f"{place} is not a known setting here"
    if problem["type"] == "value_error":
        reason = problem["msg"].removeprefix("Value error, ").rstrip(".")
        if place and reason.startswith("it "):
            return place + reason.removeprefix("it")
        return f"{place}: {reason}" if place else reason
    if problem["type"] == "string_too_long":
        return f"{place} may have {problem['ctx']['max_length']:,} characters at most"
    reason = problem["msg"].replace("Input should", "should")
    return f"{place} is {problem['input']!r:.60}, but {reason[0].lower()}{reason[1:]}"


def _place(location: tuple[int | str, ...], data: Any) -> str:
    """Name a field, as in "equipment 'INV1', `dc_kw`". An item without a name has a number."""
    parts: list[str] = []
    for key in (key for key in location if key != "[key]"):
        try:
            data = data[key]
        except (LookupError, TypeError):
            data = None
        if isinstance(key, int) and parts:
            name = data.get("name") if isinstance(data, dict) else None
            parts[-1] = f"{parts[-1].strip('`')} {repr(name) if name else key + 1}"
        else:
            parts.append(f"`{key}`")
    return ", ".join(parts)
