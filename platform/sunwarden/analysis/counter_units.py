"""The units that the analysis has found a plant's counters to be in, for other calculations."""

from datetime import date

from sunwarden.analysis.models import Checkpoint
from sunwarden.assets.models import Plant
from sunwarden.db.rows import exists, select
from sunwarden.readings.models import Channel
from sunwarden_kernels.counters import Counter
from sunwarden_kernels.detection.checkpoints import VERSION, from_bytes
from sunwarden_kernels.glossary import Quantity
from sunwarden_kernels.measurements import ChannelState

COUNTERS = [quantity for quantity in Quantity if quantity.is_counter]


def state_before(plant: Plant, day: date) -> ChannelState:
    """Return a state to start that day from: blank, but for each counter's scale."""
    if not exists(Channel, "plant_id = %b AND quantity = ANY(%s::text[])", plant.id, COUNTERS):
        return ChannelState()
    last = "plant_id = %b AND day < %b AND version = %b ORDER BY day DESC LIMIT 1"
    counters = {
        key: Counter(scale=counter.scale, pace_kw=counter.pace_kw)
        for (content,) in select(Checkpoint, "memory", last, plant.id, day, VERSION)
        for key, counter in from_bytes(content).channels.counters.items()
    }
    return ChannelState(counters)
