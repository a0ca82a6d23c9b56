"""Checking a recording against physics, so that a wrong unit, rate or convention gets named."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from ..data import GRAVITY_M_S2, Array, Notice, Recording
from ..geometry import UP, angle_between, unit
from . import quaternions
from .quaternions import norms
from .resample import measured, place

_MAX_SAMPLES = 5000  # of a long recording, an even spread of this many is enough
_DEGREES_PER_RADIAN = float(np.degrees(1))
_RESTING_RAD_S = 0.2
# Uncalibrated consumer accelerometers are within this share of gravity.
_GRAVITY_TOLERANCE = 0.1
# The widest range of any wearable gyroscope is 4000 deg/s on each axis.
_FASTEST_RAD_S = float(np.radians(4000))
# Long enough to rise above timing jitter, short enough that turns add up as vectors.
_WINDOW_S = 0.1
# About one cycle of an arm movement, over which its velocity returns to where it was.
_AVERAGING_S = 2.0
_ACCELERATION_UNITS = {
    "g": 1 / GRAVITY_M_S2,
    "mg": 1000 / GRAVITY_M_S2,
    "mm/s²": 1000.0,
    "m/s² but was read as g": GRAVITY_M_S2,
    "m/s² but was read as mm/s²": 1e-3,
}
_FIX_UNIT = "Correct the export, or give the true unit under [recording.columns] in session.toml."
_FIX_ORIENTATION = 'Correct the export, or set orientation = "vqf" under [calibration].'


@dataclass(frozen=True)
class Check:
    """One comparison with physics. A failed one has a `code`.

    `spoils` says which data are too wrong to use: the "signals", or the device's "orientation".
    """

    name: str
    finding: str
    code: str | None = None
    spoils: Literal["signals", "orientation"] | None = None

    def notice(self, recording: Recording) -> Notice:
        return Notice(self.code or self.name, f"{place(recording)}: {self.finding}")


def check_recording(recording: Recording, *, rate_known: bool = True) -> list[Check]:
    """Every check that the recording's channels and its amount of movement allow."""
    channels = {
        name: values if known.all() else np.where(known[:, None], values, np.nan)
        for name, values, known in measured(recording)
        if known.any() and name != "mag"
    }
    acc, gyr, quat = map(channels.get, ("acc_m_s2", "gyr_rad_s", "quat_wxyz"))
    checks = []
    if acc is not None:
        checks.append(_gravity(acc, gyr))
        # Without gravity in it, the acceleration cannot show which way is up.
        acc_shows_up = checks[0].code != "gravity_missing"
        if quat is not None and acc_shows_up:
            checks.append(_direction(recording, acc, quat))
    if gyr is not None and rate_known:
        sound = all(check.spoils != "orientation" for check in checks)
        checks.append(_gyroscope(recording, gyr, acc, quat if sound else None))
    if acc is not None or gyr is not None:
        checks.append(_saturation(acc, gyr))
    return checks


def _spread(values: Array) -> Array:
    return values[:: len(values) // _MAX_SAMPLES + 1]


def _gravity(acc: Array, gyr: Array | None) -> Check:
    sizes = norms(_spread(acc))
    if np.isnan(sizes).all():
        sizes, gyr = norms(acc), None
    resting = sizes[norms(_spread(gyr)) < _RESTING_RAD_S] if gyr is not None else sizes[:0]
    resting = resting[np.isfinite(resting)]
    rests = len(resting) >= max(0.05 * len(sizes), 3)
    low, size, high = np.nanquantile(resting if rests else sizes, [0.25, 0.5, 0.75])
    steady = high - low < 0.1 * size
    ratio = size / GRAVITY_M_S2
    finding = f"the acceleration is {size:.4g} m/s² {'at rest' if rests else 'at its median'}"
    if abs(ratio - 1) < _GRAVITY_TOLERANCE or (not steady and 0.6 < ratio < 4):
        return Check("gravity", f"{finding}.")
    finding += f", where gravity gives {GRAVITY_M_S2}."
    if 0.7 < ratio < 1.4:
        remedy = "Calibrate the accelerometer, for example with a sensor_calibration trial."
        return Check("gravity", f"{finding} {remedy}", "gravity_off")
    # Movement can raise the median above gravity, but hardly lower it.
    fits = (name for name, factor in _ACCELERATION_UNITS.items() if 0.8 < ratio / factor < 1.6)
    name = next(fits, None)
    if ratio < 1 and high - low > (0.5 if name else 0.1) * size:
        remedy = "Gravity seems to have been removed. Export the acceleration with gravity."
        return Check("gravity", f"{finding} {remedy}", "gravity_missing", "signals")
    cause = f"Its unit seems to be {name}." if name else "Its unit is wrong, or it is raw counts."
    return Check("gravity", f"{finding} {cause} {_FIX_UNIT}", "wrong_unit", "signals")


def _direction(recording: Recording, acc: Array, quat: Array) -> Check:
    """A limb's own acceleration averages out in world axes, which leaves gravity."""
    name = "orientation"
    rows = _windows(recording, _AVERAGING_S, count=100)
    if not len(rows):
        rows = np.arange(len(acc))[None, :_MAX_SAMPLES]
    tilts_deg = []
    for turns in (quat[rows.ravel()], quaternions.conjugate(quat[rows.ravel()])):
        turned = quaternions.rotate(turns, acc[rows.ravel()]).reshape(*rows.shape, 3)
        sums = np.nansum(turned, axis=1)
        if not sums.any():
            return Check(name, "there are too few samples to compare it with gravity.")
        tilts_deg.append(np.degrees(np.median(angle_between(sums[sums.any(axis=1)], UP))))
    tilt_deg, inverse_deg = tilts_deg
    finding = f"the orientation turns gravity to {tilt_deg:.1f}° from straight up."
    if recording.time_s[-1] - recording.time_s[0] < _AVERAGING_S / 2 and tilt_deg < 45:
        return Check(name, finding)
    if tilt_deg > max(3 * inverse_deg, inverse_deg + 10):
        cause = (
            f"the orientation leaves gravity {tilt_deg:.0f}° from straight up and its inverse "
            f"{inverse_deg:.0f}°, so the quaternion runs from world to sensor. Conjugate it, give "
            'direction = "world_to_sensor" under [recording.columns], or set orientation = "vqf" '
            "under [calibration]."
        )
        return Check(name, cause, "orientation_reversed", "orientation")
    if tilt_deg > 30:
        cause = (
            "The world's z axis is not up, the accelerometer's sign is reversed, or the "
            "quaternion's order is not w, x, y, z."
        )
        finding = f"{finding} {cause} {_FIX_ORIENTATION}"
        return Check(name, finding, "orientation_disagrees", "orientation")
    if tilt_deg > 10:
        return Check(name, f"{finding} {_FIX_ORIENTATION}", "orientation_disagrees")
    return Check(name, finding)


def _windows(recording: Recording, length_s: float, count: int = 1000) -> NDArray[np.intp]:
    """The rows (windows, samples) of stretches without a long gap, spread over the recording."""
    rows = len(recording.time_s)
    width = max(min(round(length_s * recording.rate_hz), rows - 1), 1)
    starts = np.arange(0, rows - width, max(width, rows // count))
    spans_s = recording.time_s[starts + width] - recording.time_s[starts]
    return starts[spans_s < 2.5 * width / recording.rate_hz, None] + np.arange(width + 1)


def _compare(predicted: Array, seen: Array) -> tuple[float, float, int]:
    """How many times larger the prediction is, how well the two correlate, and over how many rows.

    Means are removed, and with them a gyroscope's bias.
    """
    known = np.isfinite(norms(predicted) + norms(seen))
    if known.sum() < 10:
        return 1.0, 0.0, int(known.sum())
    predicted, seen = (rows[known] - rows[known].mean(axis=0) for rows in (predicted, seen))
    sizes = [max(float(np.linalg.norm(rows)), 1e-12) for rows in (predicted, seen)]
    return sizes[0] / sizes[1], float(np.sum(predicted * seen) / sizes[0] / sizes[1]), len(seen)


def _turns(recording: Recording, gyr: Array, quat: Array) -> tuple[Array, Array]:
    """The turn over each window, by the gyroscope and by the orientation."""
    rows = _windows(recording, _WINDOW_S)
    change = quaternions.multiply(quaternions.conjugate(quat[rows[:, 0]]), quat[rows[:, -1]])
    integral = np.trapezoid(gyr[rows], recording.time_s[rows, None], axis=1)
    return integral, quaternions.to_rotation_vectors(change)


def implied_rate_hz(recording: Recording) -> float | None:
    """The sampling rate at which gyroscope and orientation agree, where they move enough."""
    if recording.gyr_rad_s is None or recording.quat_wxyz is None:
        return None
    ratio, correlation, _ = _compare(*_turns(recording, recording.gyr_rad_s, recording.quat_wxyz))
    return recording.rate_hz * ratio if correlation > 0.95 else None


def _gyroscope(recording: Recording, gyr: Array, acc: Array | None, quat: Array | None) -> Check:
    name = "gyroscope"
    if quat is not None:
        check = _against_orientation(recording, gyr, quat)
    else:
        check = None if acc is None else _against_gravity(recording, gyr, acc)
    if check is not None:
        return check
    fastest = np.quantile(np.nan_to_num(np.abs(_spread(gyr))), 0.999)
    if fastest > _FASTEST_RAD_S:
        return _wrong_gyroscope_unit(f"reads {fastest:.0f} rad/s", _DEGREES_PER_RADIAN)
    return Check(name, "there is too little movement to compare it with another channel.")


def _wrong_gyroscope_unit(symptom: str, ratio: float) -> Check:
    if ratio > 10 * _DEGREES_PER_RADIAN:
        cause = "Its unit seems to be mdeg/s, or raw counts."
    elif ratio > 1:
        cause = "Its unit seems to be deg/s, not rad/s."
    else:
        cause = "Its unit seems to be rad/s, not deg/s."
    finding = f"the gyroscope {symptom}. {cause} {_FIX_UNIT}"
    return Check("gyroscope", finding, "wrong_unit", "signals")


def _against_orientation(recording: Recording, gyr: Array, quat: Array) -> Check | None:
    name = "gyroscope"
    predicted, seen = _turns(recording, gyr, quat)
    ratio, correlation, count = _compare(predicted, seen)
    if count < 10:
        return None
    symptom = f"turns {ratio:.3g} times as far as the orientation does"
    seen_rad_s, predicted_rad_s = (
        float(np.sqrt(np.nansum(np.nanvar(turns, axis=0)))) / _WINDOW_S
        for turns in (seen, predicted)
    )
    # A device's filter may hold still through movements that are only just above noise.
    moves = seen_rad_s > _RESTING_RAD_S
    wild = not 1 / 15 < ratio < 15
    if wild and (correlation > 0.8 or (ratio > 1 and correlation > 0.4)):
        if max(seen_rad_s, predicted_rad_s) > _RESTING_RAD_S / 2:
            return _wrong_gyroscope_unit(symptom, ratio)
        return None
    if not moves:
        return None
    if predicted_rad_s < 1e-6:
        finding = "the gyroscope is constant while the orientation turns. Export it again."
        return Check(name, finding, "gyroscope_disagrees", "signals")
    if correlation < 0.7:
        finding = (
            f"the gyroscope does not follow the orientation (correlation {correlation:.2f}). Their "
            f"axes or signs differ, or the orientation jumps. {_FIX_ORIENTATION}"
        )
        return Check(
            name, finding, "gyroscope_disagrees", "orientation" if correlation < 0 else None
        )
    if abs(np.log(ratio)) < 0.1 or correlation < 0.95:
        return Check(name, f"it {symptom} (correlation {correlation:.3f}).")
    finding = (
        f"the gyroscope {symptom}, so they would agree at {recording.rate_hz * ratio:.3g} Hz, not "
        f"{recording.rate_hz:.4g} Hz. Check the sampling rate (rate_hz or --rate) and the unit of time."
    )
    return Check(name, finding, "wrong_rate", "signals" if abs(np.log(ratio)) > 0.15 else None)


def _against_gravity(recording: Recording, gyr: Array, acc: Array) -> Check | None:
    """Gravity turns in the sensor's axes as fast as the sensor does, the other way.

    The limb's own acceleration blurs this, so it shows only an error as gross as a wrong unit.
    """
    rows = _windows(recording, 3 * _WINDOW_S)
    ups = unit(acc[rows])
    predicted = np.trapezoid(np.cross(ups, gyr[rows]), recording.time_s[rows, None], axis=1)
    seen = ups[:, -1] - ups[:, 0]
    ratio, correlation, count = _compare(predicted, seen)
    if count < 10 or np.nanmean(norms(seen)) + np.nanmean(norms(predicted)) < 0.05:
        return None
    symptom = f"turns {ratio:.3g} times as far as gravity does in the accelerometer"
    if correlation > 0.5 and not 1 / 25 < ratio < 15:
        return _wrong_gyroscope_unit(symptom, ratio)
    return Check("gyroscope", f"it {symptom}.") if correlation > 0.5 else None


def _saturation(acc: Array | None, gyr: Array | None) -> Check:
    # Below these, a flat top is a steady movement and no sensor's limit.
    channels = (
        ("accelerometer", acc, 1.2 * GRAVITY_M_S2, "m/s²"),
        ("gyroscope", gyr, 1.0, "rad/s"),
    )
    findings = []
    for name, values, least, unit_name in channels:
        clipped = [] if values is None else [_clipped(np.abs(axis), least) for axis in values.T]
        if count := sum(count for count, _ in clipped):
            limit = max(limit for _, limit in clipped)
            findings.append(f"the {name} is clipped at {limit:.3g} {unit_name} in {count} samples")
    if not findings:
        return Check("saturation", "no signal is clipped.")
    remedy = "Choose a wider range on the sensor, or move less abruptly."
    return Check("saturation", f"{' and '.join(findings)}. {remedy}", "saturated")


def _clipped(sizes: Array, least: float) -> tuple[int, float]:
    """The samples on a flat top that the signal runs into, where a true peak would be rounded."""
    limit = float(np.nanmax(sizes))
    if limit < least:
        return 0, 0.0
    top = sizes > limit * (1 - 1e-4)
    starts = np.flatnonzero(~top[1:-3] & top[2:-2] & top[3:-1] & top[4:])
    # A device that repeats each value has flat tops everywhere.
    abrupt = (sizes[starts] < limit * (1 - 3e-3)) & (sizes[starts] != sizes[starts + 1])
    return (int(top.sum()), limit) if abrupt.any() and top.mean() < 0.8 else (0, 0.0)
