"""Sends email over SMTP, or keeps it in the home's `mail` folder when there is no server."""

import smtplib
from contextlib import suppress
from email.charset import QP, Charset
from email.header import Header
from email.utils import format_datetime, formataddr, parseaddr
from typing import Any

from django.conf import settings
from django.core.mail import EmailMultiAlternatives
from django.core.mail.backends.smtp import EmailBackend

from sunwarden.embedded.home import Home, write_private
from sunwarden.notifications.models import Delivery, DeliveryStatus
from sunwarden.notifications.transports import DeliveryError, Receipt
from sunwarden.notifications.transports.smtp_replies import is_final
from sunwarden.services.mail_server import MailServer

TIMEOUT_SECONDS = 30
NEEDS_SIGN_IN = 530
# The demo's contacts are here. Their mail is kept, even when there is a server.
DEMO_DOMAIN = "demo.example.org"
# Django would send 8-bit text without asking whether the server takes it.
_QUOTED_UTF8: Any = Charset("utf-8")
_QUOTED_UTF8.body_encoding = QP


class Mail:
    """The email transport."""

    def send(self, delivery: Delivery) -> Receipt:
        email = _build_email(delivery)
        message_id = email.extra_headers["Message-ID"]
        if (server := settings.MAIL_SERVER) is None or delivery.address.endswith(f"@{DEMO_DOMAIN}"):
            name = f"{delivery.created_at:%Y%m%d-%H%M%S}-{delivery.id.hex}.eml"
            write_private(
                Home.from_environment().folder("mail") / name, email.message().as_string()
            )
            return Receipt(message_id, DeliveryStatus.KEPT)
        try:
            _submit(server, email)
        except smtplib.SMTPRecipientsRefused as error:
            raise _refusal(*error.recipients.popitem()[1], has_named_recipient=True) from error
        except smtplib.SMTPResponseException as error:
            is_after_recipient = isinstance(error, smtplib.SMTPDataError)
            raise _refusal(error.smtp_code, error.smtp_error, is_after_recipient) from error
        except OSError as error:
            raise DeliveryError(f"The mail server did not take it: {error}") from error
        return Receipt(message_id)


class _SmtpBackend(EmailBackend):
    @property
    def connection_class(self) -> Any:
        """Greet with the sender's domain, since servers refuse a container's bare host name."""
        smtp, greeting = super().connection_class, {"local_hostname": _sender_domain()}
        return lambda host, port, **options: smtp(host, port, **options | greeting)


def _submit(server: MailServer, email: EmailMultiAlternatives) -> None:
    security: Any = {"use_tls": server.security == "starttls", "use_ssl": server.security == "tls"}
    backend = _SmtpBackend(
        server.host, server.port, server.user, server.password, timeout=TIMEOUT_SECONDS, **security
    )
    try:
        backend.open()
        backend.send_messages([email])
    finally:
        # The server may have the message, so a rude goodbye must not have it sent again.
        with suppress(OSError):
            backend.close()


def _refusal(code: int, text: bytes | str, has_named_recipient: bool) -> DeliveryError:
    reply = text.decode(errors="replace") if isinstance(text, bytes) else text
    is_permanent = code != NEEDS_SIGN_IN and is_final(
        code, reply, has_named_recipient=has_named_recipient
    )
    return DeliveryError(f"The mail server answered {code} {reply}", is_permanent=is_permanent)


def _sender_domain() -> str:
    return parseaddr(settings.EMAIL_FROM)[1].rpartition("@")[2]


def _build_email(delivery: Delivery) -> EmailMultiAlternatives:
    """Build the email, with the same Message-ID and Date at every attempt."""
    # Typed text that looks like an encoded word must stay text. So such a subject is itself
    # encoded, and the recipient is a (name, address) pair, which Django does not decode.
    subject = delivery.subject
    # Django's own encoding of a long subject that is not ASCII would begin it with a space.
    if "=?" in subject or not subject.isascii():
        subject = Header(subject, "utf-8", header_name="Subject").encode(linesep="")
    recipient: Any = ("", delivery.address)
    headers = {
        "To": delivery.address,
        "Date": format_datetime(delivery.created_at),
        "Message-ID": f"<{delivery.id.hex}@{_sender_domain()}>",
        "Auto-Submitted": "auto-generated",
    }
    sender = formataddr(parseaddr(settings.EMAIL_FROM))
    email = EmailMultiAlternatives(subject, delivery.body, sender, [recipient], headers=headers)
    email.encoding = _QUOTED_UTF8
    email.attach_alternative(delivery.html, "text/html")
    for file in delivery.attachments.order_by("id"):
        email.attach(file.name, bytes(file.content), file.media_type)
    return email
