"""The Django commands that are of use here, run against the home's database."""

import click

from sunwarden_api.cli.session import services

OFFERED = ("check", "makemigrations", "migrate", "shell", "showmigrations", "sqlmigrate")


def find(name: str) -> click.Command | None:
    if name not in OFFERED:
        return None

    @click.command(name, add_help_option=False, context_settings={"ignore_unknown_options": True})
    @click.argument("arguments", nargs=-1, type=click.UNPROCESSED)
    def run(arguments: tuple[str, ...]) -> None:
        from django.core.management import execute_from_command_line

        with services(workers=False):
            execute_from_command_line(["sunwarden", name, *arguments])

    return run
