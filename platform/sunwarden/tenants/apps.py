from django.apps import AppConfig
from django.conf import settings
from django.db.models import ForeignKey

from sunwarden.db.lookups import AmongKeys
from sunwarden.db.setup import require_row_security


class Tenants(AppConfig):
    name = "sunwarden.tenants"

    def ready(self) -> None:
        """Every process passes here, however it was started."""
        ForeignKey.register_lookup(AmongKeys)
        if settings.IS_PRODUCTION:
            require_row_security()
