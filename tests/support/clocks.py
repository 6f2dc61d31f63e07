"""Response clocks and closed months for tests that need one of everything."""

from datetime import timedelta

from django.utils import timezone

from sunwarden.assets.models import Plant
from sunwarden.contracts.closing.models import MonthStatement
from sunwarden.contracts.outlook.jobs import OUTLOOK
from sunwarden.contracts.response.jobs import CLOCKS, PAST_CLOCKS
from sunwarden.contracts.response.models import ResponseClock, terms_of
from sunwarden.jobs.models import Job
from sunwarden.utils.ids import public_id, split_id
from support.owner import eventually

CLASSES = [{"name": "Any fault", "minLostShare": 0, "arrivalHours": 4, "damagesPerBreach": 100}]
PAUSE = {"reason": "NO_ACCESS", "start": "2024-06-02T11:00Z", "end": "2024-06-02T12:00Z"}


def settled(owner):
    """Waits for the clocks' and the outlooks' jobs that are due."""

    def is_idle():
        kinds = [kind.name for kind in (CLOCKS, PAST_CLOCKS, OUTLOOK)]
        with owner.tenant():
            due = Job.objects.filter(kind__in=kinds, due_at__lt=timezone.now() + timedelta(0, 5))
            assert not (errors := [job.error for job in due if job.error]), errors
            return not due.exists()

    eventually(is_idle)


def add_clock_and_statement(owner, client, ids):
    """A late response of June 2024 with a pause, and a closed May that has a difference."""
    client.change("setResponseTerms", contract=ids["contract"], classes=CLASSES)
    settled(owner)
    with owner.tenant():
        plant, raised = Plant.objects.get(id=split_id(ids["plant"])[1]), "2024-06-02T10:30:00Z"
        terms = terms_of(plant).get(contract=split_id(ids["contract"])[1])
        clock = ResponseClock.objects.create(
            plant=plant,
            contract=terms.contract,
            incident=plant.incidents.first(),
            terms=terms.fields,
            equipment_label=plant.name,
            kind="outage",
            alarm_count=1,
            raised_at=raised,
            losses=[[raised, 0.3]],
            ended_at="2024-06-02T18:00Z",
            ending="cleared",
            fault_class="Any fault",
        )
    client.change("pauseResponseClock", id=public_id(clock), **PAUSE)
    closed = client.change("closeMonth", "statement { id }", plant=ids["plant"], month="2024-05-01")
    with owner.tenant():
        MonthStatement.objects.filter(plant=plant).update(figures={"energy": [1, "kWh"]})
    settled(owner)
    return {"responseclock": public_id(clock), "monthstatement": closed["statement"]["id"]}
