"""Stage 4: each device's output and its reference's, summed by hour in one compiled pass."""

from dataclasses import dataclass

import numpy as np

from sunwarden_kernels.arrays import Floats, Mask, Singles
from sunwarden_kernels.detection import _features
from sunwarden_kernels.detection.expected import Expected
from sunwarden_kernels.detection.external import MIN_IRRADIANCE
from sunwarden_kernels.detection.masks import Masks, Reason, has
from sunwarden_kernels.detection.references import MIN_CLEAR_PEAK, padded
from sunwarden_kernels.glossary import HOUR
from sunwarden_kernels.glossary import EquipmentKind as Kind

# A sample is judged from this brightness and this elevation in degrees. [sim]
MIN_BRIGHTNESS, MIN_ELEVATION = 0.05, 6
# A daily total is judged only if the sun gets this high, in degrees. [sim]
MIN_DAILY_ELEVATION = 14
# A day is judged from this many hours on. [sim]
MIN_HOURS = 2
# A device under this share of its reference does not count as live.
FAINT = 0.1
# Inputs are judged with their clipped samples if under this share of the day is left without.
MIN_UNCLIPPED = 0.25
# What a group's sample is good for. With one live member, only a faint device can be compared.
_COUNTS, _JUDGES, _NEEDS_FAINT = 1, 2, 4


@dataclass(frozen=True)
class Features:
    """Sums by device and hour of daylight, in kWh or Ah. References are before the profile."""

    # Of all samples: its output, its reference, and the reference where it has no reading.
    output: Singles
    reference: Singles
    unheard: Singles
    # Of the samples over which a loss is counted.
    counted_output: Singles
    counted_reference: Singles
    # Of those that tell its health, and their length in hours.
    judged_output: Singles
    judged_reference: Singles
    judged_hours: Singles
    # By device: it was in use by the end of the day.
    in_use: Mask


def extract_features(expected: Expected, masks: Masks) -> Features:
    day, compared = expected.day, expected.compared
    outputs, groups = day.outputs, compared.groups
    sums = _features.hourly_sums(
        outputs.values,
        masks,
        groups.of,
        compared.scale,
        compared.level,
        _grades(expected),
        day.hour_edges,
        Reason.UNUSED,
        Reason.CLIPPED,
        FAINT,
        outputs.step / HOUR,
    )
    if np.count_nonzero(day.devices.are_units):
        sums[3:, day.devices.are_units] = 0
    output, reference, unheard, counted_output, counted_reference = sums[:5]
    judged, clipped = sums[5:8], sums[8:]
    if clipped[-1].max() > 0:
        # A day that is flat throughout is better judged as it is than not at all. But inverters
        # may each be held at a level of their own, which says nothing of their health.
        free, held = np.einsum("dh->d", judged[-1]), np.einsum("dh->d", clipped[-1])
        is_flat = free < np.maximum(MIN_UNCLIPPED * (free + held), MIN_HOURS)
        is_flat &= ~day.devices.are(Kind.INVERTER, Kind.PLANT)
        judged[:, is_flat] += clipped[:, is_flat]
        if expected.external:
            # While it is held back, a weak plant loses nothing.
            row = expected.external.row
            counted_output[row] -= clipped[0, row]
            counted_reference[row] -= clipped[1, row]
    if curtailment := expected.curtailment:
        # Nor does a weak device, while the others make up for it.
        sums[3:5] *= day.hourly_mean((curtailment.room > 0) * 1.0)
    in_use = ~has(masks[:, -1], Reason.UNUSED)
    counted = counted_output, counted_reference
    return Features(output, reference, unheard, *counted, judged[0], judged[1], judged[2], in_use)


def peak_outputs(expected: Expected, features: Features) -> Floats:
    """Give each device's best hour, as its output at 1 kW/m² if the sky was clear."""
    # NumPy is slow to reduce along short rows.
    best_hour: Floats = features.output.T.copy().max(axis=0)
    return best_hour / max(expected.day.outputs.sky.clear.max(), MIN_CLEAR_PEAK)


def _grades(expected: Expected) -> Masks:
    day, compared = expected.day, expected.compared
    leaders, brightness = compared.groups.leaders, compared.brightness[:-1]
    min_brightness = np.full((len(leaders), 1), MIN_BRIGHTNESS, np.float32)
    if expected.external:
        min_brightness[compared.groups.of[expected.external.row]] = MIN_IRRADIANCE
    counts = brightness >= expected.min_light[leaders, None].astype(np.float32)
    in_time = (day.sun > MIN_ELEVATION) & (np.arange(len(day.sun)) < day.closing_sample)
    judges = (brightness >= min_brightness) & in_time
    if np.count_nonzero(by_day := expected.by_day[leaders]):
        judges[by_day] = day.noon_elevation > MIN_DAILY_ELEVATION
        # Its output was spread over a clear day, so no hour of the reference may be left out.
        counts[by_day] = brightness[by_day] > 0 if expected.external else counts[by_day]
    is_alone = compared.live[:-1] <= 1
    grades = counts.view(np.uint8) * _COUNTS | judges.view(np.uint8) * _JUDGES
    return padded(grades | is_alone.view(np.uint8) * _NEEDS_FAINT, 0)
