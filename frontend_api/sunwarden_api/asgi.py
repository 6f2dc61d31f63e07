"""The web server's entry point."""

import os

from channels.routing import ProtocolTypeRouter, URLRouter
from django.core.asgi import get_asgi_application
from django.urls import re_path

from sunwarden_api.body_limits import limit_bodies

os.environ["DJANGO_SETTINGS_MODULE"] = "sunwarden.settings"
os.environ["SUNWARDEN_PROCESS"] = "web"


def _application() -> ProtocolTypeRouter:
    http = limit_bodies(get_asgi_application())
    # Models can be imported only now.
    from sunwarden_api.graphql.socket import Socket

    sockets = URLRouter([re_path(r"^graphql/?$", Socket.as_asgi())])
    return ProtocolTypeRouter({"http": http, "websocket": sockets})


application = _application()
