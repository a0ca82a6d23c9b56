"""What a model's masses need from the ground and from its joints, to move as they do."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ...body.worn import Part
from ...loads.inertia import Mass, cross
from ...loads.result import Demand
from ...values.data import Array
from ..model.anatomy import Anatomy
from ..model.layout import Layout, LimbKey
from ..model.placing import Mounting
from ..model.skeleton import GROUND, Skeleton
from .posing import ROWS_AT_ONCE, Linkage, Placement, Pose

# The sign about the ISB's Z axis that extends the hip and the knee and pushes the toes down.
_EXTENDING = {"hip": -1.0, "knee": 1.0, "ankle": -1.0}


@dataclass(frozen=True, eq=False)
class SensorModel:
    """A scaled model, with the sensors that it is to follow."""

    skeleton: Skeleton
    layout: Layout
    anatomies: Mapping[LimbKey, Anatomy]
    mountings: Mapping[Part, Mounting]

    def part(self, segment: str, side: str) -> Part | None:
        return next(
            (p for p in self.mountings if (p.segment.name, p.side) == (segment, side)), None
        )


class Masses:
    """The bodies of a model during one trial, and the joints whose moments it can give.

    With `whole`, that includes the legs and the sum over all bodies.
    """

    def __init__(self, model: SensorModel, pose: Pose, whole: bool) -> None:
        skeleton = model.skeleton
        self._model, self._pose = model, pose
        arms = {
            side: limb
            for (kind, side), limb in model.layout.worn_limbs().items()
            if kind == "arm" and model.part("upper_arm", side) and model.part("forearm", side)
        }
        below = [b for arm in arms.values() for b in (arm.upper, *skeleton.descendants(arm.upper))]
        bodies = skeleton.descendants(GROUND) if whole else below
        self._linkage = Linkage(skeleton, bodies, pose)
        self._masses = {body: _mass(skeleton, body) for body in bodies}
        exact = self._linkage.exact
        self.arms = {s: arm for s, arm in arms.items() if arm.hinge and arm.lower in exact}
        self._legs = {s: leg for (k, s), leg in model.layout.limbs.items() if k == "leg" and whole}
        self._hinges = {
            (joint.name, side): hinge
            for side, leg in self._legs.items()
            for joint in leg.joints
            if (hinge := self._flexion(leg.carriers(), joint.parent, joint.child, side))
        }
        self.whole = whole and all(leg.last in exact for leg in self._legs.values())
        self._carriers = {body: self._nearest_sensor(body) for body in bodies if whole}

    def carried_kg(self) -> dict[str, float]:
        """The mass that moves with each sensor, by role."""
        carried = dict.fromkeys((part.role for part in self._carriers.values()), 0.0)
        for body, part in self._carriers.items():
            carried[part.role] += self._masses[body].kg
        return carried

    def demand(self, ground: Array, rate_hz: float) -> Demand:
        """`ground` (3, 3, n or 1) turns the model's ground into the subject's."""
        count = len(next(iter(self._pose.values())))
        whole = Demand({}, {}, {}, {}, {})
        for start in range(0, count, ROWS_AT_ONCE):
            # A row's acceleration needs its neighbours.
            first, stop = max(start - 2, 0), min(start + ROWS_AT_ONCE, count)
            rows = slice(first, stop + 1)
            pose = {name: values[rows] for name, values in self._pose.items()}
            piece = self._demand(
                pose, ground[..., rows] if ground.shape[-1] > 1 else ground, rate_hz
            )
            for kept, found in zip(vars(whole).values(), vars(piece).values(), strict=True):
                for key, values in found.items():
                    if key not in kept:
                        kept[key] = np.empty((*values.shape[:-1], count))
                    kept[key][..., start:stop] = values[..., start - first : stop - first]
        return whole

    def _demand(self, pose: Pose, ground: Array, rate_hz: float) -> Demand:
        posed = self._linkage.posed(pose, ground, [name for name, _ in self._hinges.values()])
        placed, model, count = posed.bodies, self._model, len(next(iter(pose.values())))
        centres = {body: placed[body].point(own.centre_m) for body, own in self._masses.items()}
        # Each body's wrench, and then with those of all that hang from it.
        wrenches = {
            body: own.wrench(placed[body].axes, centres[body], rate_hz, count)
            for body, own in self._masses.items()
        }
        total = np.sum(list(wrenches.values()), axis=0)
        for body in reversed(wrenches):
            if (parent := model.skeleton.parents[body]) in wrenches:
                wrenches[parent] += wrenches[body]

        moments, screws, feet, ankles_m = {}, {}, {}, {}
        for key, (name, sign) in self._hinges.items():
            screws[key] = sign * _EXTENDING[key[0]] * posed.screws[name]
            wrench = wrenches[model.skeleton.coordinates[name].body]
            moments[key] = (screws[key] * wrench).sum(axis=(0, 1))
        for side in self.arms:
            moments |= {(j, side): m for j, m in self._arm_moments(side, placed, wrenches).items()}
        for side, leg in self._legs.items():
            anatomy = model.anatomies["leg", side]
            feet[side] = placed[leg.last].offset(anatomy.axes["foot"], np.zeros(3)).axes
            ankles_m[side] = placed[leg.lower or ""].point(anatomy.centres_m["shank"]["ankle"])
        if not self._legs:
            return Demand(moments, {}, {}, {}, {})
        total_kg = sum(own.kg for own in self._masses.values())
        centre_m = sum(own.kg / total_kg * centres[body] for body, own in self._masses.items())
        return Demand(
            moments, screws, feet, ankles_m, {"wrench": total, "centre": np.array(centre_m)}
        )

    def _arm_moments(
        self, side: str, placed: Mapping[str, Placement], wrenches: Mapping[str, Array]
    ) -> dict[str, Array]:
        """Positive as they raise the arm and bend the elbow. A model's own shoulder axes vary."""
        arm, anatomy = self.arms[side], self._model.anatomies["arm", side]
        trunk = placed[arm.root].offset(anatomy.axes["thorax"], np.zeros(3)).axes
        upper = placed[arm.upper].offset(anatomy.axes["upper_arm"], np.zeros(3)).axes
        centres_m = anatomy.centres_m["upper_arm"]
        shoulder, elbow = (
            wrenches[body][0] - cross(placed[arm.upper].point(centres_m[centre]), wrenches[body][1])
            for body, centre in ((arm.upper, "glenohumeral"), (arm.hinge or "", "elbow"))
        )
        outwards = -1.0 if side == "right" else 1.0
        return {
            "shoulder": np.linalg.norm(cross(shoulder, upper[:, 1]), axis=0),
            "shoulder_flexion": (shoulder * trunk[:, 2]).sum(axis=0),
            "shoulder_abduction": outwards * (shoulder * trunk[:, 0]).sum(axis=0),
            "elbow": (elbow * upper[:, 2]).sum(axis=0),
        }

    def _flexion(
        self, bodies: Mapping[str, str], parent: str, child: str, side: str
    ) -> tuple[str, float] | None:
        """The coordinate that turns a leg's joint most nearly about Z, and its sign about Z."""
        skeleton, anatomy = self._model.skeleton, self._model.anatomies["leg", side]
        names = skeleton.turning(skeleton.path(bodies[child], bodies[parent]))
        about_z = {
            name: skeleton.turn_axis(name, bodies[parent], bodies[child], {})
            @ anatomy.axes[parent][:, 2]
            for name in names
            if name in self._pose
        }
        best = max(about_z, key=lambda name: abs(about_z[name]), default=None)
        return (best, float(np.sign(about_z[best]))) if best else None

    def _nearest_sensor(self, body: str) -> Part:
        """That on the body, or on the nearest one above it."""
        parts = {own.body: part for part, own in self._model.mountings.items()}
        above = (parts[b] for b in reversed(self._model.skeleton.path(body)) if b in parts)
        return next(above, next(iter(parts.values())))


def _mass(skeleton: Skeleton, body: str) -> Mass:
    own = skeleton.frames[body]
    xx, yy, zz, xy, xz, yz = (own.get_inertia().get(index) for index in range(6))
    inertia = np.array([[xx, xy, xz], [xy, yy, yz], [xz, yz, zz]])
    return Mass(own.getMass(), np.array(own.getMassCenter().to_numpy()), inertia)
