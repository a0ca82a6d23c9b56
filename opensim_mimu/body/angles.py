"""Joint angles from segment orientations."""

from collections.abc import Callable, Mapping

import numpy as np
from scipy.spatial.transform import Rotation

from ..values.data import Array
from .description import Angles
from .worn import Body, Link

# Below this elevation the plane and the axial rotation are close to their singularity.
MIN_ELEVATION_FOR_PLANE_DEG = 30.0

_MIRROR = np.outer([1.0, 1.0, -1.0], [1.0, 1.0, -1.0])


def mirrored(matrices: Array, side: str) -> Array:
    """Rotation matrices (..., 3, 3) with z reversed for a left limb. It is its own inverse."""
    return matrices * _MIRROR if side == "left" else matrices


def joint_matrices(parent: Rotation, child: Rotation, side: str) -> Array:
    """The child's axes in the parent's, (n, 3, 3), as on a right side."""
    # With the samples on the last axis, this is three times as fast as a stack of products.
    upper, lower = (np.ascontiguousarray(own.as_matrix().T) for own in (parent, child))
    return mirrored(np.einsum("ia...,ja...->ji...", upper, lower).T, side)


def split_deg(split: Angles, matrices: Array) -> Array:
    """A joint's three angles (..., 3) in degrees, each positive as named."""
    signs = np.array([angle.sign for angle in split.angles])
    lowest = np.array([angle.lowest_deg for angle in split.angles])
    degrees = np.degrees(_SEQUENCES[split.sequence](matrices)) * signs
    return np.where(degrees < lowest, degrees + 360.0, degrees)


def link_angles(link: Link, matrices: Array) -> dict[str, Array]:
    """All of a joint's angles by column name, those that are not reported included."""
    return {
        link.column(angle.name): values
        for split in link.joint.splits
        for angle, values in zip(
            split.angles, np.moveaxis(split_deg(split, matrices), -1, 0), strict=True
        )
    }


def angle_columns(body: Body, segments: Mapping[str, Rotation]) -> dict[str, Array]:
    """Every reported angle that these segments, keyed by role, allow."""
    table: dict[str, Array] = {}
    for link in body.links:
        if link.joint.splits and set(link.roles) <= segments.keys():
            parent, child = (segments[role] for role in link.roles)
            angles = link_angles(link, joint_matrices(parent, child, link.side))
            table |= {name: angles[name] for name in link.columns()}
    return table


def zxy_rad(m: Array) -> Array:
    """The turns (..., 3) about Z, the new X and the new Y."""
    about_z = np.arctan2(-m[..., 0, 1], m[..., 1, 1])
    about_x = np.arcsin(np.clip(m[..., 2, 1], -1.0, 1.0))
    about_y = np.arctan2(-m[..., 2, 0], m[..., 2, 2])
    return np.stack([about_z, about_x, about_y], axis=-1)


def yxy_rad(m: Array) -> Array:
    """Plane of elevation, elevation and axial rotation (..., 3)."""
    plane = np.arctan2(-m[..., 0, 1], -m[..., 2, 1])
    elevation = np.arctan2(np.hypot(m[..., 0, 1], m[..., 2, 1]), m[..., 1, 1])
    # Taken from what the plane leaves, so the three still rebuild the rotation at zero elevation.
    cos, sin = np.cos(plane), np.sin(plane)
    axial = np.arctan2(
        cos * m[..., 0, 2] - sin * m[..., 2, 2], cos * m[..., 0, 0] - sin * m[..., 2, 0]
    )
    return np.stack([plane, elevation, axial], axis=-1)


def swing_twist_rad(m: Array) -> Array:
    """The Z and X parts of the shortest swing from hanging, then the twist about Y, (..., 3).

    Its only singularity is straight overhead.
    """
    sine = np.hypot(m[..., 0, 1], m[..., 2, 1])
    scale = np.arctan2(sine, m[..., 1, 1]) / np.maximum(sine, 1e-12)
    twist = np.arctan2(m[..., 0, 2] - m[..., 2, 0], m[..., 0, 0] + m[..., 2, 2])
    return np.stack([-m[..., 0, 1] * scale, m[..., 2, 1] * scale, twist], axis=-1)


_SEQUENCES: dict[str, Callable[[Array], Array]] = {
    "ZXY": zxy_rad,
    "YXY": yxy_rad,
    "swing_twist": swing_twist_rad,
}
