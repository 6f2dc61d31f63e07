"""Refuses a request whose body is too large, before Django has stored it."""

import json
from collections.abc import Awaitable, Callable, Mapping
from typing import Any

Message = Mapping[str, Any]
Receive = Callable[[], Awaitable[Message]]
Send = Callable[[Message], Awaitable[None]]
Application = Callable[[Any, Any, Any], Awaitable[None]]

MEGABYTE = 2**20
# By the last part of the path. These take files: JSON needs many times its size in memory.
LIMITS = {
    **dict.fromkeys(("imports", "upload"), 2048 * MEGABYTE),
    **dict.fromkeys(("readings", "events", "photos"), 64 * MEGABYTE),
}
OTHER_LIMIT = 16 * MEGABYTE


def limit_bodies(
    application: Application, is_known: Callable[[Mapping[str, str]], Awaitable[bool]]
) -> Application:
    """Refuse large bodies. `is_known` says whether a sender may use a route's larger limit."""

    async def limited(scope: dict[str, Any], receive: Receive, send: Send) -> None:
        headers = {k.decode("latin-1"): v.decode("latin-1") for k, v in scope.get("headers", ())}
        content_length = int(headers.get("content-length", -1))
        path = scope.get("path", "")
        last_part = "" if path == "/readings" else path.rpartition("/")[2]
        limit = LIMITS.get(last_part, OTHER_LIMIT)
        if (
            limit > OTHER_LIMIT
            and not 0 <= content_length <= OTHER_LIMIT
            and not await is_known(headers)
        ):
            limit = OTHER_LIMIT
        received = 0

        async def counting() -> Message:
            nonlocal received
            message = await receive()
            received += len(message.get("body", b""))
            if received <= limit:
                return message
            await _refuse(send, limit)
            return {"type": "http.disconnect"}

        if content_length > limit:
            await _refuse(send, limit)
        else:
            await application(scope, counting, send)

    return limited


async def _refuse(send: Send, limit: int) -> None:
    message = f"The body is over this route's limit of {limit // MEGABYTE:,} MB. Send it in parts."
    error = {"message": message, "extensions": {"code": "too_large", "field": None}}
    body = json.dumps({"errors": [error]})
    headers = [(b"content-type", b"application/json"), (b"connection", b"close")]
    await send({"type": "http.response.start", "status": 413, "headers": headers})
    await send({"type": "http.response.body", "body": body.encode()})
