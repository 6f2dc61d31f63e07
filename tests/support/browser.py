"""A visitor with cookies, as far as forms and headers go."""

import itertools
import re
from collections import defaultdict
from functools import cache
from html import unescape
from html.parser import HTMLParser

import httpx
from django.contrib.auth.hashers import make_password

from support.outside import text_of
from support.owner import eventually

PASSWORD = "a cloudless noon"
_addresses = itertools.count(1)


@cache
def _hashed():
    return make_password(PASSWORD)


def with_password(member):
    member.user.password = _hashed()
    member.user.save()
    return member.user.email


def link_in_mail(outside, address, number=0):
    mail = eventually(lambda: outside.mails(address)[number:])[0]
    return re.search(r"http://[^/]+(/\S+)", text_of(mail))[1]


class Visitor(httpx.Client):
    """Each seems to come from an address of its own, as through a proxy on this machine."""

    def __init__(self, port):
        number = next(_addresses)
        super().__init__(
            base_url=f"http://127.0.0.1:{port}",
            headers={"X-Forwarded-For": f"2001:db8::{number:x}"},
            trust_env=False,
            follow_redirects=True,
            timeout=60,
        )

    @property
    def csrf(self):
        return {"X-CSRFToken": self.cookies["sunwarden_csrf"]}

    def submit(self, path, **fields):
        return self.post(self.get(path).url, data=fields, headers=self.csrf)

    def fill_in(self, path, files=None, **changes):
        """Posts a page's form, as it is shown but for `changes`."""
        shown = self.get(path).raise_for_status()
        return self.post(path, data=FormValues(shown.text).values | changes, files=files)

    def sign_in(self, email, password=PASSWORD):
        return self.submit("/sign-in", username=email, password=password)

    def ask(self, query, headers=()):
        return self.post("/graphql", json={"query": query}, headers=self.csrf | dict(headers))

    def viewer(self, fields="name", **headers):
        answer = self.ask(f"{{ viewer {{ {fields} }} }}", headers).json()
        return answer["data"]["viewer"] if "data" in answer else None


def main_of(html):
    """All of it, if it is only a part of a page."""
    return html[max(html.find("<main"), 0) :]


class FormValues(HTMLParser):
    """What a browser would post of a page's main form, if nothing were changed."""

    def __init__(self, html):
        super().__init__()
        self.values, self._select, self._area = defaultdict(list), None, None
        self.feed(main_of(html))

    def handle_starttag(self, tag, attributes):
        given = dict(attributes)
        is_box = given.get("type") == "checkbox"
        if tag == "input" and (not is_box or "checked" in given):
            self.values[given["name"]].append(given.get("value", "on" * is_box))
        elif tag == "select":
            self._select = given["name"]
        elif tag == "option" and ("selected" in given or self._select not in self.values):
            self.values[self._select] = [given["value"]]
        self._area = given["name"] if tag == "textarea" else None

    def handle_data(self, data):
        if self._area:
            self.values[self._area], self._area = [data.strip()], None


def words_of(answer):
    """What a page shows, without its markup."""
    return " ".join(unescape(re.sub("<[^>]*>", " ", main_of(answer.text))).split())
