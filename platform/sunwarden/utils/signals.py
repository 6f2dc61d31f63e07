"""Asks the apps above a question through a signal."""

from typing import Any

from django.dispatch import Signal


def answers_to(signal: Signal, sender: object, **named: object) -> list[Any]:
    """Send the signal, and return what its receivers returned, leaving out None."""
    return [answer for _, answer in signal.send(sender, **named) if answer is not None]
