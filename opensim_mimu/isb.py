"""ISB joint angles and the wrist's place, from segment orientations."""

from collections.abc import Mapping

import numpy as np
from scipy.spatial.transform import Rotation

from .data import Array

ANGLE_COLUMNS = (
    "plane_of_elevation_deg",
    "elevation_deg",
    "axial_rotation_deg",
    "elbow_flexion_deg",
    "pronation_deg",
)
WRIST_COLUMNS = ("wrist_x_m", "wrist_y_m", "wrist_z_m")
HAND_COLUMNS = ("wrist_flexion_deg", "wrist_deviation_deg")

# Below this elevation the plane and the axial rotation are close to their singularity.
MIN_ELEVATION_FOR_PLANE_DEG = 30.0

_MIRROR = np.outer([1.0, 1.0, -1.0], [1.0, 1.0, -1.0])


def mirrored(matrices: Array, side: str) -> Array:
    """Rotation matrices (..., 3, 3) with z reversed for a left arm. It is its own inverse."""
    return matrices * _MIRROR if side == "left" else matrices


def shoulder_angles(thorax: Rotation, humerus: Rotation, side: str = "right") -> Array:
    """Plane of elevation, elevation and axial rotation (Y-X-Y) in degrees, shape (n, 3)."""
    m = _joint(thorax, humerus, side)
    plane = np.arctan2(-m[..., 0, 1], -m[..., 2, 1])
    elevation = np.arctan2(np.hypot(m[..., 0, 1], m[..., 2, 1]), m[..., 1, 1])
    # Taken from what the plane leaves, so the three still rebuild the rotation at zero elevation.
    cos, sin = np.cos(plane), np.sin(plane)
    axial = np.arctan2(
        cos * m[..., 0, 2] - sin * m[..., 2, 2], cos * m[..., 0, 0] - sin * m[..., 2, 0]
    )
    return np.degrees(np.stack([plane, elevation, axial], axis=-1))


def elbow_angles(humerus: Rotation, forearm: Rotation, side: str = "right") -> Array:
    """Flexion, carrying angle and pronation (Z-X-Y) in degrees, shape (n, 3)."""
    angles = _zxy_deg(_joint(humerus, forearm, side))
    # Flexion and pronation both reach towards 180°, so they wrap at −90°, which no arm reaches.
    angles[..., ::2] = (angles[..., ::2] + 90.0) % 360.0 - 90.0
    return angles


def wrist_angles(forearm: Rotation, hand: Rotation, side: str = "right") -> Array:
    """Flexion and ulnar deviation (the first two of Z-X-Y) in degrees, shape (n, 2)."""
    return _zxy_deg(_joint(forearm, hand, side))[..., :2]


def wrist_position(
    thorax: Rotation, humerus: Rotation, forearm: Rotation, humerus_m: float, forearm_m: float
) -> Array:
    """The ulnar styloid from the shoulder centre, in the thorax's axes, shape (n, 3)."""
    reach = humerus.apply([0.0, -humerus_m, 0.0]) + forearm.apply([0.0, -forearm_m, 0.0])
    return thorax.apply(reach, inverse=True)


def angle_table(
    segments: Mapping[str, Rotation], side: str, lengths_m: tuple[float, float] | None = None
) -> dict[str, Array]:
    """Every result column that these segments allow. `lengths_m` is (humerus, forearm)."""
    thorax, humerus, forearm, hand = (
        segments.get(role) for role in ("thorax", "upper_arm", "forearm", "hand")
    )
    table: dict[str, Array] = {}

    def add(columns: tuple[str, ...], values: Array) -> None:
        table.update(zip(columns, values.T, strict=True))

    if thorax is not None and humerus is not None:
        add(ANGLE_COLUMNS[:3], shoulder_angles(thorax, humerus, side))
    if humerus is not None and forearm is not None:
        add(ANGLE_COLUMNS[3:], elbow_angles(humerus, forearm, side)[..., ::2])
        if thorax is not None and lengths_m is not None:
            add(WRIST_COLUMNS, wrist_position(thorax, humerus, forearm, *lengths_m))
    if forearm is not None and hand is not None:
        add(HAND_COLUMNS, wrist_angles(forearm, hand, side))
    return table


def _joint(parent: Rotation, child: Rotation, side: str) -> Array:
    return mirrored(np.swapaxes(parent.as_matrix(), -1, -2) @ child.as_matrix(), side)


def _zxy_deg(m: Array) -> Array:
    about_z = np.arctan2(-m[..., 0, 1], m[..., 1, 1])
    about_x = np.arcsin(np.clip(m[..., 2, 1], -1.0, 1.0))
    about_y = np.arctan2(-m[..., 2, 0], m[..., 2, 2])
    return np.degrees(np.stack([about_z, about_x, about_y], axis=-1))
