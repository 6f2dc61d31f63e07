"""Translation to STC by procedure 2 of IEC 60891, which keeps the shape of a stepped curve."""

from dataclasses import dataclass
from typing import Self, TypeVar

from sunwarden_kernels.arrays import Floats
from sunwarden_kernels.curves.circuit import Circuit, KeyPoints

T = TypeVar("T", float, Floats)


@dataclass(frozen=True)
class Translation:
    """The correction that takes a curve's points to STC.

    I₂ = I₁ × gain, and V₂ = V₁ + shift − series (I₂ − I₁) − curvature I₂.

    The standard has its coefficients measured on the device. Here they come from its model: they
    take the healthy curve's key points to the healthy curve at STC.
    """

    gain: float
    shift: float
    series: float
    curvature: float

    @classmethod
    def between(cls, healthy: Circuit, stc: Circuit, working: float, series: float) -> Self:
        """Find the translation from the `healthy` circuit in the curve's conditions to `stc`.

        `working` is the share of the cells that give voltage, and `series` is the measured Ω.
        """
        here, there = healthy.key_points, stc.key_points
        gain, shift = there.isc / here.isc, there.voc - here.voc
        moved = here.vmp + shift - healthy.series_resistance * here.imp * (gain - 1)
        curvature = (moved - stc.voltage_at(here.imp * gain)) / (here.imp * gain)
        return cls(gain, shift * working, series, curvature * working)

    def point(self, voltage: T, current: T) -> tuple[T, T]:
        drop = current * (self.series * (self.gain - 1) + self.curvature * self.gain)
        return voltage + self.shift - drop, current * self.gain

    def key_points(self, points: KeyPoints) -> KeyPoints:
        vmp, imp = self.point(points.vmp, points.imp)
        return KeyPoints(points.isc * self.gain, points.voc + self.shift, imp, vmp)
