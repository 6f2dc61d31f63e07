"""Year-on-year pairs and their resampling. `twins` says the same in plain NumPy."""

import numpy as np


def pair_up(const long long[::1] days, const long long[::1] a_year_on, long long tolerance):
    """For each day, the last one whose anniversary is not after it nor too long before; or -1."""
    result = np.empty(days.shape[0], np.intp)
    cdef Py_ssize_t[::1] earlier = result
    cdef Py_ssize_t later, passed = 0
    with nogil:
        for later in range(days.shape[0]):
            while passed < days.shape[0] and a_year_on[passed] <= days[later]:
                passed += 1
            if passed and days[later] - a_year_on[passed - 1] <= tolerance:
                earlier[later] = passed - 1
            else:
                earlier[later] = -1
    return result


def resampled_medians(
    const double[::1] ordered, const Py_ssize_t[::1] places, const Py_ssize_t[:, ::1] starts,
    Py_ssize_t length, Py_ssize_t circle,
):
    """Each row of `starts` draws blocks of `length` places on a circle, and gives their median.

    A table of how many values up to each rank each block holds makes that a binary search.
    """
    cdef Py_ssize_t count = ordered.shape[0], rank, start, step, draw, size
    result = np.full(starts.shape[0], np.nan)
    cdef double[::1] medians = result
    cdef int[:, ::1] held = np.zeros((count, circle), np.intc)
    with nogil:
        for rank in range(count):
            if rank:
                for start in range(circle):
                    held[rank, start] = held[rank - 1, start]
            for step in range(length):
                held[rank, (places[rank] - step + circle) % circle] += 1
        for draw in range(starts.shape[0]):
            size = _up_to(held, count - 1, starts, draw)
            if size:
                medians[draw] = (
                    ordered[_reaching(held, (size + 1) // 2, starts, draw)]
                    + ordered[_reaching(held, size // 2 + 1, starts, draw)]
                ) / 2
    return result


cdef inline Py_ssize_t _up_to(
    const int[:, ::1] held, Py_ssize_t rank, const Py_ssize_t[:, ::1] starts, Py_ssize_t draw
) noexcept nogil:
    cdef Py_ssize_t block, size = 0
    for block in range(starts.shape[1]):
        size += held[rank, starts[draw, block]]
    return size


cdef Py_ssize_t _reaching(
    const int[:, ::1] held, Py_ssize_t wanted, const Py_ssize_t[:, ::1] starts, Py_ssize_t draw
) noexcept nogil:
    cdef Py_ssize_t low = 0, high = held.shape[0] - 1, middle
    while low < high:
        middle = (low + high) // 2
        if _up_to(held, middle, starts, draw) >= wanted:
            high = middle
        else:
            low = middle + 1
    return low
