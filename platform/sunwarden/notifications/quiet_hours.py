"""Times of day on a contact's own clock."""

from datetime import UTC, datetime, time, timedelta, tzinfo

from sunwarden.notifications.models import Contact


def next_time(moment: time, zone: tzinfo, after: datetime) -> datetime:
    today = after.astimezone(zone).date()
    days = (datetime.combine(today + timedelta(number), moment, zone) for number in range(3))
    return next(found for day in days if (found := day.astimezone(UTC)) > after)


def end_of_quiet(contact: Contact, now: datetime) -> datetime | None:
    """None outside the contact's quiet hours."""
    if contact.quiet_from is None or contact.quiet_until is None:
        return None
    start, end = (
        next_time(at, contact.zone, now) for at in (contact.quiet_from, contact.quiet_until)
    )
    return end if end < start else None
