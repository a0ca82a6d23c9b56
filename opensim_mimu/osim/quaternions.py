"""Unit quaternions as (4, n) arrays, scalar first.

With the samples last, every step is arithmetic on whole rows, several times faster than `Rotation`.
"""

import numpy as np
from scipy.spatial.transform import Rotation

from ..data import Array


def from_rotation(rotation: Rotation) -> Array:
    """Shape (4, n), or (4, 1) for a single rotation."""
    return np.ascontiguousarray(np.atleast_2d(rotation.as_quat(scalar_first=True)).T)


def inverse(q: Array) -> Array:
    return q * np.array([[1.0], [-1.0], [-1.0], [-1.0]])


def times_axis(axis: Array) -> Array:
    """The matrix (4, 4) that multiplies a quaternion, from the right, by a vector."""
    x, y, z = axis
    return np.array([[0, -x, -y, -z], [x, 0, z, -y], [y, -z, 0, x], [z, y, -x, 0]])


def vector_of_ratio(a: Array, b: Array) -> Array:
    """The vector part (3, n) of `a` times the inverse of `b`."""
    aw, ax, ay, az = a
    bw, bx, by, bz = b
    return np.array(
        [
            ax * bw - aw * bx + az * by - ay * bz,
            ay * bw - aw * by + ax * bz - az * bx,
            az * bw - aw * bz + ay * bx - ax * by,
        ]
    )


def turn_between(start: Array, end: Array) -> Array:
    """The shortest turn from `start` to `end`, as rotation vectors (3, n) in the ground."""
    vector = vector_of_ratio(end, start)
    cosine = np.einsum("in,in->n", end, start)
    sine = np.sqrt(np.einsum("in,in->n", vector, vector)) + 1e-300
    return vector * np.copysign(2 * np.arctan2(sine, np.abs(cosine)) / sine, cosine)


def angle_between(start: Array, end: Array) -> Array:
    """In radians, shape (n,)."""
    return 2 * np.arccos(np.minimum(np.abs(np.einsum("in,in->n", start, end)), 1.0))
