"""The units that the analysis has found a plant's counters to be in, for other calculations."""

from datetime import date

from sunwarden.assets.models import Plant
from sunwarden.db import bulk
from sunwarden_kernels.counters import Counter
from sunwarden_kernels.detection.checkpoints import VERSION, from_bytes
from sunwarden_kernels.glossary import Quantity
from sunwarden_kernels.measurements import ChannelState


def state_before(plant: Plant, day: date) -> ChannelState:
    """Return a state to start that day from: blank, but for each counter's scale."""
    if not plant.channels.filter(quantity__in=[q for q in Quantity if q.is_counter]).exists():
        return ChannelState()
    last = plant.checkpoints.filter(day__lt=day, version=VERSION).order_by("-day").values("day")[:1]
    counters = {
        key: Counter(scale=counter.scale, pace_kw=counter.pace_kw)
        for content in bulk.each_content(plant.checkpoints.filter(day__in=last), "memory")
        for key, counter in from_bytes(content).channels.counters.items()
    }
    return ChannelState(counters)
