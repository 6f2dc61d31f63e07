"""The demo's contracts, and the downtime that its staff have confirmed."""

from datetime import date

from sunwarden.assets.models import Plant, Portfolio
from sunwarden.contracts.downtime import Categorized, confirm_downtime
from sunwarden.contracts.edits import create_contract
from sunwarden.demo.guarantees import add_response_times
from sunwarden.demo.staff import DESK
from sunwarden.demo.stories import Timeline
from sunwarden_kernels.availability.categories import Category

TERMS = {
    "availability": 0.99,
    # A little more than the plants give, so that one guarantee is at risk.
    "performance_ratio": 0.86,
    "maintenance_allowance_hours": 24,
    "min_valid_data": 0.5,
    "damages_cap": 5000,
    "bonus_above": 0.995,
}


def add_contract(portfolio: Portfolio, first_day: date) -> None:
    if not portfolio.contracts.exists():
        name = f"Service of {portfolio.name}"
        values = {**TERMS, "name": name, "first_day": first_day}
        add_response_times(create_contract(portfolio, values))


def confirm_known_downtime(plant: Plant, timeline: Timeline) -> None:
    """Confirm the story's maintenance and grid outages. Its faults are left for a visitor."""
    known = {
        (
            Category.SCHEDULED_MAINTENANCE,
            "Yearly service",
        ): timeline.story.scenario.nuisances.maintenance,
        (
            Category.OUT_OF_ELECTRICAL_SPECIFICATION,
            "Overvoltage in the grid",
        ): timeline.story.grid_faults,
    }
    for (category, reason), stops in known.items():
        for stop in stops:
            span = timeline.time(stop.start), timeline.time(stop.end)
            stretch = Categorized(plant.equipment.get(name=stop.device), *span, category)
            confirm_downtime([stretch], reason, DESK.email)
