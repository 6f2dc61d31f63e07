"""The web server's entry point."""

import os
from collections.abc import Mapping

from channels.routing import ProtocolTypeRouter, URLRouter
from django.core.asgi import get_asgi_application
from django.urls import re_path

from sunwarden.services.roles import ServiceRole, tune_gc
from sunwarden_api.http.body_limits import limit_bodies
from sunwarden_api.http.disconnects import finish_posts

os.environ["DJANGO_SETTINGS_MODULE"] = "sunwarden.settings"
os.environ["SUNWARDEN_PROCESS"] = ServiceRole.WEB


def _application() -> ProtocolTypeRouter:
    pages = get_asgi_application()
    # Models can be imported only now.
    from sunwarden_api.graphql.core.context import in_thread
    from sunwarden_api.graphql.socket import Socket
    from sunwarden_api.http.authentication import Credentials

    async def is_known(headers: Mapping[str, str]) -> bool:
        return await in_thread(Credentials.of(headers).actor) is not None

    http = limit_bodies(finish_posts(pages), is_known)
    sockets = URLRouter([re_path(r"^graphql/?$", Socket.as_asgi())])
    return ProtocolTypeRouter({"http": http, "websocket": sockets})


application = _application()
tune_gc()
