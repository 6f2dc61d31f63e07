"""Those that set the clock do so to 2090, so that the real scheduler leaves them alone."""

from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, date, datetime, timedelta
from threading import Barrier
from unittest.mock import patch

import pytest
from django.db import connection

from sunwarden.analysis.jobs import ANALYSIS
from sunwarden.assets.models import Plant
from sunwarden.jobs.models import Job
from sunwarden.jobs.queue import enqueue
from sunwarden.notifications.models import Attachment, Contact, Delivery
from sunwarden.notifications.rules import save_contact
from sunwarden.reports import sending
from sunwarden.reports.jobs import REPORT
from sunwarden.reports.models import ReportSchedule
from sunwarden.reports.schedules import save_schedule
from sunwarden.tenants.models import Member, Role
from sunwarden.utils.ids import public_id
from support.browser import words_of
from support.files import producing, table
from support.jobs import handle, waiting
from support.live import new_address, new_number
from support.outside import text_of
from support.owner import eventually
from support.reports import not_portuguese, pdf_text, sheets_of

FIELDS = "id plant { id } portfolio { id } contacts { id } formats dayOfMonth isEnabled"


def at(text):
    return datetime.fromisoformat(f"2090-{text}Z")


def scheduled(owner, now, address="ops@example.org", **given):
    """Once the new plants have been analysed, since a report waits for that."""
    with owner.tenant():
        plants = list(Plant.objects.all())
    for plant in plants:
        owner.rated(plant)
    with owner.tenant():
        contact = save_contact(Contact(), {"name": "Ops", "email": address})
        return save_schedule(ReportSchedule(), {"contacts": [contact.id], **given}, now)


def posted_by(schedule, owner, now, attempts=1):
    handle(owner, REPORT, schedule, now=now, attempts=attempts)
    with owner.tenant():
        subjects = Delivery.objects.order_by("created_at").values_list("subject", flat=True)
        return [subject.partition("report for ")[2] for subject in subjects]


def contact_of(client, **given):
    return client.save("Contact", name="Ops", **given or {"email": new_address()})["node"]["id"]


def saved(client, **given):
    return client.change("saveReportSchedule", f"it: reportSchedule {{ {FIELDS} }}", **given)["it"]


def test_a_report_sent_by_hand_arrives_with_its_files_after_a_refusal(owner, client, outside):
    name, address = "<b>Солнце</b> =?utf-8?q?x?=", new_address()
    contacts = [contact_of(client, email=address) for _ in range(2)]
    plant = public_id(owner.plant(name=name))
    id = saved(client, plant=plant, contacts=contacts, formats=["PDF", "XLSX"])["id"]
    outside.answers[address].append("451 Try later")
    sent = client.change("sendReport", "deliveries { id purpose }", id=id)["deliveries"]
    assert [delivery["purpose"] for delivery in sent] == ["REPORT"]
    [mail] = eventually(lambda: outside.mails(address))
    month = (datetime.now(UTC).date().replace(day=1) - timedelta(days=1)).replace(day=1)
    assert mail["Subject"] == f"{name}: report for {month:%B %Y}"
    assert text_of(mail).startswith(name)
    assert "&lt;b&gt;Солнце" in text_of(mail, "html")
    assert "<b>" not in text_of(mail, "html")
    pdf, workbook = mail.iter_attachments()
    assert pdf.get_filename() == f"b-Солнце-b-utf-8-q-x-{month:%Y-%m}.pdf"
    assert name in pdf_text(pdf.get_content())
    assert name in sheets_of(workbook.get_content())["Report"][0].values()
    assert client.read(id, "ReportSchedule", "lastSentMonth") == {"lastSentMonth": str(month)}
    eventually(lambda: client.read(sent[0]["id"], "Delivery", "status")["status"] == "SENT")
    with owner.tenant():
        assert not Attachment.objects.exists()


def test_a_worker_sends_what_is_due(owner, outside):
    # The last time that it was 06:00 on the first of a month.
    first, address = (datetime.now(UTC) - timedelta(hours=6)).replace(day=1), new_address()
    before = first - timedelta(days=10)
    scheduled(owner, before, address, portfolio=owner.portfolio_of(owner.plant()), day_of_month=1)
    [mail] = eventually(lambda: outside.mails(address))
    assert mail["Subject"].endswith(f"report for {before:%B %Y}")
    assert [part.get_content_type() for part in mail.iter_attachments()] == ["application/pdf"]


@pytest.mark.long
def test_the_scheduler_sends_a_report_when_its_time_comes(owner, outside):
    first, address = (datetime.now(UTC) - timedelta(hours=6)).replace(day=1), new_address()
    month, plant = (first - timedelta(days=10)).date().replace(day=1), owner.plant()
    owner.upload(plant, table({"A.ac_power [kW]": producing(8)}, f"{month} 00:00", days=2))
    scheduled(
        owner, at("01-20 00:00"), address, plant=plant, formats=["pdf", "xlsx"], day_of_month=1
    )
    with owner.tenant():
        # Nothing wakes a worker, so only the scheduler's sweep can find it.
        due = datetime.now(UTC) + timedelta(seconds=3)
        ReportSchedule.objects.update(next_month=month)
        Job.objects.filter(kind=REPORT.name).update(due_at=due)
    [mail] = eventually(lambda: outside.mails(address))
    pdf, workbook = mail.iter_attachments()
    assert f"{month:%B %Y}" in pdf_text(pdf.get_content())
    assert "Report" in sheets_of(workbook.get_content())
    with owner.tenant():
        schedule = ReportSchedule.objects.get()
        assert Delivery.objects.get().created_at >= due
    assert (schedule.last_sent_month, schedule.next_month) == (month, first.date())


def test_the_report_of_a_portfolio_that_has_lost_its_plants_has_no_others(owner, client):
    plant, _ = owner.plant(portfolio="North"), owner.plant(name="Elsewhere", portfolio="South")
    schedule = scheduled(owner, at("01-20 00:00"), portfolio=owner.portfolio_of(plant))
    client.change("deletePlant", id=public_id(plant), name="Hillside")
    assert posted_by(schedule, owner, at("02-04 00:00")) == ["January 2090"]
    with owner.tenant():
        assert "Elsewhere" not in pdf_text(bytes(Attachment.objects.get().content))


def test_workers_that_race_send_a_month_once(owner):
    schedule, start = scheduled(owner, at("01-20 00:00"), plant=owner.plant()), Barrier(4)

    def race(_):
        start.wait()
        handle(owner, REPORT, schedule)
        connection.close()

    with (
        patch("django.utils.timezone.now", lambda: at("02-03 06:00")),
        ThreadPoolExecutor(4) as pool,
    ):
        list(pool.map(race, range(4)))
    assert posted_by(schedule, owner, at("02-28 00:00")) == ["January 2090"]


def test_it_is_due_at_six_at_the_plant_furthest_west_and_makes_up_for_a_stop(owner):
    owner.plant(name="East", longitude=139, timezone="Asia/Tokyo")
    west = owner.plant(name="West", longitude=-112, timezone="America/Phoenix")
    schedule = scheduled(owner, at("01-20 00:00"), portfolio=owner.portfolio_of(west))
    assert posted_by(schedule, owner, at("02-03 12:59")) == []
    assert posted_by(schedule, owner, at("02-03 13:00")) == ["January 2090"]
    for _ in range(3):
        months = posted_by(schedule, owner, at("04-10 00:00"))
    assert months == ["January 2090", "February 2090", "March 2090"]


def test_an_edit_repeats_no_month_and_a_pause_is_not_made_up_for(owner):
    schedule = scheduled(owner, at("01-20 00:00"), plant=owner.plant())

    def edit(now, **given):
        with owner.tenant():
            save_schedule(ReportSchedule.objects.get(), given, at(now))

    posted_by(schedule, owner, at("02-03 06:00"))
    edit("02-04 00:00", day_of_month=10, is_enabled=False)
    edit("02-05 00:00", is_enabled=True)
    assert posted_by(schedule, owner, at("02-10 06:00")) == ["January 2090"]
    edit("02-11 00:00", is_enabled=False)
    assert posted_by(schedule, owner, at("04-10 06:00")) == ["January 2090"]
    edit("05-01 00:00", is_enabled=True)
    assert posted_by(schedule, owner, at("05-10 06:00")) == ["January 2090", "April 2090"]


def test_it_waits_an_hour_for_an_analysis_and_then_goes_with_a_caution(owner):
    schedule = scheduled(owner, at("01-20 00:00"), plant=(plant := owner.plant()))
    # No worker sees the job, since it is never committed.
    with owner.tenant():
        enqueue(ANALYSIS, plant.id, results=date(2090, 1, 31))
        for minute in range(0, 60, 10):
            assert posted_by(schedule, owner, at(f"02-03 06:{minute:02}")) == []
        assert posted_by(schedule, owner, at("02-03 07:00")) == ["January 2090"]
        assert "still being analysed" in Delivery.objects.get().body
        waiting(plant, ANALYSIS).delete()


def test_a_report_that_cannot_be_made_is_logged_and_holds_up_no_later_one(owner, client):
    schedule = scheduled(owner, at("01-20 00:00"), plant=owner.plant())
    with owner.tenant():
        ReportSchedule.objects.update(formats=["unknown"])
    for hour in (6, 7):
        with pytest.raises(ValueError, match="unknown"):
            posted_by(schedule, owner, at(f"02-03 {hour:02}:00"))
    posted_by(schedule, owner, at("02-04 00:00"), attempts=sending.MAX_ATTEMPTS + 1)
    [failed] = client.query("{ deliveries { nodes { status error } } }")["deliveries"]["nodes"]
    assert (failed["status"], "could not be made" in failed["error"]) == ("FAILED", True)
    with owner.tenant():
        assert ReportSchedule.objects.get().last_sent_month is None
        ReportSchedule.objects.update(formats=["pdf"])
    assert posted_by(schedule, owner, at("03-03 06:00"))[1:] == ["February 2090"]


def test_a_schedule_is_made_changed_listed_audited_and_deleted(owner, client):
    plant, contact = owner.plant(portfolio="North"), contact_of(client)
    made = saved(client, plant=public_id(plant), contacts=[contact])
    assert (made["formats"], made["dayOfMonth"], made["isEnabled"]) == (["PDF"], 3, True)
    portfolio = public_id(owner.portfolio_of(plant))
    changed = saved(client, id=made["id"], portfolio=portfolio, dayOfMonth=28)
    assert changed == made | {"plant": None, "portfolio": {"id": portfolio}, "dayOfMonth": 28}
    listing = f"{{ all: reportSchedules {{ nodes {{ {FIELDS} }} }} }}"
    assert client.query(listing)["all"]["nodes"] == [changed]
    client.change("deleteReportSchedule", id=made["id"])
    assert client.query(listing)["all"]["nodes"] == []
    log = client.query("{ auditLog(first: 3) { nodes { action subject } } }")["auditLog"]["nodes"]
    assert [(entry["action"], entry["subject"]) for entry in log] == [
        ("deleteReportSchedule", "North"),
        ("saveReportSchedule", "Hillside"),
        ("saveReportSchedule", "Hillside"),
    ]


def test_a_wrong_schedule_is_refused_by_its_field(owner, client):
    plant = owner.plant()
    good = {"plant": public_id(plant), "contacts": [contact_of(client)]}
    for field, wrong in (
        ("plant", {"plant": None}),
        ("plant", {"portfolio": public_id(owner.portfolio_of(plant))}),
        ("contacts", {"contacts": []}),
        ("contacts", {"contacts": [contact_of(client, phone=new_number())]}),
        ("formats", {"formats": []}),
        ("dayOfMonth", {"dayOfMonth": 0}),
        ("dayOfMonth", {"dayOfMonth": 29}),
    ):
        assert client.refusal("saveReportSchedule", **good | wrong) == ("invalid", field)


def test_a_schedule_never_loses_its_last_reader_and_goes_with_its_plant(owner, client):
    plant, one, other = public_id(owner.plant()), contact_of(client), contact_of(client)
    id = saved(client, plant=plant, contacts=[one, other])["id"]
    client.change("deleteContact", id=one)
    assert client.read(id, "ReportSchedule", "contacts { id }") == {"contacts": [{"id": other}]}
    assert client.refusal("deleteContact", id=other) == ("invalid", "id")
    mute = {"id": other, "email": None, "phone": new_number()}
    assert client.refusal("saveContact", **mute) == ("invalid", "email")
    client.change("deletePlant", id=plant, name="Hillside")
    assert client.read(id, "ReportSchedule", "id") is None


def test_a_quarterly_schedule_sends_each_quarter_once_with_its_commentary(owner, client):
    plant = owner.plant()
    schedule = scheduled(owner, at("02-20 00:00"), plant=plant, period="quarter", language="pt")
    written = {"plant": public_id(plant), "period": "QUARTER", "day": "2090-02-02"}
    client.change("saveReportCommentary", text="Choveu <muito>.", **written)
    for now, count in (("03-03 06:00", 0), ("04-03 06:00", 1), ("06-03 06:00", 1)):
        assert len(posted_by(schedule, owner, at(now))) == count
    with owner.tenant():
        mail, stored = Delivery.objects.get(), ReportSchedule.objects.get()
        assert mail.subject == "Hillside: relatório – 1.º trimestre de 2090"
        assert "Choveu &lt;muito&gt;." in mail.html
        typed = f"Hillside Choveu muito {owner.organization.name}"
        assert not_portuguese(mail.body, typed) == set()
        assert (stored.last_sent_month, stored.next_month) == (date(2090, 1, 1), date(2090, 4, 1))
        changed = save_schedule(stored, {"period": "year"}, at("06-04 00:00"))
        assert (changed.last_sent_month, changed.next_month) == (None, date(2090, 1, 1))


def test_each_member_gets_only_what_they_may_see_when_it_is_sent(owner, client):
    plant, other = owner.plant(portfolio="North"), owner.plant(name="Far", portfolio="South")
    north, south = [plant.portfolio_id], [other.portfolio_id]
    staff, demoted, moved, leaver = (owner.member(Role.VIEWER) for _ in range(4))
    customer, stranger = owner.member(Role.CLIENT, north), owner.member(Role.CLIENT, south)
    for member in (stranger, owner.member(Role.TECHNICIAN)):
        given = {"plant": public_id(plant), "members": [public_id(member)]}
        assert client.refusal("saveReportSchedule", **given) == ("invalid", "members")
    contacts = [contact_of(client, email=each.name.upper()) for each in (customer, stranger)]
    members = list(map(public_id, (staff, demoted, moved, leaver)))
    id = saved(client, plant=public_id(plant), members=members, contacts=contacts)["id"]
    with owner.tenant():
        Member.objects.filter(id=demoted.id).update(role=Role.CLIENT, portfolios=north)
        Member.objects.filter(id=moved.id).update(portfolios=south)
        leaver.delete()
        sent = {
            mail.address.lower(): "Internal" in pdf_text(bytes(mail.attachments.get().content))
            for mail in sending.send_now(ReportSchedule.objects.get(), at("02-01 12:00"))
        }
    assert sent == {staff.name: True, demoted.name: False, customer.name: False}
    listed = client.read(id, "ReportSchedule", "members { id } recipients { address }")
    assert (len(listed["members"]), len(listed["recipients"])) == (3, 3)


def test_a_schedule_whose_last_member_has_left_says_so_and_goes_on(owner, client, signed_in):
    plant, member = owner.plant(), owner.member(Role.VIEWER)
    assert member.name in words_of(signed_in.fill_in("/reports/new", members=public_id(member)))
    owner.rated(plant)
    with owner.tenant():
        member.delete()
        ReportSchedule.objects.update(next_month=date(2090, 1, 1))
        schedule = ReportSchedule.objects.get()
    assert "Nobody Its recipients have left" in words_of(signed_in.get("/reports"))
    assert client.refusal("sendReport", id=public_id(schedule)) == ("invalid", "id")
    assert posted_by(schedule, owner, at("02-03 06:00")) == []
    with owner.tenant():
        schedule.refresh_from_db()
    assert (schedule.last_sent_month, schedule.next_month) == (None, date(2090, 2, 1))
    assert "Off" in words_of(signed_in.fill_in(f"/reports/{public_id(schedule)}", is_enabled=[]))
