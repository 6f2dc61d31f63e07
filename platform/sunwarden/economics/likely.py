"""Ranks the failure modes that may be behind an alarm, by its symptoms and by earlier findings."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from functools import cache
from typing import NamedTuple

from sunwarden.economics.catalogue import Catalogue, FailureMode
from sunwarden.economics.symptoms import Symptoms, clue_for, prior_of
from sunwarden.utils.names import counted
from sunwarden_kernels.detection.episodes import Pattern
from sunwarden_kernels.economics.causes import normalized, posterior, probable_rank, rescaled

REPORTED_HAZARDS: dict[str, int] = {Pattern.ARC: 5, Pattern.INSULATION: 4}
# From this safety rank on, a fault is a danger to people, and goes before any loss of money.
DANGER = 4
_MIN_SHOWN, _MIN_DANGER_SHOWN, _COMMON = 0.005, 0.02, 0.2
# A repair of the right cause can fail too, so that cause stays possible.
_AFTER_A_FAILED_REPAIR = 0.2


class Finding(NamedTuple):
    """A mode that was found on so many incidents with these symptoms."""

    symptoms: Symptoms
    mode: str
    incidents: int = 1


class Likelihood(NamedTuple):
    mode: FailureMode
    probability: float
    reason: str


class Diagnosis(NamedTuple):
    """An alarm's likely modes, the likeliest first, and its danger.

    There are no modes for what is no failure of the plant, such as shade or silence.
    """

    likely_modes: list[Likelihood]
    safety_rank: int

    @property
    def first_guess(self) -> str | None:
        return self.likely_modes[0].mode.code if self.likely_modes else None

    @property
    def possible_danger(self) -> Likelihood | None:
        """The likeliest dangerous mode, if it is too unlikely to set the safety rank."""
        least = max(DANGER, self.safety_rank + 1)
        dangers = (each for each in self.likely_modes if each.mode.safety_rank >= least)
        return next((each for each in dangers if each.probability >= _MIN_DANGER_SHOWN), None)


class Causes:
    """Diagnoses alarms by one organization's catalogue and findings."""

    def __init__(self, catalogue: Catalogue, findings: Iterable[Finding] = ()) -> None:
        self.catalogue = catalogue
        self._prior = cache(lambda seen: prior_of(seen, catalogue))
        self.diagnose = cache(self._diagnose)
        # By the kinds of alarm and of equipment, and then by symptoms.
        self._found = defaultdict[tuple[str, str], dict[Symptoms, Counter[str]]](dict)
        self._totals = defaultdict[tuple[str, str], Counter[str]](Counter)
        for seen, code, count in findings:
            # Silence may come with a failure, but is none. Only an own mode can say that it is.
            if code in catalogue and (self._prior(seen) or catalogue[code].is_own):
                of_kind = self._found[seen.kind, seen.equipment_kind]
                of_kind.setdefault(seen._replace(repaired_in_vain=""), Counter())[code] += count
                self._totals[seen.kind, seen.equipment_kind][code] += count

    def _diagnose(self, symptoms: Symptoms) -> Diagnosis:
        seen, in_vain = symptoms._replace(repaired_in_vain=""), symptoms.repaired_in_vain
        of_kind, prior = self._found[seen.kind, seen.equipment_kind], self._prior(seen)
        alike = of_kind.get(seen, Counter())
        others = [(self._prior(each), found) for each, found in of_kind.items() if each != seen]
        chances = posterior(rescaled(prior, others) if prior else {}, alike)
        if prior and in_vain in chances:
            chances = normalized(chances | {in_vain: chances[in_vain] * _AFTER_A_FAILED_REPAIR})
        found = self._totals[seen.kind, seen.equipment_kind]

        def reason(code: str) -> str:
            sentences = (
                clue_for(seen, code) or _commonness(prior.get(code, 0), bool(found[code])),
                _record(code, alike, found),
                "The fault came back after it was repaired" if code == in_vain else None,
            )
            return " ".join(f"{sentence}." for sentence in sentences if sentence)

        likely = [
            Likelihood(self.catalogue[code], chance, reason(code))
            for code, chance in sorted(chances.items(), key=lambda each: (-each[1], each[0]))
            if chance >= _MIN_SHOWN
        ]
        rank = probable_rank((self.catalogue[code].safety_rank, p) for code, p in chances.items())
        return Diagnosis(likely, max(rank, REPORTED_HAZARDS.get(seen.sign, 1)))


def _commonness(prior: float, was_found: bool) -> str | None:
    if prior >= _COMMON:
        return "A common cause of such an alarm"
    return None if was_found else "It fits, but is less common"


def _record(code: str, alike: Counter[str], of_kind: Counter[str]) -> str | None:
    if alike[code]:
        return f"Found in {alike[code]} of your {counted(alike.total(), 'case')} like this"
    cases = f"your {counted(of_kind.total(), 'case')} of this kind"
    if of_kind[code]:
        return f"Found in {of_kind[code]} of {cases}"
    return f"Not found in {cases}" if of_kind else None
