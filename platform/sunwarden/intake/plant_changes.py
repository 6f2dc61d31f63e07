"""Says what a plant file changed, by comparing the plant before and after."""

import json
from collections.abc import Iterator
from typing import Any

from sunwarden.assets.alarm_rules import described
from sunwarden.assets.equipment_edits import capacities_of, size_history
from sunwarden.assets.models import SINCE_EVER, ModuleType, Plant
from sunwarden.assets.plant_edits import SIMPLE_FIELDS
from sunwarden.assets.tree import BLANKS

# By what it is called in a sentence, each thing's value as text; or "" where it is only listed.
Snapshot = dict[str, str]


def snapshot_of(plant: Plant) -> Snapshot:
    """Describe everything of the plant that a plant file can set."""
    plant.refresh_from_db()
    facts = (*_of_plant(plant), *_of_equipment(plant))
    values = {what: _text(value) for what, value in facts if value not in (None, "")}
    return values | dict.fromkeys(_listed(plant), "")


def changes_between(before: Snapshot, after: Snapshot) -> list[str]:
    """List the differences in sentences: what was removed first, and what was added last."""
    removed = [
        f"Removed {what}, which was {old}." if old else f"Removed {what}."
        for what, old in before.items()
        if what not in after
    ]
    changed = [
        f"Changed {what} from {old} to {after[what]}."
        for what, old in before.items()
        if after.get(what, old) != old
    ]
    added = [
        f"Set {what} to {new}." if new else f"Added {what}."
        for what, new in after.items()
        if what not in before
    ]
    return removed + changed + added


def _of_plant(plant: Plant) -> Iterator[tuple[str, Any]]:
    yield "the portfolio", plant.portfolio.name
    for name in SIMPLE_FIELDS:
        yield f"the {name}", getattr(plant, name)
    for name, value in plant.chosen_settings.items():
        yield f"the setting {name}", value
    for tariff in plant.tariffs.order_by("valid_from"):
        yield f"the tariff{_since(tariff.valid_from.isoformat())}", tariff.price
    for own in plant.own_use_tariffs.order_by("valid_from"):
        yield f"the own-use tariff{_since(own.valid_from.isoformat())}", own.price
    for budget in plant.budgets.filter(year=None):
        yield "the budget", budget.kwh
        yield "the budget's irradiation", budget.irradiation
        yield "the budget's temperature", budget.temperature
        yield "the budget's assumed losses", budget.losses
    for entry in plant.event_codes.order_by("code"):
        yield f"the event code {entry.code}", entry.category
    yield "the ready tables of status codes", plant.status_tables or None
    for code, status in plant.status_codes.items():
        yield f"the status code {code}", status
    for rule in plant.alarm_rules.select_related("equipment").order_by("name"):
        yield f"the rule {rule.name}", described(rule)
    for module in ModuleType.objects.order_by("name"):
        yield f"the module type {module.name}", module.values


def _of_equipment(plant: Plant) -> Iterator[tuple[str, Any]]:
    capacities, items = capacities_of([plant]), plant.equipment.order_by("name").in_bulk()
    for item in items.values():
        if item.declared and item.parent_id:
            yield f"the declaration of {item.name}", f"{item.kind} in {items[item.parent_id].name}"
        yield f"the aliases of {item.name}", item.all_aliases or None
        for name in BLANKS:
            yield f"{name.removesuffix('_on')} of {item.name}", getattr(item, name)
        for (day, name), figure in size_history(capacities[item.id]).items():
            yield f"{name} of {item.name}{_since(day)}", figure


def _listed(plant: Plant) -> Iterator[str]:
    for address in plant.notify:
        yield f"the `notify` address {address}"
    for source in plant.sources.order_by("position"):
        files = f" for {source.pattern}" if source.pattern else ""
        yield f"the mapping {_text(source.mapping)}{files}"
        if source.watched:
            yield f"the watch on {source.pattern} in {source.folder}"
    for replacement in plant.replacements.select_related("equipment").order_by("day"):
        yield f"the replacement of {replacement.equipment.name} on {replacement.day}"
    periods = {"maintenance window": plant.maintenance_windows, "exclusion": plant.exclusions}
    for kind, stored in periods.items():
        for period in stored.select_related("equipment").order_by("start"):
            start, end = (
                f"{time.astimezone(plant.zone):%Y-%m-%d %H:%M}"
                for time in (period.start, period.end)
            )
            category = getattr(period, "category", "other")
            why = f" ({category})" * (category != "other")
            yield f"the {kind} of {period.equipment.name} from {start} to {end}{why}"


def _since(day: str) -> str:
    return "" if day == SINCE_EVER.isoformat() else f" from {day}"


def _text(value: object) -> str:
    if isinstance(value, dict | list):
        return json.dumps(value, ensure_ascii=False, sort_keys=True)
    return f"{value:.15g}" if isinstance(value, float) else str(value)
