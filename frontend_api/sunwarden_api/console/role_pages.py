"""The pages that clients and technicians may open. All others are closed to them."""

from dataclasses import dataclass

from sunwarden.tenants.access import STAFF
from sunwarden.tenants.models import Role

# By the names of their routes.
PAGES = {
    Role.CLIENT: {
        *("contracts", "contract"),
        *("switch", "settings", "tokens", "new_token", "revoke_token"),
        *("portfolio", "plant", "plant_equipment", "plant_degradation", "device"),
        *("alarms", "alarm", "incident"),
        "reports",
        *("work", "work_order"),
    },
    Role.TECHNICIAN: {
        "switch",
    },
}


@dataclass(frozen=True)
class OpenPages:
    """The routes that a role may try. A page may need a permission besides."""

    role: Role

    def __contains__(self, route: object) -> bool:
        return self.role in STAFF or route in PAGES[self.role]
