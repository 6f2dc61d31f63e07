"""SQL with arrays for parameters, sent and received in binary."""

import struct
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any
from weakref import WeakSet

import numpy as np
import psycopg
from django.db import DEFAULT_DB_ALIAS, connection, connections
from django.db.models import Model, QuerySet
from numpy.typing import NDArray
from psycopg.adapt import Dumper
from psycopg.pq import Format

UUID_BYTES = np.dtype("V16")
# A file is kept in rows of this size.
PART_BYTES = 4 * 2**20

_with_dumpers: WeakSet[psycopg.Connection[Any]] = WeakSet()


def execute(
    statement: str, parameters: Sequence[object] | Mapping[str, object]
) -> psycopg.Cursor[Any]:
    """Run a statement with binary parameters.

    Django's cursors would write every value into the statement as text.
    """
    database = connections[DEFAULT_DB_ALIAS]
    database.ensure_connection()
    if (link := database.connection) not in _with_dumpers:
        for wire_type, dumper in _ARRAYS.values():
            link.adapters.register_dumper(wire_type, dumper)
        _with_dumpers.add(link)
    with database.wrap_database_errors:
        cursor = psycopg.Cursor(link).execute(statement.encode(), parameters, binary=True)
        if (wire := link.pgconn).pipeline_status:
            # The database would hold back the end of a result, and whoever fetched it would then
            # wait for all that was sent after it.
            wire.send_flush_request()
            wire.flush()
    return cursor


def insert(model: type[Model], **values: object) -> None:
    """Insert a row with megabytes in it, which Django would send in hex. Keys are columns."""
    columns, places = ", ".join(values), ", ".join(["%b"] * len(values))
    execute(f"INSERT INTO {model._meta.db_table} ({columns}) VALUES ({places})", [*values.values()])


def each_content(rows: QuerySet[Any]) -> Iterator[bytes]:
    """Yield the large `content` of each row, fetched one at a time."""
    for id in rows.values_list("id", flat=True):
        cursor = execute(f"SELECT content FROM {rows.model._meta.db_table} WHERE id = %b", [id])
        yield from (content for (content,) in cursor)


@contextmanager
def pipelined() -> Iterator[None]:
    """Let the database work on what `execute` sent while the caller goes on.

    An error may surface at a later statement, and Django's counts of rows are wrong in here.
    """
    connection.ensure_connection()
    with connection.wrap_database_errors, connection.connection.pipeline():
        yield


def array(numbers: NDArray[Any]) -> bytes:
    """Pack an array of numbers or keys as a parameter, without a loop in Python."""
    name = _TYPE_NAMES[numbers.dtype]
    items = np.empty(len(numbers), [("size", ">i4"), ("value", numbers.dtype.newbyteorder(">"))])
    items["size"], items["value"] = numbers.itemsize, numbers
    header = struct.pack(">5i", 1, 0, psycopg.postgres.types[name].oid, len(numbers), 1)
    return _ARRAYS[name][0](header + items.tobytes())


def keys_of(rows: Iterable[Model]) -> bytes:
    """Pack the rows' UUIDs as a parameter."""
    return array(np.frombuffer(b"".join(row.pk.bytes for row in rows), UUID_BYTES))


class _AlreadyPacked(Dumper):
    format = Format.BINARY

    def dump(self, obj: bytes) -> bytes:
        return obj


_TYPE_NAMES: dict[np.dtype[Any], str] = {
    np.dtype(np.int16): "int2",
    np.dtype(np.int64): "int8",
    np.dtype(np.float32): "float4",
    np.dtype(np.float64): "float8",
    UUID_BYTES: "uuid",
}
# psycopg chooses a parameter's SQL type by its Python class, so each needs one of its own.
_ARRAYS: dict[str, tuple[type[bytes], type[Dumper]]] = {
    name: (
        type(name, (bytes,), {}),
        type(name, (_AlreadyPacked,), {"oid": psycopg.postgres.types[name].array_oid}),
    )
    for name in _TYPE_NAMES.values()
}
