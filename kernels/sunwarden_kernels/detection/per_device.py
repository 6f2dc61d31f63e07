"""The base of every part of the detector's state."""

from dataclasses import Field, dataclass, field, fields, replace
from typing import Any, Self

import numpy as np

from sunwarden_kernels.arrays import Integers


def per_device(start: object, dtype: type = np.float64, *shape: int) -> Any:
    """Declare an array whose last axis runs over the devices. A new device has `start`."""
    return field(default=None, metadata={"start": start, "dtype": dtype, "shape": shape})


@dataclass(frozen=True)
class DeviceState:
    """Arrays with a column for each device. Any other field must be storable as JSON."""

    @classmethod
    def arrays(cls) -> list[Field[Any]]:
        return [item for item in fields(cls) if item.metadata]

    @classmethod
    def blank(cls, count: int = 0, **known: Any) -> Self:
        """Make the state of `count` devices, of which nothing is known beyond the given fields."""
        lacking = [item for item in cls.arrays() if item.name not in known]
        return cls(**known, **{item.name: _blank_array(item, count) for item in lacking})

    def reordered(self, count: int, new_rows: Integers, old_rows: Integers) -> Self:
        """Move what is known of the devices in `old_rows` to `new_rows`, among `count` devices."""
        arrays = {item.name: _blank_array(item, count) for item in self.arrays()}
        for name, array in arrays.items():
            array[..., new_rows] = getattr(self, name)[..., old_rows]
        return replace(self, **arrays)

    def forgetting(self, rows: Integers | list[int]) -> Self:
        """Take the devices in these rows to be new."""
        count = getattr(self, self.arrays()[0].name).shape[-1]
        kept = np.setdiff1d(np.arange(count), rows)
        return self.reordered(count, kept, kept)


def _blank_array(item: Field[Any], count: int) -> Any:
    declared = item.metadata
    return np.full((*declared["shape"], count), declared["start"], declared["dtype"])
