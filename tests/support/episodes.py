"""A plant whose episodes are written by hand, in a transaction that no worker sees."""

from contextlib import contextmanager
from datetime import UTC, date, datetime, timedelta

from django.db import transaction

from sunwarden.alarms.queries import valid_alarms, valid_incidents
from sunwarden.alarms.reconcile import reconcile
from sunwarden.analysis.models import AnalysisStatus
from sunwarden.assets.layout import Layout
from sunwarden.notifications.grouping import write_messages
from sunwarden.notifications.models import Contact, Delivery, RoutingRule
from sunwarden.notifications.router import route_events
from sunwarden.notifications.rules import save_contact, save_rule
from support.live import Noon

KWH_PER_KWP_DAY = 4


@contextmanager
def scripted(owner, inverters, kwp):
    """Its inverters are I1, I2 and so on, and make `kwp` together. It is 13:30 there."""
    equipment = [
        {"name": f"I{n}", "kind": "inverter", "dc_kw": kwp / inverters}
        for n in range(1, inverters + 1)
    ]
    plant = owner.plant(**Noon().place | {"dc_kw": kwp}, equipment=equipment)
    owner.rated(plant)
    with owner.tenant():
        yield Script(plant, kwp)
        transaction.set_rollback(True)


class Script:
    """Times are hours after the plant's last noon."""

    def __init__(self, plant, kwp):
        self.plant, self.now, self._seen = plant, datetime.now(UTC), []
        self.noon = self.now.replace(second=0, microsecond=0) - timedelta(hours=1.5)
        seasons = {"daily_kwh": [KWH_PER_KWP_DAY * kwp] * 12, "measured_months": 12}
        AnalysisStatus.objects.update_or_create(
            plant=plant, defaults={"seasons": seasons, "last_reading_at": self.now}
        )

    def at(self, hours):
        return None if hours is None else self.noon + timedelta(hours=hours)

    def day(self, hours):
        return self.at(hours).astimezone(self.plant.zone).date().isoformat()

    def fault(self, numbers, start=0, end=None, kwh=0, **fields):
        """Each of those inverters stops, and loses `kwh`."""
        outage = {"kind": "outage", "pattern": "beside_peers", "share": 0, "details": {}}
        for number in numbers:
            self.plant.episodes.create(
                equipment=self.plant.equipment.get(name=f"I{number}" if number else "plant"),
                started_at=self.at(start),
                detected_at=self.at(start + 0.25),
                ended_at=self.at(end),
                daily_data=False,
                **outage | {"lost_kwh": {self.day(start): kwh}} | fields,
            )
        return self.reconcile()

    def episodes(self, numbers):
        return self.plant.episodes.filter(equipment__name__in=[f"I{n}" for n in numbers])

    def end(self, numbers, hours):
        self.episodes(numbers).filter(ended_at=None).update(ended_at=self.at(hours))
        return self.reconcile()

    def reconcile(self, since=date(2000, 1, 1), upgrade=None):
        """Return the incidents, the oldest first."""
        reconcile(Layout(self.plant), since, upgrade)
        return list(valid_incidents().filter(plant=self.plant).order_by("started_at", "created_at"))

    def alarm(self, number):
        return valid_alarms().get(equipment__name=f"I{number}")

    def rule(self, *names, **fields):
        contacts = [
            save_contact(Contact(), {"name": name, "email": f"{name}@example.org"}).id
            for name in names
        ]
        save_rule(RoutingRule(), {"name": names[0], "contacts": contacts} | fields)

    def told(self, minutes=1):
        """The emails that are newly written once so many more minutes have passed."""
        route_events(self.now)
        self.now += timedelta(minutes=minutes)
        write_messages(self.now)
        self.new = list(Delivery.objects.filter(medium="email").exclude(id__in=self._seen))
        self._seen += [row.id for row in self.new]
        return sorted(
            f"{row.address.split('@')[0]} {row.subject.replace(' Hillside:', '')}"
            for row in self.new
        )
