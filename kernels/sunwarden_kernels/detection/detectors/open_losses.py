"""Follows underperformance that is open: its cost, its level, a further drop and its end."""

from dataclasses import replace
from datetime import datetime

import numpy as np

from sunwarden_kernels.arrays import Floats, divide, fill, weighted_row_medians
from sunwarden_kernels.detection.baselines import RECENT_DAYS
from sunwarden_kernels.detection.detectors import standing
from sunwarden_kernels.detection.detectors.drops import days_recovered, find_drops
from sunwarden_kernels.detection.detectors.losses import (
    BUILT_UNEQUAL,
    MAX_SEASONAL_LOSS,
    NEW_UNIT_DAYS,
    REPLACED_UNEQUAL,
    Losses,
)
from sunwarden_kernels.detection.episodes import Episode, Pattern

# A weak device has fallen further by this much, and by so many times its daily change. [sim]
MIN_FURTHER_LOSS, FURTHER_DEVIATIONS = 0.045, 4
# A level has settled after this many judged days.
SETTLING_DAYS = 5


class LossFollower(Losses):
    def follow(self, row: int, episodes: list[Episode]) -> list[Episode]:
        """A device that fell twice has two episodes, and each counts its own step of the loss."""
        losses = [*(self._lost(row, 0, episode) for episode in episodes), 0]
        episodes = [
            episode.with_loss(self._day.name, lost - later)
            for episode, lost, later in zip(episodes, losses, losses[1:], strict=False)
        ]
        if not self._history.weight[0, row]:
            return episodes
        ended = []
        while episodes and (recovered := self._recovered(row, episodes[-1])):
            ended.append(recovered)
            episodes.pop()
            if episodes:
                episodes[-1] = episodes[-1].with_details(steady_since=recovered.ended_at)
        return ended + episodes[:-1] + (self._at_its_level(row, episodes[-1]) if episodes else [])

    def _weights_since(self, row: int, since: int, whole_days: bool = False) -> Floats:
        days = sum((start if whole_days else end) > since for _, start, end in self._history.days)
        return np.where(np.arange(RECENT_DAYS) < days, self._history.weight[:, row], 0)

    def _recovered(self, row: int, episode: Episode) -> Episode | None:
        history, weights = self._history, self._weights_since(row, episode.started_at)
        shares = history.ratio[:, row] / episode.reference
        noise = self._baseline.noise[row]
        days = days_recovered(shares, weights, episode.share, noise, self._factor)
        days = days or self._days_of_a_sound_unit(row, episode)
        if not days and episode.pattern is Pattern.DROP and weights[standing.DAYS :].any():
            days = standing.DAYS * self._is_well_in_good_light(row, standing.DAYS, episode.share)
            episode = episode.with_details(is_disproved=True)
        if not days:
            return None
        spill = self._spill(row, days - 1, episode.share, last=False)
        low_day = min(days, len(history.days) - 1)
        healthy = {name for name, _, _ in history.days[: days - bool(spill)]}
        lost_kwh = {name: kwh for name, kwh in episode.lost_kwh.items() if name not in healthy}
        ended_at = spill or self._edge(row, low_day, episode.share, last=True)
        return replace(episode, lost_kwh=lost_kwh).ended(ended_at)

    def _days_of_a_sound_unit(self, row: int, episode: Episode) -> int:
        """Count a new unit's days, if they show that the loss went with the old one; else 0."""
        history, replaced_on = self._history, self._day.devices.part_replaced_on[row]
        began = datetime.fromtimestamp(episode.started_at, self._day.site.zone).toordinal()
        judged = np.flatnonzero(history.weight[:, row])
        if began > replaced_on or not NEW_UNIT_DAYS[0] <= len(judged) <= NEW_UNIT_DAYS[1]:
            return 0
        share = np.median(history.ratio[judged, row]) / episode.reference
        is_sound = share > max(1 - self._factor * REPLACED_UNEQUAL, (1 + episode.share) / 2)
        return int(judged[-1] + 1) if is_sound else 0

    def _at_its_level(self, row: int, episode: Episode) -> list[Episode]:
        """Bring the episode's share up to date, or open another if the device has fallen again."""
        # Without the first day, which may have been well for half of its hours.
        since = episode.details.get("steady_since", episode.started_at)
        weights, ratios = self._weights_since(row, since, True), self._history.ratio[:, row]
        judged = np.flatnonzero(weights)
        is_settled = len(judged) >= SETTLING_DAYS
        if is_settled and (further := self._further_drop(row, ratios, weights)):
            for name, kwh in further.lost_kwh.items():
                episode = episode.with_loss(name, -(kwh or 0))
            return [episode, further]
        is_low = ratios[judged] / episode.reference < (1 + episode.share) / 2
        # A fault that is partly mended settles at its new level.
        is_mending = is_settled and not is_low[:SETTLING_DAYS].any()
        if not (low := judged[:SETTLING_DAYS] if is_mending else judged[is_low]).size:
            return [episode]
        ratio = weighted_row_medians(ratios[None, low], weights[None, low])[0]
        episode = replace(episode, share=min(float(ratio / episode.reference), 0.99))
        if episode.pattern is Pattern.FROM_THE_START and is_settled:
            episode = episode.with_details(
                is_tentative=episode.share > 1 - self._factor * BUILT_UNEQUAL
            )
        elif episode.share < 1 - self._max_seasonal_loss(row):
            episode = episode.with_details(is_tentative=False)
        return [episode]

    def _further_drop(self, row: int, ratios: Floats, weights: Floats) -> Episode | None:
        judged, dissimilarity = (
            np.flatnonzero(weights),
            self._expected.prediction.dissimilarity[row],
        )
        is_external = bool(self._external and row == self._external.row)
        floor = max(
            MIN_FURTHER_LOSS * (3 if is_external else 1),
            min(2 * dissimilarity, 2 * MAX_SEASONAL_LOSS),
        )
        if not ratios[0] < ratios[judged].max() * (1 - self._factor * floor / 2):
            return None
        # What a derated device loses changes with the weather.
        changes = fill(divide(np.abs(np.diff(ratios[judged])), ratios[judged[1:]]), 0)
        min_loss = np.array([max(floor, FURTHER_DEVIATIONS * np.median(changes))])
        # The first three days set the level; and one bad day is no new fault.
        drop = find_drops(
            ratios[:, None],
            weights[:, None],
            (np.zeros(1),) * 2,
            judged[-3:-2],
            min_loss,
            self._factor,
        )
        if not (drop.found[0] and drop.days[0] > judged[1]):
            return None
        return self._open(row, Pattern.FURTHER_DROP, drop.days[0], drop.before[0], drop.after[0])
