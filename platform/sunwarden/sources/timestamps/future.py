"""Tells stamps that lie in the future, and so come from a wrong clock or a wrong mapping."""

import datetime as dt

from sunwarden.sources.report import Report
from sunwarden_kernels.glossary import DAY

# A logger that stays on summer time all winter is this far ahead.
MAX_CLOCK_SKEW = dt.timedelta(hours=1)
# In seconds. A day-ahead market's prices are known before their time, a holiday's days before.
PRICE_LEAD = 7 * DAY
IN_THE_FUTURE = "stamped in the future"
FUTURE_WARNING = (
    "What is stamped over an hour ahead was not stored. Check the logger's clock, and the "
    "mapping's time zone and order of dates."
)


def latest_moment() -> dt.datetime:
    """The latest time that a logger can be believed to show."""
    return dt.datetime.now(dt.UTC) + MAX_CLOCK_SKEW


def latest_stamp(zone: dt.tzinfo, *, daily: bool = False, dates_only: bool = False) -> int:
    """`latest_moment` as a frame gives times. A day's total may have any time of its date."""
    latest = latest_moment().astimezone(zone)
    if daily or dates_only:
        latest = dt.datetime.combine(latest.date(), dt.time.max, dt.UTC if dates_only else zone)
    return int(latest.timestamp())


def warn_of_future_rows(report: Report) -> None:
    if any(entry.reason == IN_THE_FUTURE for entry in report.set_aside):
        report.warn(FUTURE_WARNING)
