"""The fleet sheet: its download, its preview, and applying it."""

from django import forms
from django.http import HttpResponseBase

from sunwarden.tenants.access import Permission
from sunwarden.utils.names import counted
from sunwarden_api.console import inputs
from sunwarden_api.console.files import FILE, download
from sunwarden_api.console.mutation_forms import MutationForm
from sunwarden_api.console.page_context import Answer, PageContext, page

_COUNTS = "{ created changed unchanged }"
_TOTALS = f"plants {_COUNTS} equipment {_COUNTS}"
_PREVIEW = f"""{_TOTALS} fingerprint warnings newPortfolios problemCount
  problems {{ sheet row column heading message }}
  entries {{ plant equipment outcome changes {{ heading old new }} }}"""
_SETTINGS = ("sheet", "decimal", "separator", "encoding")


@page
def sheet(context: PageContext) -> HttpResponseBase:
    context.actor.require(Permission.CONFIGURE)
    form = "CSV" if context.parameter("format") == "csv" else "XLSX"
    return download(context.execute(f"{{ fleetSheet(format: {form}) {FILE} }}")["fleetSheet"])


class ImportSheet(MutationForm):
    """Previews a file. The preview's own form carries the file back, with its fingerprint."""

    mutation, permission, template = "previewFleetSheet", Permission.CONFIGURE, "fleet/upload"
    payload_fields, title, button = f"changes {{ {_PREVIEW} }}", "Fleet sheet", "Preview"

    file = forms.FileField(label="The spreadsheet", help_text="Nothing changes until you agree.")
    sheet = inputs.text("Only this sheet")
    decimal = inputs.text("Decimal mark", "A point or a comma, if the file leaves it open.")
    separator = inputs.text("Separator")
    encoding = inputs.text("Encoding")

    def prepare(self) -> None:
        self.fields["file"].required = "fingerprint" not in self.data
        self.is_outdated = False

    def input(self) -> Answer:
        carried = {"name": self.data.get("name", ""), "base64": self.data.get("content", "")}
        return super().input() | ({} if self.fields["file"].required else {"file": carried})

    def respond(self) -> HttpResponseBase:
        if self.fields["file"].required or not self.is_valid():
            return super().respond()
        query = f"""mutation ($input: ImportFleetSheetInput!) {{
          importFleetSheet(input: $input) {{ changes {{ {_TOTALS} }} }}
        }}"""
        given = self.input() | {"fingerprint": self.data["fingerprint"]}
        if changes := self.context.execute(query, input=given)["importFleetSheet"]["changes"]:
            self.success_message = _summary(changes)
            return super().done(changes)
        # A new preview shows why it was refused.
        self.is_outdated = True
        return super().respond()

    def done(self, payload: Answer) -> HttpResponseBase:
        changes = payload["changes"]
        if upload := self.cleaned_data["file"]:
            upload.seek(0)
        given = self.input()
        carried = {"name": given["file"]["name"], "content": given["file"]["base64"]}
        counts = (changes["plants"], changes["equipment"])
        return self.context.render(
            "fleet/preview",
            "Preview of the fleet sheet",
            400 if changes["problems"] or self.is_outdated else 200,
            form=self,
            changes=changes,
            name=carried["name"],
            carried=carried | {name: given[name] for name in _SETTINGS if given[name]},
            has_work=any(each["created"] or each["changed"] for each in counts),
            unlisted=sum(sum(each.values()) for each in counts) - len(changes["entries"]),
        )


def _summary(changes: Answer) -> str:
    sentences = []
    for outcome in ("created", "changed"):
        plants, pieces = changes["plants"][outcome], changes["equipment"][outcome]
        parts = [counted(plants, "plant")] * bool(plants)
        parts += [f"{counted(pieces, 'piece')} of equipment"] * bool(pieces)
        sentences += [f"{outcome.capitalize()} {' and '.join(parts)}."] * bool(parts)
    return " ".join(sentences) or "The fleet is as the sheet says already."
