"""The firm's name and logo, which head its documents."""

from sunwarden.reports.models import Letterhead


def current_letterhead() -> Letterhead:
    """Return the organization's letterhead. One that was never saved is empty."""
    return Letterhead.objects.first() or Letterhead()
