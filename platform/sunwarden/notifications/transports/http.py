"""What the transports over HTTP share."""

import httpx

from sunwarden.notifications.transports import DeliveryError

TIMEOUT_SECONDS = 15
# The receiver has read the message and will not have it, or says that it is gone for good.
_FINAL_STATUSES = (400, 409, 410, 413, 415, 422)


def refusal(response: httpx.Response, message: str) -> DeliveryError:
    """Return the error for a failed response: whether it is permanent, and how long to wait."""
    asked = response.headers.get("Retry-After", "")
    is_final = response.status_code in _FINAL_STATUSES or response.is_redirect
    wait = int(asked[:9]) if asked.isascii() and asked.isdigit() else 0
    return DeliveryError(message, is_permanent=is_final, wait_seconds=wait)
