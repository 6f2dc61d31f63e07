"""What a report's summary says of guarantees."""

from django.utils.translation import gettext as _
from django.utils.translation import ngettext

from sunwarden.contracts.figures import Figures, Outcome
from sunwarden.reports.data import Report
from sunwarden.reports.locales import number, whole


def sole_contract(report: Report) -> Figures | None:
    """Return the figures of the one contract that covers all the report's plants, if one does."""
    if len(parts := report.guarantees.contracts) != 1:
        return None
    statement = parts[0].statement
    covers_all = len(statement.plants) >= len(report.figures.shares)
    return statement.total if covers_all and statement.total.availability is not None else None


def guarantee_sentences(report: Report) -> list[str]:
    return [*_availability(report), *_responses(report)]


def _availability(report: Report) -> list[str]:
    guarantees = report.guarantees
    if total := sole_contract(report):
        text = _("Its contractual availability was {share} (raw: {raw}).")
        if total.guaranteed_availability is not None:
            text = _(
                "Its contractual availability was {share} (raw: {raw}), with {least} guaranteed."
            )
        shares = (total.availability, total.raw_availability, total.guaranteed_availability)
        share, raw, least = (number(each, ".2%") for each in shares)
        return [text.format(share=share, raw=raw, least=least)]
    if (usual := guarantees.without_contract) and usual.raw_availability is not None:
        text = _("Its raw availability, with no time excluded, was {raw}.")
        return [text.format(raw=number(usual.raw_availability, ".1%"))]
    totals = [part.statement.total for part in guarantees.contracts]
    missed = sum(Outcome.MISSED in (t.availability_outcome, t.ratio_outcome) for t in totals)
    text = ngettext(
        "A guarantee was missed in {count} contract.",
        "A guarantee was missed in {count} contracts.",
        missed,
    )
    return [text.format(count=whole(missed))] if missed else []


def _responses(report: Report) -> list[str]:
    late = sum(bool(each.breaches) for each in report.guarantees.responses)
    text = ngettext("{count} fault was answered late.", "{count} faults were answered late.", late)
    return [text.format(count=whole(late))] if late else []
