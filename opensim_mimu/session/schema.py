"""The tables and keys of the session file."""

from pathlib import Path
from typing import Annotated, Self

from pydantic import AfterValidator, Field, field_validator, model_validator

from ..osim.settings import ModelSettings
from ..reading.settings import RecordingSettings
from ..section import Section, comparable
from ..vocabulary import MARKER_LANDMARKS, Axis, Landmark, Pose, Role, Side, Task
from . import checks
from .spelling import OneOf

_Text = Annotated[str, AfterValidator(checks.filled)]
# The ranges span an infant to the tallest adults: they catch a wrong unit, not an unusual person.
_Height = Annotated[float, checks.plausible_length(0.45, 2.75, feet=0.3048)]
_Mass = Annotated[float, checks.plausible(2, 400, "kilograms", {"grams": 0.001})]
_Bone = Annotated[float, checks.plausible_length(0.05, 0.6)]
_Span = Annotated[float, checks.plausible_length(0.015, 0.8)]


class Subject(Section):
    """Who was recorded. `humerus_m` and `forearm_m` are tape measurements."""

    id: Annotated[str, AfterValidator(checks.subject_id)]
    side: Side
    height_m: _Height | None = None
    mass_kg: _Mass | None = None
    humerus_m: _Bone | None = None
    forearm_m: _Bone | None = None

    @property
    def folder_name(self) -> str:
        """The id, with an underscore for each character that a file name cannot hold."""
        return checks.as_folder_name(self.id)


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

    name: Annotated[str, AfterValidator(checks.file_name)]
    task: Task
    files: tuple[_Text, ...]
    markers: Path | None = None
    start_s: float | None = Field(default=None, ge=0)
    end_s: float | None = Field(default=None, gt=0)
    pose: Pose = "neutral"
    from_landmark: Landmark | None = Field(default=None, alias="from")
    to_landmark: Landmark | None = Field(default=None, alias="to")
    distance_m: _Span | None = None
    offsets_s: dict[Role, float] = Field(default_factory=dict)  # when each sensor started

    @field_validator("files", mode="before")
    @classmethod
    def _one_or_several(cls, files: object) -> object:
        return [files] if isinstance(files, str) else files

    @field_validator("files")
    @classmethod
    def _with_forward_slashes(cls, files: tuple[str, ...]) -> tuple[str, ...]:
        if not files:
            raise ValueError('is empty. Name the sensor files, as in files = "static/*.csv".')
        return tuple(pattern.replace("\\", "/") for pattern in files)

    @model_validator(mode="after")
    def _keys_suit_each_other(self) -> Self:
        if self.start_s is not None and self.end_s is not None and self.end_s <= self.start_s:
            raise ValueError(
                f"end_s = {self.end_s:g} is not after start_s = {self.start_s:g}. "
                "Both count seconds from the start of the recording."
            )
        if self.pose != "neutral" and self.task != "static":
            raise ValueError('pose is for task = "static" only. Remove it, or change the task.')
        pointing = {
            "from": self.from_landmark,
            "to": self.to_landmark,
            "distance_m": self.distance_m,
        }
        given = [key for key, value in pointing.items() if value is not None]
        if self.task != "landmark":
            if given:
                raise ValueError(
                    f'{given[0]} is for task = "landmark" only. Remove it, or change the task.'
                )
        elif missing := [key for key in pointing if key not in given]:
            raise ValueError(
                f"a landmark trial needs from, to and distance_m. Add {' and '.join(missing)}."
            )
        elif self.from_landmark == self.to_landmark:
            raise ValueError(
                f'from and to are both "{self.to_landmark}". Name the landmark at each tip.'
            )
        return self


class Session(Section):
    """A whole session. Every `Path` in it is absolute once it has been loaded."""

    path: Path  # of the session file itself
    subject: Subject
    sensors: dict[Role, _Text]
    trials: tuple[TrialSettings, ...]
    model: ModelSettings = ModelSettings()
    recording: RecordingSettings = RecordingSettings()
    calibration: CalibrationSettings = CalibrationSettings()
    markers: dict[Annotated[str, OneOf(MARKER_LANDMARKS)], _Text] = Field(default_factory=dict)

    @property
    def folder(self) -> Path:
        return self.path.parent

    @field_validator("sensors")
    @classmethod
    def _one_sensor_a_role(cls, sensors: dict[Role, str]) -> dict[Role, str]:
        if not sensors:
            raise ValueError('is empty. Name at least one sensor, as in forearm = "4RLA".')
        roles: dict[str, str] = {}
        for role, text in sensors.items():
            if (other := roles.setdefault(comparable(text), role)) != role:
                raise ValueError(f'{other} and {role} are both "{text}". Give each its own sensor.')
        return sensors

    @field_validator("trials")
    @classmethod
    def _named_apart(cls, trials: tuple[TrialSettings, ...]) -> tuple[TrialSettings, ...]:
        if not trials:
            raise ValueError("is empty. Add a [[trials]] table for each recording.")
        numbers: dict[str, int] = {}
        for number, trial in enumerate(trials, start=1):
            if (first := numbers.setdefault(comparable(trial.name), number)) != number:
                raise ValueError(
                    f'trials {first} ("{trials[first - 1].name}") and {number} ("{trial.name}") '
                    "have the same name, so one's results would overwrite the other's. "
                    "Rename one, by more than letter case."
                )
        return trials

    @model_validator(mode="after")
    def _offsets_are_for_known_sensors(self) -> Self:
        for trial in self.trials:
            if unknown := sorted(trial.offsets_s.keys() - self.sensors.keys()):
                raise ValueError(
                    f'trial "{trial.name}": offsets_s names {unknown[0]}, which is not under '
                    "[sensors]. Add it there, or remove its offset."
                )
        return self
