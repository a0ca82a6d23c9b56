"""Xsens MT Manager text exports and Movella DOT CSV files, which share many column names."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from opensim_mimu.toolkit import (
    Array,
    Channel,
    Layout,
    Notice,
    Reader,
    Recording,
    RecordingSettings,
    Samples,
    Table,
    axes,
    find_table,
    is_number,
    make_recording,
    open_table,
    read_samples,
)

DOT_LAYOUT: Layout = {
    "time": Channel(["SampleTimeFine"], "us"),
    "counter": Channel(["PacketCounter"]),
    "acc": axes("Acc_{}", "m/s^2"),
    "free_acc": axes("FreeAcc_{}", "m/s^2"),
    "dv": [axes("dv[{}]", names="123"), axes("dv_{}")],
    "gyr": axes("Gyr_{}", "deg/s"),
    "dq": axes("dq_{}", names="WXYZ"),
    "mag": axes("Mag_{}"),
    "quat": axes("Quat_{}", names="WXYZ"),
    "euler": axes("Euler_{}", "deg"),
    "status": Channel(["Status"]),
    "clips": axes("ClipCount{}", names=["Acc", "Gyr"]),
}
_MT: Layout = {
    "time": Channel(["SampleTimeFine"], "ms"),  # in tenths of a millisecond; see _read_mt
    "counter": [Channel(["PacketCounter"]), Channel(["Counter"])],
    "acc": axes("Acc_{}", "m/s^2"),
    "free_acc": [axes("FreeAcc_{}", "m/s^2"), axes("FreeAcc_{}", "m/s^2", "ENU")],
    "dv": axes("VelInc_{}"),
    "gyr": axes("Gyr_{}", "rad/s"),
    "dq": [axes("OriInc_q{}", names="0123"), axes("OriInc_{}", names="wxyz")],
    "mag": axes("Mag_{}"),
    "quat": [axes("Quat_q{}", names="0123"), axes("Quat_{}", names="wxyz")],
    "euler": Channel(["Roll", "Pitch", "Yaw"], "deg"),
    "status": Channel(["StatusWord"]),
}
# One flag for each axis of the accelerometer and the gyroscope. The magnetometer's follow them.
# MT Manager and the DOT server have them 8 bits further up.
_DOT_CLIP_BITS, SHIFTED_CLIP_BITS = 0x3F, 0x3F00
# A DOT's own flags end with 0x200, which only says that the magnetometer has a new sample.
_ONLY_WHEN_SHIFTED = 0x1FC00
DOT_PERIOD_S = 2**32 * 1e-6
_DOT_CLOCK = "DOT SampleTimeFine"
# Ticks a sample. An MT counts 0.1 ms and would be slower than 5 Hz; a DOT counts microseconds.
_FEWEST_DOT_TICKS = 2000
_DOT_RATES_HZ = np.array([1, 4, 10, 12, 15, 20, 30, 60, 120])
_SIGNALS = {"accx", "gyrx", "quatw", "quatq0", "mat11", "roll", "eulerx", "dqw", "oriincq0"}
_ONLY_MT = ("Quat_q0", "Mat[1][1]", "Roll", "VelInc_X", "OriInc_q0", "FreeAcc_E")


def _is_header(keys: Sequence[str]) -> bool:
    return not _SIGNALS.isdisjoint(keys)


def _maker(path: Path, head: str) -> str | None:
    """Which wrote the file. It matters: one's gyroscope is in deg/s, the other's in rad/s."""
    table = find_table(path, head, _is_header)
    if table is None:
        return None
    commented = any(line.lstrip('" ').startswith("//") for line in table.above)
    if not table.has("PacketCounter", "SampleTimeFine"):
        signed = table.setting("Sample rate|Update Rate|MT Manager version")
        return "mt" if commented and signed else None
    if table.has("Euler_X", "dq_W") or table.setting("DeviceTag"):
        return "dot"
    if commented or table.has(*_ONLY_MT):
        return "mt"
    return "dot" if table.has("Quat_W", "Status") or _has_microseconds(table) else "mt"


def _has_microseconds(table: Table) -> bool:
    """Whether SampleTimeFine is filled and advances as a DOT's does, at 120 Hz or less."""
    column = table.index("SampleTimeFine")
    if column is None:
        return False
    cells = [row[column] for row in table.sample_cells if column < len(row)]
    ticks = sorted(float(cell.replace(",", ".")) for cell in cells if is_number(cell))
    return len(ticks) > 1 and (ticks[-1] - ticks[0]) / (len(ticks) - 1) > _FEWEST_DOT_TICKS


def _labels(path: Path, head: str) -> list[str]:
    table = find_table(path, head, _is_header)
    label = table.setting("DeviceTag|DeviceId") if table else None
    return [label] if label else []


def _counts_tenths_of_ms(ticks: Array) -> bool:
    """The app's clock counts microseconds and the PC SDK's 0.1 ms. One gives a rate of a DOT's."""
    steps = np.diff(ticks[:2000])
    if not (steps > 0).any():
        return False
    step = np.quantile(steps[steps > 0], 0.25, method="lower")
    micro, tenths = (np.abs(np.log(per_s / step / _DOT_RATES_HZ)).min() for per_s in (1e6, 1e4))
    # A rate that it could nearly have, as after resampling, is not second-guessed.
    return bool(tenths < 0.02 and micro > 0.3)


def _without_stopped_clock(samples: Samples) -> Samples:
    """MT Manager 2022 writes 0 for every SampleTimeFine of a sensor that has none."""
    time_s = samples.values.get("time")
    stopped = time_s is not None and len(time_s) > 1 and np.nanmin(time_s) == np.nanmax(time_s)
    return samples.changed(time=None) if stopped else samples


def _dot_clip_bits(samples: Samples) -> int:
    """Programs built on the DOT server shift the flags, which leaves the lowest 8 bits empty."""
    status = np.nan_to_num(samples.values.get("status", 0.0)).clip(0, 2**32).astype(np.int64)
    used = np.bitwise_or.reduce(status, axis=None)
    return SHIFTED_CLIP_BITS if used & _ONLY_WHEN_SHIFTED and not used & 0xFF else _DOT_CLIP_BITS


def _read_dot(path: Path, settings: RecordingSettings) -> list[Recording]:
    table = open_table(path, settings, _is_header)
    samples = _without_stopped_clock(read_samples(table, DOT_LAYOUT, settings))
    timed = "time" in samples.values
    period_s = DOT_PERIOD_S
    if timed and _counts_tenths_of_ms(samples.values["time"] * 1e6):
        samples = samples.changed(time=samples.values["time"] * 100)
        # Converted from the sensor's microseconds, it still wraps where they do.
        period_s *= 100 if np.nanmax(samples.values["time"]) > period_s else 1
    unsynced = re.match("un|not", table.setting("SyncStatus") or "", re.IGNORECASE)
    recording = make_recording(
        samples,
        settings,
        vendor="Movella DOT",
        rate_hz=table.stated_rate_hz("OutputRate"),
        clock=_DOT_CLOCK if timed and not unsynced else None,
        wraps_at=period_s if timed else 2**16,
        clip_bits=_dot_clip_bits(samples),
    )
    return [recording]


def _ticks_per_sample(samples: Samples) -> float | None:
    """Of an MT Manager file's SampleTimeFine, if that advances evenly."""
    if "time" not in samples.values:
        return None
    ticks = 1000 * samples.values["time"][:2000]
    counts = np.diff(samples.values.get("counter", np.arange(len(ticks)))[:2000])
    steps = (np.diff(ticks) / np.where(counts > 0, counts, np.nan))[counts > 0]
    if not (steps > 0).any():
        return None
    step = float(np.median(steps[steps > 0]))
    # A spreadsheet that has rounded the ticks leaves most steps at zero.
    return step if np.mean(np.abs(steps - step) <= 1 + 0.02 * step) > 0.5 else None


def _read_mt(path: Path, settings: RecordingSettings) -> list[Recording]:
    table = open_table(path, settings, _is_header)
    numbers = "012" if table.has("Mat[0][0]") else "123"
    matrix = Channel([f"Mat[{row}][{column}]" for row in numbers for column in numbers])
    samples = _without_stopped_clock(read_samples(table, {**_MT, "matrix": matrix}, settings))
    rate_hz = table.stated_rate_hz("Update Rate|Sample rate")
    counted = "counter" in samples.values
    # Scripts that dress a DOT's data as an MTw's for OpenSense keep its clock, under any header.
    step, is_dot = _ticks_per_sample(samples), False
    if step and not (rate_hz and _is_near(1e4 / step, rate_hz)):
        is_dot = step > _FEWEST_DOT_TICKS
        own_hz = (1e6 if is_dot else 1e4) / step
        if rate_hz and not _is_near(own_hz, rate_hz):
            message = (
                f"{path.name}: its timestamps show {own_hz:.4g} Hz, so the {rate_hz:g} Hz in its "
                "header was not used."
            )
            notices = (*samples.notices, Notice("clock_corrected", message))
            samples, rate_hz = replace(samples, notices=notices), None
    clock: str | None
    if "time" in samples.values and not (rate_hz and counted):
        samples = samples.changed(time=samples.values["time"] / (1000 if is_dot else 10))
        clock = _DOT_CLOCK if is_dot else "Xsens SampleTimeFine"
        wraps_at = DOT_PERIOD_S * (1 if is_dot else 100)
    else:
        # The sensors of one Awinda station count together.
        samples = samples.changed(time=None)
        clock = f"Xsens PacketCounter at {rate_hz or settings.rate_hz} Hz" if counted else None
        wraps_at = 2**16
    recording = make_recording(
        samples,
        settings,
        vendor="Xsens",
        rate_hz=rate_hz,
        clock=clock,
        wraps_at=wraps_at,
        world="ENU" if is_dot else _world(table),
        clip_bits=SHIFTED_CLIP_BITS,
    )
    return [recording]


def _is_near(rate_hz: float, stated_hz: float) -> bool:
    """Within what whole ticks allow: a step of 0.1 ms is a tenth of a period at 1 kHz."""
    return abs(1 / rate_hz - 1 / stated_hz) < 0.02 / stated_hz + 1e-4


def _world(table: Table) -> str:
    """An MTw's x axis points north even under a header that says ENU. An MTi's is as stated."""
    stated = (table.setting("Coordinate system") or "").upper()
    is_mti = (table.setting("ProductCode") or "").upper().startswith("MTI")
    return stated if stated == "NED" or (is_mti and stated == "ENU") else "NWU"


DOT = Reader(
    name="movella_dot",
    description="Movella (Xsens) DOT CSV: quaternion, Euler, free acceleration or dq/dv",
    recognises=lambda path, head: _maker(path, head) == "dot",
    read=_read_dot,
    labels=_labels,
)
XSENS = Reader(
    name="xsens",
    description="Xsens MT Manager text export: quaternion, matrix or Euler angles",
    recognises=lambda path, head: _maker(path, head) == "mt",
    read=_read_mt,
    labels=_labels,
)
