"""Sends messages to providers. Another needs only a class with `send`, named in settings."""

from dataclasses import dataclass
from typing import Protocol

from django.conf import settings
from django.utils.module_loading import import_string

from sunwarden.notifications.models import Delivery, DeliveryStatus


class DeliveryError(Exception):
    """A message was not sent.

    Its text is shown to the organization's administrators. Unless permanent, it is retried.
    """

    def __init__(self, message: str, *, is_permanent: bool = False, wait_seconds: int = 0) -> None:
        super().__init__(message)
        self.is_permanent, self.wait_seconds = is_permanent, wait_seconds


class OptedOutError(DeliveryError):
    """The number has replied STOP. It is sent nothing more until its opt-out is lifted."""

    def __init__(self, message: str) -> None:
        super().__init__(message, is_permanent=True)


@dataclass(frozen=True)
class Receipt:
    """A provider's acceptance of a message. `id` is the provider's own, if it gives one."""

    id: str = ""
    status: DeliveryStatus = DeliveryStatus.SENT


class Transport(Protocol):
    """Sends the messages of one medium."""

    def send(self, delivery: Delivery) -> Receipt:
        """Return once the provider has the message, or raise `DeliveryError`."""


def transport_for(medium: str) -> Transport:
    """Return the transport that the settings name for "email", "sms" or "webhook"."""
    transport: Transport = import_string(settings.TRANSPORTS[medium])()
    return transport
