"""Tells the apps above that a plant's results are out of date, in the transaction that did it."""

from datetime import date

from django.dispatch import Signal

from sunwarden.assets.models import SINCE_EVER, Plant

# The sender is the plant. `from_day` is the first day whose readings or equipment have changed.
plant_changed = Signal()
# The same, if only modelled weather has changed.
weather_changed = Signal()
# The sender is the plant. Its alarms of any age have changed, but not what detection finds.
alarm_inputs_changed = Signal()
# The sender is the plant. `from_day` is the first day that has another tariff.
tariff_changed = Signal()
# The sender is the plant, which was given a budget with irradiation.
budget_changed = Signal()
# The sender is the plant, which has another `weather_provider`.
weather_chosen = Signal()
# The sender is the plant. One of its saved mappings was added or changed.
mappings_saved = Signal()
# The sender is the plant, and `spec` its file's contract or None. A receiver returns sentences that
# say what changed, and may raise `InputError`.
contract_stated = Signal()
# The sender is the name of a datasheet that was added, changed or deleted.
module_type_changed = Signal()
# The sender is a piece of equipment that is about to be deleted, with all below it.
deleting_equipment = Signal()
# The sender is a piece that is about to be merged into `kept`. A receiver may raise `InputError`.
merging_equipment = Signal()


def mark_stale(plant: Plant, from_day: date = SINCE_EVER) -> None:
    """Have the plant analysed again from that day."""
    plant_changed.send(plant, from_day=from_day)


def mark_alarms_stale(plant: Plant) -> None:
    """Have the plant's alarms worked out again, after a change of prices, names or events."""
    alarm_inputs_changed.send(plant)
