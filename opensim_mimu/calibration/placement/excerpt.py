"""A few minutes of a session at most, smoothed and thinned, in which to look for the sensors."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import zip_longest

import numpy as np
from numpy.typing import NDArray

from ...body.description import SEGMENTS
from ...body.poses import axes_in_pose
from ...support.geometry import unit
from ...support.quaternions import conjugate, quaternion_product
from ...support.stretches import runs
from ...values.data import Array, Mask, Signals, Trial

# Bones move below this frequency. Above it is the wobble of skin, which neighbours do not share.
_CUTOFF_HZ = 4.0
RATE_HZ = 25.0
# Long enough for a few strides, and too short for a heading to drift.
_WINDOW_S = 4.0
_SLOWEST_HZ = 8.0  # below which a stride is not even sampled
_SHORTEST_S = 0.6  # a step
_MOST_WINDOWS = 48
_MOST_COMPARED = 800
# Standing sway and a gyroscope's bias stay under 3°/s, and any deliberate movement is far above it.
MOVING_RAD_S = np.radians(12.0)
_UPRIGHT_RAD = np.radians(25.0)

_Window = tuple[Trial, slice]


@dataclass(frozen=True, eq=False)
class Excerpt:
    """`s` sensors over `n` samples, which fall into `windows`. Each sensor keeps its own north.

    `axes` (s, n, 3, 3) turns sensor axes into the world's. `force_m_s2` (s, n, 3) is what the
    accelerometer read, in the world's axes, and zero for a sensor that is not `inertial` (s,). A
    point at `r` from a sensor has the acceleration `force_m_s2 + lever_s2 @ r`. `spin_rad_s` is
    the angular velocity in the sensor's axes. `rest_up` (s, 3) is the vertical in those axes at
    rest. It runs up the bone where `posed` (s,) says so, and elsewhere may not.
    """

    sensors: tuple[str, ...]
    windows: tuple[slice, ...]
    axes: Array
    lever_s2: Array
    force_m_s2: Array
    spin_rad_s: Array
    inertial: Mask
    rest_up: Array
    posed: Mask

    @property
    def up(self) -> Array:
        """The vertical (s, n, 3) in each sensor's axes."""
        return self.axes[:, :, 2]

    @cached_property
    def window_of(self) -> NDArray[np.intp]:
        """The number (n,) of each sample's window."""
        return np.repeat(np.arange(len(self.windows)), [w.stop - w.start for w in self.windows])

    @property
    def spread_rows(self) -> slice:
        """Few enough samples to be compared for every two sensors."""
        return slice(None, None, 1 + len(self.window_of) // _MOST_COMPARED)

    @cached_property
    def speed_rad_s(self) -> Array:
        """The root mean square (s, windows)."""
        return np.sqrt(self.means(np.sum(self.spin_rad_s**2, axis=-1)))

    def means(self, values: Array) -> Array:
        """The mean (s, windows, ...) of values (s, n, ...) in each window."""
        sums = np.add.reduceat(values, [rows.start for rows in self.windows], axis=1)
        return sums / np.bincount(self.window_of).reshape(-1, *[1] * (values.ndim - 2))

    def centred(self, values: Array) -> Array:
        """Values (s, n, ...) without their window's mean."""
        return values - self.means(values)[:, self.window_of]


def take_excerpt(
    trials: Sequence[Trial], sensors: Collection[str], bones: Mapping[str, Array]
) -> Excerpt | None:
    """Windows in which these sensors move, from oriented trials. None if nothing moves.

    `bones` has the long axes that are known, in their sensors' axes, for want of an upright pose.
    """
    names = tuple(sensors)
    whole = [t for t in trials if t.sensors.keys() >= set(names) and t.task != "landmark"]
    windows = _liveliest(
        [t for t in whole if t.task != "static" and t.rate_hz >= _SLOWEST_HZ], names
    )
    if not windows:
        return None
    inertial = np.array(
        [all(t.sensors[name].acc_m_s2 is not None for t, _ in windows) for name in names]
    )
    pieces = [_smoothed([t.sensors[n] for n in names], rows, inertial) for t, rows in windows]
    axes, lever, force, spin = (
        np.concatenate(parts, axis=1) for parts in zip(*pieces, strict=True)
    )
    ends = np.cumsum([piece[0].shape[1] for piece in pieces])
    slices = tuple(slice(int(a), int(b)) for a, b in zip([0, *ends], ends, strict=False))
    pose = next((t for t in whole if t.task == "static" and _is_upright(t.pose)), None)
    known = {
        name: _mean_up(pose.sensors[name]) if pose else _resting_up(bones[name], axes[n], spin[n])
        for n, name in enumerate(names)
        if pose or name in bones
    }
    usual = _usual_up(axes[:, :, 2], spin)
    rest_up = np.array([known.get(name, up) for name, up in zip(names, usual, strict=True)])
    posed = np.array([name in known for name in names])
    return Excerpt(names, slices, axes, lever, force, spin, inertial, rest_up, posed)


def _is_upright(pose: str) -> bool:
    return all(np.isclose(axes_in_pose(pose, segment)[1, 1], 1.0) for segment in SEGMENTS)


def _windows(trial: Trial, names: Sequence[str]) -> Iterator[slice]:
    for run in runs(trial.valid(*names)):
        seconds = (run.stop - run.start) / trial.rate_hz
        if seconds >= _SHORTEST_S:
            edges = np.linspace(run.start, run.stop, max(round(seconds / _WINDOW_S), 1) + 1)
            yield from map(slice, edges[:-1].astype(int), edges[1:].astype(int))


def _liveliest(trials: Sequence[Trial], names: Sequence[str]) -> list[_Window]:
    """Each sensor in turn picks a window that it moves in, from all over the session."""
    windows: list[_Window] = []
    speeds = []
    for trial in trials:
        if own := list(_windows(trial, names)):
            windows += [(trial, rows) for rows in own]
            speeds.append([_speeds_rad_s(trial.sensors[name], own) for name in names])
    if not windows:
        return []
    picks = []
    for speed in np.concatenate(speeds, axis=1):
        moving = np.flatnonzero(speed > max(MOVING_RAD_S, speed.max() / 5))
        # Multiples of the golden ratio are evenly spread, however few of them are taken.
        picks.append(moving[np.argsort(np.arange(len(moving)) * (np.sqrt(5) - 1) / 2 % 1)])
    in_turn = dict.fromkeys(n for turn in zip_longest(*picks) for n in turn if n is not None)
    return [windows[n] for n in sorted(list(in_turn)[:_MOST_WINDOWS])]


def _speeds_rad_s(signals: Signals, windows: Sequence[slice]) -> list[float]:
    step = max(round(signals.rate_hz / 10), 1)
    quats = signals.rotation[::step].as_quat()
    cosines = np.minimum(np.abs(np.sum(quats[1:] * quats[:-1], axis=1)), 1.0)
    squares = (2 * np.arccos(cosines) * signals.rate_hz / step) ** 2
    return [np.sqrt(squares[w.start // step : w.stop // step - 1].mean()) for w in windows]


@lru_cache(maxsize=8)
def _low_pass(count: int, rate_hz: float) -> tuple[NDArray[np.intp], Array]:
    """The rows that are kept, and their weights (kept, count) in a two-pole Butterworth filter.

    It runs both ways. As a matrix it works out only those rows, for all the channels at once.
    """
    kept = np.arange(0, count, rate_hz / RATE_HZ).astype(int)
    phase = np.arange(count) / rate_hz * np.sqrt(2) * np.pi * _CUTOFF_HZ
    response = np.exp(-phase) * (np.cos(phase) + np.sin(phase))
    weights = response[np.abs(kept[:, None] - np.arange(count))]
    return kept, weights / weights.sum(axis=1, keepdims=True)


def _smoothed(sensors: Sequence[Signals], rows: slice, inertial: Mask) -> tuple[Array, ...]:
    """The axes, lever, force and spin of one window. Both sides of `a = K r` get one filter."""
    rate_hz = sensors[0].rate_hz
    rotations = [signals.rotation[rows] for signals in sensors]
    axes = np.array([rotation.as_matrix() for rotation in rotations])
    force = np.zeros(axes.shape[:3])
    for n in np.flatnonzero(inertial).tolist():
        force[n] = np.einsum("nij,nj->ni", axes[n], sensors[n].acc[rows])
    lever = np.diff(axes, 2, axis=1) * rate_hz**2
    quats = np.array([rotation.as_quat(scalar_first=True) for rotation in rotations])
    turn = quaternion_product(conjugate(quats[:, :-2]).T, quats[:, 2:].T)
    spin = (turn[0] * turn[1:] * rate_hz).T
    kept, weights = _low_pass(lever.shape[1], rate_hz)
    channels = np.concatenate([lever.reshape(*spin.shape[:2], 9), force[:, 1:-1], spin], axis=2)
    lever, force, spin = np.split(weights @ channels, [9, 12], axis=2)
    return axes.take(kept + 1, axis=1), lever.reshape(-1, len(kept), 3, 3), force, spin


def _mean_up(signals: Signals) -> Array:
    rows = np.flatnonzero(signals.valid)
    return unit(signals.rotation[rows[:: 1 + len(rows) // 100]].as_matrix()[:, 2].mean(axis=0))


def _resting_up(bone: Array, axes: Array, spin_rad_s: Array) -> Array:
    """The vertical while a segment rests about upright, or else its bone.

    A calibration turns the bone towards the stated side, and so must not be that side's witness.
    """
    up = axes[:, 2]
    rests = (up @ bone > np.cos(_UPRIGHT_RAD)) & (np.linalg.norm(spin_rad_s, axis=1) < MOVING_RAD_S)
    return unit(up[rests].sum(axis=0) + bone * _SHORTEST_S * RATE_HZ)


def _usual_up(up: Array, spin_rad_s: Array) -> Array:
    """With no pose, each sensor's mean vertical over the slower half of its samples."""
    speed = np.linalg.norm(spin_rad_s, axis=-1)
    slow = speed <= np.median(speed, axis=1, keepdims=True)
    return unit(np.sum(up * slow[..., None], axis=1))
