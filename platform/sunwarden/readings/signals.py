"""Tells the apps above of readings that only continue a live feed."""

from dataclasses import dataclass

from django.dispatch import Signal

from sunwarden.assets.models import Plant
from sunwarden_kernels.series import NewSamples


@dataclass(frozen=True)
class Appended:
    plant: Plant
    samples: NewSamples


# `appended` is a list of `Appended`. Their plants were not marked as stale.
readings_appended = Signal()
