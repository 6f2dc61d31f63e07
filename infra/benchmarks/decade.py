"""`year`, at ten times the size."""

from collections.abc import Iterator

from infra.benchmarks import year


def run() -> Iterator[str]:
    return year.run(years=10)
