"""Saves and deletes the users' own rules. Each change has the plant's history judged again."""

from collections.abc import Mapping, Sequence
from typing import Any

from sunwarden.assets.locks import lock_plant
from sunwarden.assets.models import AlarmRule, Equipment, Plant
from sunwarden.assets.rule_specs import RuleSpec
from sunwarden.assets.signals import mark_stale
from sunwarden.assets.tree import Tree
from sunwarden.errors import InputError
from sunwarden.sources.report import some_of
from sunwarden.tenants.directory import unique_name
from sunwarden.utils.validation import validated

MAX_RULES = 100


def described(rule: AlarmRule) -> dict[str, Any]:
    """Return a stored rule as a plant file would give it."""
    values = {name: getattr(rule, name) for name in RuleSpec.model_fields}
    values["equipment"] = rule.equipment and rule.equipment.name
    return {name: value for name, value in values.items() if value not in (None, "")}


def edit_rule(rule: AlarmRule, edit: Mapping[str, Any]) -> AlarmRule:
    """Create a rule, or change some of its fields. `edit` has those of `RuleSpec`.

    Its `equipment` is a stored piece. A limit takes the place of the opposite one, and a piece
    that of a kind, or the reverse.
    """
    lock_plant(rule.plant)
    values, edit = {} if rule._state.adding else described(rule), dict(edit)
    if item := edit.get("equipment"):
        if item.plant_id != rule.plant_id:
            raise InputError(f"{item.name} is of another plant.", field="equipment")
        edit["equipment"] = item.name
    for pair in (("above", "below"), ("equipment", "kind")):
        if any(edit.get(name) is not None for name in pair):
            values |= dict.fromkeys(pair)
    given = {name: value for name, value in (values | edit).items() if value is not None}
    spec = validated(RuleSpec, given, "The rule")
    rule.from_plant_file = False
    _save(rule, spec, (item or rule.equipment) if spec.equipment else None)
    return rule


def delete_rule(rule: AlarmRule) -> None:
    """Delete a rule. Its alarms are withdrawn."""
    lock_plant(plant := rule.plant)
    rule.delete()
    _judge_again(plant)


def replace_plant_file_rules(plant: Plant, specs: Sequence[RuleSpec]) -> list[str]:
    """Replace the rules that the plant file gave, and say which have nothing to watch.

    A rule is known by its name. Those that were saved through the API stay, unless the file has
    the same name.
    """
    stored = {rule.name.lower(): rule for rule in plant.alarm_rules.select_related("equipment")}
    names = [spec.name.lower() for spec in specs]
    for name, rule in stored.items():
        if rule.from_plant_file and name not in names:
            delete_rule(rule)
    tree, remarks = Tree(plant) if specs else None, []
    for spec, name in zip(specs, names, strict=True):
        if names.count(name) > 1:
            raise InputError(f"Two rules are called {spec.name!r}.", field="rule")
        item = tree.find(spec.equipment) if tree and spec.equipment else None
        if spec.equipment and not item:
            message = f"The rule {spec.name!r} names {spec.equipment!r}, which the plant lacks."
            raise InputError(message, field="rule")
        rule = stored.get(name) or AlarmRule(plant=plant, from_plant_file=True)
        _save(rule, spec, item)
        channels = plant.channels.filter(quantity__iexact=rule.channel).select_related("equipment")
        if not any(channel.is_watched_by(rule) for channel in channels):
            remark = f"The rule {spec.name!r} has no readings of {spec.channel} to watch yet."
            if others := sorted(channel.equipment.name for channel in channels):
                remark += f" It does not cover those of {some_of(others)}."
            remarks.append(remark)
    return remarks


def _save(rule: AlarmRule, spec: RuleSpec, equipment: Equipment | None) -> None:
    before = None if rule._state.adding else described(rule)
    if not before and rule.plant.alarm_rules.count() >= MAX_RULES:
        raise InputError(f"A plant can have {MAX_RULES} rules at most.", field="plant")
    for name, value in spec.model_dump(mode="json", exclude={"equipment", "kind"}).items():
        setattr(rule, name, value)
    rule.equipment, rule.kind = equipment, spec.kind or ""
    with unique_name("rule"):
        rule.save()
    if described(rule) != before:
        _judge_again(rule.plant)


def _judge_again(plant: Plant) -> None:
    plant.has_rules = plant.alarm_rules.exists()
    plant.save(update_fields=["has_rules"])
    mark_stale(plant)
