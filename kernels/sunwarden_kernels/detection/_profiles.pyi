from sunwarden_kernels.arrays import Floats, Integers, Mask, Singles

def light(
    brightness: Singles,
    best: Singles,
    diffuse: Singles,
    edges: Integers,
    clear_beam: Floats,
    shade_error: Floats,
    first_level: float,
    last_level: float,
) -> Singles: ...
def dissimilarity(
    factors: Singles, doubts: Singles, usage: Singles, telling: Floats
) -> Singles: ...
def moved_doubts(
    doubts: Singles,
    factors: Singles,
    movement: Singles,
    daily_change: Singles,
    wander: Singles,
    degrees: float,
    days: float,
    most: float,
) -> Singles: ...
def common_shift(
    before: Singles,
    after: Singles,
    usage: Singles,
    movement: Singles,
    stable_movement: float,
    min_pinned: float,
) -> Singles: ...
def predict(
    factors: Singles,
    doubts: Singles,
    scatter: Singles,
    groups: Integers,
    slots: Integers,
    sunshine: Singles,
    places: Singles,
) -> Singles: ...
def update(
    factors: Singles,
    doubts: Singles,
    scatter: Singles,
    groups: Integers,
    slots: Integers,
    sunshine: Singles,
    places: Singles,
    extra_scatter: Singles,
    observed: Singles,
    weights: Singles,
    held: Mask,
    level_variance: Floats,
    usage: Singles,
) -> Floats: ...
