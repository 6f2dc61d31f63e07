"""What is refused for its size. Each limit is well above real use."""

MEGABYTE = 2**20
GIGABYTE = 2**30

FILE_BYTES = 8 * GIGABYTE
UNPACKED_BYTES = 16 * GIGABYTE
# Readings pack by 5 to 100. The ratio is not held against what is small even when unpacked.
PACKING_RATIO = 500
PACKING_RATIO_FROM_BYTES = 64 * MEGABYTE
# Workbooks, and Parquet inside an archive, cannot be read a piece at a time.
IN_MEMORY_BYTES = 512 * MEGABYTE
SHEET_CELLS = 20_000_000
LINE_BYTES = 4 * MEGABYTE
COLUMNS = 20_000

BLOCK_BYTES = 16 * MEGABYTE
BLOCK_CELLS = 6_000_000


def size_text(size: int) -> str:
    return f"{size / GIGABYTE:.3g} GB" if size >= GIGABYTE else f"{size / MEGABYTE:.3g} MB"
