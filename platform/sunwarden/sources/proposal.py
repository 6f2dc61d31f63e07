"""Proposes a mapping and a plant file from what a file was found to hold."""

import math
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

from sunwarden.errors import InputError
from sunwarden.sources.columns import vocabulary
from sunwarden.sources.columns.channel_names import (
    DEVICE,
    PLANT,
    ChannelPattern,
    has_channel_form,
    parse_channel,
)
from sunwarden.sources.columns.inputs import unused_inputs
from sunwarden.sources.columns.recognition import UNIT_NOT_STATED, Recognised
from sunwarden.sources.columns.site_columns import QUESTIONS
from sunwarden.sources.columns.site_equipment import PRODUCTION, site_kind
from sunwarden.sources.columns.units import split_unit, standard_unit
from sunwarden.sources.mapping import Mapping
from sunwarden.sources.plant_file_text import as_toml, equipment_lines, plant_lines, source_lines
from sunwarden.sources.report import Report, some_of
from sunwarden.sources.rows.device_names import OTHER_FLOW
from sunwarden.sources.rows.layout import check_rows_differ
from sunwarden.sources.simulations import is_simulation, monthly_budget, simulation_notice
from sunwarden.sources.source_file import SourceFile
from sunwarden.sources.weather_services import weather_service
from sunwarden_kernels.glossary import EquipmentKind, MeterRole, Quantity

_KINDS = {vocabulary.COMBINER: EquipmentKind.COMBINER, "mpp": EquipmentKind.MPPT}
_UNUSED = "this input seems not to be in use"


@dataclass(frozen=True)
class Contents:
    """What a pass over the file met: devices, parameters and each column's highest value."""

    file: str
    devices: list[str]
    parameters: list[tuple[str, str | None]]
    highest: dict[str, float]


@dataclass(frozen=True)
class Proposal:
    """A mapping and a plant file that suit a file.

    `channels` is by column or parameter, and includes those that need no mapping. `doubted` are
    recognised, but left out of the mapping. `plant_file` is TOML; what only the owner can know is
    in it as a comment, to be filled in. `budget_kwh` is what a simulation gives for each month.
    `others` are the named channels that the remaining numbers could be kept as.
    """

    mapping: Mapping
    channels: dict[str, str]
    doubted: dict[str, Recognised]
    plant_file: str
    budget_kwh: list[float] | None = None
    others: dict[str, ChannelPattern] = field(default_factory=dict)


def propose_for(source: SourceFile, contents: Contents, report: Report) -> Proposal:
    if not source.mapping.columns and is_simulation(source):
        return _budget(source, report)
    if not source.mapping.columns and weather_service(Path(contents.file), source.table.name):
        return _weather(source, contents, report)
    try:
        check_rows_differ(source.table, source.layout)
    except InputError as error:
        report.warn(str(error))
    as_is, proposed = (_parameters if source.layout.parameter else _columns)(source, contents)
    if source.mapping.columns:
        proposed = {k: Recognised(parse_channel(v), 0) for k, v in source.mapping.columns.items()}
    elif not as_is:
        report.warn(*source.router.remarks, *_unused_warning(proposed), *_questions(proposed))
    certain = {name: r.pattern for name, r in proposed.items() if not r.doubt}
    columns = {name: str(pattern) for name, pattern in certain.items()}
    channels = as_is | columns
    doubted = {name: r for name, r in proposed.items() if r.doubt}
    if any(entry.reason == OTHER_FLOW for entry in report.set_aside):
        # A mapping of the columns would have those rows read as an inverter's.
        as_is, columns, proposed = channels, {}, doubted
    settings, others = _settings(source), _others(source, contents, channels, doubted)
    if source.mapping.keep_other_columns:
        kept = {name: str(pattern) for name, pattern in others.items()}
        channels, doubted = channels | kept, {n: r for n, r in doubted.items() if n not in kept}
        if columns and not as_is:
            # Listed one by one, they can be renamed or struck out.
            proposed |= {name: Recognised(pattern, 0) for name, pattern in others.items()}
            columns, settings = columns | kept, settings | {"keep_other_columns": False}
        others = {}
    mapping = source.mapping.model_copy(update=settings | {"columns": columns})
    names = [name for name, _ in contents.parameters] or [c.name for c in source.router.free]
    report.columns_ignored = [name for name in names if name not in channels]
    of_inputs = equipment_to_declare(certain.values(), contents.devices)
    of_the_site = _site_equipment(map(parse_channel, _valid(channels)), contents.devices)
    lines = [
        *plant_lines(source),
        *equipment_lines({item["name"]: item for item in (*of_inputs, *of_the_site)}.values()),
        *source_lines(
            contents.file, mapping, proposed, needs_columns=not as_is, others=len(others)
        ),
    ]
    return Proposal(mapping, channels, doubted, "\n".join(lines) + "\n", others=others)


def _others(
    source: SourceFile, contents: Contents, channels: dict[str, str], doubted: dict[str, Recognised]
) -> dict[str, ChannelPattern]:
    """Not those that only lack a unit, nor unused inputs."""
    router = source.router
    if source.layout.parameter:
        left = (each for each in contents.parameters if each[0] not in channels)
        found = {name: p for name, unit in left if (p := router.other_parameter(name, unit))}
    else:
        valid = set(_valid(channels))
        found = router.other_columns(
            {n: parse_channel(c) for n, c in channels.items() if c in valid}
        )
    barred = {name for name, each in doubted.items() if each.doubt in (_UNUSED, UNIT_NOT_STATED)}
    barred.update(name for name, highest in contents.highest.items() if math.isnan(highest))
    return {name: pattern for name, pattern in found.items() if name not in barred}


def _budget(source: SourceFile, report: Report) -> Proposal:
    budget = monthly_budget(source)
    report.warn(simulation_notice(source.table.name, budget))
    report.columns_ignored = [column.name for column in source.router.free]
    lines = plant_lines(source) + [f"budget_kwh = {as_toml(budget)}"] * bool(budget)
    return Proposal(source.mapping, {}, {}, "\n".join(lines) + "\n", budget)


def _weather(source: SourceFile, contents: Contents, report: Report) -> Proposal:
    """Such a file has a reader of its own, which a mapping of its columns would switch off."""
    # It loads pandas and pvlib, which no other file needs.
    from sunwarden.sources.weather_files import read_weather_file

    channels, place = {}, {}
    try:
        weather = read_weather_file(Path(contents.file), source.table.name)
    except InputError as error:
        report.warn(str(error))
    else:
        assert weather
        channels = {name: f"{weather.service}.{q}" for name, q in weather.columns.items()}
        place = {"latitude": weather.latitude, "longitude": weather.longitude}
    report.columns_ignored = [c.name for c in source.router.free if c.name not in channels]
    lines = [
        *plant_lines(source, place),
        *source_lines(contents.file, Mapping(), {}, needs_columns=False),
        "# A weather service's file needs no settings. Add a source for the plant's own readings.",
    ]
    return Proposal(Mapping(), channels, {}, "\n".join(lines) + "\n")


def _unused_warning(proposed: dict[str, Recognised]) -> list[str]:
    inputs = {r.pattern.path[-1]: None for r in proposed.values() if r.doubt == _UNUSED}
    return [
        f"These inputs carried nothing, and are left out as unused: {some_of(list(inputs))}. "
        "If a string is connected to one, it is dead: map its column, and declare it."
    ] * bool(inputs)


def _questions(proposed: dict[str, Recognised]) -> list[str]:
    asked = {doubt: [n for n, r in proposed.items() if r.doubt == doubt] for doubt in QUESTIONS}
    return [f"Left out: {some_of(names)}, since {why}." for why, names in asked.items() if names]


def _columns(
    source: SourceFile, contents: Contents
) -> tuple[dict[str, str], dict[str, Recognised]]:
    as_is = {}
    proposed = {}
    for column, text in source.router.own_channels().items():
        try:
            pattern = parse_channel(text)
        except InputError:
            continue
        if pattern.unit or column.unit or not pattern.quantity.unit:
            as_is[column.name] = str(replace(pattern, unit=pattern.unit or column.unit))
        else:
            proposed[column.name] = Recognised(pattern, 0, UNIT_NOT_STATED)
    if as_is or proposed:
        return as_is, proposed
    proposed = dict(source.router.recognised)
    patterns = {name: r.pattern for name, r in source.router.production.items() if not r.doubt}
    for name in unused_inputs(patterns, contents.highest):
        proposed[name] = replace(proposed[name], doubt=_UNUSED)
    return as_is, proposed


def _parameters(
    source: SourceFile, contents: Contents
) -> tuple[dict[str, str], dict[str, Recognised]]:
    as_is = {name: name for name, _ in contents.parameters if has_channel_form(name)}
    proposed = {}
    taken: dict[object, str] = {}
    value = source.layout.value
    for name, unit in contents.parameters:
        stated = unit or split_unit(name)[1] or (value.unit if value else None)
        if name not in as_is and (recognised := source.router.recognise_parameter(name, stated)):
            channel = recognised.pattern.channel(DEVICE)
            first = name if recognised.doubt else taken.setdefault(channel, name)
            doubt = recognised.doubt if first == name else f"{first!r} is taken for this channel"
            # The unit stays with the rows, which may change it.
            is_plain = unit and standard_unit(recognised.pattern.unit or "")
            pattern = replace(recognised.pattern, unit=None) if is_plain else recognised.pattern
            proposed[name] = replace(recognised, pattern=pattern, doubt=doubt)
    return as_is, proposed


def _settings(source: SourceFile) -> dict[str, object]:
    layout, scan = source.layout, source.scan
    time = tuple(column.name for column in layout.time.columns)
    roles = {role: getattr(layout, role) for role in ("device", "parameter", "value", "unit")}
    settings: dict[str, object] = {
        "time": time if len(time) > 1 else time[0],
        "date_order": scan.date_order if scan.order_matters else None,
        "decimal": "," if source.table.decimal == "," else None,
        "timezone": source.timezone,
        "stamps": "end" if source.stamps == "end" or source.suspects_end else None,
        **{role: column.name for role, column in roles.items() if column in source.table.columns},
    }
    return {name: value for name, value in settings.items() if value is not None}


def equipment_to_declare(
    patterns: Iterable[ChannelPattern], devices: list[str]
) -> list[dict[str, str]]:
    """List the equipment that a plant file must declare for these channels.

    Only what would otherwise be created as the wrong kind: `A/B` is taken for a string.
    """
    declared: dict[tuple[str, ...], EquipmentKind] = {}
    for pattern in (pattern for pattern in patterns if len(pattern.path) > 1):
        for prefix, kind in _KINDS.items():
            if re.match(prefix, pattern.path[1], re.IGNORECASE):
                for device in devices if pattern.needs_device else [""]:
                    path = pattern.channel(device).path
                    declared |= {path[:1]: EquipmentKind.INVERTER, path[:2]: kind}
    return [
        {"name": "/".join(path), "kind": kind.value} | ({"parent": path[0]} if path[1:] else {})
        for path, kind in declared.items()
    ]


def _valid(channels: dict[str, str]) -> Iterator[str]:
    """A parameter that is named like a channel may still have a wrong unit."""
    for channel in channels.values():
        with suppress(InputError):
            parse_channel(channel)
            yield channel


def _site_equipment(patterns: Iterable[ChannelPattern], devices: list[str]) -> list[dict[str, str]]:
    """List the meters, batteries and trackers, as an import would create them."""
    quantities = defaultdict[tuple[str, ...], set[Quantity]](set)
    for pattern in patterns:
        # Of several devices, only some may have a battery or a tracker.
        if pattern.path != (PLANT,) and not (pattern.needs_device and len(devices) != 1):
            quantities[pattern.channel("".join(devices[:1])).path].add(pattern.quantity)
    kinds = {path: site_kind(path[-1], has) for path, has in quantities.items() if not path[2:]}
    has_inverters = any(
        not kinds.get(path) and has & PRODUCTION for path, has in quantities.items()
    )
    items = []
    for path, found in kinds.items():
        is_meter = found and found.kind is EquipmentKind.METER
        # Meters that are all the production there is are added up, as inverters are.
        if not found or (is_meter and found.role in (None, "production") and not has_inverters):
            continue
        items += [{"name": path[0], "kind": EquipmentKind.INVERTER.value}] * len(path[1:])
        item = {"name": "/".join(path), "kind": found.kind.value}
        item |= {"role": (found.role or MeterRole.GRID).value} if is_meter else {}
        items.append(item | ({"parent": path[0]} if path[1:] else {}))
    return items
