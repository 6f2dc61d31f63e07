"""Reads rows in the plain form that loggers write, and gives None for any other.

A plain field has no line break or separator in it, and quotes only around the whole of it.
"""

import numpy as np

from libc.math cimport NAN
from libc.stddef cimport ptrdiff_t
from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memchr, memcmp, memcpy

ctypedef const unsigned char* Text

cdef enum:
    LINE_FEED = 10
    QUOTE = 34
    MINUS = 45
    ZERO = 48
    # So many digits are exact in a double, as is each of `POWERS`. Their quotient is then the
    # double nearest to the decimal (Clinger, 1990), which is what any correct parser gives.
    MAX_DIGITS = 15
    # Lines are parsed so many at a time, and then turned into columns while they are in the cache.
    LINES_PER_TILE = 16

cdef double[MAX_DIGITS + 1] POWERS = [
    1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15
]


cdef struct Form:
    int separator
    # Negative if only whole numbers are to be read.
    int mark
    ptrdiff_t width
    const unsigned char* is_number
    # Words for "no value", each followed by a line feed.
    Text blanks


def count_lines(bytes data not None):
    """Count the lines, with a last one that lacks its line feed."""
    cdef Text at = data, end = at + len(data)
    cdef ptrdiff_t count = 0
    with nogil:
        while at < end:
            at = _line_end(at, end) + 1
            count += 1
    return count


def first_fields(bytes data not None, str separator, ptrdiff_t count):
    """Cut each line after the separator that ends its first `count` fields.

    None unless every line has that separator, plain fields before it, and no quote after it.
    """
    cdef unsigned char[::1] heads = np.empty(len(data) + 1, np.uint8)
    cdef Text at = data, end = at + len(data), line, line_end
    cdef int between = ord(separator)
    cdef ptrdiff_t size = 0, _
    with nogil:
        while at < end:
            line, line_end = at, _line_end(at, end)
            for _ in range(count):
                at = _field_end(at, between)
                if not at or at[0] != between:
                    with gil:
                        return None
                at += 1
            if memchr(at, QUOTE, line_end - at):
                with gil:
                    return None
            memcpy(&heads[size], line, at - line)
            size += at - line + 1
            heads[size - 1] = LINE_FEED
            at = line_end + 1
    return (<char*> &heads[0])[:size]


def plain_numbers(bytes data not None, str separator, mark, ptrdiff_t width, columns, blanks):
    """Parse `columns` into an array with a row for each. Empty cells and `blanks` are NaN.

    None unless every line has `width` plain fields and only empty ones after them, and every
    number is like -12.345, with 15 digits at most. Without a `mark`, numbers must be whole.
    """
    if mark == separator:
        return None
    if not data.endswith(b"\n"):
        data += b"\n"
    places, flags = np.array(columns, np.intp), np.zeros(width, np.uint8)
    flags[places] = 1
    numbers = np.empty((len(places), count_lines(data)))
    cdef bytes words = "".join([f"{word}\n" for word in blanks]).encode()
    cdef const unsigned char[::1] is_number = flags
    cdef const ptrdiff_t[::1] wanted = places % width
    cdef double[:, ::1] out = numbers, tile = np.empty((LINES_PER_TILE, width))
    cdef Form form = Form(ord(separator), ord(mark) if mark else -1, width, &is_number[0], words)
    cdef Text at = data
    cdef ptrdiff_t first = 0, lines, line, row
    with nogil:
        while first < out.shape[1]:
            lines = min(<ptrdiff_t> LINES_PER_TILE, out.shape[1] - first)
            for line in range(lines):
                at = _read_line(at, form, &tile[line, 0])
                if not at:
                    with gil:
                        return None
            for row in range(wanted.shape[0]):
                for line in range(lines):
                    out[row, first + line] = tile[line, wanted[row]]
            first += lines
    return numbers


cdef inline Text _line_end(Text at, Text end) noexcept nogil:
    cdef Text found = <Text> memchr(at, LINE_FEED, end - at)
    return found if found else end


cdef inline Text _field_end(Text at, int separator) noexcept nogil:
    """NULL if the field is not plain. The zero that ends all `bytes` stops it too."""
    cdef Text start = at
    cdef int quotes = 0
    while at[0] != separator and at[0] != LINE_FEED and at[0]:
        quotes += at[0] == QUOTE
        at += 1
    if quotes and not (quotes == 2 and start[0] == QUOTE and (at - 1)[0] == QUOTE):
        return NULL
    return at


cdef Text _read_line(Text at, Form form, double* values) noexcept nogil:
    """Return the next line's start, or NULL. The line must end in a line feed."""
    cdef ptrdiff_t column
    for column in range(form.width):
        if column:
            if at[0] != form.separator:
                return NULL
            at += 1
        if form.is_number[column]:
            at = _read_number(at, form, &values[column])
        else:
            at = _field_end(at, form.separator)
        if not at:
            return NULL
    while at[0] == form.separator:
        at += 1
    return at + 1 if at[0] == LINE_FEED else NULL


cdef inline Text _read_number(Text start, Form form, double* value) noexcept nogil:
    cdef bint is_negative = start[0] == MINUS
    cdef Text first = start + is_negative, at = first, fraction
    cdef uint64_t digits = 0
    cdef ptrdiff_t whole, decimals = 0
    while <unsigned> (at[0] - ZERO) < 10:
        digits = 10 * digits + (at[0] - ZERO)
        at += 1
    whole = at - first
    if not whole:
        value[0] = NAN
        return _blank_end(start, form)
    if at[0] == form.mark:
        at = fraction = at + 1
        while <unsigned> (at[0] - ZERO) < 10:
            digits = 10 * digits + (at[0] - ZERO)
            at += 1
        decimals = at - fraction
        if not decimals:
            return NULL
    if whole + decimals > MAX_DIGITS:
        return NULL
    value[0] = <double> <int64_t> digits / POWERS[decimals]
    # Whole numbers have no negative zero.
    if is_negative and (digits or form.mark >= 0):
        value[0] = -value[0]
    return at


cdef Text _blank_end(Text start, Form form) noexcept nogil:
    """NULL unless the field is empty or one of the blanks."""
    cdef Text end = _field_end(start, form.separator), word = form.blanks, word_end
    if end == start or not end:
        return end
    while word[0]:
        word_end = word
        while word_end[0] != LINE_FEED:
            word_end += 1
        if word_end - word == end - start and not memcmp(word, start, end - start):
            return end
        word = word_end + 1
    return NULL
