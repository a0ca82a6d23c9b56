"""The names that sessions, plugins and results share."""

from typing import Literal, get_args

Side = Literal["right", "left"]
Role = Literal["thorax", "scapula", "upper_arm", "forearm", "hand", "calliper"]
Task = Literal[
    "static",
    "shoulder_star",
    "shoulder_elevation",
    "shoulder_abduction",
    "elbow_flexion",
    "forearm_rotation",
    "landmark",
    "spot_check",
    "sensor_calibration",
    "motion",
]
Pose = Literal["neutral", "anatomical"]
Landmark = Literal["IJ", "PX", "AC", "AC_opposite", "EL", "EM", "US", "RS"]
Axis = Literal["+x", "-x", "+y", "-y", "+z", "-z"]

ROLES: tuple[str, ...] = get_args(Role)
TASKS: tuple[str, ...] = get_args(Task)
LANDMARKS: tuple[str, ...] = get_args(Landmark)
MARKER_LANDMARKS = (*LANDMARKS, "C7", "T8", "GH", "GHJC")

SHOULDER_TASKS = ("shoulder_star", "shoulder_elevation", "shoulder_abduction")
MOVEMENT_TASKS = (*SHOULDER_TASKS, "elbow_flexion", "forearm_rotation")
# The sensors are not on the subject during these.
BENCH_TASKS = ("spot_check", "sensor_calibration")
