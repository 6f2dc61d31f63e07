"""Runs the benchmarks by name. Each is a module whose `run` yields lines of results."""

import importlib
import os
import platform

import click

BENCHMARKS = (
    "kernels",
    "storage",
    "year",
    "decade",
    "history",
    "push",
    "fleet",
    "roofs",
    "alarms",
    "detection",
    "real",
    "repairs",
    "latency",
    "degradation",
    "curves",
    "causes",
    "api",
    "console",
)


@click.command()
@click.argument("names", nargs=-1, type=click.Choice(BENCHMARKS))
def main(names: tuple[str, ...]) -> None:
    """Run the named benchmarks, or all of them."""
    click.echo(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    for name in names or BENCHMARKS:
        click.echo(f"\n{name}")
        for line in importlib.import_module(f"infra.benchmarks.{name}").run():
            click.echo(f"  {line}")


main(prog_name="manage.py benchmark")
