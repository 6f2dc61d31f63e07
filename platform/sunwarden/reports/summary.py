"""A report's sentences: its summary, its cautions, and the meanings of its terms."""

from collections import defaultdict

from django.utils.translation import gettext as _
from django.utils.translation import ngettext

from sunwarden.performance.bridge import Caveat
from sunwarden.performance.findings import Findings
from sunwarden.reports import measures as m
from sunwarden.reports import names
from sunwarden.reports.alarms import ReportedAlarm
from sunwarden.reports.data import Report
from sunwarden.reports.guarantee_texts import guarantee_sentences, sole_contract
from sunwarden.reports.key_figures import coverage, plants_text
from sunwarden.reports.locales import amount, capitalized, day_text, language, listed, number, whole
from sunwarden.reports.models import Language, ReportSection
from sunwarden_kernels.performance.curtailment import CLAIMABLE

# With these the weather's part is that of some plants or days, and would be read as the whole's.
_PARTIAL_WEATHER = {Caveat.NO_BUDGET, Caveat.NO_BUDGET_IRRADIATION, Caveat.NO_MEASURED_IRRADIATION}


def terms_of(report: Report) -> dict[str, str]:
    terms = {
        m.YIELD: _("Energy for each kWp of installed modules."),
        m.IRRADIATION: _(
            "Sunlight on the plane of the modules, in the times that the ratio counts."
        ),
        m.RATIO: _(
            "Energy over what that sunlight would give at the modules' rating (IEC 61724-1). "
            "Maintenance windows and agreed exclusions are left out. Curtailed energy counts as "
            "produced, unless the plant's settings say otherwise."
        ),
        m.TYPICAL_RATIO: _(
            "The performance ratio as it would be at the modules' mean temperature of a year. "
            "It does not rise in winter and fall in summer."
        ),
        m.AVAILABILITY: _(
            "The share of daylight without an outage, or a silence that shows no production. "
            "Exclusions and maintenance windows are left out, and inverters weigh by size. A "
            "contract has its own rules."
        ),
        m.revenue_in(""): _(
            "All measured energy at its interval's price, or else at the day's tariff. "
            "Currencies are never added or converted."
        ),
        m.COMPLETENESS: _(
            "The share of daylight with good readings. A gap lowers energy and revenue, but not "
            "the performance ratio."
        ),
    }
    if m.TYPICAL_RATIO.of(report.figures) is None:
        del terms[m.TYPICAL_RATIO]
    return {measure.label: meaning for measure, meaning in terms.items()}


def translation_note() -> str:
    """Say who translated the report. Empty for English, in which it was written."""
    if language() is Language.EN:
        return ""
    return _("This report's fixed texts were translated from English by a language model.")


def period_of(report: Report) -> str:
    name = report.period.name
    return _("{period} (partial)").format(period=name) if report.is_partial else name


def facts_of(report: Report) -> list[str]:
    """Return the facts that stand under the title."""
    size = m.SIZE.of(report.figures)
    sizes = [amount(size, m.SIZE.form, m.SIZE.unit)] if size else []
    edition = [_("Internal edition")] * report.options.is_internal
    if 0 < len(report.guarantees.closed) == len(report.plants) * len(report.period.months):
        edition.insert(0, _("Figures as issued"))
    if not report.is_of_plant:
        zones = _("Days and times in each plant's own zone")
        return [_("Portfolio"), plants_text(len(report.plants)), *sizes, zones, *edition]
    count = len(report.members)
    inverters = ngettext("{count} inverter", "{count} inverters", count).format(count=whole(count))
    zone = _("Days and times in {zone}").format(zone=report.plants[0].timezone)
    return [_("Plant"), *sizes, *[inverters] * bool(count), zone, *edition]


def cautions_of(report: Report) -> list[str]:
    cautions, noun = [], report.period.noun
    if report.is_partial:
        text = _("The {period} is not over: this is how it stood on {day}.")
        cautions.append(text.format(period=noun, day=day_text(report.made_on)))
    if m.has_readings(report.figures) and (gap := coverage(report, report.period)):
        rule = _("Budget and completeness count only the days that readings span.")
        cautions.append(f"{gap} {rule}")
    if not report.plants:
        cautions.append(_("The portfolio has no plants."))
    elif not m.has_readings(report.figures):
        others = _("None have been imported yet.")
        if report.span:
            first, last = map(day_text, report.span)
            others = _("Those so far run from {first} to {last}.").format(first=first, last=last)
        lack = _("There are no readings of energy for this {period}.").format(period=noun)
        cautions.append(f"{lack} {others}")
    if report.is_being_analysed and not report.is_partial:
        cautions.append(_("Some readings were still being analysed, so the figures may change."))
    if any(differences for statement, differences in report.guarantees.closed):
        cautions.append(
            _("Later data differ from the figures that were issued and are shown here.")
        )
        cautions += [_("The differences are listed at the end.")] * report.options.is_internal
    return cautions + sensor_cautions(report)


def sensor_cautions(report: Report) -> list[str]:
    """Return a caution for each plant whose sensor has drifted. Its inverters share it."""
    drifted = [(row.name, text) for row in report.ageing if (text := _drift(row.findings))]
    if report.is_of_plant:
        return [text for name, text in drifted[:1]]
    return [f"{name}: {text}" for name, text in drifted]


def summary_of(report: Report) -> list[str]:
    sentences = _production(report)
    if report.options.has(ReportSection.ALARMS):
        sentences += _alarms(report)
    if count := len(report.work):
        text = ngettext(
            "{count} work order was completed.", "{count} work orders were completed.", count
        )
        sentences.append(text.format(count=whole(count)))
    if count := len(report.repairs):
        text = ngettext(
            "On {day}, {count} repair was still open.",
            "On {day}, {count} repairs were still open.",
            count,
        )
        sentences.append(text.format(day=day_text(report.made_on), count=whole(count)))
    return sentences + [_(credit) for credit in report.credits]


def money_text(by_currency: dict[str, float]) -> str:
    amounts = sorted(by_currency.items())
    return listed([amount(value, ",.2f", code or _("at the tariff")) for code, value in amounts])


def _drift(findings: Findings) -> str:
    if not (findings.sensor_drift and findings.sensor_has_drifted):
        return ""
    rate = findings.sensor_drift.rate
    text = _("The irradiance sensor has drifted by {rate} a year against a clear sky.")
    effect = _("So degradation and the performance ratio look better than they are.")
    if rate > 0:
        effect = _("So degradation and the performance ratio look worse than they are.")
    return f"{text.format(rate=number(rate / 100, '+.2%'))} {effect}"


def _production(report: Report) -> list[str]:
    if not m.has_readings(figures := report.figures):
        return []
    text = _("The portfolio produced {energy} {during}")
    if report.is_of_plant:
        text = _("The plant produced {energy} {during}")
    during = report.period.during
    during = _("{during} so far").format(during=during) if report.is_partial else during
    text = text.format(energy=m.ENERGY.text(figures), during=during)
    sentences = [f"{text}, {listed(changes)}." if (changes := _changes(report)) else f"{text}."]
    if figures.revenue:
        sentences.append(_("It earned {money}.").format(money=money_text(figures.revenue)))
    sentences += [*_rates(report), *guarantee_sentences(report)]
    bridge = report.bridge
    if bridge and _PARTIAL_WEATHER.isdisjoint(bridge.caveats) and (kwh := bridge.weather_kwh):
        text = _("Against the budget, the weather accounts for {energy}.")
        sentences.append(text.format(energy=amount(kwh, "+,.0f", "kWh")))
    if kwh := figures.curtailed_kwh(*CLAIMABLE):
        worth = f" ({money_text(claim)})" if (claim := figures.claim(*CLAIMABLE)) else ""
        text = _("Orders curtailed {energy}, which could be claimed.")
        sentences.append(text.format(energy=amount(kwh, ",.0f", "kWh") + worth))
    return sentences


def _rates(report: Report) -> list[str]:
    figures = report.figures
    # A contract's own figure takes its place, so that the summary has one availability to judge.
    has_availability = m.AVAILABILITY.of(figures) is not None and not sole_contract(report)
    text = {
        (True, True): _("Its performance ratio was {ratio} and its availability was {share}."),
        (True, False): _("Its performance ratio was {ratio}."),
        (False, True): _("Its availability was {share}."),
    }.get((m.RATIO.of(figures) is not None, has_availability))
    ratio, share = m.RATIO.text(figures), m.AVAILABILITY.text(figures)
    return [text.format(ratio=ratio, share=share)] if text else []


def _changes(report: Report) -> list[str]:
    """Hold the energy against the budget, and against a year before if both periods are whole."""
    texts = (_("{change} below budget"), _("level with budget"), _("{change} above budget"))
    changes, before = [(m.AGAINST_BUDGET.of(report.figures), texts)], report.period.year_before
    if not (report.is_partial or coverage(report, report.period) or coverage(report, before)):
        change = m.over(m.ENERGY.of(report.figures), m.ENERGY.of(report.periods[before]))
        texts = (
            _("{change} below {year_before}"),
            _("level with {year_before}"),
            _("{change} above {year_before}"),
        )
        changes.append((change, texts))
    return [
        (level if abs(change) < 0.0005 else above if change > 0 else below).format(
            change=number(abs(change), ".1%"), year_before=before.name
        )
        for change, (below, level, above) in changes
        if change is not None
    ]


def _alarms(report: Report) -> list[str]:
    if not (count := len(report.alarms)):
        return [_("There were no alarms.")] if m.has_readings(report.figures) else []
    if not (losing := [alarm for alarm in report.alarms if alarm.lost_kwh]):
        text = ngettext(
            "There was {count} alarm, with no known loss of energy.",
            "There were {count} alarms, with no known loss of energy.",
            count,
        )
        return [text.format(count=whole(count))]
    money = defaultdict[str, float](float)
    for alarm in losing:
        money[report.plant_of(alarm.plant_id).currency] += alarm.lost_money or 0
    loss = amount(sum(alarm.lost_kwh or 0 for alarm in losing), ",.0f", "kWh")
    loss += f" ({money_text(money)})" * all(alarm.lost_money is not None for alarm in losing)
    text = ngettext(
        "There was {count} alarm, which cost {loss} in the {period}.",
        "There were {count} alarms, which cost {loss} in the {period}.",
        count,
    )
    total = text.format(count=whole(count), loss=loss, period=report.period.noun)
    return [total, _largest(report, losing[0])]


def _largest(report: Report, alarm: ReportedAlarm) -> str:
    plant = None if report.is_of_plant else report.plant_of(alarm.plant_id).name
    place = alarm.equipment or plant or _("the whole plant")
    if alarm.equipment and plant:
        place = _("{equipment} at {plant}").format(equipment=alarm.equipment, plant=plant)
    text = _("It was on {place} ({fault}).")
    if len(report.alarms) > 1:
        text = _("The largest loss was on {place} ({fault}, {loss}).")
    fault, loss = names.of_fault(alarm.kind, alarm.pattern), amount(alarm.lost_kwh, ",.0f", "kWh")
    return capitalized(text.format(place=place, fault=fault, loss=loss))
