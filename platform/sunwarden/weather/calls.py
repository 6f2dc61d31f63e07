"""Calls a weather service within its limits, and puts whatever goes wrong into words."""

import json
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any
from urllib.parse import quote_plus

import httpx

from sunwarden.services.http_calls import HttpAnswer, NoAnswerError, fetch
from sunwarden.services.outside import address_of
from sunwarden.utils.names import printable
from sunwarden.weather.hourly import UnknownUnitError
from sunwarden.weather.quotas import Account, FetchError, seconds_left
from sunwarden_kernels.glossary import DAY, HOUR

# A year's answer has under 1 MB.
TIMEOUT_SECONDS, MAX_BYTES = 60, 16 * 2**20
MAX_REASON_LENGTH = 200


class RefusedError(FetchError):
    """The service found fault with the request itself."""


class Answer(HttpAnswer):
    @property
    def text(self) -> str:
        return self.body.decode(errors="replace")

    @property
    def content(self) -> Any:
        """Its JSON, or None."""
        with suppress(ValueError, RecursionError):
            return json.loads(self.text)
        return None


def call(account: Account, url: str, query: Mapping[str, str | float], weight: int = 1) -> Answer:
    """Return a successful answer, or raise `FetchError`."""
    account.spend(weight)
    key = {"apikey": account.key} if account.key else {}
    url, parameters = address_of(account.provider, url), {**query, **key}
    try:
        answer = Answer(**vars(fetch("GET", url, TIMEOUT_SECONDS, MAX_BYTES, params=parameters)))
    except NoAnswerError as error:
        raise FetchError(f"{account.name} {error}.") from None
    content = fields if isinstance(fields := answer.content, dict) else {}
    if answer.status == httpx.codes.OK and not content.get("error"):
        return answer
    reason = _without(account.key, _reason(content))[:MAX_REASON_LENGTH].rstrip(". ")
    says = f": {reason}." if reason else "."
    if answer.status == httpx.codes.TOO_MANY_REQUESTS or "limit exceeded" in reason.lower():
        account.pause(seconds := _wait(answer, reason.lower()))
        raise FetchError(f"{account.name} has had too many requests{says}", seconds)
    if answer.status in (401, 403) or re.search("api.?key", reason, re.IGNORECASE):
        what = "the API key" if account.key else "a request without a key"
        advice = " Check the key and its plan in the organization's settings." * bool(account.key)
        raise FetchError(f"{account.name} refused {what}{says}{advice}", HOUR)
    if answer.status in (400, 422):
        raise RefusedError(f"{account.name} refused the request{says}")
    raise FetchError(f"{account.name} failed, with status {answer.status}{says}")


@contextmanager
def reading_answer(account: Account) -> Iterator[None]:
    """Turn an answer of an unknown shape or unit into a `FetchError`."""
    try:
        yield
    except UnknownUnitError as error:
        unknown = f"{_without(account.key, str(error))}, an unknown unit"
        raise FetchError(f"{account.name} gave {unknown}, so it was not stored.") from None
    except (ValueError, LookupError, TypeError, AttributeError, OverflowError):
        raise FetchError(f"{account.name} gave an answer that cannot be read.") from None


def _reason(content: Mapping[str, Any]) -> str:
    """Open-Meteo gives a `reason`, and NASA POWER `messages`."""
    given = content.get("reason") or content.get("messages") or ""
    return " ".join(map(str, given)) if isinstance(given, list) else str(given)


def _without(key: str, text: str) -> str:
    for spelling in (key, quote_plus(key)) if key else ():
        text = text.replace(spelling, "…")
    return printable(" ".join(text.split()))


def _wait(answer: Answer, reason: str) -> int:
    if (seconds := answer.seconds_in()) is not None:
        return int(min(max(seconds, 1), DAY))
    window = DAY if "daily" in reason else HOUR if "hourly" in reason else 0
    return seconds_left(window) if window else 60
