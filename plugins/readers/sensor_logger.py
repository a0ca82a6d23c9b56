"""The Sensor Logger app's CSV export: a folder with one file per stream, all with one header."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from opensim_mimu.toolkit import (
    UNIX_CLOCK,
    Channel,
    MimuError,
    Reader,
    Recording,
    RecordingSettings,
    axes,
    column_key,
    find_table,
    make_recording,
    open_table,
    read_head,
    read_samples,
    sensor_of_stream,
    stream_kind,
    visible_children,
)

_UNITS = {"acc": "m/s^2", "gyr": "rad/s", "mag": None}
# The same streams before the phone's calibration, and those of other devices.
_IGNORED = re.compile("uncalibrated|^watch|^headphone", re.IGNORECASE)


def _is_header(keys: Sequence[str]) -> bool:
    return {"time", "secondselapsed"} <= set(keys)


def _sibling(path: Path, stream: str) -> Path | None:
    """The file that is named as this one is, but for another stream."""
    stem = re.sub("accelerometer|totalacceleration", stream.lower(), column_key(path.stem))
    found = (each for each in visible_children(path.parent) if each != path)
    return next((each for each in found if column_key(each.stem) == stem), None)


def _stream(path: Path, kind: str, settings: RecordingSettings) -> Recording:
    layout = {"time": Channel(["time"], "ns"), kind: axes("{}", _UNITS[kind])}
    samples = read_samples(open_table(path, settings, _is_header), layout, settings)
    name = sensor_of_stream(path)
    return make_recording(samples, settings, vendor="Sensor Logger", name=name, clock=UNIX_CLOCK)


def _is_negated(path: Path, settings: RecordingSettings) -> bool | None:
    """An iPhone's acceleration is, unless the app standardised it. None if nothing tells."""
    if (metadata := _sibling(path, "Metadata")) is None:
        return None
    head = read_head(metadata, settings.encoding)
    table = find_table(metadata, head, lambda keys: "platform" in keys)
    if table is None:
        return None
    rows = [*table.below, *table.sample_cells]
    facts = dict(zip(table.keys, map(str.lower, next(filter(any, rows), ())), strict=False))
    if facts.get("platform") not in ("ios", "android"):
        return None
    return facts["platform"] == "ios" and facts.get("standardisation") != "true"


def _with_gravity(path: Path, settings: RecordingSettings) -> Recording:
    """The Accelerometer stream has had the Gravity stream taken out of it."""
    if (source := _sibling(path, "Gravity")) is None:
        raise MimuError(
            f"{path} holds acceleration without gravity. Put the recording's Gravity.csv or "
            "TotalAcceleration.csv beside it."
        )
    own, gravity = (_stream(each, "acc", settings) for each in (path, source))
    if own.acc_m_s2 is None or gravity.acc_m_s2 is None:
        raise MimuError(f"{path} or {source.name} holds only zeros. Export them again.")
    added = [np.interp(own.time_s, gravity.time_s, x, np.nan, np.nan) for x in gravity.acc_m_s2.T]
    return replace(own, acc_m_s2=own.acc_m_s2 + np.column_stack(added), files=(path, source))


def _acceleration(path: Path, settings: RecordingSettings) -> list[Recording]:
    total = "total" in path.stem.casefold()
    if not total and _sibling(path, "TotalAcceleration"):
        return []
    recording = _stream(path, "acc", settings) if total else _with_gravity(path, settings)
    # The user's word on the sign is applied later, to every format.
    negated = False if "negate_acc" in settings.model_fields_set else _is_negated(path, settings)
    if negated is None and not total:
        raise MimuError(
            f"{path}: an iPhone's acceleration has the opposite sign to an Android phone's, and "
            "no Metadata.csv says which this is. Put that file beside it, or set negate_acc under "
            "[recording]: true for an iPhone without Standardise Units & Frames, else false."
        )
    if negated and recording.acc_m_s2 is not None:
        recording = replace(recording, acc_m_s2=-recording.acc_m_s2)
    return [recording]


def _read(path: Path, settings: RecordingSettings) -> list[Recording]:
    kind = stream_kind(path)
    if kind not in _UNITS or _IGNORED.search(path.stem):
        return []
    return _acceleration(path, settings) if kind == "acc" else [_stream(path, kind, settings)]


SENSOR_LOGGER = Reader(
    name="sensor_logger",
    description="Sensor Logger: a CSV file for each stream",
    recognises=lambda path, head: find_table(path, head, _is_header) is not None,
    read=_read,
    labels=lambda path, head: [sensor_of_stream(path)],
)
