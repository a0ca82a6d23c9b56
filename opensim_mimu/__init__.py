"""A personalised OpenSim arm model and joint angles from wearable sensors.

The names in `__all__` are the public ones, with the modules `isb`, `reading.toolkit`, `simulation`
and `statistics`. Each is imported on first use, so that `--help` answers at once.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .batch import run_batch
    from .calibration.estimates import (
        Calibration,
        HeadingTrack,
        JointCentre,
        SegmentLength,
        SensorFrame,
        ShoulderPlace,
        Verdict,
    )
    from .calibration.storage import load_calibration
    from .calibration.study import Calibrator, Needs, Study
    from .comparison import compare
    from .data import Diagnostic, Motion, Notice, Recording, Signals, Trial
    from .demo import run_demo
    from .drafting import init_session
    from .errors import CalibrationError, MimuError
    from .hookspecs import hookimpl
    from .limb import limb_angle
    from .markers import read_markers
    from .pipeline import run
    from .reading.convert import convert
    from .reading.describe import inspect_files
    from .reading.files import read_recordings
    from .reading.reader import Reader
    from .reading.settings import RecordingSettings
    from .registry import Registry, load_plugins
    from .result import Result
    from .sensors.bench import calibrate_sensors, spot_check
    from .sensors.orientation_filter import OrientationFilter
    from .session import Session, load_session

_NAMES_BY_MODULE = {
    ".batch": ("run_batch",),
    ".calibration.estimates": (
        "Calibration",
        "HeadingTrack",
        "JointCentre",
        "SegmentLength",
        "SensorFrame",
        "ShoulderPlace",
        "Verdict",
    ),
    ".calibration.storage": ("load_calibration",),
    ".calibration.study": ("Calibrator", "Needs", "Study"),
    ".comparison": ("compare",),
    ".data": ("Diagnostic", "Motion", "Notice", "Recording", "Signals", "Trial"),
    ".demo": ("run_demo",),
    ".drafting": ("init_session",),
    ".errors": ("CalibrationError", "MimuError"),
    ".hookspecs": ("hookimpl",),
    ".limb": ("limb_angle",),
    ".markers": ("read_markers",),
    ".pipeline": ("run",),
    ".reading.convert": ("convert",),
    ".reading.describe": ("inspect_files",),
    ".reading.files": ("read_recordings",),
    ".reading.reader": ("Reader",),
    ".reading.settings": ("RecordingSettings",),
    ".registry": ("Registry", "load_plugins"),
    ".result": ("Result",),
    ".sensors.bench": ("calibrate_sensors", "spot_check"),
    ".sensors.orientation_filter": ("OrientationFilter",),
    ".session": ("Session", "load_session"),
}

__all__ = [
    "Calibration",
    "CalibrationError",
    "Calibrator",
    "Diagnostic",
    "HeadingTrack",
    "JointCentre",
    "MimuError",
    "Motion",
    "Needs",
    "Notice",
    "OrientationFilter",
    "Reader",
    "Recording",
    "RecordingSettings",
    "Registry",
    "Result",
    "SegmentLength",
    "SensorFrame",
    "Session",
    "ShoulderPlace",
    "Signals",
    "Study",
    "Trial",
    "Verdict",
    "calibrate_sensors",
    "compare",
    "convert",
    "hookimpl",
    "init_session",
    "inspect_files",
    "limb_angle",
    "load_calibration",
    "load_plugins",
    "load_session",
    "read_markers",
    "read_recordings",
    "run",
    "run_batch",
    "run_demo",
    "spot_check",
]


def __getattr__(name: str) -> Any:
    for module, names in _NAMES_BY_MODULE.items():
        if name in names:
            return getattr(import_module(module, __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
