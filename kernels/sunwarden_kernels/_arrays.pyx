"""Small operations that detection calls hundreds of times a day, at the least cost for a call."""

import numpy as np

from cpython.buffer cimport (
    PyBUF_FORMAT, PyBUF_STRIDES, PyBuffer_IsContiguous, PyBuffer_Release, PyObject_GetBuffer,
)
from cython cimport final, floating
from libc.math cimport INFINITY, NAN
from libc.stddef cimport ptrdiff_t
from libc.stdint cimport uint8_t

ctypedef fused other_floating:
    float
    double

cdef object empty = np.empty, ndarray = np.ndarray


@final
cdef class _Flat:
    """An array's memory, which is quicker to get at than by a memoryview."""

    cdef Py_buffer view
    cdef ptrdiff_t size
    # The items' letter in `struct`. Zero for anything but a contiguous array of native items.
    cdef char kind

    def __dealloc__(self):
        PyBuffer_Release(&self.view)


cdef _Flat _flat(array):
    cdef _Flat flat = _Flat.__new__(_Flat)
    if type(array) is ndarray:
        PyObject_GetBuffer(array, &flat.view, PyBUF_STRIDES | PyBUF_FORMAT)
        if flat.view.ndim and not flat.view.format[1] and PyBuffer_IsContiguous(&flat.view, b"C"):
            flat.kind, flat.size = flat.view.format[0], flat.view.len // flat.view.itemsize
    return flat


cdef bint _are_like_floats(_Flat one, _Flat other) noexcept:
    cdef int axis
    if one.kind not in b"fd" or other.kind not in b"fd" or one.view.ndim != other.view.ndim:
        return False
    for axis in range(one.view.ndim):
        if one.view.shape[axis] != other.view.shape[axis]:
            return False
    return True


cdef void _fill(floating* values, const other_floating* fallback, ptrdiff_t size) noexcept:
    cdef ptrdiff_t at
    cdef floating other
    for at in range(size):
        other = fallback[at]
        values[at] = values[at] if values[at] == values[at] else other


cdef void _fill_alike(floating* values, floating fallback, ptrdiff_t size) noexcept:
    cdef ptrdiff_t at
    for at in range(size):
        values[at] = values[at] if values[at] == values[at] else fallback


def filled(values, fallback):
    """`arrays.fill` for a plain number, or for an array of the same shape. Else None."""
    result = values.copy()
    cdef _Flat own = _flat(result), other = _flat(fallback)
    cdef void* items = own.view.buf
    if own.kind == b"f" and isinstance(fallback, (int, float)):
        _fill_alike[float](<float*>items, fallback, own.size)
    elif own.kind == b"d" and isinstance(fallback, (int, float)):
        _fill_alike[double](<double*>items, fallback, own.size)
    elif not _are_like_floats(own, other):
        return None
    elif own.kind == b"f" and other.kind == b"f":
        _fill(<float*>items, <float*>other.view.buf, own.size)
    elif own.kind == b"f":
        _fill(<float*>items, <double*>other.view.buf, own.size)
    elif other.kind == b"f":
        _fill(<double*>items, <float*>other.view.buf, own.size)
    else:
        _fill(<double*>items, <double*>other.view.buf, own.size)
    return result


cdef void _divide(floating* values, const other_floating* divisors, ptrdiff_t size) noexcept:
    cdef ptrdiff_t at
    cdef floating divisor, blank = NAN
    for at in range(size):
        divisor = divisors[at]
        values[at] /= divisor if divisor > 0 else blank


def quotients(numerator, denominator):
    """`arrays.divide` for two arrays of floats that have the same shape. Else None."""
    cdef _Flat own = _flat(numerator), other = _flat(denominator)
    if not _are_like_floats(own, other):
        return None
    result = numerator.astype(denominator.dtype) if own.kind == b"f" else numerator.copy()
    own = _flat(result)
    if own.kind == b"f":
        _divide(<float*>own.view.buf, <float*>other.view.buf, own.size)
    elif other.kind == b"f":
        _divide(<double*>own.view.buf, <float*>other.view.buf, own.size)
    else:
        _divide(<double*>own.view.buf, <double*>other.view.buf, own.size)
    return result


# It takes a group's known figures, and may reorder them.
ctypedef double (*Summary)(double* items, ptrdiff_t count) noexcept nogil


cdef _by_group(Summary summary, figures, ptrdiff_t rows, members, starts):
    """Give each device the summary of its group. `Groups` explains the `members` and `starts`."""
    cdef _Flat given = _flat(figures), member_rows = _flat(members), bounds = _flat(starts)
    if not (given.kind in b"fd" or given.kind == b"?" and summary == _total):
        given = _flat(np.ascontiguousarray(figures, np.float64))
    if given.view.ndim != 1 or given.size != rows:
        raise ValueError("Each device needs one figure.")
    if not (_are_rows(member_rows) and _are_rows(bounds)):
        raise ValueError("Groups must be given as contiguous arrays of numpy.intp.")
    result, scratch = empty(rows), _flat(empty(member_rows.size + 1))
    cdef _Flat flat_result = _flat(result)
    cdef double* out = <double*>flat_result.view.buf
    cdef double* known = <double*>scratch.view.buf
    cdef const ptrdiff_t* row_of = <ptrdiff_t*>member_rows.view.buf
    cdef const ptrdiff_t* first = <ptrdiff_t*>bounds.view.buf
    cdef const void* items = given.view.buf
    cdef char kind = given.kind
    cdef ptrdiff_t number, place, row, count
    cdef double value
    for place in range(rows if member_rows.size < rows else 0):
        out[place] = NAN
    for number in range(bounds.size - 1):
        count = 0
        if kind == b"?":
            for place in range(first[number], first[number + 1]):
                count += (<uint8_t*>items)[row_of[place]]
            value = count
        else:
            for place in range(first[number], first[number + 1]):
                row = row_of[place]
                value = (<float*>items)[row] if kind == b"f" else (<double*>items)[row]
                known[count] = value
                count += value == value
            value = summary(known, count)
        for place in range(first[number], first[number + 1]):
            out[row_of[place]] = value
    return result


cdef bint _are_rows(_Flat rows) noexcept:
    return rows.kind in b"ilq" and rows.view.itemsize == sizeof(ptrdiff_t)


cdef double _total(double* items, ptrdiff_t count) noexcept nogil:
    cdef ptrdiff_t place
    cdef double total = 0
    for place in range(count):
        total += items[place]
    return total


cdef double _maximum(double* items, ptrdiff_t count) noexcept nogil:
    cdef ptrdiff_t place
    cdef double best = -INFINITY
    for place in range(count):
        best = items[place] if items[place] > best else best
    return best if count else NAN


cdef double _ranked(double* items, ptrdiff_t count, ptrdiff_t rank) noexcept nogil:
    """Hoare's selection: the item that would stand at `rank` if they were sorted."""
    cdef ptrdiff_t first = 0, last = count - 1, left, right
    cdef double pivot
    while first < last:
        pivot, left, right = items[rank], first, last
        while left <= right:
            while items[left] < pivot:
                left += 1
            while pivot < items[right]:
                right -= 1
            if left <= right:
                items[left], items[right] = items[right], items[left]
                left, right = left + 1, right - 1
        if right < rank:
            first = left
        if rank < left:
            last = right
    return items[rank]


# Groups of up to this many are sorted.
cdef enum:
    FEW = 32


cdef inline void _sort(double* items, ptrdiff_t count) noexcept nogil:
    """Insertion without a branch to mispredict, which beats selection for a few items."""
    cdef ptrdiff_t last, place
    cdef double new, lower
    for last in range(1, count):
        new = items[last]
        for place in range(last, 0, -1):
            lower = new if new < items[place] else items[place]
            items[place] = items[place - 1] if items[place - 1] > lower else lower
        items[0] = new if new < items[0] else items[0]


cdef double _median(double* items, ptrdiff_t count) noexcept nogil:
    """Of two, the larger."""
    cdef double lower, upper
    if count <= 2:
        return _maximum(items, count)
    if count <= FEW:
        _sort(items, count)
        lower, upper = items[(count - 1) // 2], items[count // 2]
    else:
        lower, upper = _ranked(items, count, (count - 1) // 2), _ranked(items, count, count // 2)
    return (lower + upper) / 2


def group_totals(figures, rows, members, starts):
    return _by_group(_total, figures, rows, members, starts)


def group_maxima(figures, rows, members, starts):
    return _by_group(_maximum, figures, rows, members, starts)


def group_medians(figures, rows, members, starts):
    return _by_group(_median, figures, rows, members, starts)
