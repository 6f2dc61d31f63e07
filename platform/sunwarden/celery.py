"""The Celery application. Messages only hasten work that the database has already marked."""

import os

from celery import Celery

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "sunwarden.settings")
# Celery would otherwise run Django's checks, and load the whole API, in every worker.
os.environ.setdefault("CELERY_SKIP_CHECKS", "1")

app = Celery("sunwarden", include=["sunwarden.tasks"])
app.config_from_object("django.conf:settings", namespace="CELERY")
