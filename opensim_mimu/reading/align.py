"""Bringing the sensors of one trial onto one clock."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ..data import Notice, Recording
from .clock import unwrap_starts


@dataclass(frozen=True)
class Alignment:
    shifts_s: Mapping[str, float]
    on_device_clock: bool
    notices: tuple[Notice, ...] = ()


def align(recordings: Mapping[str, Recording], offsets_s: Mapping[str, float]) -> Alignment:
    starts = np.array([each.time_s[0] for each in recordings.values()])
    period = next(iter(recordings.values())).clock_period_s
    shifts = unwrap_starts(starts, period) if period else 0 * starts
    return Alignment(dict(zip(recordings, shifts, strict=True)), True)
