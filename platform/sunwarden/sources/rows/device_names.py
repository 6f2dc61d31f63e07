"""Gives the device of each row its one name."""

import re

import numpy as np
from numpy.typing import NDArray

from sunwarden.errors import InputError
from sunwarden.sources.columns import vocabulary
from sunwarden.sources.columns.terms import is_only_a_flow
from sunwarden.sources.rows.timed_rows import TimedRows
from sunwarden.tables.cells import BLANKS, plain
from sunwarden.tables.columns import Column
from sunwarden.tables.distinct import factorize
from sunwarden.utils.names import clean_name

NO_DEVICE = "no device"
TOTAL = "a total, not a device"
OTHER_FLOW = "the grid, a load or a battery"


def _spelling(name: str) -> str:
    """Spreadsheets drop the leading zeros of a serial number."""
    text = plain(name).casefold()
    return text.lstrip("0") or "0" if text.isdigit() else text


class DeviceNames:
    """The devices that a file names, in order of appearance.

    Serial numbers that `renames` gives one name are one device, and so share a history. With
    `producers_only`, a device such as `Battery 1` is left out, unless it is renamed.
    """

    def __init__(
        self, file: str, column: Column | None, renames: dict[str, str], producers_only: bool
    ) -> None:
        self._producers_only = producers_only
        self._file = file
        self._column = column
        self._renames = {_spelling(old): new for old, new in renames.items()}
        self._places: dict[str, int] = {}
        self.names: list[str] = [] if column else [""]
        self.not_renamed: list[str] = []

    def of(self, rows: TimedRows) -> NDArray[np.intp]:
        """Each row's place in `names`. Rows without a device are set aside."""
        if self._column is None:
            return np.zeros(len(rows.kept), np.intp)
        distinct, codes = factorize(rows.batch.text[self._column.index])
        places = np.zeros(len(distinct), np.intp)
        for code in np.flatnonzero(np.bincount(codes[rows.kept])).tolist():
            # Data frames write the whole numbers of a column with gaps as 1.0, 2.0.
            cell = re.sub(r"^(\d+)[.,]0$", r"\1", distinct[code].strip())
            if cell.lower() in BLANKS:
                rows.put_aside(NO_DEVICE, codes == code)
            elif cell.lower() in vocabulary.TOTALS and _spelling(cell) not in self._renames:
                rows.put_aside(TOTAL, codes == code)
            elif self._is_other_flow(cell):
                rows.put_aside(OTHER_FLOW, codes == code)
            else:
                try:
                    places[code] = self._place(cell)
                except InputError as error:
                    line = rows.batch.lines[codes == code][0]
                    raise InputError(f"{self._file}, row {line}: {error}", field="device") from None
        return places[codes]

    def _is_other_flow(self, cell: str) -> bool:
        is_open = self._producers_only and _spelling(cell) not in self._renames
        return is_open and is_only_a_flow(cell)

    def _place(self, cell: str) -> int:
        name = clean_name(self._renames.get(_spelling(cell), cell), "device")
        key = plain(name).casefold()
        if key not in self._places:
            self._places[key] = len(self.names)
            self.names.append(name)
            if self._renames and name not in self._renames.values():
                self.not_renamed.append(name)
        return self._places[key]
