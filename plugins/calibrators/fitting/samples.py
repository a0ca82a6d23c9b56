"""A whole session as one table of smoothed samples, grouped into windows of a few seconds."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import compress

import numpy as np
from numpy.typing import NDArray
from scipy.fft import dct
from scipy.ndimage import minimum_filter1d

from opensim_mimu.toolkit import Array, Mask, Signals, Trial

# Long enough to hold a repetition, short enough for a sensor's heading to stand still.
WINDOW_S = 4.0
# Errors that depend on posture repeat with every repetition, so up to this much of one trial counts
# as a single observation.
_CORRELATED_S = 20.0
# Two running means that first reach zero here pass voluntary movement, below 3 Hz, and stop soft
# tissue's quiver.
_STOP_HZ = 7.0
RATE_HZ = 10.0
# A long trial has samples to spare, and is thinned so that the fits stay quick.
_LONG_TRIAL_S, _LONG_TRIAL_RATE_HZ = 120.0, 3.0


@dataclass(frozen=True, eq=False)
class SensorSamples:
    """One sensor, in its own world axes. A point r of it accelerates by `force + operator @ r`."""

    present: Mask  # (n,)
    axes: Array  # (n, 3, 3)
    inertial: Mask  # (n,): where the next three hold
    force: Array  # (n, 3)
    operator: Array  # (n, 3, 3)
    speed_rad_s: Array  # (n,)
    magnetic: Mask  # (n,): where the next holds
    field: Array  # (n, 3): the magnetometer's reading in world axes


@dataclass(frozen=True, eq=False)
class Samples:
    """`window` (n,) numbers each sample's window; the `window_` arrays have an entry for each."""

    trials: tuple[Trial, ...]
    sensors: Mapping[str, SensorSamples]
    time_s: Array  # (n,), on each trial's own clock
    window: NDArray[np.intp]
    window_trial: NDArray[np.intp]
    window_time_s: Array
    window_share: Array  # the part of one independent observation that a window is worth

    @property
    def windows(self) -> int:
        return len(self.window_trial)

    @property
    def trial(self) -> NDArray[np.intp]:
        """The number (n,) of each sample's trial."""
        return self.window_trial[self.window]

    def present(self, *roles: str) -> Mask:
        """The samples that all of these sensors recorded."""
        return np.logical_and.reduce([self.sensors[role].present for role in roles])

    def of_trials(self, chosen: Mask) -> "Samples":
        """The samples of some of the trials."""
        windows = chosen[self.window_trial]
        rows = windows[self.window]
        return Samples(
            trials=tuple(compress(self.trials, chosen)),
            sensors={
                role: SensorSamples(*(values[rows] for values in vars(sensor).values()))
                for role, sensor in self.sensors.items()
            },
            time_s=self.time_s[rows],
            window=(np.cumsum(windows) - 1)[self.window[rows]],
            window_trial=(np.cumsum(chosen) - 1)[self.window_trial[windows]],
            window_time_s=self.window_time_s[windows],
            window_share=self.window_share[windows],
        )

    def count(self, rows: Mask) -> Array:
        """How many of the chosen samples each window has."""
        return np.bincount(self.window, rows, self.windows).astype(float)

    def mean(self, values: Array, rows: Mask) -> Array:
        """Each window's mean of values (n, ...) over the chosen samples, or 0 without any."""
        shape = (-1,) + (1,) * (values.ndim - 1)
        starts = np.searchsorted(self.window, np.arange(self.windows))
        totals = np.add.reduceat(values * rows.reshape(shape), starts)
        return totals / np.maximum(self.count(rows), 1).reshape(shape)

    def by_window(self, values: Array) -> Array:
        """Values (n,) as a row for each window, padded with zeros."""
        table = np.zeros((self.windows, self._places.max() + 1), dtype=values.dtype)
        table[self.window, self._places] = values
        return table

    def centred(self, values: Array, rows: Mask) -> Array:
        """Values less their window's mean, and 0 outside the chosen samples."""
        shape = (-1,) + (1,) * (values.ndim - 1)
        return (values - self.mean(values, rows)[self.window]) * rows.reshape(shape)

    def spectrum(self, values: Array, inverse: bool = False) -> Array:
        """Each window's orthogonal cosine transform of values (..., n)."""
        groups, back = self._by_size
        parts = []
        for rows in groups:
            cosines = _cosines(size := rows.shape[1])
            part = values.take(rows, axis=-1).reshape(-1, size) @ (
                cosines if inverse else cosines.T
            )
            parts.append(part.reshape(*values.shape[:-1], -1))
        return np.concatenate(parts, axis=-1).take(back, axis=-1)

    @cached_property
    def frequency_hz(self) -> Array:
        """What each place (n,) of a `spectrum` stands for."""
        sizes = np.bincount(self.window)
        ends = np.cumsum(sizes)
        steps_s = (self.time_s[ends - 1] - self.time_s[ends - sizes]) / np.maximum(sizes - 1, 1)
        return self._places / np.maximum(2 * sizes * steps_s, 1e-9)[self.window]

    @cached_property
    def _places(self) -> NDArray[np.intp]:
        """Each sample's number within its window."""
        return np.arange(len(self.window)) - np.searchsorted(self.window, self.window)

    @cached_property
    def _by_size(self) -> tuple[list[NDArray[np.intp]], NDArray[np.intp]]:
        """The samples (windows, size) of the windows of each size, and the way back into order."""
        sizes = np.bincount(self.window)[self.window]
        groups = [np.flatnonzero(sizes == size).reshape(-1, size) for size in np.unique(sizes)]
        return groups, np.argsort(np.concatenate(groups, axis=None))

    def weights(self, rows: Mask) -> Array:
        """Per sample, such that a window's samples add up to its share. A fragment gets less."""
        return rows * (self.window_share / np.bincount(self.window))[self.window]


def without_repeats(trials: Sequence[Trial]) -> list[Trial]:
    """The trials less any `motion` that is only a stretch of a calibration trial's recording."""

    def repeats(motion: Trial, other: Trial) -> bool:
        within = other.time_s[0] <= motion.time_s[0] and motion.time_s[-1] <= other.time_s[-1]
        return (
            within and other.task != "motion" and bool(other.files) and other.files == motion.files
        )

    return [
        t for t in trials if t.task != "motion" or not any(repeats(t, other) for other in trials)
    ]


def collect(trials: Sequence[Trial], roles: Sequence[str], thin: bool = True) -> Samples:
    """Smooth these trials and sample them sparsely, with `thin` a long one more sparsely still."""
    parts: dict[str, list[tuple[Array | Mask, ...]]] = {role: [] for role in roles}
    window, window_trial, window_time_s, window_share = [], [], [], []
    time_s, first = [], 0
    for number, trial in enumerate(trials):
        duration_s = len(trial.time_s) / trial.rate_hz
        rate_hz = _LONG_TRIAL_RATE_HZ if thin and duration_s > _LONG_TRIAL_S else RATE_HZ
        rows = np.arange(0, len(trial.time_s), max(1, round(trial.rate_hz / rate_hz)))
        count = min(max(1, round(duration_s / WINDOW_S)), len(rows))
        local = np.arange(len(rows)) * count // len(rows)
        time_s.append(trial.time_s[rows])
        window.append(first + local)
        window_trial.append(np.full(count, number))
        window_time_s.append(np.bincount(local, trial.time_s[rows]) / np.bincount(local))
        window_share.append(np.full(count, max(1.0, duration_s / _CORRELATED_S) / count))
        first += count
        for role in roles:
            parts[role].append(_sample(trial.sensors.get(role), rows))
    sensors = {
        role: SensorSamples(*(np.concatenate(column) for column in zip(*rows, strict=True)))
        for role, rows in parts.items()
    }
    return Samples(
        trials=tuple(trials),
        sensors=sensors,
        time_s=np.concatenate(time_s),
        window=np.concatenate(window),
        window_trial=np.concatenate(window_trial),
        window_time_s=np.concatenate(window_time_s),
        window_share=np.concatenate(window_share),
    )


@cache
def _cosines(size: int) -> Array:
    return dct(np.eye(size), axis=0, norm="ortho")


def _sample(signals: Signals | None, rows: NDArray[np.intp]) -> tuple[Array | Mask, ...]:
    count = len(rows)
    present = inertial = magnetic = np.zeros(count, dtype=bool)
    force = field = np.zeros((count, 3))
    axes = operator = np.zeros((count, 3, 3))
    speed = np.zeros(count)
    if signals is not None:
        width = max(1, round(signals.rate_hz / _STOP_HZ)) | 1
        present, axes = signals.valid[rows], signals.rotation[rows].as_matrix()
        if signals.mag is not None:
            magnetic = present & signals.mag[rows].any(axis=1)
            field = np.einsum("nij,nj->ni", axes, signals.mag[rows])
        if signals.acc_m_s2 is not None and signals.gyr_rad_s is not None and len(signals) > 2:
            # Smoothing both sides of the rigid-body equation alike leaves it exact.
            force, operator = (_smooth(side, width, rows) for side in _rigid_body(signals))
            speed = np.linalg.norm(signals.gyr[rows], axis=1)
            inertial = minimum_filter1d(signals.sound, 2 * width + 1, mode="constant")[rows]
    return present, axes, inertial, force, operator, speed, magnetic, field


def _rigid_body(signals: Signals) -> tuple[Array, Array]:
    """The force (3, n) and the operator (3, 3, n) of `SensorSamples` at every sample."""
    axes, acc, spin = (
        np.ascontiguousarray(np.moveaxis(values, 0, -1))
        for values in (signals.rotation.as_matrix(), signals.acc, signals.gyr)
    )
    speeding = np.gradient(spin, 1 / signals.rate_hz, axis=1)
    # A world axis r sees ω × (ω × p) + α × p as ((r·ω) ω − ω² r + r × α) · p.
    operator = np.einsum("ijn,jn->in", axes, spin)[:, None] * spin
    operator -= axes * np.einsum("jn,jn->n", spin, spin)
    for own, (i, j) in enumerate(((1, 2), (2, 0), (0, 1))):
        operator[:, own] += axes[:, i] * speeding[j] - axes[:, j] * speeding[i]
    return np.einsum("ijn,jn->in", axes, acc), operator


def _smooth(values: Array, width: int, rows: NDArray[np.intp]) -> Array:
    """Two running means of this width, which make a triangle: (rows, ...) from (..., n)."""
    places = np.arange(2 * width - 1)
    near = np.pad(np.arange(values.shape[-1]), width - 1, "symmetric")[rows[:, None] + places]
    triangle = (width - np.abs(places - width + 1)) / width**2
    return np.ascontiguousarray(np.moveaxis(values.take(near, axis=-1) @ triangle, -1, 0))
