"""Where a sensor sits in a marker frame, from what both saw of the same movement."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial.transform import Rotation

from ..data import Array
from .sampling import smoothed

_SMOOTHING_S = 0.06  # second differences of marker positions need this much
# The least RMS excitation, in the direction that has least, that stands clear of skin movement.
_MIN_ANGULAR_ACCELERATION_RAD_S2 = 0.5
_REFINEMENTS = 2


@dataclass(frozen=True, eq=False)
class SharedMovement:
    """One trial at the sensor's times: the marker frame's pose, and the sensor's readings."""

    rate_hz: float
    axes: Array
    origin_m: Array
    acc_m_s2: Array
    gyr_rad_s: Array


def sensor_pose(trials: Sequence[SharedMovement]) -> tuple[Array, Array] | None:
    """The sensor's axes (3, 3) and place (3,) in the marker frame. None without turns about 2 axes.

    Angular velocity gives the axes. Acceleration then refines them and gives the place, since the
    accelerometer reads the frame's acceleration at that place, less a gravity that is constant.
    """
    from_markers = np.concatenate([_frame_velocity(trial) for trial in trials])
    from_sensor = np.concatenate([_smooth(trial, trial.gyr_rad_s)[1:-1] for trial in trials])
    known = np.isfinite(from_markers[:, 0] + from_sensor[:, 0])
    u, _, vt = np.linalg.svd(from_markers[known].T @ from_sensor[known])
    axes = u @ np.diag([1.0, 1.0, np.linalg.det(u @ vt)]) @ vt

    for _ in range(_REFINEMENTS):
        rows = np.concatenate([_equations(trial, axes) for trial in trials])
        if len(rows) < 30:
            return None
        lever = rows[:, :3]
        weakest = np.sqrt(max(np.linalg.eigvalsh(lever.T @ lever)[0], 0.0) / (len(rows) / 3))
        if weakest < _MIN_ANGULAR_ACCELERATION_RAD_S2:
            return None
        solution = np.linalg.lstsq(rows[:, :-1], rows[:, -1])[0]
        axes = Rotation.from_rotvec(solution[3:6]).as_matrix() @ axes
    return axes, solution[:3]


def _smooth(trial: SharedMovement, values: Array) -> Array:
    return smoothed(values, _SMOOTHING_S, trial.rate_hz)


def _frame_velocity(trial: SharedMovement) -> Array:
    turn = np.swapaxes(trial.axes[:-2], 1, 2) @ trial.axes[2:]
    sine = (turn[:, [2, 0, 1], [1, 2, 0]] - turn[:, [1, 2, 0], [2, 0, 1]]) / 2
    return _smooth(trial, sine * trial.rate_hz / 2)


def _equations(trial: SharedMovement, sensor_axes: Array) -> Array:
    """Rows [R″, R[f]×, R | R f − p″] in the laboratory, for the place, a small turn and a bias.

    Smoothing both sides alike keeps them equal, and taking out the mean takes out gravity.
    """

    def acceleration(values: Array) -> Array:
        return np.diff(values, 2, axis=0) * trial.rate_hz**2

    axes, force = trial.axes[1:-1], trial.acc_m_s2[1:-1] @ sensor_axes.T
    target = np.einsum("nij,nj->ni", axes, force) - acceleration(trial.origin_m)
    crossed = np.cross(axes, force[:, None])
    columns = [acceleration(trial.axes), crossed, axes, target[:, :, None]]
    rows = _smooth(trial, np.concatenate(columns, axis=2))
    edge = int(3 * _SMOOTHING_S * trial.rate_hz) + 1
    rows = rows[edge:-edge]
    rows = rows[np.isfinite(rows).all(axis=(1, 2))]
    return (rows - rows.sum(axis=0) / max(len(rows), 1)).reshape(-1, rows.shape[2])
