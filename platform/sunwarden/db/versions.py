"""Tells whether rows have changed, for caches that no writer has to remember to clear."""


def rows_version(table: str, where: str) -> str:
    """Return SQL for a number that changes whenever one of those rows is added, changed or deleted.

    PostgreSQL gives each new version of a row its own place and transaction id.
    """
    each = "hashtidextended(ctid, xmin::text::bigint)"
    return f"(SELECT coalesce(bit_xor({each}), 0) FROM {table} WHERE {where})"
