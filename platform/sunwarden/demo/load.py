"""Fills an organization with the demonstration. Each step adds only what is missing."""

from collections.abc import Iterator, Sequence
from datetime import date, datetime
from pathlib import Path
from uuid import UUID

from django.db.models import Q

from sunwarden.assets.models import MaintenanceWindow, Plant
from sunwarden.assets.periods import add_period
from sunwarden.assets.plant_file import read_plant_file
from sunwarden.assets.plants import save_plant
from sunwarden.demo.contracts import add_contract, confirm_known_downtime
from sunwarden.demo.feed import feed_history, feed_latest, feed_new, import_events, upload_curves
from sunwarden.demo.guarantees import close_last_month
from sunwarden.demo.plants import STORIES
from sunwarden.demo.reports import add_letterhead_and_commentary
from sunwarden.demo.staff import DESK, add_client, add_report_schedule, add_routing, add_staff
from sunwarden.demo.stories import Story, Timeline
from sunwarden.demo.work import add_cleaning, add_plans, handle_alarm
from sunwarden.intake.plant_files import load_plant_file
from sunwarden.tenants.scope import tenant

REAL_PLANT = Path(__file__).parent / "plant_a" / "plant.toml"


class Demo:
    """Loads the demonstration.

    Each plant is stored in a transaction of its own, so that workers start on it at once.
    """

    def __init__(
        self, organization_id: UUID, began: date, stories: Sequence[Story] = STORIES
    ) -> None:
        self._organization_id, self._began, self._stories = organization_id, began, stories

    def is_empty(self) -> bool:
        with tenant(self._organization_id):
            return not Plant.objects.exists()

    def add_office(self) -> None:
        """Add staff and routing. Call it before the plants, so that their alarms are routed."""
        add_staff(self._organization_id)
        with tenant(self._organization_id):
            add_routing()

    def add_real_plant(self) -> Plant:
        plant_file = read_plant_file(REAL_PLANT)
        spec = plant_file.plant
        with tenant(self._organization_id):
            plant = _find(spec.name, spec.latitude, spec.longitude)
            return plant or load_plant_file(plant_file).plant

    def add_simulated_plants(self, now: datetime) -> list[Plant]:
        """Add the missing plants, with readings up to `now` but for a long history."""
        plants = []
        for story in self._stories:
            with tenant(self._organization_id):
                plants.append(_plant_of(story) or _create(Timeline(story, self._began), now))
        with tenant(self._organization_id):
            add_report_schedule(portfolio := plants[0].portfolio, now)
            add_letterhead_and_commentary(portfolio, now)
            add_contract(portfolio, Timeline(self._stories[0], self._began).first_day)
        add_client(portfolio)
        return plants

    def catch_up(self, now: datetime) -> None:
        """Store the readings since the last, and any long history that is not yet in."""
        for feed in (feed_latest, feed_history):
            for plant, timeline in self._stored():
                with tenant(self._organization_id):
                    feed(plant, timeline, now)

    def add_field_work(self) -> None:
        """Add curves, work orders and what was done about alarms. The plants must be analysed."""
        for plant, timeline in self._stored():
            with tenant(self._organization_id):
                close_last_month(plant, timeline)
                upload_curves(plant, timeline)
                for handling in timeline.story.handlings:
                    handle_alarm(plant, handling)
                add_cleaning(plant, timeline)
                if timeline.story is self._stories[0]:
                    add_plans(plant)

    def _stored(self) -> Iterator[tuple[Plant, Timeline]]:
        for story in self._stories:
            with tenant(self._organization_id):
                plant = _plant_of(story)
            if plant:
                yield plant, Timeline(story, self._began)


def _create(timeline: Timeline, now: datetime) -> Plant:
    plant = save_plant(timeline.spec())
    for work in timeline.story.scenario.nuisances.maintenance:
        equipment = plant.equipment.get(name=work.device)
        start, end = timeline.time(work.start), timeline.time(work.end)
        add_period(MaintenanceWindow, equipment, start, end, "Yearly service", DESK.email)
    confirm_known_downtime(plant, timeline)
    import_events(plant, timeline)
    feed_new(plant, timeline, now)
    return plant


def _plant_of(story: Story) -> Plant | None:
    return _find(story.name, story.scenario.latitude, story.scenario.longitude)


def _find(name: str, latitude: float, longitude: float) -> Plant | None:
    """Find a plant by its name or its place, since a visitor may have changed either."""
    same = Q(name__iexact=name) | Q(latitude=latitude, longitude=longitude)
    return Plant.objects.filter(same).order_by("created_at").first()
