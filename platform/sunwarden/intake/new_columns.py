"""Finds the columns that a known kind of file has gained, as it does when an inverter is added."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import replace

from sunwarden.assets.models import Plant, Source
from sunwarden.intake.models import ImportStatus
from sunwarden.sources.columns import vocabulary
from sunwarden.sources.columns.assignment import Router
from sunwarden.sources.columns.channel_names import PLANT, ChannelPattern, parse_channel
from sunwarden.sources.mapping import Mapping
from sunwarden.sources.report import some_of

_NUMBER = re.compile(r"\d{1,30}")
_SERIAL_DIGITS = 6

# By column, the channel that a mapped column of its kind suggests. Its path is empty if only the
# quantity can be told, and it is None if nothing can.
NewColumns = dict[str, ChannelPattern | None]


def new_columns(
    mapping: Mapping, ignored: Iterable[str], left_out: Collection[str] | None
) -> NewColumns:
    """Return those of the ignored columns that nobody has chosen to leave out.

    Where it is not known which were `left_out` before, only a further device's columns count.
    """
    unread = [name for name in ignored if name not in (left_out or ())]
    if not unread or not mapping.columns:
        return {}
    mapped = {name: parse_channel(channel) for name, channel in mapping.columns.items()}
    owners, by_form = {pattern.path[0] for pattern in mapped.values()}, defaultdict(list)
    for name, channel in mapped.items():
        if channel.path != (PLANT,):
            by_form[_NUMBER.sub("#", name)].append(name)
    found: NewColumns = {}
    for name in unread:
        alike = by_form.get(_NUMBER.sub("#", name), [])
        pattern = next(filter(None, (_renumbered(mapped[old], old, name) for old in alike)), None)
        if left_out is not None:
            found[name] = pattern or _renamed(mapped, name)
            if alike and not found[name]:
                found[name] = replace(mapped[alike[0]], path=())
        elif pattern and pattern.path[0] not in owners:
            found[name] = pattern
        elif alike and not pattern and re.search(rf"\d{{{_SERIAL_DIGITS}}}", name):
            found[name] = replace(mapped[alike[0]], path=())
    return found


def point_out(
    plant: Plant,
    source: Source | None,
    mapping: Mapping,
    ignored: list[str],
    *,
    is_push: bool = False,
) -> list[str]:
    """Return a warning if new columns were left out. A source's first file shows its usual ones."""
    new = list(new_columns(mapping, ignored, source.left_out if source else None))
    if source and source.left_out is None and not is_push:
        source.left_out = [name for name in ignored if name not in new]
        source.save(update_fields=["left_out"])
    if new:
        # A plant file may read one file's columns by several sources.
        others = plant.sources.exclude(pattern="").values_list("mapping", flat=True)
        elsewhere = {name for other in others for name in other.get("columns", ())}
        new = [name for name in new if name not in elsewhere]
    if not new:
        return []
    return [
        f"Left out, since the mapping lacks them: {some_of(new)}. If they are a new device's, add "
        "them to the mapping and send the file again."
    ]


def newly_readable(
    source: Source, router: Router, ignored: Collection[str]
) -> dict[str, ChannelPattern]:
    """Return the columns that release 0.1.0 could not have read, for a mapping that it saved.

    That is only until the mapping has noted which columns it leaves out.
    """
    if source.left_out is not None or not (ignored and source.mapping.get("columns")):
        return {}
    if not source.plant.imports.filter(has_full_undo_log=False, status=ImportStatus.DONE).exists():
        return {}
    return {
        n: found.pattern for n, found in router.rest.items() if n in ignored and not found.doubt
    }


def readable_note(names: list[str]) -> str:
    return (
        f"These columns can now be read too: {some_of(names)}. To store them, add them to the "
        "mapping; `sunwarden inspect` proposes how."
    )


def _renumbered(pattern: ChannelPattern, old: str, new: str) -> ChannelPattern | None:
    """If `Pac 2` is INV2's, then `Pac 3` is INV3's."""
    path = "/".join(pattern.path)
    before, after, own = ([int(n) for n in _NUMBER.findall(text)] for text in (old, new, path))
    if own != before:
        changes = {a: b for a, b in zip(before, after, strict=True) if a != b}
        if any((before.count(number), own.count(number)) != (1, 1) for number in changes):
            return None
        after = [changes.get(number, number) for number in own]
    numbers = iter(after)
    path = _NUMBER.sub(lambda written: str(next(numbers)).zfill(len(written[0])), path)
    return replace(pattern, path=tuple(path.split("/")))


def _renamed(mapped: dict[str, ChannelPattern], new: str) -> ChannelPattern | None:
    """If `Roof Pac` is Roof's, then `Barn Pac` is Barn's."""
    for old, pattern in mapped.items():
        before, owner, after = old.partition(pattern.path[0])
        if owner and before + after and new.startswith(before) and new.endswith(after):
            name = new[len(before) : len(new) - len(after)].strip()
            if name and name.lower() not in vocabulary.TOTALS:
                return replace(pattern, path=(name.replace("/", "-"), *pattern.path[1:]))
    return None
