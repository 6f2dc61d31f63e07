"""Links for setting a password. They belong to a person, so no organization's log has them.

Only the request is stored. Its link is made when it is sent.
"""

import logging
from datetime import datetime, timedelta
from uuid import UUID

from django.conf import settings
from django.contrib.auth.tokens import default_token_generator
from django.db import transaction
from django.db.models import QuerySet
from django.utils import timezone
from django.utils.http import urlsafe_base64_encode

from sunwarden.celery import send
from sunwarden.notifications import emails, outbox
from sunwarden.notifications.models import Delivery, Medium, PasswordReset
from sunwarden.notifications.transports import DeliveryError
from sunwarden.tenants.directory import find_person
from sunwarden.tenants.models import User

RESET_TASK = "sunwarden.courier.mail_password_link"
GIVES_UP_AFTER = timedelta(days=1)

logger = logging.getLogger(__name__)


def password_link(user: User) -> str:
    """Return a link that sets the user's password. It works once, for a day."""
    who = urlsafe_base64_encode(str(user.id).encode())
    return f"{settings.LINK_URL}/password/{who}/{default_token_generator.make_token(user)}"


def request_password_link(email: str) -> None:
    """Queue a request for a link.

    The courier looks for the account, so that the page's speed does not tell who has one.
    """
    request = PasswordReset.objects.create(email=email, due_at=timezone.now())
    transaction.on_commit(lambda: send(RESET_TASK, request.id))


def due_resets(now: datetime) -> QuerySet[PasswordReset]:
    return PasswordReset.objects.filter(due_at__lte=now)


@transaction.atomic
def mail_password_link(request_id: UUID) -> datetime | None:
    """Send a requested link. Return when to try again, if that is needed."""
    free = due_resets(timezone.now()).filter(id=request_id).select_for_update(skip_locked=True)
    if not (request := free.first()):
        return None
    if timezone.now() - request.created_at > GIVES_UP_AFTER:
        logger.warning("Gave up on a password link after a day.")
    elif user := find_person(request.email):
        try:
            outbox.transmit(_message(request, user))
        except DeliveryError as error:
            logger.warning("A password link was not sent: %s", error)
            if not error.is_permanent:
                request.attempts += 1
                request.due_at = timezone.now() + outbox.backoff(request.attempts, error)
                request.save()
                return request.due_at
    request.delete()
    return None


def _message(request: PasswordReset, user: User) -> Delivery:
    content = emails.render_email(
        "Your Sunwarden password",
        "Set a new password",
        [],
        note="The link is good for a day. If you did not ask for it, you need do nothing.",
        link=password_link(user),
        action="Set a new password",
    )
    return Delivery(
        id=request.id,
        medium=Medium.EMAIL,
        address=user.email,
        created_at=request.created_at,
        **vars(content),
    )
