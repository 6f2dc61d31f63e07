"""SMS through Twilio's Messages API, and its status callbacks."""

import base64
import hmac
from collections.abc import Iterable
from typing import Any
from urllib.parse import urlsplit

import httpx
from django.conf import settings

from sunwarden.notifications.consent import remember_opt_out
from sunwarden.notifications.links import link_to
from sunwarden.notifications.models import Delivery, DeliveryStatus
from sunwarden.notifications.transports import DeliveryError, OptedOutError, Receipt
from sunwarden.notifications.transports.http import TIMEOUT_SECONDS, refusal
from sunwarden.utils.names import printable

CALLBACK_ROUTE = "sms-status"
# By default it would queue a message for 10 hours, long after that was news.
VALID_SECONDS = 3600
LOCAL_HOSTS = ("127.0.0.1", "localhost", "::1")
_INVALID_CALLBACK, _UNSUBSCRIBED = "21609", "21610"
# Invalid, a short code, invalid, of a type without SMS, not a mobile, and a landline. Whoever has
# the account can mend any other refusal: of the token, the sender, or a country's permission.
_BAD_NUMBER = ("21211", "21265", "21401", "21407", "21614", "21635")
_FINAL = {
    "delivered": DeliveryStatus.DELIVERED,
    "undelivered": DeliveryStatus.FAILED,
    "failed": DeliveryStatus.FAILED,
    "canceled": DeliveryStatus.FAILED,
}


class Twilio:
    """The SMS transport."""

    def send(self, delivery: Delivery) -> Receipt:
        account, sender = settings.TWILIO_ACCOUNT_SID, settings.TWILIO_FROM
        if not all(needed := (account, sender, settings.TWILIO_AUTH_TOKEN)):
            raise DeliveryError(
                "No SMS provider is set up: TWILIO_ACCOUNT_SID, TWILIO_AUTH_TOKEN and TWILIO_FROM.",
                is_permanent=not any(needed),
            )
        form = {"To": delivery.address, "Body": delivery.body, "ValidityPeriod": VALID_SECONDS}
        is_service = sender.startswith("MG") and len(sender) == 34
        form["MessagingServiceSid" if is_service else "From"] = sender
        # Twilio refuses a message whose callback it could never reach.
        if _is_local(settings.TWILIO_URL) or not _is_local(settings.LINK_URL):
            form["StatusCallback"] = link_to(CALLBACK_ROUTE, delivery.organization_id, delivery.id)
        response = _post(form)
        if _error_code(response) == _INVALID_CALLBACK and form.pop("StatusCallback", None):
            response = _post(form)
        if not response.is_success:
            raise _refusal(response)
        return Receipt(printable(str(_json(response).get("sid", ""))))


def is_signed(url: str, form: Iterable[tuple[str, str]], signature: str) -> bool:
    """Check a callback's signature. Twilio may sign a URL with or without its port."""
    parts, fields = urlsplit(url), "".join(name + value for name, value in sorted(set(form)))
    host = parts.netloc.removesuffix(f":{parts.port}")
    port = parts.port or (443 if parts.scheme == "https" else 80)
    key = settings.TWILIO_AUTH_TOKEN.encode()
    signed = (
        parts._replace(netloc=netloc).geturl() + fields for netloc in (host, f"{host}:{port}")
    )
    expected = (base64.b64encode(hmac.digest(key, text.encode(), "sha1")) for text in signed)
    return bool(key) and any(hmac.compare_digest(one, signature.encode()) for one in expected)


def note_status(delivery: Delivery, status: str, error_code: str) -> None:
    """Record a status callback. Callbacks come in any order, so only the final ones count."""
    if (final := _FINAL.get(status)) and delivery.status != DeliveryStatus.DELIVERED:
        detail = f"Twilio reports it {status}" + f" (error {error_code[:10]})" * bool(error_code)
        delivery.status = final
        delivery.error = printable(detail) if final is DeliveryStatus.FAILED else ""
        delivery.save(update_fields=["status", "error"])
        if error_code == _UNSUBSCRIBED:
            remember_opt_out(delivery.address)


def _post(form: dict[str, Any]) -> httpx.Response:
    account = settings.TWILIO_ACCOUNT_SID
    try:
        return httpx.post(
            f"{settings.TWILIO_URL}/2010-04-01/Accounts/{account}/Messages.json",
            data=form,
            auth=(account, settings.TWILIO_AUTH_TOKEN),
            timeout=TIMEOUT_SECONDS,
            trust_env=not _is_local(settings.TWILIO_URL),
        )
    except httpx.HTTPError as error:
        raise DeliveryError(f"Twilio did not answer: {error or type(error).__name__}") from error


def _refusal(response: httpx.Response) -> DeliveryError:
    answer, code = _json(response), _error_code(response)
    detail = f": {answer.get('message')} (error {code})" * bool(answer)
    message = f"Twilio answered {response.status_code}{detail}"
    if code == _UNSUBSCRIBED:
        return OptedOutError(message)
    error = refusal(response, message)
    error.is_permanent = code in _BAD_NUMBER
    return error


def _error_code(response: httpx.Response) -> str:
    return str(_json(response).get("code"))


def _is_local(url: str) -> bool:
    return urlsplit(url).hostname in LOCAL_HOSTS


def _json(response: httpx.Response) -> dict[str, Any]:
    try:
        answer = response.json()
    except ValueError:
        return {}
    return answer if isinstance(answer, dict) else {}
