"""The base form for members, tokens and rules, which can be limited to portfolios or plants."""

from sunwarden_api.console import inputs
from sunwarden_api.console.mutation_forms import MutationForm
from sunwarden_api.console.page_context import Answer

CHOICE_REMOVED = "One that you ticked has been removed. Choose again."


class ScopedForm(MutationForm):
    """Once something is limited, no ticks mean none. Only a box of its own lifts the limit."""

    lifts_limit = inputs.checkbox("Lift the limit")
    is_limited = False

    def offer_limits(self, *names: str, is_limited: bool = False) -> None:
        """`names` are the choosers, of which the last is what the limit is on."""
        self.is_limited, box = is_limited, self.fields.pop("lifts_limit")
        for name in names:
            self.fields[name].error_messages["invalid_choice"] = CHOICE_REMOVED
            if is_limited:
                self.fields[name].help_text = ""
            # A chooser with no choices is dropped, and a tick in it would be taken for none.
            if (items := self.context.all_nodes(name, "id name")) or name not in self.data:
                self.set_choices(name, items)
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
        values = super().input()
        if values.pop("liftsLimit", False):
            values |= {name: None for name in ("portfolios", "plants") if name in self.base_fields}
        return values
