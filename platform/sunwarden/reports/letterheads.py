"""The firm's name and logo, which head its documents."""

from collections.abc import Mapping
from typing import Any

from sunwarden.reports.models import Letterhead
from sunwarden.utils.names import clean_name

# Over 400 dots to the inch in the widest logo that a page takes.
MAX_LOGO_SIDE, MAX_LOGO_BYTES = 720, 2 * 2**20


def current_letterhead() -> Letterhead:
    """Return the organization's letterhead. One that was never saved is empty."""
    return Letterhead.objects.first() or Letterhead()


def save_letterhead(changes: Mapping[str, Any]) -> Letterhead:
    """Change the `name`, or the `logo` to an uploaded picture. None removes either."""
    # Pillow is slow to load, and most processes never need it.
    from sunwarden.utils.images import clean_image

    values: dict[str, str | bytes | None] = {}
    if "name" in changes:
        name = (changes["name"] or "").strip()
        values["name"] = name and clean_name(name, "firm")
    if "logo" in changes:
        values["logo"] = None
        if (upload := changes["logo"]) is not None:
            logo = clean_image(upload, MAX_LOGO_SIDE, MAX_LOGO_BYTES, "file", as_png=True)
            values["logo"] = logo.content
    return Letterhead.objects.update_or_create(values)[0]
