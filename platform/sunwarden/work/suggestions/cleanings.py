"""The interval between cleanings, from a plant's measured soiling."""

from sunwarden.assets.models import Plant
from sunwarden.performance.cleaning import cleaning_advice
from sunwarden.performance.findings import Findings
from sunwarden.utils.names import counted
from sunwarden.work.recurrence import IntervalUnit
from sunwarden.work.suggestions.tasks import SuggestedTask, Suggestion

MIN_DAYS, MAX_DAYS = 7, 730
# One or two sudden gains may be repairs.
MIN_CLEANINGS = 3


def suggest_cleaning(plant: Plant, findings: Findings | None, tariff: float | None) -> Suggestion:
    if not (findings and findings.soiling_rate and findings.clean_day_kwh):
        why = "no soiling has been measured, which takes months of readings with irradiance"
        return Suggestion(SuggestedTask.CLEANING, [f"There is too little to go on: {why}."])
    rate, count, cost = findings.soiling_rate, len(findings.cleanings), plant.settings.cleaning_cost
    reasoning = [
        f"The plant loses {100 * rate:.2f} % more of its output on each dry day. "
        f"That was measured from {counted(count, 'cleaning')}, by rain or by hand."
    ]
    if not (tariff and cost and (advice := cleaning_advice(plant, findings, tariff))):
        lacking = " and a ".join(
            n for n, v in (("tariff", tariff), ("cleaning cost", cost)) if not v
        )
        reasoning.append(f"There is too little to go on: set a {lacking} for the plant.")
        return Suggestion(SuggestedTask.CLEANING, reasoning)
    best, value = advice.best_interval_days, findings.clean_day_kwh * tariff
    days, unit = round(min(max(best, MIN_DAYS), MAX_DAYS)), f" {plant.currency}".rstrip()
    reasoning += [
        f"A clean day is worth {value:,.2f}{unit}, and a cleaning costs {cost:,.0f}{unit}.",
        f"Dirt and cleaning together cost least at √(2 × {cost:,.0f} / ({rate:.2g} × {value:,.2f}))"
        f" days, which is {best:,.0f} days without rain.",
    ]
    if not MIN_DAYS <= best <= MAX_DAYS:
        reasoning.append(f"Suggestions keep to between {MIN_DAYS} and {MAX_DAYS} days.")
    if count < MIN_CLEANINGS:
        reasoning.append("So few cleanings are too little to go on, and the rate is uncertain.")
    elif (
        gap := (findings.cleanings[-1].day - findings.cleanings[0].day).days / (count - 1)
    ) < best:
        reasoning.append(
            f"It has come clean every {gap:,.0f} days on average. If that was rain, a plan will "
            "pay only in a dry season."
        )
    return Suggestion(
        SuggestedTask.CLEANING,
        reasoning,
        days,
        IntervalUnit.DAY,
        best,
        has_enough_data=count >= MIN_CLEANINGS,
        days_until_due=max(round(days - (findings.soiling_now or 0) / rate), MIN_DAYS),
    )
