"""Keeps what is slow to build in this process's memory, compressed and within a bound.

The pickles never leave the process. Each caller gets a copy of its own, which it may change.
"""

import pickle
import zlib
from collections import OrderedDict
from collections.abc import Callable, Hashable, Iterable, Sequence
from threading import Lock
from typing import Any, TypeVar, overload

from sunwarden.db.rows import M, instances

# Enough for the layouts of 1,800 plants of 840 strings, or of 100,000 roofs.
MAX_BYTES = 160 * 2**20

T = TypeVar("T")


class _Recent:
    """Contents by key. Those that were used longest ago make room."""

    def __init__(self) -> None:
        self._entries: OrderedDict[Hashable, tuple[object, bytes]] = OrderedDict()
        self._size, self._lock = 0, Lock()

    def get(self, key: Hashable, version: object) -> bytes | None:
        with self._lock:
            if (entry := self._entries.get(key)) and entry[0] == version:
                self._entries.move_to_end(key)
                return entry[1]
            return None

    def put(self, key: Hashable, version: object, content: bytes) -> None:
        with self._lock:
            self._size += len(content) - len(self._entries.pop(key, (None, b""))[1])
            self._entries[key] = version, content
            while self._size > MAX_BYTES:
                self._size -= len(self._entries.popitem(last=False)[1][1])


_recent = _Recent()


def remembered(key: Hashable, version: Callable[[], object], build: Callable[[], T]) -> T:
    """Return what `build` gives, or what it gave for that key at the same version."""
    if content := _recent.get(key, current := version()):
        kept: T = pickle.loads(zlib.decompress(content))
        return kept
    built = build()
    # Another transaction may have committed a change meanwhile.
    if version() == current:
        _recent.put(key, current, zlib.compress(pickle.dumps(built, pickle.HIGHEST_PROTOCOL), 1))
    return built


class PackedRows(Sequence[M]):
    """A list of rows that is quick to unpickle, since each object is made when it is asked for."""

    def __init__(self, model: type[M], rows: Iterable[M]) -> None:
        names = [field.attname for field in model._meta.concrete_fields]
        self._model = model
        self._rows: list[bytes | M] = [
            pickle.dumps([getattr(row, name) for name in names]) for row in rows
        ]
        # The objects of foreign keys that all the rows share, by field.
        self.related: dict[str, Any] = {}

    def __len__(self) -> int:
        return len(self._rows)

    @overload
    def __getitem__(self, place: int) -> M: ...
    @overload
    def __getitem__(self, place: slice) -> list[M]: ...
    def __getitem__(self, place: int | slice) -> M | list[M]:
        if isinstance(place, slice):
            return [self[each] for each in range(len(self))[place]]
        if not isinstance(packed := self._rows[place], bytes):
            return packed
        [row] = instances(self._model, [pickle.loads(packed)])
        for name, other in self.related.items():
            setattr(row, name, other)
        self._rows[place] = row
        return row
