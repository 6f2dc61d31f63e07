"""What packing and unpacking must agree on."""

from libc.stdint cimport int64_t

cdef enum:
    AS_IT_IS, DIVIDED, MULTIPLIED, PLAIN

cdef enum:
    FRAME = 16
    FLOATS = 63
    # A day at one minute.
    MAX_SLOTS = 1440

cdef struct Scale:
    int decimals
    int conversion
    double power


cdef inline Scale scale_of(int decimals, int conversion) noexcept nogil:
    cdef double power = 1
    for _ in range(decimals):
        power *= 10
    return Scale(decimals, conversion, power)


cdef inline double magnitude(int64_t number, Scale scale) noexcept nogil:
    cdef double value = number / scale.power
    if scale.conversion == AS_IT_IS:
        return value
    return value / 1000 if scale.conversion == DIVIDED else value * 1000
