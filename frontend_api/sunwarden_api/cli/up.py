"""`sunwarden up`: runs all services on this machine."""

import os
import time
from contextlib import suppress
from itertools import count
from typing import TYPE_CHECKING

import click

from sunwarden.embedded.home import LOOPBACK
from sunwarden.embedded.stack import Stack
from sunwarden_api.cli.options import port_option
from sunwarden_api.cli.session import say, say_where_mail_is_kept, services

if TYPE_CHECKING:
    from sunwarden_api.cli.demo import RunningDemo

FEED_SECONDS = 60


@click.command()
@click.option("--demo", is_flag=True, help="Load the demonstration plants and print a sign-in.")
@port_option
def up(demo: bool, port: int) -> None:
    """Run the database, Redis, workers, scheduler and web server."""
    with suppress(KeyboardInterrupt), services(port=port) as stack:
        address = f"http://{LOOPBACK}:{port}"
        running = _load_demo(stack) if demo else None
        click.echo(f"Sunwarden is up at {address}")
        if running:
            click.echo(running.welcome(address))
        if not os.environ.get("EMAIL_URL"):
            say_where_mail_is_kept(stack)
        say("Press Ctrl-C to stop.")
        if running:
            running.complete()
        for second in count(1):
            time.sleep(1)
            stack.supervise()
            if running and second % FEED_SECONDS == 0:
                running.feed()
    say("Stopped.")


def _load_demo(stack: Stack) -> "RunningDemo":
    from sunwarden_api.cli.demo import RunningDemo

    say("Loading the demonstration…")
    return RunningDemo(stack)
