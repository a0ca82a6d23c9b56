"""How far each joint angle may be off: through the frames, the norths and the soft tissue."""

from collections.abc import Iterator, Mapping
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation
from scipy.special import erf

from opensim_mimu.toolkit import (
    MIN_ELEVATION_FOR_PLANE_DEG,
    Array,
    Link,
    link_angles,
    skew,
    unseen_twist_rad,
)

from ..evidence.centres import on_flat_place
from ..evidence.piece import wrap_deg
from ..fitting.scene import Scene, joint_axes, spread_rows
from .fitting import Estimate
from .solver import Fit, linearise

# What a fixed frame cannot follow, about each axis of a joint: skin and muscle, and the devices'
# own error. With frames taken from markers, ten arms keep 1.3° to 3.7°.
# A thigh's muscle is thicker, and every step shakes it. Real legs keep 1.3° to 6.3°.
_SOFT_TISSUE_DEG, _DEVICES_DEG = {"arm": 1.8, "leg": 4.5, None: 1.8}, 1.0
# The zero of pronation rests on two styloids, 55 mm apart and each known to 3 mm.
_STYLOIDS_DEG = 4.4
# A sensor on the middle of the forearm turns less than the wrist, and by a share that is not known.
_MID_FOREARM_DEG = 14.0
_SAMPLES = 300
_READABLE_SHARE = 0.05


class Intervals(NamedTuple):
    """For each angle column, the error that 95% of the measured samples stay within."""

    whole_deg: dict[str, float]
    without_norths_deg: dict[str, float]


def angle_intervals(estimate: Estimate, fit: Fit, slips: Mapping[str, float]) -> Intervals:
    """`fit` has the frames that are to be used, which may be stored ones."""
    scene, flat = estimate.whole, on_flat_place(estimate.centres)
    intervals = Intervals({}, {})
    for link in (link for link in scene.body.links if link.joint.splits):
        for column, *both in _of_link(scene, fit, slips, link, flat.get(link.child.role, 1.0)):
            for by_column, interval_deg in zip(intervals, both, strict=True):
                by_column[column] = round(min(interval_deg, 180.0), 1)
    return intervals


def resting_angles(scene: Scene, slips: Mapping[str, float]) -> dict[str, float]:
    """Each angle column's value in the first pose that has its joint."""
    found: dict[str, float] = {}
    for link in (link for link in scene.body.links if link.joint.splits):
        chain, roles = _chain(scene, slips, link)
        if held := next((h for h in scene.poses if set(roles) <= h.axes.keys()), None):
            axes = {role: held.axes[role][None] for role in roles}
            frames = (scene.frames[role][None] for role in roles)
            values = _angles(chain, roles, axes, slips, *frames, np.zeros((1, len(chain))))
            found |= dict(zip(link.columns(), values.ravel().round(1).tolist(), strict=True))
    return found


def _chain(scene: Scene, slips: Mapping[str, float], link: Link) -> tuple[list[Link], list[str]]:
    """This joint and those whose slip correction reaches into its angles, and their roles."""
    beyond = (k for k in scene.body.links if slips.get(k.parent.role) and k.parent == link.child)
    chain = [link, *beyond]
    return chain, list(dict.fromkeys(role for k in chain for role in k.roles))


def _of_link(
    scene: Scene, fit: Fit, slips: Mapping[str, float], link: Link, at_wrist: float
) -> Iterator[tuple[str, float, float]]:
    samples, (chain, roles) = scene.samples, _chain(scene, slips, link)
    present = samples.present(*roles)
    measured = (
        present & np.array([trial.task == "motion" for trial in samples.trials])[samples.trial]
    )
    rows = spread_rows(measured if measured.any() else present, _SAMPLES)
    if not len(rows):
        return
    axes = {role: samples.sensors[role].axes[rows] for role in roles}
    function = partial(_angles, chain, roles, axes, slips)
    value, slopes = linearise(
        function, [*(fit.values[role] for role in roles), np.zeros(len(chain))], wrap_deg
    )

    columns, size = list(link.columns()), 3 * len(roles)
    value, slopes = value.reshape(len(columns), -1), slopes.reshape(len(columns), len(rows), -1)
    by_frames, by_norths = slopes[..., :size], slopes[..., size:]
    soft = max((slips[role] for role in roles if role in slips), default=1.0)
    jitter = (
        np.radians(np.hypot(_SOFT_TISSUE_DEG[link.child.segment.limb] * soft, _DEVICES_DEG)) ** 2
        / 2
    )
    covariance = fit.covariance_of(*roles) + jitter * np.eye(size)
    if link.joint.shows_twist:
        twist_deg = np.hypot(_STYLOIDS_DEG, _MID_FOREARM_DEG * (1 - at_wrist))
        covariance[4, 4] += np.radians(twist_deg * soft) ** 2  # the child's Y
    norths_deg = np.column_stack([scene.north_sd_by_sample_deg(k)[rows] for k in chain])
    of_frames = np.sum(by_frames @ covariance * by_frames, axis=-1)
    of_norths = np.sum((by_norths * np.radians(norths_deg)) ** 2, axis=-1)
    variance = np.stack([of_frames + of_norths, of_frames], axis=-1)

    for split in link.joint.splits:
        for place, angle in enumerate(split.angles):
            if not angle.reported:
                continue
            own = variance[columns.index(link.column(angle.name))]
            if split.sequence == "YXY" and place != 1:
                # Near the poles these two trade places, and are not to be read.
                elevation = value[columns.index(link.column(split.angles[1].name))]
                readable = np.abs(elevation - 90.0) < 90.0 - MIN_ELEVATION_FOR_PLANE_DEG
                # A limb that stays down has only their sum, which is the last column.
                own = own[readable] if readable.mean() > _READABLE_SHARE else variance[-1]
            whole, without_norths = np.sqrt(own).T
            yield link.column(angle.name), _holding_95(whole), _holding_95(without_norths)


def _angles(
    chain: list[Link],
    roles: list[str],
    axes: Mapping[str, Array],
    slips: Mapping[str, float],
    *unknowns: Array,
) -> Array:
    """The first link's reported angles (k, columns, n), from the frames and each link's north."""
    frames, norths_rad = dict(zip(roles, unknowns, strict=False)), unknowns[-1]
    joints = []
    for link, north_rad in zip(chain, norths_rad.T, strict=True):
        parent, child = link.roles
        turn = np.eye(3) + skew(np.outer(north_rad, [0.0, 0.0, 1.0]))
        relative = np.swapaxes(axes[parent], 1, 2) @ turn[:, None] @ axes[child]
        joints.append(joint_axes(link, frames[parent], relative, frames[child]))
    own = joints[0]
    for link, joint in zip(chain, joints, strict=True):
        if link.joint.shows_twist and (slip := slips.get(link.parent.role)):
            twist_rad, trust = unseen_twist_rad(joint)
            vectors = np.outer(slip * trust * twist_rad, [0.0, 1.0, 0.0])
            turn = Rotation.from_rotvec(vectors).as_matrix().reshape(joint.shape)
            own = np.swapaxes(turn, -1, -2) @ own if link is chain[0] else own @ turn
    angles = link_angles(chain[0], own)
    return np.stack([angles[column] for column in chain[0].columns()], axis=1)


def _holding_95(sd: Array) -> float:
    """The bound on 95% of normal errors that each have their own standard deviation."""
    bounds = sd.max() * np.linspace(0.0, 2.0, 41)
    held = erf(bounds[:, None] / sd / np.sqrt(2)).mean(axis=1)
    return float(np.interp(0.95, held, bounds))
