"""The segments' frames from the arm's fitted axes, with the static pose as a weak prior."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.transform import Rotation

from opensim_mimu.calibration.estimates import SensorFrame
from opensim_mimu.data import Array
from opensim_mimu.geometry import UP, angle_between, unit

from ..axes import AxisFit, forearm_frame, frame_from_axes
from ..rest import POSE_SD_RAD, Rest
from ..sensor_frames import frame_interval_deg
from ..uncertainty import Z_95
from .elbow import ElbowFit
from .first_axes import forearm_in_upper_arm
from .samples import Samples

_Z = np.array([0.0, 0.0, 1.0])
_NEAR_RIGHT_ANGLE_RAD = np.radians(15.0)
# The 95% angle of a rotation with one standard deviation about each of three axes.
_RADIUS_95 = 2.795


@dataclass(frozen=True, eq=False)
class Frame:
    """Sensor-to-segment, with standard deviations of its long axis, each way, and of its twist."""

    rotation: Rotation
    tilt_sd_rad: float
    twist_sd_rad: float

    def estimate(self, method: str) -> SensorFrame:
        return SensorFrame(
            method, self.rotation, frame_interval_deg(self.tilt_sd_rad, self.twist_sd_rad)
        )

    def joined_with(self, other: SensorFrame, twist_only: bool = False) -> "Frame":
        """The two combined about each axis by their precision."""
        own = np.square([self.tilt_sd_rad, self.twist_sd_rad, self.tilt_sd_rad])
        theirs = (np.radians(other.interval_95_deg or 180.0) / _RADIUS_95) ** 2
        gain = own / (own + theirs) * ([0, 1, 0] if twist_only else 1)
        towards = (other.sensor_to_segment * self.rotation.inv()).as_rotvec()
        tilt_sd, twist_sd, _ = np.sqrt((1 - gain) * own)
        return Frame(Rotation.from_rotvec(gain * towards) * self.rotation, tilt_sd, twist_sd)


def heading_sd_rad(interval_95_deg: float | None) -> float:
    return float(np.radians(interval_95_deg or 0.0) / Z_95)


def forearm_axis(spin: AxisFit, elbow: ElbowFit, rest: Rest, pose_sd_rad: float) -> AxisFit:
    """The forearm's long axis. Its `wobble_rad` is one standard deviation, each way.

    The skin's pronation axis lies as far from the bones' as the arm is from rigid.
    """
    sd = np.hypot(spin.wobble_rad / 2, np.sqrt(2) * elbow.slack_rad)
    gain = sd**2 / (sd**2 + pose_sd_rad**2)
    axis = unit(elbow.pivot + gain * (rest.up("forearm") - elbow.pivot))
    return AxisFit(axis, float(sd * np.sqrt(1 - gain)))


def humerus_z(samples: Samples, long_axis: Array, forearm: Array, elbow: ElbowFit) -> AxisFit:
    """The ISB's second option: across the plane of the arm when the elbow is near a right angle.

    The hinge stands in for it as far as the elbow never was.
    """
    directions = forearm_in_upper_arm(samples, forearm)
    recorded = samples.sensors["upper_arm"].present & samples.sensors["forearm"].present
    nearness = np.exp(
        -0.5 * ((angle_between(long_axis, directions) - np.pi / 2) / _NEAR_RIGHT_ANGLE_RAD) ** 2
    )
    weights = samples.weights(recorded) * nearness
    normals = unit(np.cross(long_axis, directions))
    axis = unit(weights @ normals + 1e-3 * elbow.hinge)
    scatter = np.sqrt(
        np.average(angle_between(normals, axis) ** 2, weights=weights + 1e-12 * recorded)
    )
    return AxisFit(axis, float(np.hypot(scatter, elbow.slack_rad)))


def forearm_at_rest(
    long_axis: Array, humerus: Rotation, rest: Rest, right: Array | None
) -> Rotation:
    """The forearm's frame, whose twist nothing but the pose can show.

    The pose has the stated pronation, unless a humerus that hangs turned would then leave the thumb
    further from the instructed direction than an operator lets pass: the thumb is what they see.
    """
    hinge = rest.orientations["upper_arm"].apply(humerus.apply(_Z, inverse=True))
    unseen_rad = 0.0
    if right is not None:
        turned_rad = np.arctan2(np.cross(right, hinge) @ UP, right @ (hinge * [1, 1, 0]))
        unseen_rad = turned_rad - np.clip(turned_rad, -POSE_SD_RAD, POSE_SD_RAD)
    hinge_in_sensor = rest.orientations["forearm"].apply(hinge, inverse=True)
    return forearm_frame(long_axis, hinge_in_sensor, rest.turn_rad - unseen_rad)


def humerus_frame(long_axis: Array, tilt_sd_rad: float, z: AxisFit, heading_sd: float) -> Frame:
    # While the upper arm hangs, an error of north passes for a twist of the humerus.
    twist_sd = float(np.hypot(z.wobble_rad, heading_sd))
    return Frame(frame_from_axes(long_axis, z.axis), tilt_sd_rad, twist_sd)
