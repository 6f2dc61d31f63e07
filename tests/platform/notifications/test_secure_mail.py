"""A report's way to a mail server that wants TLS and a password."""

from urllib.parse import quote

import pytest
from django.db import transaction
from django.utils import timezone

from sunwarden.notifications import outbox
from sunwarden.notifications.models import Contact
from sunwarden.notifications.rules import save_contact
from sunwarden.reports import sending
from sunwarden.reports.models import ReportSchedule
from sunwarden.reports.schedules import save_schedule
from sunwarden.services.mail_server import mail_server
from support.live import new_address
from support.outside import self_signed_certificate
from support.reports import pdf_text, sheets_of

USER, PASSWORD = "me@example.org", "p:w/@"

pytestmark = [
    pytest.mark.parametrize("scheme", ["smtp+tls", "smtps"]),
    pytest.mark.filterwarnings("ignore:Requiring AUTH while not requiring TLS"),
    pytest.mark.filterwarnings("ignore:Session.login_data is deprecated"),
]


@pytest.fixture
def send_report(owner, outside, scheme, tmp_path, monkeypatch):
    """It is never committed, or the courier would send it to its own server."""
    certificate, plant = self_signed_certificate(tmp_path), owner.plant()

    def send(password=PASSWORD, host="127.0.0.1", is_trusted=True):
        if is_trusted:
            monkeypatch.setenv("SSL_CERT_FILE", str(certificate))
        url = f"{scheme}://{quote(USER)}:{quote(password, safe='')}@{host}:{port}"
        monkeypatch.setattr("django.conf.settings.MAIL_SERVER", mail_server(url))
        with owner.tenant():
            contact = save_contact(Contact(), {"name": "Ops", "email": new_address()})
            given = {"plant": plant, "contacts": [contact.id], "formats": ["pdf", "xlsx"]}
            schedule = save_schedule(ReportSchedule(), given, timezone.now())
            [queued] = sending.send_now(schedule, timezone.now())
            tried = outbox.deliver(owner.organization.id, queued.id)
            transaction.set_rollback(True)
        return tried, outside.mails(contact.email)

    with outside.secure_smtp(scheme, certificate, (USER, PASSWORD)) as port:
        yield send


def test_a_report_arrives_with_its_files(send_report):
    delivery, [mail] = send_report()
    pdf, workbook = mail.iter_attachments()
    assert (delivery.status, "Hillside" in pdf_text(pdf.get_content())) == ("sent", True)
    assert "Hillside" in sheets_of(workbook.get_content())["Report"][0].values()


def test_mail_waits_for_a_trusted_certificate_of_that_host_and_the_right_password(send_report):
    for slip, cause in (
        ({"is_trusted": False}, "CERTIFICATE_VERIFY_FAILED"),
        ({"host": "localhost"}, "Hostname mismatch"),
        ({"password": "wrong"}, "535"),
    ):
        delivery, mails = send_report(**slip)
        assert (delivery.status, mails) == ("queued", [])
        assert cause in delivery.error
