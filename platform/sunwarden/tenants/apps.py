from django.apps import AppConfig
from django.conf import settings

from sunwarden.db.setup import require_row_security


class Tenants(AppConfig):
    name = "sunwarden.tenants"

    def ready(self) -> None:
        """Check row security in production. Every process passes here, however it started."""
        if settings.IS_PRODUCTION:
            require_row_security()
