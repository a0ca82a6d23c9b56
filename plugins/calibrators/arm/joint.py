"""A joint centre has one acceleration, whichever sensor it is seen from.

That fixes the centre in both sensors, and also the turn between their norths.
"""

from dataclasses import dataclass

import numpy as np

from opensim_mimu.data import Array, Mask

from ..centres import MIN_SPEED_RAD_S
from .samples import Samples, turn_level

# A sensor is strapped within about this distance of the joint.
_REACH_SD_M = 0.25
# An orientation error of a tenth of a degree leaks this much gravity.
_FLOOR_M_S2 = 0.02
# Each trial's residuals hold about this many independent numbers: three axes, both ways.
_FREEDOMS = 6.0
_PASSES = 6


@dataclass(frozen=True, eq=False)
class JointFit:
    """`centres_m` (6,) is the joint from the child's sensor, then from the parent's.

    Per window, `heading_rad` is the turn that brings the child onto the parent's north, and
    `heading_sd_rad` its uncertainty, which is infinite where the joint did not accelerate.
    """

    centres_m: Array
    covariance_m2: Array
    heading_rad: Array
    heading_sd_rad: Array
    residual_m_s2: Array
    signal_m_s2: Array
    used: Mask


def fit_joint(
    samples: Samples, parent: str | None, child: str, north_sd_rad: float = np.inf
) -> JointFit:
    """Fit one joint. Without a `parent` sensor the centre is taken to stand still.

    `north_sd_rad` says how far the two sensors' norths may differ.
    """
    lower = samples.sensors[child]
    upper = samples.sensors[parent] if parent else None
    rows = lower.inertial & upper.inertial if upper else lower.inertial
    # A window's mean is mostly the error of its orientations, and is left out.
    forces = [samples.centred(lower.force, rows), np.zeros_like(lower.force)]
    operators = [samples.centred(lower.operator, rows), np.zeros_like(lower.operator)]
    moving = [_moving(samples, lower.speed_rad_s, rows), np.zeros(samples.windows, dtype=bool)]
    if upper:
        forces[1], operators[1] = (samples.centred(v, rows) for v in (upper.force, upper.operator))
        moving[1] = _moving(samples, upper.speed_rad_s, rows)
    used = moving[0] | moving[1]

    centres, turn = np.zeros(6), np.zeros(samples.windows)
    noise = np.ones(samples.windows)
    for number in range(_PASSES):
        turn_rad = turn[samples.window]
        design = np.concatenate([turn_level(operators[0], turn_rad), -operators[1]], axis=2)
        observed = forces[1] - turn_level(forces[0], turn_rad)
        weight = samples.weights(rows) * (used * _FREEDOMS / 3 / noise**2)[samples.window]
        # The vertical needs no north, so the first pass keeps to it.
        axes = slice(2 if number == 0 and np.isinf(north_sd_rad) else 0, 3)
        weighted = design[:, axes] * weight[:, None, None]
        normal = np.einsum("nij,nik->jk", weighted, design[:, axes]) + np.eye(6) / _REACH_SD_M**2
        centres = np.linalg.solve(normal, np.einsum("nij,ni->j", weighted, observed[:, axes]))

        seen = [f + k @ c for f, k, c in zip(forces, operators, centres.reshape(2, 3), strict=True)]
        heading, heading_sd = _relative_heading(samples, rows, *seen)
        turn = (
            heading if np.isinf(north_sd_rad) else heading / (1 + (heading_sd / north_sd_rad) ** 2)
        )
        miss = turn_level(seen[0], turn[samples.window]) - seen[1]
        residual = np.sqrt(samples.mean(np.mean(miss**2, axis=1), rows))
        # A quiet window is no more accurate than a typical one; it only has less to say.
        typical = max(np.median(residual[used]) if used.any() else 0.0, _FLOOR_M_S2)
        noise = np.maximum(residual, typical)
    signal = np.sqrt(samples.mean(np.mean(observed**2, axis=1), rows))
    return JointFit(centres, np.linalg.inv(normal), heading, heading_sd, residual, signal, used)


def _moving(samples: Samples, speed_rad_s: Array, rows: Mask) -> Mask:
    return samples.mean((speed_rad_s > MIN_SPEED_RAD_S) * 1.0, rows) > 0.25


def _relative_heading(
    samples: Samples, rows: Mask, from_child: Array, from_parent: Array
) -> tuple[Array, Array]:
    """The best turn in each window, and its error if all that it leaves pushed the same way."""
    child, parent = (v[:, 0] + 1j * v[:, 1] for v in (from_child, from_parent))
    shared = samples.mean(parent * child.conj(), rows)
    power = samples.mean(np.abs(parent) ** 2 + np.abs(child) ** 2, rows)
    left = np.maximum(power - 2 * np.abs(shared), 0.0) + 2 * _FLOOR_M_S2**2
    sd = np.sqrt(left / 2 / np.maximum(np.abs(shared), 1e-12))
    # Two noises also have a best turn. Below this much agreement it means nothing.
    return np.angle(shared), np.where(left < np.abs(shared), sd, np.inf)
