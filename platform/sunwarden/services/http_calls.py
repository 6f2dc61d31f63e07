"""Sends one request to an outside service, and reads its answer within bounds of time and size."""

import logging
import os
import re
import time
from dataclasses import dataclass, field
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from functools import cache
from http.cookiejar import CookieJar, DefaultCookiePolicy
from typing import Any

import httpx

# It logs each URL, and some hold a key. Connectors also run without Django's logging settings.
logging.getLogger("httpx").setLevel(logging.WARNING)


class NoAnswerError(Exception):
    """Its text follows the service's name. That of httpx may hold the URL or a header."""


class OversizedAnswerError(NoAnswerError):
    pass


@dataclass(frozen=True)
class HttpAnswer:
    status: int
    headers: httpx.Headers = field(repr=False)
    body: bytes = field(repr=False)

    def seconds_in(self, header: str = "retry-after") -> float | None:
        """Read a header that says when to call again, in seconds or as a date."""
        text = self.headers.get(header, "").strip()
        try:
            if re.fullmatch(r"\d+(\.\d+)?", text):
                return float(text)
            return (parsedate_to_datetime(text) - datetime.now(UTC)).total_seconds()
        except (ValueError, TypeError):
            return None


def client_for(url: str) -> httpx.Client:
    return _client(os.getpid(), httpx.URL(url).host in ("127.0.0.1", "localhost", "::1"))


@cache
def _client(process: int, is_local: bool) -> httpx.Client:
    """All accounts share it, so it keeps no cookies."""
    no_cookies = CookieJar(DefaultCookiePolicy(allowed_domains=[]))
    return httpx.Client(cookies=no_cookies, trust_env=not is_local)


def fetch(method: str, url: str, seconds: float, max_bytes: int, **request: Any) -> HttpAnswer:
    """Make the call. No redirect is followed, since it would take the credentials elsewhere."""
    deadline, body = time.monotonic() + seconds, bytearray()
    try:
        with client_for(url).stream(method, url, timeout=seconds, **request) as response:
            for chunk in response.iter_bytes():
                body += chunk
                if len(body) > max_bytes:
                    raise OversizedAnswerError("gave an answer that is too large")
                if time.monotonic() > deadline:
                    raise httpx.ReadTimeout("")
    except httpx.TimeoutException:
        raise NoAnswerError("did not answer in time") from None
    except (httpx.HTTPError, httpx.InvalidURL, OSError, UnicodeError):
        raise NoAnswerError("cannot be reached") from None
    return HttpAnswer(response.status_code, response.headers, bytes(body))
