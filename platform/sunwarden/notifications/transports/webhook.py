"""Webhooks, signed as the Standard Webhooks specification has it."""

import asyncio
import base64
import hmac
import socket
import time
from ipaddress import IPv4Address, IPv6Address, ip_address, ip_network

import httpx
from django.conf import settings

from sunwarden.notifications.models import Delivery
from sunwarden.notifications.transports import DeliveryError, Receipt
from sunwarden.notifications.transports.http import TIMEOUT_SECONDS, refusal
from sunwarden.utils.ids import public_id

# These carry an IPv4 address in their last four bytes.
_WRAPPERS = [ip_network(text) for text in ("::ffff:0:0/96", "64:ff9b::/96", "::/96")]
_GLOBAL_UNICAST = ip_network("2000::/3")


class WebhookPost:
    """The webhook transport."""

    def send(self, delivery: Delivery) -> Receipt:
        if not (hook := delivery.webhook) or not hook.is_enabled:
            raise DeliveryError("Its webhook was deleted or switched off.", is_permanent=True)
        url, body = httpx.URL(hook.url), delivery.body.encode()
        headers = _signed(public_id(delivery), body, hook.secret)
        addresses = _allowed_addresses(url)
        try:
            # A deadline for the whole, which a server cannot stretch by dripping bytes.
            posting = asyncio.wait_for(_post(url, addresses, headers, body), TIMEOUT_SECONDS)
            response = asyncio.run(posting)
        except (httpx.HTTPError, OSError) as error:
            raise DeliveryError(f"{url.host} did not answer: {error or 'timed out'}") from error
        if not response.is_success:
            hint = ", and redirects are not followed" * response.is_redirect
            raise refusal(response, f"{url.host} answered {response.status_code}{hint}.")
        return Receipt()


def checked_url(text: str) -> str:
    """Return a trimmed http or https URL, or raise `ValueError`."""
    try:
        url = httpx.URL(text.strip())
        is_sound = url.scheme in ("http", "https") and url.host and 0 <= (url.port or 0) < 2**16
    except (httpx.InvalidURL, ValueError):
        is_sound = False
    if not is_sound:
        raise ValueError("it must be an http or https URL")
    return text.strip()


def is_allowed(address: IPv4Address | IPv6Address) -> bool:
    """Tell whether an address is public, or in a network that the operator has allowed."""
    if any(address in network for network in settings.WEBHOOK_NETWORKS):
        return True
    if isinstance(address, IPv6Address):
        if any(address in network for network in _WRAPPERS):
            return is_allowed(IPv4Address(address.packed[-4:]))
        if address.sixtofour:
            return is_allowed(address.sixtofour)
        return address in _GLOBAL_UNICAST and address.is_global
    return address.is_global and not address.is_multicast


def _allowed_addresses(url: httpx.URL) -> list[str]:
    try:
        records = socket.getaddrinfo(url.raw_host.decode(), None, type=socket.SOCK_STREAM)
    except (OSError, UnicodeError) as error:
        raise DeliveryError(f"{url.host} cannot be found: {error}") from error
    addresses = dict.fromkeys(str(where[0]) for *_, where in records)
    if not (allowed := [address for address in addresses if is_allowed(ip_address(address))]):
        raise DeliveryError(
            f"{url.host} is a private or loopback address. The operator can allow it with "
            "SUNWARDEN_WEBHOOK_NETWORKS.",
            is_permanent=True,
        )
    return allowed


async def _post(
    url: httpx.URL, addresses: list[str], headers: dict[str, str], body: bytes
) -> httpx.Response:
    """Post to the very address that was checked, so that a second look-up cannot give another."""
    timeout = httpx.Timeout(TIMEOUT_SECONDS, connect=TIMEOUT_SECONDS / 3)
    async with httpx.AsyncClient(trust_env=False, timeout=timeout) as client:
        request = client.build_request(
            "POST",
            url.copy_with(host=addresses[0]),
            content=body,
            headers=headers | {"Host": url.netloc.decode()},
            extensions={"sni_hostname": url.raw_host.decode()},
        )
        try:
            response = await client.send(request, stream=True)
        except (httpx.ConnectError, httpx.ConnectTimeout):
            if addresses[1:]:
                return await _post(url, addresses[1:], headers, body)
            raise
        await response.aclose()
        return response


def _signed(id: str, body: bytes, secret: str) -> dict[str, str]:
    now, key = str(int(time.time())), base64.b64decode(secret.removeprefix("whsec_"))
    signature = hmac.digest(key, f"{id}.{now}.".encode() + body, "sha256")
    return {
        "Content-Type": "application/json",
        "User-Agent": "Sunwarden",
        "webhook-id": id,
        "webhook-timestamp": now,
        "webhook-signature": f"v1,{base64.b64encode(signature).decode()}",
    }
