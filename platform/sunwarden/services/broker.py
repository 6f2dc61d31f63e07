"""Connects to Redis, which holds nothing that must not be lost."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from threading import Lock, Thread
from typing import Any
from urllib.parse import urlsplit

import redis
from django.conf import settings
from redis.client import Pipeline
from redis.connection import parse_url

from sunwarden.errors import InputError, ServiceError

TIMEOUTS: dict[str, Any] = {"socket_timeout": 1, "socket_connect_timeout": 1}


def require(url: str) -> None:
    if error := ping(url):
        raise ServiceError(f"Cannot reach Redis (REDIS_URL): {error}")


def ping(url: str) -> Exception | None:
    """Ping Redis, and return the error if it does not answer."""
    try:
        with redis.Redis.from_url(url, socket_connect_timeout=2, socket_timeout=2, retry=None) as r:
            r.ping()
    except (redis.RedisError, TypeError, ValueError) as error:
        return error
    return None


def celery_settings(url: str) -> tuple[str, dict[str, Any] | None, dict[str, Any]]:
    """The broker's URL, TLS options and transport options, to connect as redis-py would.

    Celery reads a URL's options in another way, and verifies no certificate unless it is told to.
    """
    try:
        options: dict[str, Any] = parse_url(url)  # type: ignore[no-untyped-call]
    except ValueError as error:
        raise InputError(f"REDIS_URL cannot be read: {error}") from error
    tls = {"ssl_cert_reqs": "required", "ssl_check_hostname": True}
    tls |= {name: value for name, value in options.items() if name.startswith("ssl_")}
    # A worker's blocking read is answered within a second, even if there is no message.
    transport = TIMEOUTS | {"socket_timeout": 2} | options
    # A message only wakes a worker, so a lost one need not be restored. With this emulation, a
    # worker that holds a timer exits when Redis goes away (kombu 5.7).
    transport["ack_emulation"] = False
    bare = urlsplit(url)._replace(path=f"/{options.get('db', 0)}", query="")
    return bare.geturl(), tls if bare.scheme == "rediss" else None, transport


class _CircuitBreaker:
    """After one timeout, this process's calls fail at once, until Redis answers a thread's ping.

    Otherwise each request would wait out a timeout for each call, and hold its connection to the
    database meanwhile.
    """

    def __init__(self) -> None:
        # A forked worker finds this thread ended, and so starts afresh.
        self._probe, self._starting = Thread(), Lock()

    @contextmanager
    def __call__(self) -> Iterator[None]:
        if self._probe.is_alive():
            raise redis.ConnectionError("Redis is not answering.")
        try:
            yield
        except Exception as error:
            if _is_timeout(error) or _is_timeout(error.__cause__):
                self._open()
            raise

    def _open(self) -> None:
        with self._starting:
            if not self._probe.is_alive():
                self._probe = Thread(target=_await_an_answer, daemon=True)
                self._probe.start()


circuit_breaker = _CircuitBreaker()


def _await_an_answer() -> None:
    """Ping until Redis answers. A refusal counts as an answer, since it holds nobody up."""
    while _is_timeout(ping(settings.REDIS_URL)):
        pass


def _is_timeout(error: BaseException | None) -> bool:
    return isinstance(error, redis.TimeoutError | TimeoutError)


class _Pipeline(Pipeline):
    def execute(self, raise_on_error: bool = True) -> list[Any]:
        with circuit_breaker():
            return super().execute(raise_on_error)


class _Client(redis.Redis):
    def execute_command(self, *arguments: Any, **options: Any) -> Any:
        with circuit_breaker():
            return super().execute_command(*arguments, **options)  # type: ignore[no-untyped-call]

    def pipeline(self, transaction: bool = True, shard_hint: Any = None) -> Pipeline:
        return _Pipeline(self.connection_pool, self.response_callbacks, transaction, shard_hint)


@cache
def client() -> redis.Redis:
    """Return a client that gives up at once, for what may be lost, such as counts and progress."""
    return _Client.from_url(settings.REDIS_URL, retry=None, **TIMEOUTS)
