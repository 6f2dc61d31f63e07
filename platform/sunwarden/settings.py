"""Django and Celery settings. The environment wins; the home supplies the rest."""

import logging
import os
from email.utils import parseaddr
from ipaddress import ip_network
from pathlib import Path
from typing import TYPE_CHECKING, Any
from urllib.parse import urlsplit

import dj_database_url
from celery.schedules import crontab

from sunwarden.errors import InputError
from sunwarden.services import broker
from sunwarden.services.logs import logging_settings
from sunwarden.services.mail_server import mail_server
from sunwarden.services.roles import FTP_PORT as USUAL_FTP_PORT
from sunwarden.services.roles import SWEEP_SECONDS, WORKERS, Queue, ServiceRole

if TYPE_CHECKING:
    from sunwarden.embedded.home import Home

# The role of a service; empty in a command.
PROCESS = os.environ.get("SUNWARDEN_PROCESS", "")


def _home() -> "Home":
    """The embedded services' folder, which a production service neither needs nor imports."""
    from sunwarden.embedded.home import Home

    return Home.from_environment()


def _listed(name: str) -> list[str]:
    return os.environ.get(name, "").replace(",", " ").split()


def _whole_number(name: str, default: int) -> int:
    if not (text := os.environ.get(name, "").strip() or str(default)).isdecimal():
        raise InputError(f"{name} must be a whole number, not {text!r}.")
    return int(text)


if (_mode := os.environ.get("SUNWARDEN_MODE") or "local") not in ("local", "production"):
    raise InputError(f"SUNWARDEN_MODE must be `local` or `production`, not {_mode!r}.")
IS_PRODUCTION = _mode == "production"

SECRET_KEY = os.environ.get("SECRET_KEY") or _home().config.secret_key
SUNWARDEN_URL = os.environ.get("SUNWARDEN_URL", "").rstrip("/")
if SUNWARDEN_URL and not SUNWARDEN_URL.startswith(("http://", "https://")):
    raise InputError("SUNWARDEN_URL must begin with https:// or http://.")
ALLOWED_HOSTS = ["127.0.0.1", "localhost", *filter(None, [urlsplit(SUNWARDEN_URL).hostname])]
ALLOWED_ORIGINS = [origin.rstrip("/") for origin in _listed("SUNWARDEN_ALLOWED_ORIGINS")]
if SUNWARDEN_URL:
    ALLOWED_ORIGINS.append("{0.scheme}://{0.netloc}".format(urlsplit(SUNWARDEN_URL)))
LINK_URL = SUNWARDEN_URL or f"http://127.0.0.1:{_home().config.web_port}"
if IS_PRODUCTION:
    if len(_key := os.environ.get("SECRET_KEY", "")) < 50 or len(set(_key)) < 5:
        raise InputError("Production needs a SECRET_KEY of at least 50 random characters.")
    if not SUNWARDEN_URL.startswith("https://"):
        raise InputError("Production needs SUNWARDEN_URL, the public address, with https://.")
    SECURE_SSL_REDIRECT = SECURE_HSTS_INCLUDE_SUBDOMAINS = SECURE_HSTS_PRELOAD = True
    SECURE_HSTS_SECONDS = 365 * 24 * 3600
SESSION_COOKIE_SECURE = CSRF_COOKIE_SECURE = SUNWARDEN_URL.startswith("https://")
SESSION_COOKIE_NAME, CSRF_COOKIE_NAME = "sunwarden_session", "sunwarden_csrf"
CSRF_TRUSTED_ORIGINS = ALLOWED_ORIGINS[-1:] if SUNWARDEN_URL else []
CSRF_FAILURE_VIEW = "sunwarden_api.console.error_pages.stale_form"
# Other origins get in by tokens alone, never by a visitor's cookies.
CORS_ALLOWED_ORIGINS = ALLOWED_ORIGINS
CORS_URLS_REGEX = r"^/(graphql|readings|plants/|exports/)"
CORS_EXPOSE_HEADERS = ["Retry-After"]
REQUESTS_PER_MINUTE = _whole_number("SUNWARDEN_REQUESTS_A_MINUTE", 1200)
METRICS_TOKEN = os.environ.get("SUNWARDEN_METRICS_TOKEN", "").strip()
LOGIN_URL, LOGIN_REDIRECT_URL, LOGOUT_REDIRECT_URL = "sign_in", "/", "sign_in"
PASSWORD_RESET_TIMEOUT = 24 * 3600
_VALIDATORS = "django.contrib.auth.password_validation"
AUTH_PASSWORD_VALIDATORS = [
    {"NAME": f"{_VALIDATORS}.MinimumLengthValidator", "OPTIONS": {"min_length": 10}},
    {"NAME": f"{_VALIDATORS}.CommonPasswordValidator"},
    {"NAME": f"{_VALIDATORS}.UserAttributeSimilarityValidator"},
]

INSTALLED_APPS = [
    "django.contrib.auth",
    "django.contrib.contenttypes",
    "django.contrib.messages",
    "django.contrib.sessions",
    "django.contrib.staticfiles",
    "corsheaders",
    "sunwarden.tenants",
    "sunwarden.jobs",
    "sunwarden.assets",
    "sunwarden.readings",
    "sunwarden.events",
    "sunwarden.intake",
    "sunwarden.ftp",
    "sunwarden.analysis",
    "sunwarden.alarms",
    "sunwarden.notifications",
    "sunwarden.performance",
    "sunwarden.weather",
    "sunwarden.curves",
    "sunwarden.economics",
    "sunwarden.connections",
    "sunwarden.work",
    "sunwarden.contracts",
    "sunwarden.reports",
    "sunwarden.data_lifecycle",
    "sunwarden_api.console",
]
AUTH_USER_MODEL = "tenants.User"
DEFAULT_AUTO_FIELD = "django.db.models.BigAutoField"
USE_TZ = True
TIME_ZONE = "UTC"
# Only reports are translated. No middleware reads a browser's language, so all else is English.
USE_I18N = True
LOCALE_PATHS = [Path(__file__).parent / "reports" / "locale"]

ROOT_URLCONF = "sunwarden_api.urls"
MIDDLEWARE = [
    "sunwarden_api.http.probes.probes",
    "sunwarden_api.http.request_log.request_log",
    "django.middleware.security.SecurityMiddleware",
    "servestatic.middleware.ServeStaticMiddleware",
    "corsheaders.middleware.CorsMiddleware",
    "sunwarden_api.console.idempotency.once_per_form",
    "django.contrib.sessions.middleware.SessionMiddleware",
    "django.middleware.common.CommonMiddleware",
    "django.middleware.csrf.CsrfViewMiddleware",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
    "django.contrib.messages.middleware.MessageMiddleware",
    "django.middleware.clickjacking.XFrameOptionsMiddleware",
    "sunwarden_api.console.policy.content_security_policy",
]
TEMPLATES = [
    {
        "BACKEND": "django.template.backends.django.DjangoTemplates",
        "APP_DIRS": True,
        "OPTIONS": {
            "context_processors": [
                "django.template.context_processors.request",
                "django.contrib.messages.context_processors.messages",
                "sunwarden_api.console.idempotency.form_keys",
            ]
        },
    }
]
STATIC_URL = "/static/"
# They are served from the packages, so that installing has no further step.
SERVESTATIC_USE_FINDERS = True
APPEND_SLASH = False
# `sunwarden_api.http.body_limits` refuses a large body sooner, and by route.
DATA_UPLOAD_MAX_MEMORY_SIZE = None
# The form that confirms a mapping has four fields for each column of a file.
DATA_UPLOAD_MAX_NUMBER_FIELDS, DATA_UPLOAD_MAX_NUMBER_FILES = 50_000, 400


def _database() -> dict[str, Any]:
    url = os.environ.get("DATABASE_URL") or _home().database_url
    if not url.startswith(("postgres://", "postgresql://")):
        raise InputError("DATABASE_URL must begin with postgresql://.")
    try:
        database = dict[str, Any](dj_database_url.parse(url, conn_health_checks=True))
    except ValueError as error:
        raise InputError(f"DATABASE_URL cannot be read: {error}") from error
    database["OPTIONS"] = {
        "connect_timeout": 5,
        # A kept connection to a server that has vanished is given up after two minutes.
        "keepalives_idle": 60,
        "keepalives_interval": 10,
        "tcp_user_timeout": 120_000,
        **database.get("OPTIONS", {}),
    }
    # These run each request or session in a new thread, which cannot keep a connection of its own.
    if PROCESS in (ServiceRole.WEB, ServiceRole.FTP):
        database["OPTIONS"]["pool"] = {"min_size": 1, "max_size": 16, "timeout": 5}
    else:
        database["CONN_MAX_AGE"] = None
    return database


DATABASES = {"default": _database()}

REDIS_URL = os.environ.get("REDIS_URL") or _home().redis_url
if not REDIS_URL.startswith(("redis://", "rediss://")):
    raise InputError("REDIS_URL must begin with redis:// or rediss://.")
CELERY_BROKER_URL, CELERY_BROKER_USE_SSL, CELERY_BROKER_TRANSPORT_OPTIONS = broker.celery_settings(
    REDIS_URL
)
CELERY_BROKER_CONNECTION_RETRY_ON_STARTUP = True
CELERY_BROKER_CONNECTION_MAX_RETRIES = None
CELERY_TASK_IGNORE_RESULT = True
CELERY_WORKER_PREFETCH_MULTIPLIER = 1
if PROCESS in WORKERS:
    # Celery would connect anew for each task, to a backend with no plans and a cold catalog.
    CELERY_DB_REUSE_MAX = 1000
if PROCESS != ServiceRole.SCHEDULER:
    CELERY_IMPORTS = ["sunwarden.jobs.tasks", "sunwarden.notifications.tasks"]
CELERY_TASK_DEFAULT_QUEUE = Queue.LIVE.value
CELERY_TASK_ROUTES = {"sunwarden.courier.*": {"queue": Queue.NOTIFICATIONS.value}}
CELERY_BEAT_SCHEDULE: dict[str, Any] = {
    name: {"task": name, "schedule": SWEEP_SECONDS, "options": {"expires": 600}}
    for name in ("sunwarden.sweep", "sunwarden.courier.sweep")
}
CELERY_BEAT_SCHEDULE["hourly"] = {"task": "sunwarden.hourly", "schedule": crontab(minute="17")}
if HEARTBEAT_URL := os.environ.get("SUNWARDEN_HEARTBEAT_URL", ""):
    _beat = {"task": "sunwarden.heartbeat", "schedule": 60, "options": {"expires": 60}}
    CELERY_BEAT_SCHEDULE["heartbeat"] = _beat
# This layer keeps no queue that could overflow, and no membership that could lapse.
CHANNEL_LAYERS = {
    "default": {
        "BACKEND": "channels_redis.pubsub.RedisPubSubChannelLayer",
        "CONFIG": {"hosts": [{"address": REDIS_URL, **broker.TIMEOUTS}]},
    }
}

GROUP_SECONDS = _whole_number("SUNWARDEN_GROUP_SECONDS", 30)
_TRANSPORTS = "sunwarden.notifications.transports"
TRANSPORTS = {
    "email": f"{_TRANSPORTS}.mail.Mail",
    "sms": os.environ.get("SUNWARDEN_SMS_TRANSPORT") or f"{_TRANSPORTS}.twilio.Twilio",
    "webhook": f"{_TRANSPORTS}.webhook.WebhookPost",
}
MAIL_SERVER = mail_server(os.environ.get("EMAIL_URL", "").strip())
EMAIL_FROM = os.environ.get("EMAIL_FROM") or "Sunwarden <sunwarden@localhost>"
if "@" not in (_sender := parseaddr(EMAIL_FROM)[1]) or not _sender.isascii():
    raise InputError("EMAIL_FROM must be an address, such as 'Sunwarden <alarms@example.org>'.")
SMS_DAILY_CAP = _whole_number("SUNWARDEN_SMS_DAILY_CAP", 100)
TWILIO_URL = (os.environ.get("TWILIO_URL") or "https://api.twilio.com").rstrip("/")
TWILIO_ACCOUNT_SID = os.environ.get("TWILIO_ACCOUNT_SID", "")
TWILIO_AUTH_TOKEN = os.environ.get("TWILIO_AUTH_TOKEN", "")
TWILIO_FROM = os.environ.get("TWILIO_FROM", "")
try:
    WEBHOOK_NETWORKS = list(map(ip_network, _listed("SUNWARDEN_WEBHOOK_NETWORKS")))
except ValueError as error:
    raise InputError(f"SUNWARDEN_WEBHOOK_NETWORKS: {error}.") from error

# Where loggers reach the FTP server.
FTP_HOST = os.environ.get("SUNWARDEN_FTP_HOST", "").strip() or urlsplit(LINK_URL).hostname
FTP_PORT = _whole_number("SUNWARDEN_FTP_PORT", USUAL_FTP_PORT)

LOGGING = logging_settings(PROCESS)
logging.captureWarnings(bool(PROCESS))
