"""Forms of what can be limited to portfolios or plants."""

from sunwarden_api.console import mutation_forms
from sunwarden_api.console.mutation_forms import MutationForm
from sunwarden_api.console.page_context import Answer

GONE = "One that you ticked has been removed. Choose again."


class LimitEdit(MutationForm):
    """Once something is limited, no ticks mean none. Only a box of its own lifts the limit."""

    lifts_limit = mutation_forms.tick("Lift the limit")
    is_limited = False

    def offer_limits(self, *names: str, is_limited: bool = False) -> None:
        """`names` are the choosers, of which the last is what the limit is on."""
        self.is_limited, box = is_limited, self.fields.pop("lifts_limit")
        for name in names:
            self.fields[name].error_messages["invalid_choice"] = GONE
            if is_limited:
                self.fields[name].help_text = ""
            # A chooser with no choices is dropped, and a tick in it would be taken for none.
            if (items := self.visit.every(name, "id name")) or name not in self.data:
                self.offer(name, items)
        if is_limited:
            box.label = f"All {names[-1]} instead, also future ones"
            box.help_text = (
                f"Without this it covers only the {' and '.join(names)} that are ticked."
            )
            self.fields["lifts_limit"] = box
            order = [name for name in self.fields if name != "lifts_limit"]
            last = max((order.index(name) for name in names if name in order), default=len(order))
            self.order_fields([*order[: last + 1], "lifts_limit"])

    @property
    def stays_limited(self) -> bool:
        return self.is_limited and not self.cleaned_data["lifts_limit"]

    def input(self) -> Answer:
        given = super().input()
        if given.pop("liftsLimit", False):
            given |= {name: None for name in ("portfolios", "plants") if name in self.base_fields}
        return given
