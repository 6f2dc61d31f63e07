"""Messages that were waiting when a backup was made. Its service may have sent them since."""

from sunwarden.alarms.models import AlarmEvent
from sunwarden.notifications.models import (
    Attachment,
    Delivery,
    DeliveryStatus,
    Notice,
    PasswordReset,
)
from sunwarden.tenants.models import Organization
from sunwarden.tenants.scope import switch_tenant

DROPPED = "It was waiting when a backup was made, and was dropped when that was restored."


def settle_unsent(*, drop: bool) -> int:
    """Count the waiting messages and unrouted alarm events. With `drop`, discard them."""
    queued = Delivery.objects.filter(status=DeliveryStatus.QUEUED)
    unwritten = Notice.objects.filter(delivery=None)
    unrouted = AlarmEvent.objects.filter(is_routed=False)
    waiting = PasswordReset.objects.count()
    if drop:
        PasswordReset.objects.all().delete()
    for organization in Organization.objects.values_list("id", flat=True):
        with switch_tenant(organization):
            waiting += queued.count() + unwritten.count() + unrouted.count()
            if drop:
                Attachment.objects.filter(delivery__in=queued).delete()
                queued.update(status=DeliveryStatus.FAILED, error=DROPPED)
                unwritten.delete()
                unrouted.update(is_routed=True)
    return waiting
