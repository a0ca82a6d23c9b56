"""From a short description of a table's columns to recordings.

A layout maps kinds of channel to their columns. The kinds are:

    time, counter    a timestamp (a number, a date or a time of day), or a count of samples
    status, clips    a device's word of flags, and its counts of clipped readings
    acc, gyr, mag    vectors in the sensor's axes
    free_acc         acceleration without gravity, in world axes
    dv, dq           the change of velocity (m/s) and of orientation over one sample
    quat             w, x, y, z
    matrix           nine cells, row by row
    euler            roll, pitch, yaw of Rz(yaw) Ry(pitch) Rx(roll)
    rotation_vector  the axis times the angle
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ...errors import MimuError
from ...session.recording_table import RecordingSettings
from ...support.units import to_si, unit_names
from ...values.data import Array, Mask, Notice
from .cells import Cells, parse_times_s, read_cells
from .header import Table
from .text_times import is_text_time

_QUANTITIES = {
    "time": "time",
    "acc": "acceleration",
    "free_acc": "acceleration",
    "gyr": "angular velocity",
    "euler": "angle",
    "rotation_vector": "angle",
}
NOT_MOTION = {"time", "counter", "status", "clips"}
# No sensor or clock gives more, and the square of anything less stays finite.
_LARGEST_VALUE = 1e30


@dataclass(frozen=True)
class Channel:
    """Columns by name or by position from 0. `unit` holds where the file states none."""

    columns: Sequence[str | int]
    unit: str | None = None
    overrides_file: bool = False  # `unit` holds even where the file states another


Layout = Mapping[str, Channel | Sequence[Channel]]


def axes(pattern: str, unit: str | None = None, names: Iterable[str] = "XYZ") -> Channel:
    """The channel whose columns are `pattern` with each name in place of `{}`."""
    return Channel([pattern.replace("{}", name) for name in names], unit)


@dataclass(frozen=True)
class Samples:
    """One sensor's channels in SI units, by kind, and the line that each row came from."""

    path: Path
    values: Mapping[str, Array]
    lines: NDArray[np.intp]
    notices: tuple[Notice, ...] = ()

    def __getitem__(self, rows: Mask | NDArray[np.intp]) -> "Samples":
        values = {kind: value[rows] for kind, value in self.values.items()}
        return replace(self, values=values, lines=self.lines[rows])

    @property
    def has_motion(self) -> bool:
        return bool(self.values.keys() - NOT_MOTION)

    def changed(self, **values: Array | None) -> "Samples":
        """With these channels replaced, or removed where None."""
        merged = {**self.values, **values}
        return replace(self, values={k: v for k, v in merged.items() if v is not None})


def read_samples(table: Table, layout: Layout, settings: RecordingSettings) -> Samples:
    """The channels that the table has. Of a list of alternatives the first present is used."""
    return read_side_by_side(table, [layout], settings)[0]


def read_side_by_side(
    table: Table, layouts: Sequence[Layout], settings: RecordingSettings
) -> list[Samples]:
    """One `Samples` for each layout, from one pass over the file."""
    located = [_locate(table, layout) for layout in layouts]
    cells = _read_located(table, located, [], settings)
    return [_samples(table, cells, found) for found in located]


def read_interleaved(
    table: Table, layout: Layout, sensor_column: int, settings: RecordingSettings
) -> dict[str, Samples]:
    """The samples of each sensor, where one column says whose a row is."""
    found = _locate(table, layout)
    cells = _read_located(table, [found], [sensor_column], settings)
    samples = _samples(table, cells, found)
    owners = cells.texts[sensor_column].gather(samples.lines - table.skip_lines - 1)
    names = [name for name in owners.unique(maintain_order=True) if name]
    if not 0 < len(names) <= 256:
        raise MimuError(
            f'{table.path}: column "{table.labels[sensor_column]}" names {len(names)} sensors. '
            "Check that it is the column of sensor names."
        )
    return {name: samples[(owners == name).to_numpy()] for name in names}


def _read_located(
    table: Table,
    located: Sequence[Mapping[str, Mapping[int, float]]],
    texts: Sequence[int],
    settings: RecordingSettings,
) -> Cells:
    """Every located column as numbers, those of dates or times of day included."""
    wanted = {index for found in located for columns in found.values() for index in columns}
    spelled = {i for found in located for i in found.get("time", ()) if _has_text_times(table, i)}
    cells = read_cells(table, wanted - spelled, [*texts, *spelled], settings.encoding)
    times_s = {index: parse_times_s(table, index, cells.texts[index]) for index in spelled}
    return replace(cells, numbers=cells.numbers | times_s)


def _has_text_times(table: Table, index: int) -> bool:
    return any(is_text_time(row[index]) for row in table.sample_cells if index < len(row))


def _locate(table: Table, layout: Layout) -> dict[str, dict[int, float]]:
    """For each kind present, its columns' positions and their factors to SI."""
    found: dict[str, dict[int, float]] = {}
    for kind, choices in layout.items():
        for channel in [choices] if isinstance(choices, Channel) else choices:
            indices = [_index(table, column) for column in channel.columns]
            present = [index for index in indices if index is not None]
            if present and None in indices:
                raise MimuError(
                    f'{table.path} has a column "{table.labels[present[0]]}" but no column '
                    f'"{channel.columns[indices.index(None)]}". Export it with all axes.'
                )
            if present:
                found[kind] = {index: _factor(table, index, kind, channel) for index in present}
                break
    taken = [index for kind in found.keys() - NOT_MOTION for index in found[kind]]
    if twice := [index for index in taken if taken.count(index) > 1]:
        raise MimuError(
            f'{table.path}: column "{table.labels[twice[0]]}" would be read as two channels. Name '
            "each column once under [recording.columns], with its unit if the file states one."
        )
    if not taken:
        raise MimuError(
            f"{table.path} has no acceleration, angular velocity or orientation columns. "
            "Export it again with them."
        )
    return found


def _index(table: Table, column: str | int) -> int | None:
    if isinstance(column, str):
        return table.index(column)
    if column >= len(table.labels):
        raise MimuError(
            f"{table.path} has {len(table.labels)} columns, so no column {column + 1}. "
            "Check the header and any [recording.columns] in session.toml."
        )
    return column


def _factor(table: Table, index: int, kind: str, channel: Channel) -> float:
    if kind not in _QUANTITIES or (kind == "time" and _has_text_times(table, index)):
        return 1.0
    quantity, stated = _QUANTITIES[kind], [] if channel.overrides_file else table.units(index)
    for unit in (*stated, channel.unit or ""):
        if factor := to_si(quantity, unit):
            return factor
    problem = f'is in "{stated[0]}"' if stated else "states no unit"
    raise MimuError(
        f'{table.path}: column "{table.labels[index]}" {problem}. Export calibrated data in one '
        f"of {', '.join(unit_names(quantity))}, or map it under [recording.columns]."
    )


def _samples(table: Table, cells: Cells, found: Mapping[str, Mapping[int, float]]) -> Samples:
    values, notices = {}, list(cells.notices)
    filled = np.zeros(len(next(iter(cells.numbers.values()))), dtype=bool)
    for kind, factors in found.items():
        value = np.empty((len(filled), len(factors)), order="F")
        for place, (index, factor) in enumerate(factors.items()):
            column = cells.numbers[index]
            if (absurd := np.abs(column) >= _LARGEST_VALUE).any():
                column = np.where(absurd, np.nan, column)
            np.multiply(column, factor, out=value[:, place])
        present = ~np.isnan(value)
        used = present.any(axis=0)
        labels = [table.labels[index] for index in factors]
        if used.all():
            values[kind] = value[:, 0] if len(factors) == 1 else value
            filled |= present.any(axis=1)
        elif used.any():
            raise MimuError(
                f'{table.path}: column "{labels[int(np.argmin(used))]}" holds no numbers, only '
                "NaN or empty cells. Export the file again."
            )
        elif kind in ("acc", "gyr", "quat"):
            message = f"{table.path.name}: {', '.join(labels)} hold only NaN or empty cells."
            notices.append(Notice("channel_empty", message))
    lines = np.arange(len(filled)) + table.skip_lines + 1
    samples = Samples(table.path, values, lines, tuple(notices))
    return samples if filled.all() else samples[filled]
