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
        *("guarantees", "response_clocks", "response_clock", "plant_months", "plant_month"),
        *("work", "work_order"),
    },
    Role.TECHNICIAN: {
        *("switch", "my_jobs", "job", "arrive_at_job", "tick_job", "finish_job", "report_job"),
        *("add_photo", "photo", "remove_photo"),
    },
}
# Where a role is sent from a closed page that sign-ins and emails lead to.
REDIRECTS = {(Role.TECHNICIAN, "portfolio"): "my_jobs", (Role.TECHNICIAN, "work_order"): "job"}


@dataclass(frozen=True)
class OpenPages:
    """The routes that a role may try. A page may need a permission besides."""

    role: Role

    def __contains__(self, route: object) -> bool:
        return self.role in STAFF or route in PAGES[self.role]
