"""Connects to Redis, which holds nothing that must not be lost."""

from functools import cache

import redis
from django.conf import settings

from sunwarden.errors import ServiceError


def require(url: str) -> None:
    if error := ping(url):
        raise ServiceError(f"Cannot reach Redis (REDIS_URL): {error}")


def ping(url: str) -> Exception | None:
    """What went wrong, or None if Redis answers."""
    try:
        with redis.Redis.from_url(url, socket_connect_timeout=2, socket_timeout=2, retry=None) as r:
            r.ping()
    except (redis.RedisError, TypeError, ValueError) as error:
        return error
    return None


@cache
def client() -> redis.Redis:
    """For what may be lost, such as counts and progress. It gives up at once."""
    return redis.Redis.from_url(
        settings.REDIS_URL, socket_timeout=1, socket_connect_timeout=1, retry=None
    )
