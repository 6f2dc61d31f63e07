"""What tenants ask of the apps above."""

from django.dispatch import Signal

# The sender is a member. A receiver returns the plants at which that member has work orders,
# as a dictionary from each plant's id to its portfolio's.
finding_assigned_plants = Signal()
