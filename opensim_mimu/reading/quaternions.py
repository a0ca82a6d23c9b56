"""Arithmetic on (n, 4) scalar-first quaternions. Unlike SciPy's `Rotation`, it lets NaN pass."""

import numpy as np
from numpy.typing import ArrayLike

from ..data import Array
from ..geometry import quaternion_product


def norms(rows: Array) -> Array:
    """The length of each row."""
    return np.sqrt(np.einsum("ij,ij->i", rows, rows))


def conjugate(quat: Array) -> Array:
    return quat * np.array([1.0, -1.0, -1.0, -1.0])


def multiply(first: ArrayLike, second: ArrayLike) -> Array:
    """The rotation `second`, then `first`."""
    parts = (np.asarray(quat, dtype=float).T for quat in (first, second))
    return np.stack(list(quaternion_product(*parts)), axis=-1)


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
    xx, xy, xz, yx, yy, yz, zx, zy, zz = rows.T
    squares = [1 + xx + yy + zz, 1 + xx - yy - zz, 1 - xx + yy - zz, 1 - xx - yy + zz]
    wx, wy, wz, x_y, x_z, y_z = zy - yz, xz - zx, yx - xy, xy + yx, xz + zx, yz + zy
    # Each row of this symmetric table is the quaternion times four of one of its parts. The
    # largest part gives the least rounding error (Shepperd's method).
    table = [
        [squares[0], wx, wy, wz],
        [wx, squares[1], x_y, x_z],
        [wy, x_y, squares[2], y_z],
        [wz, x_z, y_z, squares[3]],
    ]
    largest = np.argmax(squares, axis=0)
    quat = np.stack([np.choose(largest, column) for column in table], axis=-1)
    determinant = xx * (yy * zz - yz * zy) - xy * (yx * zz - yz * zx) + xz * (yx * zy - yy * zx)
    proper = (np.abs(determinant - 1) < 0.05) & (np.abs(norms(rows) ** 2 - 3) < 0.1)
    return quat / np.where(proper, norms(quat), np.nan)[:, None]
