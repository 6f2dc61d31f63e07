"""Lets a POST run to its end when its sender hangs up, as a browser does on a second click.

Django would cancel it. The view's changes would still be made, but no middleware would hear of it.
"""

import asyncio
from typing import Any

from sunwarden_api.http.body_limits import Application, Message, Receive, Send


def finish_posts(application: Application) -> Application:
    async def finishing(scope: dict[str, Any], receive: Receive, send: Send) -> None:
        has_body = False

        async def body_alone() -> Message:
            nonlocal has_body
            if has_body:
                await asyncio.Event().wait()
            message = await receive()
            has_body = not message.get("more_body")
            return message

        await application(scope, body_alone if scope["method"] == "POST" else receive, send)

    return finishing
