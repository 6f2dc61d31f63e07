"""The web server's entry point."""

import os

from django.core.asgi import get_asgi_application

from sunwarden_api.body_limits import limit_bodies

os.environ["DJANGO_SETTINGS_MODULE"] = "sunwarden.settings"
os.environ["SUNWARDEN_PROCESS"] = "web"

application = limit_bodies(get_asgi_application())
