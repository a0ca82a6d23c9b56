"""Arithmetic on scalar-first quaternions: faster than SciPy's `Rotation`, and it lets NaN pass.

The first functions take them as (n, 4), as files hold them. From `from_rotation` on they are
(4, n), where every step is arithmetic on whole rows.
"""

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.transform import Rotation

from ..values.data import Array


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
    (w, x, y, z), (a, b, c) = quat.T, vectors.T
    i, j, k = 2 * (y * c - z * b), 2 * (z * a - x * c), 2 * (x * b - y * a)
    parts = [a + w * i + y * k - z * j, b + w * j + z * i - x * k, c + w * k + x * j - y * i]
    return np.array(parts).T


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


def from_rotation(rotation: Rotation) -> Array:
    """Shape (4, n), or (4, 1) for a single rotation."""
    return np.ascontiguousarray(np.atleast_2d(rotation.as_quat(scalar_first=True)).T)


def quaternion_product(a: Array, b: Array) -> Array:
    """The turn `b`, then `a`, for scalar-first quaternions with their four parts on axis 0."""
    aw, ax, ay, az = a
    bw, bx, by, bz = b
    return np.array(
        [
            aw * bw - ax * bx - ay * by - az * bz,
            aw * bx + ax * bw + ay * bz - az * by,
            aw * by - ax * bz + ay * bw + az * bx,
            aw * bz + ax * by - ay * bx + az * bw,
        ]
    )


def inverse(q: Array) -> Array:
    return q * np.array([[1.0], [-1.0], [-1.0], [-1.0]])


def times_axis(axis: Array) -> Array:
    """The matrix (4, 4) that multiplies a quaternion, from the right, by a vector."""
    x, y, z = axis
    return np.array([[0, -x, -y, -z], [x, 0, z, -y], [y, -z, 0, x], [z, y, -x, 0]])


def vector_of_ratio(a: Array, b: Array) -> Array:
    """The vector part (3, n) of `a` times the inverse of `b`."""
    vector = a[1:] * b[0]
    vector -= a[0] * b[1:]
    for part, (i, j) in zip(vector, ((3, 2), (1, 3), (2, 1)), strict=True):
        part += a[i] * b[j]
        part -= a[j] * b[i]
    return vector


def turn_between(start: Array, end: Array) -> Array:
    """The shortest turn from `start` to `end`, as rotation vectors (3, n) in the ground."""
    vector = vector_of_ratio(end, start)
    cosine = np.einsum("in,in->n", end, start)
    sine = np.sqrt(np.einsum("in,in->n", vector, vector)) + 1e-300
    return vector * np.copysign(2 * np.arctan2(sine, np.abs(cosine)) / sine, cosine)


def angle_between(start: Array, end: Array) -> Array:
    """In radians, shape (n,)."""
    return 2 * np.arccos(np.minimum(np.abs(np.einsum("in,in->n", start, end)), 1.0))
