"""Writes and reads fields of bits, highest bit first."""

from libc.stdint cimport int64_t, uint8_t, uint64_t
from libc.string cimport memcpy

cdef extern from *:
    """
    #if __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__
    #define big_endian(word) __builtin_bswap64(word)
    #else
    #define big_endian(word) (word)
    #endif
    """
    uint64_t big_endian(uint64_t) noexcept nogil
    uint64_t swapped "__builtin_bswap64" (uint64_t) noexcept nogil
    int leading_zeros "__builtin_clzll" (uint64_t) noexcept nogil

cdef enum:
    # The widest field.
    MAX_WIDTH = 56

# Both touch 8 bytes at a time, so their buffers need that many to spare.
cdef struct Writer:
    uint8_t* at
    uint64_t bits
    # How many of those belong to the byte at `at`.
    int pending

cdef struct Reader:
    const uint8_t* start
    # In bits.
    int64_t at
    int64_t end


cdef inline int bit_length(uint64_t number) noexcept nogil:
    return 64 - leading_zeros(number) if number else 0


cdef inline void put(Writer* out, uint64_t field, int width) noexcept nogil:
    out.bits = out.bits << width | field
    out.pending += width
    # In two steps, since a shift by 64 is undefined.
    cdef uint64_t word = big_endian(out.bits << 1 << (63 - out.pending))
    memcpy(out.at, &word, 8)
    out.at += out.pending >> 3
    out.pending &= 7


cdef inline bint has(const Reader* source, int64_t width) noexcept nogil:
    return source.at + width <= source.end


cdef inline uint64_t peek(const Reader* source) noexcept nogil:
    """The next 57 bits or more, at the top of a word."""
    cdef uint64_t word
    memcpy(&word, source.start + (source.at >> 3), 8)
    return big_endian(word) << (source.at & 7)


cdef inline uint64_t take(Reader* source, int width) noexcept nogil:
    """The caller has made sure that the field begins at or before the end."""
    cdef uint64_t field = peek(source) >> 1 >> (63 - width)
    source.at += width
    return field


cdef inline uint64_t zigzag(int64_t number) noexcept nogil:
    return (<uint64_t>number << 1) ^ <uint64_t>(number >> 63)


cdef inline uint64_t from_zigzag(uint64_t field) noexcept nogil:
    """Unsigned, so that the sums of a damaged row may wrap around."""
    return (field >> 1) ^ (0 - (field & 1))
