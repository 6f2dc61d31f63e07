"""Registers the app under the label that it was released with."""

from django.apps import AppConfig


class DataLifecycleConfig(AppConfig):
    name = "sunwarden.data_lifecycle"
    # Released tables, migrations and backups have this label.
    label = "custody"
