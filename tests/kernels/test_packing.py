import io
import struct

import numpy as np
import pytest

from sunwarden_kernels.packing import pack, unpack
from support.packing import awkward_rows

NAN = np.nan


def plainly_unpacked(packed, slots):
    """One row, read as the package's docstring describes it."""
    bits = io.StringIO("".join(f"{byte:08b}" for byte in packed))

    def take(width):
        return int(bits.read(width) or "0", 2)

    def zeros():
        return len(list(iter(lambda: bits.read(1), "1")))

    def signed(field):
        return -(field + 1) // 2 if field % 2 else field // 2

    size, conversion, decimals = 8 if take(1) else 4, take(2), take(5)
    filled, is_filled = [], False
    while len(filled) < slots:
        width = zeros()
        filled += [is_filled] * (2**width + take(width) - 1)
        is_filled = not is_filled
    number, slope, readings = signed(take(take(6))), 0, []
    while count := min(16, sum(filled) - len(readings)):
        is_second, width = take(1), take(6)
        if width == 63:
            words = b"".join(take(8 * size).to_bytes(size) for _ in range(count))
            readings += struct.unpack(f">{count}{'d' if size == 8 else 'f'}", words)
            continue
        for low in [take(max(width - 1, 0)) for _ in range(count)]:
            slope = slope * is_second + (signed(zeros() << width - 1 | low) if width else 0)
            number += slope
            value = -(~number / 10**decimals) if number < 0 else number / 10**decimals
            readings.append([value, value / 1000, value * 1000][conversion])
    assert bits.read() in ["0" * n for n in range(8)]
    row = np.full(slots, NAN, f"f{size}")
    row[filled] = readings
    return row


def test_a_row_packed_by_hand():
    # 150, 152 and 149 hundredths differ by 0, 2 and -3, which are 0, 4 and 5 in zigzag order.
    head, runs, first = "0 00 00010", "010 00100 010", "001001 100101100"
    frame = "0 000010  0 0 1  1 001 001"
    bits = f"{head}{runs}{first}{frame}".replace(" ", "").ljust(56, "0")
    packed, sizes, counts = pack(np.array([[NAN, 1.5, 1.52, 1.49, NAN]], np.float32))
    assert (packed, list(sizes), list(counts)) == (int(bits, 2).to_bytes(7), [7], [3])


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("slots", [1, 2, 17, 288, 1440])
def test_rows_come_back_bit_for_bit(dtype, slots):
    values = awkward_rows(slots, dtype, 400, slots)
    values[0], values[1, ::2], values[2, 0] = NAN, NAN, np.inf
    packed, sizes, counts = pack(values)
    assert unpack(packed, *values.shape).tobytes() == values.tobytes()
    assert counts.tolist() == (~np.isnan(values)).sum(axis=1).tolist()
    assert pack(np.asfortranarray(values))[0] == packed
    for row, end, size in zip(values[:40], sizes.cumsum(), sizes, strict=False):
        assert plainly_unpacked(packed[end - size : end], slots).tobytes() == row.tobytes()


def test_what_loggers_write_stays_small():
    def size(values, dtype=np.float32):
        return len(pack(np.array([values], dtype))[0])

    noise = np.random.default_rng(0).normal(0, 0.05, 288)
    day = (np.maximum(-8 * np.cos(np.arange(288) * np.pi / 144), 0) * (1 + noise / 5)).round(2)
    usual = size(day)
    # 143 differences of about 0.1 take 6 bits each, and 18 frames 7 bits each.
    assert usual < 135
    assert size(np.where(day > 0, day, NAN)) < usual
    assert size(-day) <= usual + 2
    assert size(day / 1000) == usual
    for odd in (-9999, 1 / 3, 3.4e38):
        assert size(np.where(np.arange(288) == 100, odd, day)) <= usual + 16 * 4
    counter = (1_234_567 + day.cumsum()).round(2)
    assert size(counter, np.float64) < 1.2 * usual
    for from_wh_or_mwh in (counter / 1000, (counter / 1000).round(5) * 1000):
        assert size(from_wh_or_mwh, np.float64) == size(counter, np.float64)
    # With no decimals to be found, they cost little more than the floats.
    assert size(noise, np.float64) < 288 * 8 + 24


def test_plain_rows_are_read_among_packed_ones():
    plain = b"\x60\x05" + struct.pack("<2f", 0.1, -2)
    found = unpack(plain + pack(np.array([[NAN, 7, 8]], np.float32))[0] + plain, 3, 3)
    expected = np.array([[0.1, NAN, -2], [NAN, 7, 8], [0.1, NAN, -2]], np.float32)
    np.testing.assert_array_equal(found, expected)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_damaged_rows_are_an_error_and_no_crash(dtype):
    random, refused = np.random.default_rng(0), 0
    packed = pack(awkward_rows(0, dtype, 6, 96))[0]
    for spoilt in [packed + b"\0", *(packed[:end] for end in range(len(packed)))]:
        with pytest.raises(ValueError, match="damaged"):
            unpack(spoilt, 6, 96)
    for _ in range(3000):
        spoilt = np.frombuffer(packed, np.uint8).copy()
        spoilt[random.integers(len(packed), size=3)] = random.integers(256, size=3)
        try:
            assert unpack(spoilt.tobytes(), 6, 96).shape == (6, 96)
        except ValueError:
            refused += 1
    assert refused > 100
