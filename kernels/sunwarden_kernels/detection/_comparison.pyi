from sunwarden_kernels.arrays import Floats, Integers, Mask, Singles
from sunwarden_kernels.detection.features import Features
from sunwarden_kernels.detection.profiles import Prediction
from sunwarden_kernels.devices import Devices
from sunwarden_kernels.groups import Groups

class Hours:
    def __init__(
        self,
        features: Features,
        prediction: Prediction,
        own: Floats,
        reference: Floats,
        hours: Floats,
        shaded: Mask,
        limits: dict[str, float],
    ) -> None: ...
    def unrestored(self, rows: Integers) -> Floats: ...
    def beside_peers(
        self, rows: Integers, groups: Groups, health: Singles, members: Mask, external: int
    ) -> Floats: ...
    def beside_children(self, rows: Integers) -> tuple[Floats, Floats]: ...
    def anchor_at(
        self, rows: Integers, anchors: Floats, health: Singles, is_pair: Mask
    ) -> None: ...
    def restore_parents(
        self, rows: Integers, is_restored: Mask, known_shares: Floats, devices: Devices
    ) -> None: ...
    def sum_up(
        self, shares: Floats, ratings: Singles, sun_is_high: Singles, is_bounded: Mask
    ) -> tuple[Singles, Singles]: ...
