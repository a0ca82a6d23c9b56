"""Build the bundled model: `python -m opensim_mimu_models.build [FILE]`.

With every coordinate at zero the model stands in the anatomical position and each body's axes are
the ISB's: X forward, Y up, Z to the right.
"""

import math
import sys
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import opensim as osim

from . import UPPER_LIMB

Vector = tuple[float, float, float]

STATURE_M = 1.741
BODY_MASS_KG = 73.0
NOTCH_HEIGHT_M = 1.42
SHOULDER_FROM_NOTCH_M = (-0.0175, -0.007, 0.17)
CREDITS = (
    "Built by opensim-mimu. Segment lengths, masses and inertias are those of men in de Leva "
    "(1996), J Biomech 29:1223-1230. The shoulder's place is that of OpenSim's arm26, after "
    f"Holzbaur and others (2005). Stature: {STATURE_M:.4f} m."
)


@dataclass(frozen=True)
class Segment:
    """One row of de Leva's table. The mass centre and radii are fractions of the length."""

    length_m: float
    mass_share: float
    mass_centre: float
    gyration_xyz: Vector


THORAX = Segment(0.1707, 0.1596, 0.2999, (0.716, 0.659, 0.454))
UPPER_ARM = Segment(0.2817, 0.0271, 0.5772, (0.285, 0.158, 0.269))
FOREARM = Segment(0.2689, 0.0162, 0.4574, (0.276, 0.121, 0.265))
HAND = Segment(0.0862, 0.0061, 0.7900, (0.628, 0.401, 0.513))
FOREARM_BONE = replace(FOREARM, mass_share=FOREARM.mass_share / 2)
# Almost nothing, but enough to keep the mass matrix invertible.
LINK = Segment(0.01, 1e-5, 0.0, (1.0, 1.0, 1.0))


@dataclass(frozen=True)
class Turn:
    """One rotational coordinate. Without a range it is not clamped."""

    name: str
    axis: Vector
    range_deg: tuple[float, float] | None = None
    default_deg: float = 0.0


def build_model() -> Any:
    """The thorax and both arms, ready to print."""
    model = osim.Model()
    model.setName("upper_limb")
    model.set_credits(CREDITS)
    thorax = _add_body(model, "thorax", THORAX)
    _add_shape(thorax, (-0.04, -0.12, 0.0), (0.09, 0.16, 0.135))
    # Side bending is the middle turn, so only lying on one's side is singular.
    trunk = [
        Turn("thorax_rotation", (0, 1, 0)),
        Turn("thorax_bending", (1, 0, 0)),
        Turn("thorax_extension", (0, 0, 1)),
    ]
    _add_joint(model, "ground_thorax", model.getGround(), (0, NOTCH_HEIGHT_M, 0), thorax, trunk)
    model.addMarker(osim.Marker("IJ", thorax, osim.Vec3(0)))
    _add_arm(model, thorax, "r", 1.0)
    _add_arm(model, thorax, "l", -1.0)
    model.finalizeConnections()
    return model


def _add_arm(model: Any, thorax: Any, side: str, mirror: float) -> None:
    x, y, z = (mirror, 0.0, 0.0), (0.0, mirror, 0.0), (0.0, 0.0, 1.0)
    humerus = _add_body(model, f"humerus_{side}", UPPER_ARM)
    ulna = _add_body(model, f"ulna_{side}", FOREARM_BONE)
    radius = _add_body(model, f"radius_{side}", FOREARM_BONE)
    hand = _add_body(model, f"hand_{side}", HAND)
    arm_m, forearm_m = UPPER_ARM.length_m, FOREARM.length_m
    _add_shape(humerus, (0, -arm_m / 2, 0), (0.035, arm_m / 2, 0.035))
    _add_shape(ulna, (0, -forearm_m / 2, -0.012 * mirror), (0.016, forearm_m / 2, 0.016))
    _add_shape(radius, (0, -forearm_m / 2, 0.012 * mirror), (0.016, forearm_m / 2, 0.016))
    _add_shape(hand, (0, -0.09, 0), (0.014, 0.09, 0.042))
    _add_shape(hand, (0, -0.06, 0.05 * mirror), (0.01, 0.035, 0.01))

    _add_shoulder(model, thorax, humerus, side, mirror)
    elbow = [
        Turn(f"elbow_flexion_{side}", z, (-30, 170)),
        Turn(f"elbow_carrying_{side}", (-mirror, 0, 0), (-50, 50)),
    ]
    pronation = [Turn(f"pronation_{side}", y, (-45, 225), default_deg=90)]
    wrist = [
        Turn(f"wrist_flexion_{side}", z, (-100, 100)),
        Turn(f"wrist_deviation_{side}", x, (-45, 60)),
    ]
    _add_joint(model, f"elbow_{side}", humerus, (0, -arm_m, 0), ulna, elbow)
    _add_joint(model, f"radioulnar_{side}", ulna, (0, 0, 0), radius, pronation)
    _add_joint(model, f"wrist_{side}", radius, (0, -forearm_m, 0), hand, wrist)


def _add_shoulder(model: Any, thorax: Any, humerus: Any, side: str, mirror: float) -> None:
    """A ball joint that makes half of the forward swing before raising the arm and half after.

    Three hinges in a row lock in two opposite directions of the arm, and a healthy arm reaches one
    of them. The split swing locks in one direction only: straight through the chest. OpenSim writes
    a coordinate in degrees only if it turns a hinge one to one, so the second half is a whole swing
    and half a swing back.
    """
    y, z = (0.0, mirror, 0.0), (0.0, 0.0, 1.0)
    before, back = Turn(f"shoulder_link1_{side}", y), Turn(f"shoulder_link2_{side}", z)
    raised = Turn(f"shoulder_raise_{side}", (-mirror, 0, 0), (-70, 250))
    swing = Turn(f"shoulder_swing_{side}", z, (-150, 175))
    twist = Turn(f"shoulder_twist_{side}", y, (-290, 160))
    link = _add_body(model, f"shoulder_link_{side}", LINK)
    forward, up, out = SHOULDER_FROM_NOTCH_M
    place_m = (forward, up, out * mirror)
    _add_joint(model, f"shoulder1_{side}", thorax, place_m, link, [before, raised, swing])
    _add_joint(model, f"shoulder2_{side}", link, (0, 0, 0), humerus, [back, twist])
    for follower, share in ((before, 0.5), (back, -0.5)):
        coupler = osim.CoordinateCouplerConstraint()
        coupler.setName(f"{follower.name}_coupler")
        coupler.setIndependentCoordinateNames(osim.ArrayStr(swing.name, 1))
        coupler.setDependentCoordinateName(follower.name)
        coupler.setFunction(osim.LinearFunction(share, 0.0))
        model.addConstraint(coupler)


def _add_body(model: Any, name: str, segment: Segment) -> Any:
    mass_kg = segment.mass_share * BODY_MASS_KG
    centre = osim.Vec3(0, -segment.mass_centre * segment.length_m, 0)
    moments = [mass_kg * (radius * segment.length_m) ** 2 for radius in segment.gyration_xyz]
    body = osim.Body(name, mass_kg, centre, osim.Inertia(*moments))
    model.addBody(body)
    return body


def _add_shape(body: Any, centre_m: Vector, radii_m: Vector) -> None:
    frame = osim.PhysicalOffsetFrame()
    frame.setName(f"{body.getName()}_shape{body.getPropertyByName('components').size() + 1}")
    frame.setParentFrame(body)
    frame.set_translation(osim.Vec3(*centre_m))
    body.addComponent(frame)
    frame.attachGeometry(osim.Ellipsoid(*radii_m))


def _add_joint(
    model: Any, name: str, parent: Any, place_m: Vector, child: Any, turns: list[Turn]
) -> None:
    transform = osim.SpatialTransform()
    used = [turn.axis for turn in turns]
    units = [(1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0)]
    spare = [unit for unit in units if unit not in [tuple(map(abs, axis)) for axis in used]]
    for index, axis in enumerate(used + spare):
        transform.updTransformAxis(index).setAxis(osim.Vec3(*axis))
    for index, turn in enumerate(turns):
        transform.updTransformAxis(index).setCoordinateNames(osim.ArrayStr(turn.name, 1))
        transform.updTransformAxis(index).set_function(osim.LinearFunction(1.0, 0.0))
    zero = osim.Vec3(0)
    joint = osim.CustomJoint(name, parent, osim.Vec3(*place_m), zero, child, zero, zero, transform)
    joint.finalizeFromProperties()  # makes the coordinates
    for index, turn in enumerate(turns):
        coordinate = joint.upd_coordinates(index)
        low, high = turn.range_deg or (-180, 180)
        coordinate.setRangeMin(math.radians(low))
        coordinate.setRangeMax(math.radians(high))
        coordinate.setDefaultClamped(turn.range_deg is not None)
        coordinate.setDefaultValue(math.radians(turn.default_deg))
    model.addJoint(joint)


def main(path: Path = UPPER_LIMB) -> None:
    """Write the model to `path`."""
    osim.Logger.setLevelString("Off")
    build_model().printToXML(str(path))


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:2]))
