"""Delsys Trigno sensors that Vicon Nexus recorded: a C3D file's analog channels, or a CSV file.

Nexus exports every channel of the base station, and zeros for those that were not in use. It
leaves the units of the inertial ones blank.
"""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from opensim_mimu.toolkit import (
    GRAVITY_M_S2,
    Array,
    Channel,
    MimuError,
    Notice,
    Reader,
    Recording,
    RecordingSettings,
    Samples,
    check_recording,
    is_c3d,
    make_recording,
    norms,
    read_bytes,
    read_c3d,
    to_si,
)

from . import nexus

# "Sensor 2 Gyro.GYROX2" in a C3D file, and "GYROX2" in a CSV file.
_LABEL = re.compile(r"(?:(.*)[.:])?(?:IM ?)?(ACC|GYR|MAG)O?([XYZ])(\d+)", re.IGNORECASE)
_GYROSCOPE = re.compile(r"GYROX\d", re.IGNORECASE)
_KIND_IN_NAME = re.compile(r"[ _](acc|gyro|mag)$", re.IGNORECASE)
_SI_UNITS = {"acc": "m/s^2", "gyr": "rad/s", "mag": None}

# A sensor's name, a kind of channel, and its three columns.
_Vector = tuple[str, str, list[int]]


def _vectors(labels: Sequence[str]) -> Iterator[_Vector]:
    """A sensor's acceleration may be there twice, from two of the base station's outputs."""
    matches = [_LABEL.fullmatch(label) for label in labels]
    for index, first in enumerate(matches):
        if first is None or first[3].upper() != "X":
            continue
        spelled = [
            "".join(m.groups("")[1:]).upper() if m else "" for m in matches[index : index + 3]
        ]
        if spelled == [f"{first[2]}{axis}{first[4]}".upper() for axis in "XYZ"]:
            name = _KIND_IN_NAME.sub("", (first[1] or "").strip()) or f"Sensor {first[4]}"
            yield name, first[2].lower(), [index, index + 1, index + 2]


def _in_use(streams: Iterable[tuple[str, str, Array]]) -> dict[str, dict[str, Array]]:
    """Each sensor's channels that hold more than zeros. Of two, the later is the inertial one."""
    sensors: dict[str, dict[str, Array]] = defaultdict(dict)
    for name, kind, values in streams:
        if (np.abs(values) > 0).any():
            sensors[name][kind] = np.where(np.isfinite(values), values, np.nan)
    return {name: channels for name, channels in sensors.items() if channels.keys() - {"mag"}}


def _acceleration_unit(acc: Array) -> tuple[str, float]:
    """The unit in which it is nearest to gravity. No movement bridges the gap between two."""
    sizes = norms(acc)
    size = np.median(sizes[sizes > 0]) if (sizes > 0).any() else GRAVITY_M_S2
    factors = {unit: to_si("acceleration", unit) or 1.0 for unit in ("m/s^2", "g", "mm/s^2")}
    return min(factors.items(), key=lambda each: abs(np.log(size * each[1] / GRAVITY_M_S2)))


def _recording(
    name: str, samples: Samples, settings: RecordingSettings, rate_hz: float | None, clock: str
) -> Recording:
    """In m/s² and rad/s, unless gravity shows another unit."""
    units = []
    if (acc := samples.values.get("acc")) is not None:
        unit, factor = _acceleration_unit(acc)
        samples = samples.changed(acc=acc * factor)
        units += [f"acceleration in {unit}"] * (factor != 1)
    recording = make_recording(
        samples, settings, vendor="Delsys Trigno", name=name, rate_hz=rate_hz, clock=clock
    )
    if recording.gyr_rad_s is not None and _has_wrong_unit(recording):
        in_degrees = replace(recording, gyr_rad_s=np.radians(recording.gyr_rad_s))
        if not _has_wrong_unit(in_degrees):
            recording, units = in_degrees, [*units, "angular velocity in deg/s"]
    message = f'"{name}" in {samples.path.name}: gravity shows its {" and ".join(units)}.'
    corrected = [Notice("unit_corrected", message)] if units else []
    return replace(recording, notices=(*recording.notices, *corrected))


def _has_wrong_unit(recording: Recording) -> bool:
    return any(check.code == "wrong_unit" for check in check_recording(recording))


def _c3d_sensors(path: Path) -> tuple[dict[str, Samples], float]:
    c3d = read_c3d(path)
    streams = ((name, kind, c3d.analogs[:, at]) for name, kind, at in _vectors(c3d.analog_labels))
    lines = np.arange(len(c3d.analogs)) + 1
    sensors = {n: Samples(path, own, lines, c3d.notices) for n, own in _in_use(streams).items()}
    return sensors, c3d.analog_rate_hz


def _recognises_c3d(path: Path, head: str) -> bool:
    """A file with only EMG, or with gyroscopes that were off, stays a marker file."""
    if not is_c3d(read_bytes(path, 512)) or not _GYROSCOPE.search(head):
        return False
    try:
        return any("gyr" in each.values for each in _c3d_sensors(path)[0].values())
    except MimuError:
        return True  # reading it then names the damage


def _read_c3d(path: Path, settings: RecordingSettings) -> list[Recording]:
    sensors, rate_hz = _c3d_sensors(path)
    return [_recording(n, own, settings, rate_hz, nexus.C3D_CLOCK) for n, own in sensors.items()]


def _csv_labels(path: Path, head: str) -> list[str]:
    table = nexus.find_devices(path, head)
    vectors = _vectors(table.labels if table else ())
    return list(dict.fromkeys(name for name, kind, _ in vectors if kind == "gyr"))


def _read_csv(path: Path, settings: RecordingSettings) -> list[Recording]:
    table = nexus.open_devices(path, settings)
    vectors = list(_vectors(table.labels))
    layouts = [{kind: Channel(at, _SI_UNITS[kind], overrides_file=True)} for _, kind, at in vectors]
    read = nexus.read_devices(table, layouts, settings)
    streams = (
        (name, kind, each.values[kind])
        for (name, kind, _), each in zip(vectors, read, strict=True)
        if kind in each.values
    )
    counted = replace(read[0], values={"counter": read[0].values["counter"]})
    return [
        _recording(name, counted.changed(**own), settings, nexus.rate_hz(table), nexus.CSV_CLOCK)
        for name, own in _in_use(streams).items()
    ]


DELSYS_C3D = Reader(
    name="delsys_c3d",
    description="Delsys Trigno in the analog channels of a C3D file from Nexus",
    recognises=_recognises_c3d,
    read=_read_c3d,
)
DELSYS_NEXUS_CSV = Reader(
    name="delsys_nexus_csv",
    description="Delsys Trigno among the devices of a Nexus CSV file",
    recognises=lambda path, head: bool(_csv_labels(path, head)),
    read=_read_csv,
    labels=_csv_labels,
)
