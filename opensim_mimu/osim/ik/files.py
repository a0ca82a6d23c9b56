"""The files that OpenSim reads: orientations, the IK tool's setup, and motions."""

import errno
import io
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
import opensim as osim
import polars as pl

from ...support.tables import ROWS_AT_ONCE, rounded
from ...values.data import Array
from ..model.loading import to_write
from ..model.skeleton import Coordinate

MODEL_FILE = "model.osim"
# Where OpenSim's tool puts its own result, so that it never overwrites ours.
REPEAT_FOLDER = "opensense"
TIME_DECIMALS = 6
DECIMALS = 6


def write_model(path: Path, model: Any) -> None:
    """OpenSim does not notice a full disk, so the file is read back."""
    with to_write(path) as name:
        model.printToXML(name)
    if not path.read_bytes().rstrip().endswith(b"</OpenSimDocument>"):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC), str(path))


def orientations_name(trial: str) -> str:
    return f"{trial}_orientations.sto"


def write_orientations(
    path: Path, time_s: Array, rate_hz: float, quaternions: Mapping[str, Array]
) -> None:
    """Write quaternions (4, n) under the names of their frames."""
    header = f"DataRate={rate_hz:.6f}\nDataType=Quaternion\nversion=3\nendheader\n"
    parts = (part for quaternion in quaternions.values() for part in quaternion)
    table = pl.DataFrame([np.round(time_s, TIME_DECIMALS), *parts])
    with path.open("wb") as file:
        file.write((header + "\t".join(["time", *quaternions]) + "\n").encode())
        for rows in table.iter_slices(ROWS_AT_ONCE):
            buffer = io.BytesIO()
            rounded(rows, 8).write_csv(buffer, include_header=False)
            # Commas part a quaternion's numbers, and a tab comes before each quaternion.
            text = np.frombuffer(buffer.getbuffer(), dtype=np.uint8)
            text[np.flatnonzero(text == ord(","))[::4]] = ord("\t")
            file.write(text.data)


def write_motion(
    path: Path,
    time_s: Array,
    coordinates: Mapping[str, Coordinate],
    pose: Mapping[str, Array],
    name: str | None = None,
) -> None:
    """Write every coordinate, in degrees where it is an angle. One not in `pose` is at rest.

    With a `name`, the header is that of OpenSim's IMU tool and the times are not rounded.
    """
    columns: dict[str, Array | float] = {}
    for label, coordinate in coordinates.items():
        unit = 180 / np.pi if coordinate.rotational else 1.0
        columns[label] = unit * pose.get(label, coordinate.default)
    if name is None:
        sizes = f"nRows={len(time_s)}\nnColumns={len(columns) + 1}"
        header = f"Coordinates\nversion=1\n{sizes}\ninDegrees=yes\n"
        time_s = np.round(time_s, TIME_DECIMALS)
    else:
        header = f"inDegrees=yes\n{_tool_header(name)}"
    _write_storage(path, header, time_s, columns)


def write_errors(path: Path, time_s: Array, errors_rad: Mapping[str, Array]) -> None:
    """Write each frame's error in radians, as OpenSim's IMU tool does."""
    _write_storage(path, _tool_header("OrientationErrors"), time_s, errors_rad)


def _tool_header(name: str) -> str:
    return f"name={name}\nDataType=double\nversion=3\nOpenSimVersion={osim.GetVersion()}\n"


def _write_storage(
    path: Path, header: str, time_s: Array, columns: Mapping[str, Array | float]
) -> None:
    moving = {"0": time_s}
    cells = [pl.col("0")]
    for number, values in enumerate(columns.values(), start=1):
        if isinstance(values, np.ndarray):
            moving[str(number)] = (
                np.round(values, DECIMALS) + 0.0
            )  # twice as fast as a fixed format
            cells.append(pl.col(str(number)))
        else:
            cells.append(pl.lit(f"{np.round(values, DECIMALS) + 0.0:.10g}").alias(str(number)))
    with path.open("wb") as file:
        file.write((f"{header}endheader\n" + "\t".join(["time", *columns]) + "\n").encode())
        for rows in pl.DataFrame(moving).iter_slices(ROWS_AT_ONCE):
            rows.select(cells).write_csv(file, include_header=False, separator="\t")


def write_setup(path: Path, trial: str, time_s: Array, weights: Mapping[str, float]) -> None:
    """Write the settings of IMUInverseKinematicsTool, with paths relative to their own folder."""
    root = ElementTree.Element("OpenSimDocument", Version="40000")
    tool = ElementTree.SubElement(root, "IMUInverseKinematicsTool", name="imu_ik")
    first_s, last_s = np.round(time_s[[0, -1]], TIME_DECIMALS)
    for tag, text in {
        "results_directory": REPEAT_FOLDER,
        "model_file": MODEL_FILE,
        "time_range": f"{first_s:.{TIME_DECIMALS}f} {last_s:.{TIME_DECIMALS}f}",
        # A name alone, because the GUI joins it to the folder above.
        "output_motion_file": f"{trial}_ik_opensense.mot",
        "report_errors": "true",
        "sensor_to_opensim_rotations": "0 0 0",
        "orientations_file": orientations_name(trial),
    }.items():
        ElementTree.SubElement(tool, tag).text = text
    weight_set = ElementTree.SubElement(tool, "OrientationWeightSet", name="orientation_weights")
    objects = ElementTree.SubElement(weight_set, "objects")
    for frame, weight in weights.items():
        entry = ElementTree.SubElement(objects, "OrientationWeight", name=frame)
        ElementTree.SubElement(entry, "weight").text = repr(weight)
    ElementTree.indent(root, "\t")
    ElementTree.ElementTree(root).write(path, encoding="UTF-8", xml_declaration=True)
