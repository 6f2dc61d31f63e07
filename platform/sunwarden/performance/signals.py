"""The signals by which the performance pass reaches the apps above it."""

from django.dispatch import Signal

# The sender is a plant whose figures are up to date again. `since` is the last slice's first day.
plant_rated = Signal()
