"""A live plant with contacts and rules, and the courier's round for any moment."""

from datetime import UTC, datetime, timedelta

from sunwarden.notifications import dispatch
from sunwarden.notifications.models import Delivery
from support.live import Noon, new_address


class Site:
    def __init__(self, owner, client):
        self.owner, self.client, self.noon = owner, client, Noon()
        self.plant = owner.plant(**self.noon.place)
        self.runs()

    def runs(self, *dead):
        self.owner.upload(self.plant, self.noon.readings(*dead))
        return self.owner.alarms(self.plant)

    def contact(self, name, **fields):
        given = {"name": name, "email": f"{name}.{new_address()}"} | fields
        return self.client.save("Contact", **given)["node"]["id"]

    def rule(self, *contacts, **fields):
        assert self.client.save("RoutingRule", name="Rule", contacts=contacts, **fields)["node"]

    def act(self, action, alarm, *arguments):
        with self.owner.tenant():
            action(alarm, "test", *arguments)

    def sent(self, minutes=1):
        """Who has been written what, by so many minutes from now."""
        organization, now = self.owner.organization.id, datetime.now(UTC)
        dispatch.route(organization, now)
        dispatch.write(organization, now + timedelta(minutes=minutes))
        with self.owner.tenant():
            rows = Delivery.objects.order_by("created_at")
            return [(row.address.split(".")[0], row.subject or "SMS") for row in rows]
