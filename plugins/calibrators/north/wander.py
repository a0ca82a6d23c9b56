"""Turns that an orientation makes about the vertical although its gyroscope felt none."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import uniform_filter1d

from opensim_mimu.toolkit import Array, Signals

# A gyroscope's scale and timing errors add up to about this much during a movement.
_GYROSCOPE_ERROR_RAD = np.radians(2.0)
# Over longer times than this a gyroscope's own bias is the likelier cause.
_TRUSTED_S = 30.0


@dataclass(frozen=True, eq=False)
class Wander:
    """`correction_rad` (n,) undoes the quick part. `drift_rad_s` is the size of the slow part."""

    correction_rad: Array
    drift_rad_s: float


def wander(signals: Signals) -> Wander | None:
    """How a fusion filter was dragged about by its magnetometer, or None if it hardly was."""
    if signals.gyr_rad_s is None or len(signals) < 3:
        return None
    east, north, up = np.swapaxes(signals.rotation.as_matrix(), 0, 1)
    felt = np.einsum("ni,ni->n", up, signals.gyr) / signals.rate_hz
    onwards = np.einsum("ni,ni->n", north[1:], east[:-1])
    made = (onwards - np.einsum("ni,ni->n", east[1:], north[:-1])) / 2
    steps = ((felt[1:] + felt[:-1]) / 2 - made) * (signals.valid[1:] & signals.valid[:-1])
    width = round(_TRUSTED_S * signals.rate_hz)
    slow = (
        uniform_filter1d(steps, width) if len(steps) > width else np.full_like(steps, steps.mean())
    )
    quick = np.r_[0.0, np.cumsum(steps - slow)]
    quick -= quick.mean()
    trust = 1 - _GYROSCOPE_ERROR_RAD**2 / max(np.var(quick), 1e-12)
    if signals.orientation_source != "device" and signals.mag is not None:
        trust = 1.0  # this filter is known to have followed the magnetometer
    if trust <= 0:
        return None
    return Wander(trust * quick, trust * float(np.sqrt(np.mean(slow**2))) * signals.rate_hz)
