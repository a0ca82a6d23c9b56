"""The segments and joints of the body. Every stage loops over these, and none names a bone.

All of it is stated for the right side, in the ISB's axes (Wu 2002, 2005): X forward, Y up the
segment and Z to the right. A left side is its mirror image.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Literal

AngleSequence = Literal["ZXY", "YXY", "swing_twist"]


@dataclass(frozen=True)
class Bone:
    """The length between a segment's two joints. The limits span a small child to a giant.

    An estimate from the sensors is given if its standard deviation is below `usable_sd_m`.
    Through soft tissue the sensors see the far joint beyond its bony landmarks, which makes the
    bone seem longer by the share `seen_longer`, and its far end lie forwards and outwards by the
    shares `seen_aside`. Between people those differ by `length_sd` and `direction_sd`.
    A limb counts as soft if more than `soft_share` of its joints' acceleration is not shared,
    and its errors grow with that share by `length_per_unshared` and `direction_per_unshared`.
    So does how far forwards its far end seems to lie, by `ahead_per_unshared`.
    """

    name: str
    share_of_height: float
    limits_m: tuple[float, float]
    usable_sd_m: float
    seen_longer: float = 0.0
    seen_aside: tuple[float, float] = (0.0, 0.0)
    length_sd: float = 0.02
    direction_sd: tuple[float, float] = (0.05, 0.05)
    soft_share: float = 0.07
    length_per_unshared: float = 0.12
    direction_per_unshared: float = 0.12
    ahead_per_unshared: float = 0.0


@dataclass(frozen=True)
class Segment:
    """`limb` is None for the trunk, whose segments have no side.

    `flat_towards` is the way that a sensor faces on the flat place that the protocol names.
    `swings_ahead` is 1 if its far end mostly swings ahead of the vertical, and −1 if behind.
    `socket_slope_deg` is for a segment in which both limbs' joints are fixed: how steeply they lie
    below a sensor on its flat place, as a mean and a standard deviation.
    """

    name: str
    limb: Literal["arm", "leg"] | None
    bone: Bone | None = None
    flat_towards: str | None = None
    swings_ahead: int = 0
    socket_slope_deg: tuple[float, float] | None = None


@dataclass(frozen=True)
class Limitation:
    """How far from a pose's angle a limited joint rests, as a mean and a standard deviation.

    One that is `sought` is weighed in everyone, since the movement or a strap can show it.
    """

    mean_deg: float
    sd_deg: float
    sought: bool = True


@dataclass(frozen=True)
class Angle:
    """One angle of a sequence. `sign` makes it positive as named.

    `possible_deg` is well beyond a supple joint's range, so that an error of 15° stays inside.
    `full_deg` is the range that the bones allow. When the angle changes in a pose, the segments
    beyond it follow, unless the floor holds the foot: `standing` then has the share of the turn
    that each segment makes.
    """

    name: str
    sign: float = 1.0
    possible_deg: tuple[float, float] | None = None
    reported: bool = True
    lowest_deg: float = -180.0  # where it wraps
    usual_deg: tuple[float, float] | None = None  # where everyday movement keeps it
    full_deg: tuple[float, float] | None = None
    limitation: Limitation = Limitation(0.0, 20.0, sought=False)
    standing: Mapping[str, float] = field(default_factory=dict, hash=False)


@dataclass(frozen=True)
class Angles:
    """One way to split a joint's rotation into three."""

    sequence: AngleSequence
    angles: tuple[Angle, Angle, Angle]


@dataclass(frozen=True)
class Joint:
    """`centre` names the point that the two segments share, if they do.

    `freedoms` are the axes of the child about which it really turns: "ZY" bends and twists.
    A `nearly_fixed` centre hardly moves while its limb swings.
    """

    name: str
    parent: str
    child: str
    centre: str | None
    freedoms: str
    splits: tuple[Angles, ...] = ()
    nearly_fixed: bool = False

    @property
    def shows_twist(self) -> bool:
        """Whether the child, when bent, shows a twist that the parent's skin does not follow."""
        return self.freedoms == "ZY"


# The arm's shares are the mean of de Leva's (1996) men and women, and the leg's are Drillis and
# Contini's (1966).
_HUMERUS = Bone("humerus", 0.160, (0.13, 0.45), 0.04, seen_longer=0.04, seen_aside=(-0.04, 0.04))
# Real sensors on a leg are jolted at every step, and one on the foot draws the ankle towards it.
# A hinge hardly shows where on its axis the centre is, so the bones' sideways lean is vague.
_OF_LEG = partial(
    Bone, usable_sd_m=0.045, direction_sd=(0.03, 0.2), soft_share=0.03, length_per_unshared=0.45
)
_FEMUR = _OF_LEG("femur", 0.245, (0.17, 0.62), seen_longer=0.10, direction_per_unshared=0.4)
_TIBIA = _OF_LEG(
    "tibia",
    0.246,
    (0.15, 0.60),
    seen_aside=(-0.18, 0.0),
    direction_per_unshared=0.8,
    ahead_per_unshared=2.9,
)
SEGMENTS = {
    segment.name: segment
    for segment in (
        # A sensor that is 20 mm higher or lower on the sacrum sees the hips 7° from there.
        Segment("pelvis", None, flat_towards="-x", socket_slope_deg=(30.0, 7.0)),
        Segment("thorax", None, flat_towards="+x"),
        Segment("scapula", "arm"),
        Segment("upper_arm", "arm", _HUMERUS, swings_ahead=1),
        Segment("forearm", "arm", Bone("forearm", 0.153, (0.11, 0.40), 0.04), "-x", swings_ahead=1),
        Segment("hand", "arm", flat_towards="-x"),
        Segment("thigh", "leg", _FEMUR),
        Segment("shank", "leg", _TIBIA, swings_ahead=-1),
        Segment("foot", "leg"),
    )
}


def _zxy(first: Angle, second: Angle, third: Angle) -> tuple[Angles]:
    return (Angles("ZXY", (first, second, third)),)


# Parents come before their children.
JOINTS = {
    joint.name: joint
    for joint in (
        Joint(
            "trunk",
            "pelvis",
            "thorax",
            "lumbar",
            "ZXY",
            _zxy(
                Angle("trunk_flexion", -1.0, (-70.0, 115.0), usual_deg=(-10.0, 70.0)),
                Angle("trunk_bending", 1.0, (-70.0, 70.0), usual_deg=(-20.0, 20.0)),
                Angle("trunk_rotation", 1.0, (-85.0, 85.0), usual_deg=(-30.0, 30.0)),
            ),
        ),
        Joint("girdle", "thorax", "scapula", None, "ZXY"),
        Joint(
            "shoulder",
            "thorax",
            "upper_arm",
            "glenohumeral",
            "ZXY",
            (
                Angles(
                    "YXY",
                    (
                        Angle("plane_of_elevation", possible_deg=(-115.0, 170.0)),
                        Angle("elevation"),
                        Angle("axial_rotation"),
                    ),
                ),
                Angles(
                    "swing_twist",
                    (
                        Angle(
                            "shoulder_flexion",
                            usual_deg=(-20.0, 170.0),
                            limitation=Limitation(0.0, 8.0),
                        ),
                        Angle(
                            "shoulder_abduction",
                            -1.0,
                            usual_deg=(-15.0, 170.0),
                            limitation=Limitation(3.0, 8.0),
                        ),
                        Angle(
                            "shoulder_rotation",
                            usual_deg=(-80.0, 80.0),
                            limitation=Limitation(15.0, 25.0),
                        ),
                    ),
                ),
            ),
            nearly_fixed=True,
        ),
        Joint("glenohumeral", "scapula", "upper_arm", "glenohumeral", "ZXY"),
        Joint(
            "elbow",
            "upper_arm",
            "forearm",
            "elbow",
            "ZY",
            # Both reach towards 180°, so they wrap at −90°, which no arm reaches.
            _zxy(
                Angle(
                    "elbow_flexion",
                    possible_deg=(-25.0, 175.0),
                    lowest_deg=-90.0,
                    usual_deg=(0.0, 150.0),
                    full_deg=(-5.0, 150.0),
                    limitation=Limitation(25.0, 22.0),
                ),
                Angle("carrying_angle", reported=False, usual_deg=(-10.0, 10.0)),
                Angle(
                    "pronation",
                    possible_deg=(-35.0, 215.0),
                    lowest_deg=-90.0,
                    usual_deg=(0.0, 170.0),
                    full_deg=(-5.0, 175.0),
                    limitation=Limitation(20.0, 30.0),
                ),
            ),
        ),
        Joint(
            "wrist",
            "forearm",
            "hand",
            "wrist",
            "ZX",
            _zxy(
                Angle("wrist_flexion", usual_deg=(-70.0, 70.0), limitation=Limitation(20.0, 30.0)),
                Angle("wrist_deviation", usual_deg=(-20.0, 35.0)),
                Angle("wrist_rotation", reported=False, usual_deg=(0.0, 0.0)),
            ),
        ),
        Joint(
            "hip",
            "pelvis",
            "thigh",
            "hip",
            "ZXY",
            _zxy(
                Angle(
                    "hip_flexion",
                    possible_deg=(-55.0, 160.0),
                    usual_deg=(-15.0, 120.0),
                    limitation=Limitation(12.0, 17.0),
                    standing={"pelvis": -1.0},
                ),
                Angle("hip_adduction", possible_deg=(-85.0, 55.0), usual_deg=(-25.0, 15.0)),
                Angle("hip_rotation", possible_deg=(-85.0, 75.0), usual_deg=(-25.0, 25.0)),
            ),
        ),
        Joint(
            "knee",
            "thigh",
            "shank",
            "knee",
            "Z",
            _zxy(
                Angle(
                    "knee_flexion",
                    -1.0,
                    (-30.0, 175.0),
                    lowest_deg=-90.0,
                    usual_deg=(0.0, 150.0),
                    limitation=Limitation(8.0, 18.0),
                    standing={"thigh": -0.5, "shank": 0.5},
                ),
                Angle(
                    "knee_adduction",
                    possible_deg=(-45.0, 45.0),
                    reported=False,
                    usual_deg=(0.0, 0.0),
                ),
                Angle(
                    "knee_rotation",
                    possible_deg=(-65.0, 65.0),
                    reported=False,
                    usual_deg=(-10.0, 10.0),
                ),
            ),
        ),
        Joint(
            "ankle",
            "shank",
            "foot",
            "ankle",
            "ZX",
            _zxy(
                Angle("ankle_dorsiflexion", possible_deg=(-85.0, 60.0), usual_deg=(-50.0, 30.0)),
                Angle(
                    "ankle_inversion",
                    possible_deg=(-60.0, 60.0),
                    reported=False,
                    usual_deg=(-20.0, 25.0),
                ),
                Angle("ankle_rotation", reported=False, usual_deg=(-25.0, 25.0)),
            ),
        ),
    )
}
