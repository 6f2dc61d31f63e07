"""An incident of several alarms, and the forms that acknowledge and close them all."""

from django.http import HttpResponseBase
from django.shortcuts import redirect
from django.urls import reverse

from sunwarden_api.console.fragments import ALARM_ROW, CAUSES, CLOCK, INCIDENT_ROW, ORDER_ROW
from sunwarden_api.console.page_context import PAGE_INFO, Answer, PageContext, page
from sunwarden_api.console.pages import alarms
from sunwarden_api.console.templatetags.figures import incident_title, unfinished

_INCIDENT = f"""{INCIDENT_ROW} lostKwhPerDay lostMoneyPerDay mergedInto {{ id }}
  plant {{ address contact }}
  workOrders {{ {ORDER_ROW} }}
  responseClock {{ {CLOCK} }}
  mainAlarm {{ {CAUSES} advice cause outcome failureMode {{ name }} }}
  alarms(first: 50, after: $after, orderBy: MOST_LOST_KWH) {{
    {PAGE_INFO} nodes {{ {ALARM_ROW} workOrders {{ state }} }}
  }}"""


@page
def incident(context: PageContext, id: str) -> HttpResponseBase:
    after = context.parameter("after")
    found = context.node(id, "Incident", _INCIDENT, "$after: String", after=after)
    if found["mergedInto"]:
        return redirect("incident", found["mergedInto"]["id"])
    if not found["alarmCount"]:
        return redirect("alarm", found["mainAlarm"]["id"])
    ongoing = [alarm for alarm in found["alarms"]["nodes"] if not alarm["endedAt"]]
    lacks_order = not all(unfinished(alarm["workOrders"]) for alarm in ongoing)
    more = {"plant": found["plant"], "lacks_order": lacks_order}
    return context.render("incident", incident_title(found), incident=found, **more)


def _load(form: alarms.Action) -> Answer:
    """Fetch a form's incident, with its main alarm's likely modes."""
    fields = "summary occurrences plant { currency } mainAlarm { likelyModes { mode { code } } }"
    found = form.context.node(str(form.id), "Incident", fields)
    form.back = reverse("incident", args=[form.id])
    return {**found, **found["mainAlarm"]}


class Acknowledge(alarms.Acknowledge):
    mutation, title = "acknowledgeIncident", "Acknowledge this incident"

    def load_subject(self) -> Answer:
        return _load(self)


class Close(alarms.Close):
    mutation, title = "closeIncident", "Close this incident"

    def load_subject(self) -> Answer:
        return _load(self)
