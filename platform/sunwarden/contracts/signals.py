"""The signals by which contracts reach the apps above them."""

from django.dispatch import Signal

# The sender is a plant whose month, from `first` to `last`, is being closed or revised. A receiver
# returns plain JSON by name, which the statement keeps as its `parts`.
issuing_month = Signal()
