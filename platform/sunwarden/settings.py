"""Django and Celery settings. The environment wins; the home supplies the rest."""

import os
from typing import Any
from urllib.parse import urlsplit

import dj_database_url

from sunwarden.errors import InputError
from sunwarden.services.home import Home

_home = Home.from_environment()

SECRET_KEY = os.environ.get("SECRET_KEY") or _home.config.secret_key
SUNWARDEN_URL = os.environ.get("SUNWARDEN_URL", "").rstrip("/")
ALLOWED_HOSTS = ["127.0.0.1", "localhost", *filter(None, [urlsplit(SUNWARDEN_URL).hostname])]

INSTALLED_APPS = [
    "django.contrib.auth",
    "django.contrib.contenttypes",
    "sunwarden.tenants",
    "sunwarden.assets",
    "sunwarden.readings",
    "sunwarden.events",
    "sunwarden.intake",
    "sunwarden.analysis",
    "sunwarden.alarms",
]
AUTH_USER_MODEL = "tenants.User"
DEFAULT_AUTO_FIELD = "django.db.models.BigAutoField"
USE_TZ = True
TIME_ZONE = "UTC"
USE_I18N = False

ROOT_URLCONF = "sunwarden_api.urls"
MIDDLEWARE = [
    "django.middleware.security.SecurityMiddleware",
    "django.middleware.common.CommonMiddleware",
]
APPEND_SLASH = False
# `sunwarden_api.body_limits` refuses a large body sooner, and by route.
DATA_UPLOAD_MAX_MEMORY_SIZE = None


def _database() -> dict[str, Any]:
    url = _home.database_url
    if not url.startswith(("postgres://", "postgresql://")):
        raise InputError("DATABASE_URL must begin with postgresql://.")
    try:
        database = dict[str, Any](dj_database_url.parse(url, conn_health_checks=True))
    except ValueError as error:
        raise InputError(f"DATABASE_URL cannot be read: {error}") from error
    database["OPTIONS"] = {"connect_timeout": 5, **database.get("OPTIONS", {})}
    # The web server runs each request in a new thread, which cannot keep a connection of its own.
    if os.environ.get("SUNWARDEN_PROCESS") == "web":
        database["OPTIONS"]["pool"] = {"min_size": 1, "max_size": 16, "timeout": 5}
    else:
        database["CONN_MAX_AGE"] = None
    return database


DATABASES = {"default": _database()}

REDIS_URL = _home.redis_url
CELERY_BROKER_URL = REDIS_URL
CELERY_BROKER_CONNECTION_RETRY_ON_STARTUP = True
CELERY_BROKER_CONNECTION_MAX_RETRIES = None
CELERY_TASK_IGNORE_RESULT = True
CELERY_WORKER_PREFETCH_MULTIPLIER = 1
CELERY_BEAT_SCHEDULE = {
    "sweep": {"task": "sunwarden.sweep", "schedule": 10, "options": {"expires": 30}},
}

LOGGING = {
    "version": 1,
    "disable_existing_loggers": False,
    "formatters": {"plain": {"format": "%(asctime)s %(levelname)s %(name)s: %(message)s"}},
    "handlers": {"stderr": {"class": "logging.StreamHandler", "formatter": "plain"}},
    "root": {"handlers": ["stderr"], "level": "WARNING"},
}
