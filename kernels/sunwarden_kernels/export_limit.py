"""Finds the times at which a plant's export limit holds its output down."""

import numpy as np

from sunwarden_kernels.arrays import Mask
from sunwarden_kernels.flows import power_flows
from sunwarden_kernels.outputs import Outputs

# Export within this share of the day's highest output from the limit is held by it. [sim]
MARGIN = 0.03


def held_at_export_limit(outputs: Outputs, limit_kw: float | None) -> Mask:
    """Mark the samples at which the plant feeds in as much as it may."""
    if limit_kw is None:
        return np.zeros(len(outputs.times), np.bool_)
    flows = power_flows(outputs)
    export = np.where(np.isnan(flows.grid), flows.pv, flows.grid)
    return (flows.pv > 0) & (export >= limit_kw - MARGIN * np.fmax.reduce(flows.pv, initial=0))
