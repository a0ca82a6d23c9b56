"""Putting a recording on an even grid: short gaps are bridged, long ones marked."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.spatial.transform import Rotation

from ...errors import MimuError
from ...support.limits import MAX_RATE_HZ, MIN_RATE_HZ
from ...support.quaternions import norms
from ...values.data import Array, Mask, Recording, Signals

CHANNELS = ("acc_m_s2", "gyr_rad_s", "mag", "quat_wxyz")
# A straight line across this long a gap misses a brisk arm (20 rad/s²) by 3° at most.
SHORT_GAP_S = 0.15
# Magnetometers are often sampled slowly, and only ever correct a slow drift.
_SHORT_MAGNETIC_GAP_S = 1.0
# A longer gap in it alone costs no samples. With more filler than this, it is not used at all.
_MAGNETIC_FILLER_SHARE = 0.05
# A sample this near to a grid point, in periods, is taken as it is.
_ON_GRID = 0.02
_HELD_S = 1.0


def to_signals(recording: Recording, rate_hz: float | None = None) -> tuple[Array, Signals]:
    """Times from 0 and the recording's channels at them, at its own rate or at `rate_hz`."""
    if rate_hz is not None and not MIN_RATE_HZ <= rate_hz <= MAX_RATE_HZ:
        raise MimuError(f"Give a rate from {MIN_RATE_HZ:g} to {MAX_RATE_HZ:g} Hz, not {rate_hz}.")
    recording, rate_hz = held(recording), rate_hz or recording.rate_hz
    start_s, end_s = span_s(recording)
    require_dense(recording, start_s, end_s)
    time_s = grid_s(0.0, end_s - start_s, rate_hz)
    return time_s, resample(recording, start_s + time_s, rate_hz)


def held(recording: Recording) -> Recording:
    """A single orientation, such as OpenSense's placement pose, as one held for a second."""
    if len(recording.time_s) > 1 or recording.quat_wxyz is None:
        return recording
    time_s = recording.time_s[0] + grid_s(0.0, _HELD_S, recording.rate_hz)
    return replace(recording, time_s=time_s, quat_wxyz=recording.quat_wxyz.repeat(len(time_s), 0))


def grid_s(start_s: float, end_s: float, rate_hz: float) -> Array:
    """The multiples of one period from `start_s` to `end_s`."""
    first, last = np.ceil(start_s * rate_hz - _ON_GRID), np.floor(end_s * rate_hz + _ON_GRID)
    return np.arange(int(first), int(last) + 1) / rate_hz


def place(recording: Recording) -> str:
    """How a message names a recording."""
    if not recording.files:
        return f'sensor "{recording.name}"'
    file = recording.files[0]
    return file.name if recording.name in file.stem else f'"{recording.name}" in {file.name}'


def measured(recording: Recording) -> Iterator[tuple[str, Array, Mask]]:
    """Each channel's name and values, and which of its rows are measurements.

    Devices write zeros before their first measurement. An accelerometer never reads exactly zero
    on all axes, so such a row is a placeholder, and so is a zero angular velocity beside it.
    """
    blank = np.zeros(len(recording.time_s), dtype=bool)
    for name in CHANNELS:
        if (values := getattr(recording, name)) is not None:
            lengths = norms(values)
            if name == "acc_m_s2":
                blank = lengths == 0
            zeros = (lengths == 0) & blank if name == "gyr_rad_s" else lengths == 0
            yield name, values, np.isfinite(lengths) & ~zeros


def span_s(recording: Recording) -> tuple[float, float]:
    """From where all of a sensor's streams have started to where the first of them ends."""
    first, last = 0, len(recording.time_s) - 1
    streams = [known for name, _, known in measured(recording) if name != "mag"]
    for known in streams:
        first = max(first, int(np.argmax(known)))
        last = min(last, len(known) - 1 - int(np.argmax(known[::-1])))
    if not streams or last <= first or min(known.sum() for known in streams) < 2:
        raise MimuError(
            f"{place(recording)} has fewer than two samples of motion data; the rest are missing, "
            "NaN or zero. Export it again with acceleration and angular velocity, or orientation."
        )
    # One placeholder row still marks the moment at which the sensor started.
    return float(recording.time_s[first if first > 1 else 0]), float(recording.time_s[last])


def require_dense(recording: Recording, start_s: float, end_s: float) -> None:
    """Refuse a stretch that is nearly all gap, before any memory is spent on its grid."""
    first, last = np.searchsorted(recording.time_s, [start_s, end_s])
    if (end_s - start_s) * recording.rate_hz > 10 * (last - first) + 1000:
        steps_s = np.diff(recording.time_s)
        jump = int(np.argmax(steps_s))
        raise MimuError(
            f"{place(recording)}: the clock jumps by {steps_s[jump]:.4g} s after sample {jump + 1},"
            " so most of the recording is missing. Correct the timestamps, or split the file there."
        )


def resample(recording: Recording, time_s: Array, rate_hz: float) -> Signals:
    """The recording at these times of its own clock."""
    channels, valid = {}, np.ones(len(time_s), dtype=bool)
    complete = None
    for name, values, known in measured(recording):
        if known.sum() < 2:
            continue
        if known.all():
            between = complete = complete or Between(recording.time_s, time_s, recording.rate_hz)
        else:
            between = Between(recording.time_s[known], time_s, recording.rate_hz)
            values = values[known]
        channels[name] = between.interpolate(values)
        if name == "mag":
            unseen = ~between.bridged(_SHORT_MAGNETIC_GAP_S, _SHORT_MAGNETIC_GAP_S)
        else:
            valid &= between.bridged(SHORT_GAP_S, SHORT_GAP_S)
    if "mag" in channels and np.mean(unseen & valid) > _MAGNETIC_FILLER_SHARE:
        del channels["mag"]
    quat = channels.pop("quat_wxyz", None)
    return Signals(
        rate_hz,
        valid,
        acc_m_s2=channels.get("acc_m_s2"),
        gyr_rad_s=channels.get("gyr_rad_s"),
        mag=channels.get("mag"),
        orientation=None if quat is None else Rotation.from_quat(quat, scalar_first=True),
        clipped=clipped_at(recording, time_s),
    )


def clipped_at(recording: Recording, time_s: Array) -> Mask | None:
    """The times at which a clipped sample has a part in the interpolated value."""
    if recording.clipped is None:
        return None
    return np.interp(time_s, recording.time_s, recording.clipped.astype(float)) > _ON_GRID


class Between:
    """Where each wanted time lies between two samples of a stream."""

    def __init__(self, known_s: Array, wanted_s: Array, rate_hz: float) -> None:
        positions = np.interp(wanted_s, known_s, np.arange(len(known_s), dtype=float))
        nearest = np.round(positions).astype(np.intp)
        self._period_s = 1 / rate_hz
        self._distance_s = np.abs(wanted_s - known_s[nearest])
        self._rows = nearest
        off_grid = (self._distance_s > _ON_GRID / rate_hz) & (positions != nearest)
        self._mixed = np.flatnonzero(off_grid)
        self._before = positions[self._mixed].astype(np.intp)
        self._weights = (positions[self._mixed] - self._before)[:, None]
        self._steps_s = known_s[self._before + 1] - known_s[self._before]

    def interpolate(self, values: Array) -> Array:
        """Vectors (n, 3) along a straight line, quaternions (n, 4) the short way round."""
        result = np.stack([part.take(self._rows) for part in values.T], axis=1, dtype=float)
        if not len(self._mixed):
            return result
        before, after = values[self._before], values[self._before + 1]
        if values.shape[1] == 4:
            after = after * np.copysign(1.0, np.einsum("ij,ij->i", before, after))[:, None]
        mixed = before + self._weights * (after - before)
        result[self._mixed] = mixed / norms(mixed)[:, None] if values.shape[1] == 4 else mixed
        return result

    def bridged(self, gap_s: float, beyond_s: float) -> Mask:
        """The times in a gap no longer than `gap_s`, or at most `beyond_s` outside the stream."""
        near = self._distance_s <= max(beyond_s, 1.01 * self._period_s)
        near[self._mixed] = self._steps_s <= gap_s + 1.5 * self._period_s
        return near
