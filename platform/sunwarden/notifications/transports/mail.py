"""Email over SMTP, or into a folder when there is no server."""

import smtplib
import ssl
from contextlib import closing, suppress
from email.charset import QP, Charset
from email.encoders import encode_base64
from email.header import Header
from email.mime.multipart import MIMEMultipart
from email.mime.nonmultipart import MIMENonMultipart
from email.utils import format_datetime, formataddr, parseaddr

from django.conf import settings

from sunwarden.embedded.home import Home, write_private
from sunwarden.notifications.models import Attachment, Delivery, DeliveryStatus
from sunwarden.notifications.transports import DeliveryError, Receipt
from sunwarden.notifications.transports.smtp_replies import is_final
from sunwarden.services.mail_server import MailServer

TIMEOUT_SECONDS = 30
NEEDS_SIGN_IN = 530
# The demo's contacts are here. Their mail is kept, even when there is a server.
DEMO_DOMAIN = "demo.example.org"


class Mail:
    def send(self, delivery: Delivery) -> Receipt:
        message = _mime(delivery)
        if (server := settings.MAIL_SERVER) is None or delivery.address.endswith(f"@{DEMO_DOMAIN}"):
            name = f"{delivery.created_at:%Y%m%d-%H%M%S}-{delivery.id.hex}.eml"
            write_private(Home.from_environment().folder("mail") / name, message.as_string())
            return Receipt(message["Message-ID"], DeliveryStatus.KEPT)
        try:
            _submit(server, delivery.address, message)
        except smtplib.SMTPRecipientsRefused as error:
            raise _refusal(*error.recipients[delivery.address], has_named_recipient=True) from error
        except smtplib.SMTPResponseException as error:
            is_late = isinstance(error, smtplib.SMTPDataError)
            raise _refusal(error.smtp_code, error.smtp_error, is_late) from error
        except OSError as error:
            raise DeliveryError(f"The mail server did not take it: {error}") from error
        return Receipt(message["Message-ID"])


def _submit(server: MailServer, address: str, message: MIMEMultipart) -> None:
    if server.security == "tls":
        smtp: smtplib.SMTP = smtplib.SMTP_SSL(
            server.host,
            server.port,
            _domain(),
            timeout=TIMEOUT_SECONDS,
            context=ssl.create_default_context(),
        )
    else:
        smtp = smtplib.SMTP(server.host, server.port, _domain(), TIMEOUT_SECONDS)
    with closing(smtp):
        if server.security == "starttls":
            smtp.starttls(context=ssl.create_default_context())
        if server.user:
            smtp.login(server.user, server.password)
        smtp.send_message(message, parseaddr(settings.EMAIL_FROM)[1], [address])
        # The server has it, so a rude goodbye must not have it sent again.
        with suppress(OSError):
            smtp.quit()


def _refusal(code: int, text: bytes | str, has_named_recipient: bool) -> DeliveryError:
    said = text.decode(errors="replace") if isinstance(text, bytes) else text
    is_permanent = code != NEEDS_SIGN_IN and is_final(
        code, said, has_named_recipient=has_named_recipient
    )
    return DeliveryError(f"The mail server answered {code} {said}", is_permanent=is_permanent)


def _domain() -> str:
    return parseaddr(settings.EMAIL_FROM)[1].rpartition("@")[2]


def _mime(delivery: Delivery) -> MIMEMultipart:
    message, subject = _texts(delivery), delivery.subject
    if files := list(map(_file, delivery.attachments.order_by("id"))):
        message = MIMEMultipart("mixed", f"=_files_{delivery.id.hex}", [message, *files])
    # A name that looks like an encoded word is itself encoded, so that it stays text.
    is_plain = subject.isascii() and "=?" not in subject
    message["Subject"] = Header(
        subject, "ascii" if is_plain else "utf-8", header_name="Subject"
    ).encode()
    message["From"], message["To"] = formataddr(parseaddr(settings.EMAIL_FROM)), delivery.address
    message["Date"] = format_datetime(delivery.created_at)
    message["Message-ID"] = f"<{delivery.id.hex}@{_domain()}>"
    message["Auto-Submitted"] = "auto-generated"
    return message


def _texts(delivery: Delivery) -> MIMEMultipart:
    texts, readable = MIMEMultipart("alternative", f"=_{delivery.id.hex}"), Charset("utf-8")
    readable.body_encoding = QP
    for form, text in (("plain", delivery.body), ("html", delivery.html)):
        texts.attach(part := MIMENonMultipart("text", form))
        part.set_payload(text, readable)
    return texts


def _file(attachment: Attachment) -> MIMENonMultipart:
    part = MIMENonMultipart(*attachment.media_type.split("/"))
    part.set_payload(bytes(attachment.content))
    encode_base64(part)
    part.add_header("Content-Disposition", "attachment", filename=attachment.name)
    return part
