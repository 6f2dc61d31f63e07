"""What became of a file's rows and columns."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from sunwarden.utils.names import first_few

ROWS_LISTED = 50


@dataclass
class SetAside:
    """The rows that were not read for one reason.

    `rows` has the first few row numbers, as an editor or a spreadsheet shows them.
    """

    reason: str
    count: int = 0
    rows: list[int] = field(default_factory=list)


@dataclass
class Report:
    """The counts and warnings from reading a file.

    `rows_read` counts the rows below the header that are not empty, set aside or not.
    """

    rows_read: int = 0
    rows_set_aside: int = 0
    set_aside: list[SetAside] = field(default_factory=list)
    duplicate_rows: int = 0
    unreadable_cells: int = 0
    sentinels: int = 0
    columns_ignored: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def put_aside(self, reason: str, lines: NDArray[np.int64]) -> None:
        if not len(lines):
            return
        entry = next((entry for entry in self.set_aside if entry.reason == reason), None)
        if entry is None:
            self.set_aside.append(entry := SetAside(reason))
        entry.count += len(lines)
        entry.rows += lines[: ROWS_LISTED - len(entry.rows)].tolist()
        self.rows_set_aside += len(lines)

    def warn(self, *warnings: str) -> None:
        self.warnings += [warning for warning in warnings if warning not in self.warnings]


def some_of(names: list[str], most: int = 6) -> str:
    """Quote the first few names for a message, and count the rest."""
    return first_few(list(map(repr, names)), most)
