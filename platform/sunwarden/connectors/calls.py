"""Sends one request to a vendor, and turns its failures into a connector's errors."""

import json
from typing import Any

from sunwarden.connectors.accounts import MINUTE
from sunwarden.connectors.errors import UnavailableError
from sunwarden.connectors.shapes import unknown_answer
from sunwarden.services.http_calls import HttpAnswer, NoAnswerError, OversizedAnswerError, fetch
from sunwarden_kernels.glossary import DAY

TIMEOUT_SECONDS = 40.0
MAX_BYTES = 64 * 2**20


class Answer(HttpAnswer):
    def json(self) -> Any:
        try:
            return json.loads(self.body)
        except (ValueError, RecursionError):
            raise unknown_answer("it is not JSON") from None

    def wait(self, header: str = "retry-after", otherwise: float = MINUTE) -> float:
        """Return the seconds for which a header asks to wait."""
        return otherwise if (seconds := self.seconds_in(header)) is None else bounded_wait(seconds)


def bounded_wait(seconds: float) -> float:
    """One call a day finds out whether a longer wait still holds."""
    return min(max(seconds, 1), DAY)


def exchange(label: str, method: str, url: str, **request: Any) -> Answer:
    try:
        return Answer(**vars(fetch(method, url, TIMEOUT_SECONDS, MAX_BYTES, **request)))
    except OversizedAnswerError:
        raise unknown_answer("it is too large") from None
    except NoAnswerError as error:
        raise UnavailableError(f"{label} {error}. Sunwarden will try again.") from None
