"""Reads many rows as one data frame, with no Python object for each row."""

from collections.abc import Mapping

import polars as pl

from sunwarden.db.bulk import execute

# By a column's name, its SQL and its Python type. A UUID is best read with `uuid_send`, as bytes.
Columns = Mapping[str, tuple[str, type]]
TYPES = {bool: pl.Boolean, int: pl.Int64, float: pl.Float64, str: pl.String, bytes: pl.Binary}


def read_frame(columns: Columns, source: str, parameters: Mapping[str, object]) -> pl.DataFrame:
    """Select the columns from `source`, which is all of the statement after FROM."""
    selected = ", ".join(f"array_agg({sql})" for sql, _ in columns.values())
    [arrays] = execute(f"SELECT {selected} FROM {source}", parameters)
    named = zip(columns.items(), arrays, strict=True)
    return pl.DataFrame(
        [pl.Series(name, values or [], TYPES[kind]) for (name, (_, kind)), values in named]
    )
