"""Keeps the answer to a form that succeeded, among the sessions, which expire and are swept alike.

An answer may hold a new token or a session's cookie. So it is encrypted under the form's content,
whose random key only the browser has.
"""

import base64
import json
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from datetime import timedelta

from cryptography.fernet import Fernet, InvalidToken
from django.conf import settings
from django.contrib.sessions.models import Session
from django.http import HttpRequest, HttpResponse
from django.utils import timezone
from django.utils.crypto import salted_hmac

# A tab that was left open must not show its secret to whoever reloads it later.
ANSWERED_AGAIN_SECONDS = 600
# A repeat waits this long for the first request, whose web server may have died.
LEASE = timedelta(minutes=1)
POLL_SECONDS = 0.1


class Submission:
    def __init__(self, request: HttpRequest, content: str) -> None:
        digest = salted_hmac(__name__, content, algorithm="sha512").digest()
        self._id, self._cookies = f"form-{digest[:16].hex()}", request.COOKIES
        self._cipher = Fernet(base64.urlsafe_b64encode(digest[32:]))
        self._rows = Session.objects.filter(pk=self._id)

    @contextmanager
    def claim(self) -> Iterator[bool]:
        """Wait until no other request is carrying it out. False if one has succeeded."""
        unanswered = self._rows.filter(session_data="")
        while True:
            lease = {"expire_date": timezone.now() + LEASE}
            row, is_new = Session.objects.get_or_create(pk=self._id, defaults=lease)
            if row.session_data:
                yield False
                return
            if is_new or unanswered.filter(expire_date__lt=timezone.now()).update(**lease):
                break
            time.sleep(POLL_SECONDS)
        try:
            yield True
        finally:
            unanswered.delete()

    def keep(self, response: HttpResponse) -> None:
        """Store the response for as long as a session could send the form again."""
        changed = {name: cookie.value for name, cookie in response.cookies.items()}
        answer = {
            "browsers": [_browser(self._cookies), _browser(self._cookies | changed)],
            "status": response.status_code,
            "headers": dict(response.headers),
            "cookies": [cookie.OutputString() for cookie in response.cookies.values()],
            "content": response.content.decode("latin-1"),
        }
        sealed = self._cipher.encrypt(json.dumps(answer).encode()).decode()
        end = timezone.now() + timedelta(seconds=settings.SESSION_COOKIE_AGE)
        Session(self._id, sealed, end).save()

    def answer(self) -> HttpResponse | None:
        """Return a recent stored response, only to the same browser (by old or new cookies)."""
        sealed = self._rows.get().session_data
        try:
            answer = json.loads(self._cipher.decrypt(sealed, ANSWERED_AGAIN_SECONDS))
        except InvalidToken:
            return None
        if _browser(self._cookies) not in answer["browsers"]:
            return None
        content = answer["content"].encode("latin-1")
        response = HttpResponse(content, status=answer["status"], headers=answer["headers"])
        for cookie in answer["cookies"]:
            response.cookies.load(cookie)
        return response


def _browser(cookies: Mapping[str, str]) -> list[str]:
    names = (settings.CSRF_COOKIE_NAME, settings.SESSION_COOKIE_NAME)
    return [cookies.get(name, "") for name in names]
