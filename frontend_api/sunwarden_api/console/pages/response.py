"""Response clocks: their list, one clock, and the forms that pause it."""

from django import forms
from django.http import HttpResponse
from django.urls import reverse

from sunwarden.tenants.access import Permission
from sunwarden_api.console import inputs
from sunwarden_api.console.fragments import CLOCK, FAULT_RESPONSE
from sunwarden_api.console.mutation_forms import MutationForm
from sunwarden_api.console.page_context import PAGE_INFO, Answer, PageContext, page
from sunwarden_api.console.templatetags.figures import moment, words

STATES = {"Running": True, "Stopped": False}
_LIST = f"""query ($filter: ResponseClockFilter, $after: String) {{
  clocks: responseClocks(first: 50, after: $after, filter: $filter) {{
    {PAGE_INFO} nodes {{ {CLOCK} }}
  }}
}}"""
_CLOCK = f"""name incident {{ id }} plant {{ id name timezone currency }}
  response {{ {FAULT_RESPONSE} }} terms {{ workingDays workingFrom workingUntil }}"""


@page
def clocks(context: PageContext) -> HttpResponse:
    state = next((name for name in STATES if name == context.parameter("state")), "Running")
    conditions = {"isRunning": STATES[state], "plants": context.parameter("plant")}
    data = context.execute(_LIST, filter=conditions, after=context.parameter("after"))
    return context.render(
        "response/clocks", "Response times", 200, **data, states=STATES, state=state
    )


@page
def clock(context: PageContext, id: str) -> HttpResponse:
    found = context.node(id, "ResponseClock", _CLOCK)
    return context.render(
        "response/clock",
        found["name"],
        clock=found,
        response=found["response"],
        plant=found["plant"],
    )


class _ClockForm(MutationForm):
    permission = Permission.OPERATE

    def prepare(self) -> None:
        fields = "name plant { timezone } response { pauses { number start reason } }"
        self.clock = self.context.node(str(self.id), "ResponseClock", fields)
        self.zone = self.clock["plant"]["timezone"]
        self.back = reverse("response_clock", args=[self.id])


class Pause(_ClockForm):
    mutation, title = "pauseResponseClock", "Pause the clock"
    text = "The pause is listed with the contract's figures, with who entered it and when."
    button, success_message = "Pause it", "The pause is entered."
    reason = inputs.one_of("Reason", "PauseReason")
    note = inputs.text("Note", "The client can read it.")
    start = inputs.moment("From", "In the plant's time. Empty is now.")
    end = inputs.moment("Until", "Empty is until someone resumes the clock.")


class Resume(_ClockForm):
    mutation, title = "resumeResponseClock", "Resume the clock"
    button, success_message = "Resume it", "The pause has ended."
    at = inputs.moment("The pause ended at", "In the plant's time. Empty is now.")


class RemovePause(_ClockForm):
    mutation, title = "deleteClockPause", "Remove a pause"
    text = "Its hours will count again."
    is_destructive, button, success_message = True, "Remove it", "Removed."
    number = forms.TypedChoiceField(label="Pause", coerce=int)

    def prepare(self) -> None:
        super().prepare()
        self.set_choices("number", map(self._choice, self.clock["response"]["pauses"]))

    def _choice(self, pause: Answer) -> Answer:
        name = f"{words(pause['reason'])}, from {moment(pause['start'], self.zone)}"
        return {"id": pause["number"], "name": name}
