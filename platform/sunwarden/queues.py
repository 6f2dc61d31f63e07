"""The queues, and the kinds of work in each."""

from enum import StrEnum

SWEEP_SECONDS = 10
# A file or an export that has taken its worker down this often is not tried again.
MOST_ATTEMPTS = 8


class Queue(StrEnum):
    LIVE = "live"
    BACKFILL = "backfill"
    NOTIFICATIONS = "notifications"


class Work(StrEnum):
    ANALYSIS = "analysis"
    CLOCK = "clock"
    HISTORY = "history"
    IMPORT = "import"
    SCAN = "scan"
    PERFORMANCE = "performance"
    CURVES = "curves"
    REPORT = "report"
    EXPORT = "export"
    RETENTION = "retention"
    ERASURE = "erasure"

    @property
    def queue(self) -> Queue:
        return Queue.LIVE if self in (Work.ANALYSIS, Work.CLOCK) else Queue.BACKFILL


# In these, organizations take turns. The courier has tasks of its own.
WORK_QUEUES = (Queue.LIVE, Queue.BACKFILL)
