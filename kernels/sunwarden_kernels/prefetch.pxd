"""Asks for memory before it is needed: the processor does not foresee leaps from row to row."""

cdef extern from * nogil:
    void __builtin_prefetch(const void* address)


cdef enum:
    CACHE_LINE = 64
    # How many rows ahead a loop over the rows should ask.
    AHEAD = 4


cdef inline void prefetch(const void* first, const void* end) noexcept nogil:
    """The addresses need not be valid."""
    cdef const char* at = <const char*>first
    while at < <const char*>end:
        __builtin_prefetch(at)
        at += CACHE_LINE
