"""The tables and keys of the session file."""

from pathlib import Path

from pydantic import Field

from ..osim.settings import ModelSettings
from ..reading.settings import RecordingSettings
from ..section import Section
from ..vocabulary import Axis, Landmark, Pose, Role, Side, Task


class Subject(Section):
    """Who was recorded. `humerus_m` and `forearm_m` are tape measurements."""

    id: str
    side: Side
    height_m: float | None = None
    mass_kg: float | None = None
    humerus_m: float | None = None
    forearm_m: float | None = None


class CalibrationSettings(Section):
    """The method for each step."""

    joint_centre: str = "auto"
    segment_length: str = "auto"
    sensor_frames: str = "auto"
    orientation: str = "auto"
    heading: str = "auto"
    thorax_forward: Axis | None = None
    sensor_file: Path | None = None  # a saved sensor calibration


class TrialSettings(Section):
    """One trial. `files` holds globs, relative to the session's folder."""

    name: str
    task: Task
    files: tuple[str, ...]
    markers: Path | None = None
    start_s: float | None = None
    end_s: float | None = None
    pose: Pose = "neutral"
    from_landmark: Landmark | None = Field(default=None, alias="from")
    to_landmark: Landmark | None = Field(default=None, alias="to")
    distance_m: float | None = None
    offsets_s: dict[Role, float] = Field(default_factory=dict)  # when each sensor started


class Session(Section):
    """A whole session. Every `Path` in it is absolute once it has been loaded."""

    path: Path  # of the session file itself
    subject: Subject
    sensors: dict[Role, str]
    trials: tuple[TrialSettings, ...]
    model: ModelSettings = ModelSettings()
    recording: RecordingSettings = RecordingSettings()
    calibration: CalibrationSettings = CalibrationSettings()
    markers: dict[str, str] = Field(default_factory=dict)

    @property
    def folder(self) -> Path:
        return self.path.parent
