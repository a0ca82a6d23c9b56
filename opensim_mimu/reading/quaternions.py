"""Arithmetic on (n, 4) scalar-first quaternions. Unlike SciPy's `Rotation`, it lets NaN pass."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.transform import Rotation

from ..data import Array


def norms(rows: Array) -> Array:
    """The length of each row."""
    return np.sqrt(np.einsum("ij,ij->i", rows, rows))


def conjugate(quat: Array) -> Array:
    return quat * np.array([1.0, -1.0, -1.0, -1.0])


def multiply(first: ArrayLike, second: ArrayLike) -> Array:
    """The rotation `second`, then `first`."""
    a, b, c, d = np.asarray(first, dtype=float).T
    w, x, y, z = np.asarray(second, dtype=float).T
    parts = [
        a * w - b * x - c * y - d * z,
        a * x + b * w + c * z - d * y,
        a * y - b * z + c * w + d * x,
        a * z + b * y - c * x + d * w,
    ]
    return np.stack(parts, axis=-1)


def rotate(quat: Array, vectors: Array) -> Array:
    twice = 2 * np.cross(quat[:, 1:], vectors)
    return vectors + quat[:, :1] * twice + np.cross(quat[:, 1:], twice)


def to_rotation_vectors(quat: Array) -> Array:
    sine = norms(quat[:, 1:])
    angle = np.copysign(2 * np.arctan2(sine, np.abs(quat[:, 0])), quat[:, 0])
    return quat[:, 1:] * (angle / np.maximum(sine, 1e-300))[:, None]


def from_euler(roll_pitch_yaw_rad: Array) -> Array:
    """Rz(yaw) Ry(pitch) Rx(roll)."""
    (cr, cp, cy), (sr, sp, sy) = np.cos(roll_pitch_yaw_rad.T / 2), np.sin(roll_pitch_yaw_rad.T / 2)
    parts = [
        cr * cp * cy + sr * sp * sy,
        sr * cp * cy - cr * sp * sy,
        cr * sp * cy + sr * cp * sy,
        cr * cp * sy - sr * sp * cy,
    ]
    return np.stack(parts, axis=-1)


def from_matrices(rows: Array) -> Array:
    """From (n, 9) matrices, row by row. One that is no rotation gives NaN."""
    x, y, z = rows[:, :3], rows[:, 3:6], rows[:, 6:]
    errors = norms(np.cross(x, y) - z) + np.abs(norms(x) - 1) + np.abs(norms(y) - 1)
    proper = (errors < 0.1) & (np.abs(norms(z) - 1) < 0.1)
    quat = np.full((len(rows), 4), np.nan)
    if proper.any():
        quat[proper] = Rotation.from_matrix(rows[proper].reshape(-1, 3, 3)).as_quat(
            scalar_first=True
        )
    return quat
