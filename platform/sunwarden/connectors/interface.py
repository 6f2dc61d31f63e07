"""What every connector declares and does."""

import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from datetime import UTC, datetime, timedelta
from typing import Any, ClassVar, TypeVar

from sunwarden.assets.status_tables import ReadyTable
from sunwarden.connectors import calls
from sunwarden.connectors.accounts import (
    MARGIN,
    Account,
    Choice,
    CredentialField,
    Quota,
    Session,
    Token,
    speedup,
)
from sunwarden.connectors.collector import Collector
from sunwarden.connectors.errors import (
    NotPermittedError,
    QuotaError,
    RefusedError,
    TokenExpiredError,
    UnavailableError,
    UnknownAnswerError,
)
from sunwarden.connectors.records import Batch, Device, Event, Plant, Readings
from sunwarden.connectors.shapes import unknown_answer
from sunwarden.errors import InputError
from sunwarden.services.http_calls import client_for
from sunwarden.services.outside import address_of

T = TypeVar("T")
MAX_CREDENTIAL_LENGTH = 4096


class Connector(ABC):
    """Translates one vendor's interface, for one account. It stores and schedules nothing.

    Times are aware datetimes, and a span includes its start and not its end. Every method that
    calls the vendor raises only the errors in `errors`.
    """

    name: ClassVar[str]
    label: ClassVar[str]
    fields: ClassVar[tuple[CredentialField, ...]]
    # Besides the required fields, all of one of these sets must be given.
    alternatives: ClassVar[tuple[tuple[str, ...], ...]] = ((),)
    # The fields by which the vendor counts calls, if those are not all of them.
    counted_by: ClassVar[tuple[str, ...]] = ()
    # The first of each is the default. A host's key is its name, with any port.
    hosts: ClassVar[tuple[Choice, ...]]
    plans: ClassVar[tuple[Choice, ...]] = ()
    status_table: ClassVar[ReadyTable | None] = None
    # How far back readings are asked for, and the longest span of one call.
    history: ClassVar[timedelta] = timedelta(days=730)
    window: ClassVar[timedelta] = timedelta(days=1)
    # How often there is anything new, and for how long readings may still come or change.
    interval: ClassVar[timedelta] = timedelta(minutes=5)
    revised_for: ClassVar[timedelta] = timedelta(hours=3)
    # The same for events. Without a history, the vendor lists only those that are still active.
    event_history: ClassVar[timedelta | None] = timedelta(days=730)
    event_window: ClassVar[timedelta] = timedelta(days=730)

    def __init__(self, account: Account, session: Session, origin: str = "") -> None:
        """`origin` is the URL of the demo's stand-in. It must never come from a tenant."""
        self.account, self.session, self.credentials = account, session, account.credentials
        self._origin = origin or address_of(self.name, f"https://{account.host}")

    @classmethod
    def account_of(
        cls, credentials: Mapping[str, object], host: str | None = None, plan: str | None = None
    ) -> Account:
        """Check what the user gave, without a call. An `InputError` names the field."""
        keys, given = [field.key for field in cls.fields], dict[str, str]()
        if not set(credentials) <= set(keys):
            raise InputError(f"{cls.label} takes only {', '.join(keys)}.", field="credentials")
        for field in cls.fields:
            value = credentials.get(field.key)
            text = str(value).strip() if isinstance(value, str | int) else ""
            if field.is_required and not text:
                raise InputError(f"{cls.label} needs `{field.key}`.", field=field.key)
            is_plain = text.isprintable() and (text.isascii() or field.key in _ANY_LETTERS)
            if not is_plain or len(text) > MAX_CREDENTIAL_LENGTH:
                raise InputError(
                    f"`{field.key}` has stray characters. Paste it again.", field=field.key
                )
            given |= {field.key: text} if text else {}
        if not any(set(each) <= set(given) for each in cls.alternatives):
            ways = "; or ".join(", ".join(f"`{key}`" for key in each) for each in cls.alternatives)
            raise InputError(f"{cls.label} needs {ways}.", field="credentials")
        chosen = _chosen("host", host, cls.hosts), _chosen("plan", plan, cls.plans)
        return Account(cls.name, given, *chosen)

    @classmethod
    def quota_key(cls, account: Account, salt: bytes) -> str:
        """Give what the connections that share quotas have in common."""
        return account.digest(cls.counted_by or account.credentials, salt)

    @classmethod
    def token_key(cls, account: Account, salt: bytes) -> str:
        """Give what those that share a sign-in have. Knowing a user's name is not enough."""
        return account.digest(account.credentials, salt)

    @classmethod
    def quotas(cls, account: Account, devices: Sequence[Device] = ()) -> list[Quota]:
        """List the quotas to keep, given the devices that are known of the account."""
        return [
            quota._replace(seconds=quota.seconds / speedup(cls.name) + MARGIN)
            for quota in cls.stated_quotas(account, devices)
        ]

    @classmethod
    @abstractmethod
    def stated_quotas(cls, account: Account, devices: Sequence[Device]) -> list[Quota]:
        """List the quotas as the vendor states them."""

    @abstractmethod
    def plants(self) -> list[Plant]:
        """List the account's plants, at a call for each page. This also tests the credentials."""

    def describe(self, plant: Plant) -> Plant:
        """Add what the vendor tells only of one plant at a time."""
        return plant

    @abstractmethod
    def plant_batches(self, plants: Sequence[Plant], devices: Sequence[Device] = ()) -> list[Batch]:
        """Group plants for `devices` and `events`. Events need the devices, to name them."""

    @abstractmethod
    def devices(self, batch: Batch) -> list[Device]:
        """List the devices of a batch of plants, parents first."""

    @abstractmethod
    def batches(self, plants: Sequence[Plant], devices: Sequence[Device]) -> list[Batch]:
        """Group devices for `readings`. Include those that earlier readings have shown."""

    def window_start(self, batch: Batch, end: datetime) -> datetime:
        """Give the earliest start that one call serves with this end. It may change with use."""
        return end.astimezone(UTC) - self.window

    def readings(self, batch: Batch, start: datetime, end: datetime) -> list[Readings]:
        """Fetch a span's readings, at a call for each window. Its first may be a step earlier."""
        end = min(end, datetime.now(UTC)).astimezone(UTC)
        collector = Collector(start.timestamp(), end.timestamp())
        while end > start:
            first = max(self.window_start(batch, end), start).astimezone(UTC)
            end = self.collect(batch, first, end, collector) or first
        return collector.readings()

    @abstractmethod
    def collect(
        self, batch: Batch, start: datetime, end: datetime, into: Collector
    ) -> datetime | None:
        """Fetch one window. Returning `end` asks for it again, after `window_start` has changed."""

    def latest_batches(self, plants: Sequence[Plant], devices: Sequence[Device]) -> list[Batch]:
        """Group devices for `latest`. If there are none, live data comes by `readings`."""
        return []

    def latest(self, batch: Batch) -> list[Readings]:
        """Fetch the present values, where the quotas allow that more often than `readings`."""
        return []

    @abstractmethod
    def events(self, batch: Batch, start: datetime, end: datetime) -> list[Event]:
        """Fetch the events that began within one `event_window`. Others may come with them."""

    def sign_in(self, old: Token | None) -> Token:
        """Get a new token, by the old one's refresh token if that works."""
        raise NotImplementedError

    def signed_in(self, call: Callable[[str], T]) -> T:
        """Make a call with the current token, and once more with a new one if that is rejected."""
        token = self.session.token(self.sign_in)
        try:
            return call(token.access)
        except TokenExpiredError:
            return call(self.session.token(self.sign_in, token).access)

    def send(self, method: str, path: str, spends: Sequence[str], **request: Any) -> calls.Answer:
        """Spend the quotas, and call the account's host. It takes `httpx`'s arguments."""
        url = self._origin + path
        # The first takes a while, which must not come between the quota's count and the call.
        client_for(url)
        self.session.spend(*spends)
        return calls.exchange(self.label, method, url, **request)

    def content_of(self, answer: calls.Answer) -> Any:
        """Give the JSON of an answer, or raise what its HTTP status usually means."""
        if answer.status == 200:
            return answer.json()
        code = f"HTTP {answer.status}"
        if answer.status == 429:
            raise self.throttled(answer.wait())
        if answer.status in (402, 403, 404, 405, 410, 501):
            raise self.not_permitted(code)
        if answer.status == 408 or answer.status >= 500:
            raise self.unavailable(code)
        raise self.unknown_code(code)

    def refused(self, advice: str) -> RefusedError:
        return RefusedError(f"{self.label} refused the credentials. {advice}")

    def expired(self, advice: str = "Give Sunwarden an account of its own.") -> TokenExpiredError:
        return TokenExpiredError(f"{self.label} rejects even a new sign-in. {advice}")

    def throttled(self, seconds: float, what: str = "quota") -> QuotaError:
        text = f"The account's {what} at {self.label} is used up. Sunwarden will wait for it."
        return QuotaError(text, seconds / speedup(self.name))

    def not_permitted(self, code: str) -> NotPermittedError:
        return NotPermittedError(
            f"{self.label} does not give this to the account ({_shown(code)}). "
            "Check its plan, and its rights to the plant."
        )

    def unavailable(self, code: str) -> UnavailableError:
        return UnavailableError(f"{self.label} failed ({_shown(code)}). Sunwarden will try again.")

    def unknown_code(self, code: str) -> UnknownAnswerError:
        return unknown_answer(f"{self.label} said {_shown(code)}")


# These are never sent in a header as they are.
_ANY_LETTERS = ("username", "password")


def _shown(code: str) -> str:
    return code if re.fullmatch(r"[\w -]{1,8}", code) else "an unknown code"


def _chosen(what: str, key: str | None, choices: Sequence[Choice]) -> str:
    keys = [choice.key for choice in choices]
    if key and key not in keys:
        way_out = f"Choose among {', '.join(keys)}." if keys else "Leave it out."
        raise InputError(f"There is no such {what}. {way_out}", field=what)
    return key or next(iter(keys), "")
