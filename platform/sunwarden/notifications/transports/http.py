"""What the transports over HTTP share."""

import httpx

from sunwarden.notifications.transports import DeliveryError

TIMEOUT_SECONDS = 15


def refusal(response: httpx.Response, message: str) -> DeliveryError:
    asked = response.headers.get("Retry-After", "")
    passing = response.status_code in (408, 425, 429) or response.is_server_error
    wait = int(asked[:9]) if asked.isascii() and asked.isdigit() else 0
    return DeliveryError(message, is_permanent=not passing, wait_seconds=wait)
