"""A joint centre has one acceleration, whichever sensor it is seen from.

That fixes the centre in both sensors, and also the turn between their norths. The rule holds best
at the pace of the movement itself. Below that, errors of tilt leak gravity. Above it, skin wobbles
and heels jolt, which turns a sensor without its bone and makes every centre seem nearer. So each
octave counts by how well it keeps the rule.
"""

from dataclasses import dataclass

import numpy as np

from opensim_mimu.toolkit import Array, Mask, unit

from .least_squares import Indices
from .samples import Samples, SensorSamples

# A sensor is strapped within about this distance of the joint.
_REACH_SD_M = 0.25
# The girdle lifts the shoulder by about this much as the arm rises to the horizontal.
_RISE_SD_M = 0.015
_OCTAVES_HZ = (0.2, 0.45, 0.9, 1.8, 3.0)
# Little of what lies below the first or above the last is movement of the bones.
_VOLUNTARY = np.array([0.1, 1.0, 1.0, 1.0, 1.0, 0.1])
# An orientation error of a tenth of a degree leaks this much gravity.
_FLOOR_M_S2 = 0.02
# The same for 0.3°, about the least by which two good devices disagree on the vertical.
_TILT_LEAK_M_S2 = 0.05
# Twenty seconds of residuals hold this many independent numbers: four a second on each axis.
_FREEDOMS = 240.0
_BIAS_SD_M_S2 = 0.1
# The unknowns are the centre and the bias of the child, the same of the parent, and the rise.
_CENTRES = [0, 1, 2, 6, 7, 8]
# A window says something if its sensor turns this fast for a tenth of it.
_MOVING_RAD_S = 0.3
_PASSES = 6
_JOLT = 1.5  # times the median misfit
# Two noises also have a best turn, which leaves some five times the power that it explains.
_MOST_MISFIT = 3.0
# A to-and-fro shows at plus and minus its frequency, and those two are one observation.
_SIDEBANDS = 2.0


@dataclass(frozen=True, eq=False)
class JointFit:
    """`centres_m` (6,) is the joint from the child's sensor, then from the parent's.

    Per window, `heading_rad` is the turn that brings the child onto the parent's north, and
    `heading_sd_rad` its uncertainty, which is infinite where the joint did not accelerate.
    `unshared` is the share of the acceleration that no centre explains.
    """

    centres_m: Array
    covariance_m2: Array
    heading_rad: Array
    heading_sd_rad: Array
    residual_m_s2: Array
    signal_m_s2: Array
    used: Mask
    unshared: float


def fit_joint(
    samples: Samples,
    parent: str | None,
    child: str,
    north_sd_rad: float = np.inf,
    rises_from: Array | None = None,
) -> JointFit:
    """Fit one joint. Without a `parent` sensor the centre is taken to stand still.

    `north_sd_rad` says how far the two sensors' norths may differ. `rises_from` is the limb's far
    end in the child sensor's axes, for a centre that lifts as the limb does: the shoulder girdle
    makes the limb seem longer to vertical acceleration than to level acceleration.
    """
    lower = samples.sensors[child]
    upper = samples.sensors[parent] if parent else None
    rows = lower.inertial & upper.inertial if upper else lower.inertial
    used = _moving(samples, lower.speed_rad_s, rows)
    # Each side is (terms, 3, n): a term for each of its unknowns, and last its force.
    child_side, parent_side = _terms(samples, lower, rows), np.zeros((8, 3, len(rows)))
    if upper:
        parent_side[[*range(6), 7]] = _terms(samples, upper, rows)
        used |= _moving(samples, upper.speed_rad_s, rows)
    octave, worth = np.digitize(samples.frequency_hz, _OCTAVES_HZ), np.ones(len(_OCTAVES_HZ) + 1)
    everywhere, steady = np.ones(len(rows), dtype=bool), np.ones(len(rows))

    of_window = samples.weights(everywhere) * used[samples.window]
    prior = np.diag(np.array([*([_REACH_SD_M] * 3 + [_BIAS_SD_M_S2] * 3) * 2, _RISE_SD_M]) ** -2)
    turn_rad, noise = np.zeros(samples.windows), 1.0
    for number in range(_PASSES):
        turned = _turned(samples, child_side, turn_rad)
        observed = parent_side[-1] - turned[-1]
        # The vertical needs no north, so the first pass keeps to it.
        axes = slice(2 if number == 0 and np.isinf(north_sd_rad) else 0, 3)
        both = np.concatenate([turned[:-1, axes], -parent_side[:-1, axes], observed[None, axes]])
        both *= np.sqrt(worth)[octave]
        both = samples.spectrum(both, inverse=True)
        weight = of_window * rows * steady * _FREEDOMS / 3 / noise**2
        weighted = (both * np.sqrt(weight)).reshape(len(both), -1)
        products = weighted @ weighted.T
        normal = products[:-1, :-1] + prior
        found = np.linalg.solve(normal, products[:-1, -1])
        steady = _steady(_combined(both, found, -1.0), of_window * rows > 0)

        seen = np.array([_combined(child_side, found[:6]), _combined(parent_side, found[6:])])
        level = samples.spectrum(seen[:, :2], inverse=True)
        heading, heading_sd = _relative_heading(samples, rows, *level)
        trust = 1.0 if np.isinf(north_sd_rad) else 1 / (1 + (heading_sd / north_sd_rad) ** 2)
        turn_rad = trust * heading
        miss = _turned(samples, seen[0], turn_rad) - seen[1]
        residual = np.sqrt(samples.mean(np.mean(miss**2, axis=0), everywhere))
        noise = max(np.median(residual[used]) if used.any() else 0.0, _FLOOR_M_S2)
        worth, unshared = _worth(octave, of_window, miss, observed)
        if rises_from is not None:
            parent_side[6, 2] = -unit(found[:3] - rises_from) @ child_side[:3, 2]
    signal = np.sqrt(samples.mean(np.mean(observed**2, axis=0), everywhere))
    covariance = np.linalg.inv(normal)[np.ix_(_CENTRES, _CENTRES)]
    return JointFit(
        found[_CENTRES], covariance, heading, heading_sd, residual, signal, used, unshared
    )


def _terms(samples: Samples, sensor: SensorSamples, rows: Mask) -> Array:
    """The spectra (7, 3, n) of what a centre and a bias add to the sensor's force, and of that."""
    # An accelerometer's bias turns with it, and in a slow movement is as large as the signal.
    terms = np.concatenate([sensor.operator, -sensor.axes, sensor.force[..., None]], axis=2)
    # A window's mean is mostly the error of its orientations, and is left out.
    return samples.spectrum(np.ascontiguousarray(samples.centred(terms, rows).T))


def _combined(terms: Array, factors: Array, last: float = 1.0) -> Array:
    return (np.append(factors, last) @ terms.reshape(len(terms), -1)).reshape(terms.shape[1:])


def _turned(samples: Samples, vectors: Array, angle_rad: Array) -> Array:
    """Vectors (..., 3, n) in world axes, turned about the vertical by each window's angle."""
    cos, sin = np.cos(angle_rad)[samples.window], np.sin(angle_rad)[samples.window]
    east, north, up = (vectors[..., axis, :] for axis in range(3))
    return np.stack([cos * east - sin * north, sin * east + cos * north, up], axis=-2)


def _steady(miss: Array, counted: Mask) -> Array:
    """The weight of each moment. A jolt, or a shrug at the top of a raise, gives way."""
    square = np.sum(miss**2, axis=0)
    usual = np.median(square[counted]) if counted.any() else 0.0
    return 1 / (1 + square / (_JOLT**2 * usual + 1e-12))


def _worth(octave: Indices, weight: Array, miss: Array, signal: Array) -> tuple[Array, float]:
    """The weight of each octave, and the share that stays unexplained."""
    left, whole = (
        np.bincount(octave, weight * np.sum(v**2, axis=0), len(_OCTAVES_HZ) + 1) + 1e-12
        for v in (miss, signal)
    )
    # An octave that is nearly empty fits by chance.
    worth = _VOLUNTARY / np.sqrt(left / left.mean() + 0.12)
    return worth, float(np.sqrt(left @ worth / (whole @ worth)))


def _moving(samples: Samples, speed_rad_s: Array, rows: Mask) -> Mask:
    return samples.mean((speed_rad_s > _MOVING_RAD_S).astype(float), rows) > 0.1


def _relative_heading(
    samples: Samples, rows: Mask, from_child: Array, from_parent: Array
) -> tuple[Array, Array]:
    """The best turn in each window, and its standard deviation.

    What the turn leaves unexplained can mislead it only at the frequencies of the movement itself.
    So a slow arm's misfit counts almost whole, and the jolts of walking count for little.
    """
    child, parent = (samples.by_window((x + 1j * y) * rows) for x, y in (from_child, from_parent))
    count = np.maximum(samples.count(rows), 1)
    shared = np.sum(parent * child.conj(), axis=1) / count
    miss = parent - child * np.exp(1j * np.angle(shared))[:, None]
    left = np.sum(np.abs(miss) ** 2, axis=1) / count + 2 * _TILT_LEAK_M_S2**2
    signal, noise = (np.abs(np.fft.fft(values)) ** 2 for values in (parent, miss))
    total = signal.sum(axis=1) * noise.sum(axis=1)
    overlap = np.sum(signal * noise, axis=1) / np.maximum(total, 1e-24)
    harmful = _SIDEBANDS * overlap * left + _TILT_LEAK_M_S2**2 * 2 / 3
    sd = np.sqrt(harmful / 2 / np.maximum(np.abs(shared), 1e-12))
    # A scrap beside a gap fits some turn by chance, and its filter may not have settled.
    telling = (left < _MOST_MISFIT * np.abs(shared)) & (2 * count >= np.bincount(samples.window))
    return np.angle(shared), np.where(telling, sd, np.inf)
