"""Keeps the answer to a form that succeeded, among the sessions, which expire and are swept alike.

An answer may hold a new token or a session's cookie. So it is encrypted under the form's content,
whose random key only the browser has.
"""

import base64
import hashlib
import json
import secrets
import time
import zlib
from collections.abc import Mapping
from datetime import timedelta
from functools import cached_property
from typing import Any

from django.conf import settings
from django.contrib.sessions.backends.db import SessionStore
from django.contrib.sessions.models import Session
from django.http import HttpRequest, HttpResponse
from django.utils import timezone
from django.utils.crypto import salted_hmac

# A tab that was left open must not show its secret to whoever reloads it later.
ANSWERED_AGAIN_SECONDS = 600


class Submission:
    def __init__(self, request: HttpRequest, content: str) -> None:
        digest = salted_hmac(__name__, content, algorithm="sha512").digest()
        self.id, self._key = f"form-{digest[:16].hex()}", digest[32:]
        self._cookies = request.COOKIES

    def is_done(self) -> bool:
        return bool(self._kept)

    def keep(self, response: HttpResponse) -> None:
        """For as long as a session could send the form again."""
        changed = {name: cookie.value for name, cookie in response.cookies.items()}
        answer = {
            "browsers": [_browser(self._cookies), _browser(self._cookies | changed)],
            "status": response.status_code,
            "headers": dict(response.headers),
            "cookies": [cookie.OutputString() for cookie in response.cookies.values()],
            "content": response.content.decode("latin-1"),
        }
        nonce = secrets.token_hex()
        sealed = self._crypt(zlib.compress(json.dumps(answer).encode()), nonce)
        kept = {"time": time.time(), "nonce": nonce, "answer": base64.b64encode(sealed).decode()}
        end = timezone.now() + timedelta(seconds=settings.SESSION_COOKIE_AGE)
        Session(self.id, SessionStore().encode(kept), end).save()

    def answer(self) -> HttpResponse | None:
        """Only for the browser that sent it, with its cookies of before or after, and only soon."""
        if time.time() - self._kept["time"] > ANSWERED_AGAIN_SECONDS:
            return None
        sealed = base64.b64decode(self._kept["answer"])
        answer = json.loads(zlib.decompress(self._crypt(sealed, self._kept["nonce"])))
        if _browser(self._cookies) not in answer["browsers"]:
            return None
        content = answer["content"].encode("latin-1")
        response = HttpResponse(content, status=answer["status"], headers=answer["headers"])
        for cookie in answer["cookies"]:
            response.cookies.load(cookie)
        return response

    @cached_property
    def _kept(self) -> dict[str, Any]:
        return SessionStore(self.id).load()

    def _crypt(self, data: bytes, nonce: str) -> bytes:
        """Both ways, with SHAKE-256 as the key stream. The session store signs what it keeps."""
        stream = hashlib.shake_256(self._key + nonce.encode()).digest(len(data))
        return bytes(a ^ b for a, b in zip(data, stream, strict=True))


def _browser(cookies: Mapping[str, str]) -> list[str]:
    names = (settings.CSRF_COOKIE_NAME, settings.SESSION_COOKIE_NAME)
    return [cookies.get(name, "") for name in names]
