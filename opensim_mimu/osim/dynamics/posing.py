"""Where a model's bodies are, for many samples at once.

Vectors are (3, n) and axes (3, 3, n), where n is 1 for whatever does not move.
"""

from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np
import opensim as osim
import scipy  # which loads its slow submodules only on first use

from ...support.geometry import skew, unit
from ...values.data import Array
from ..ik.tree_reader import AXES_OF_JOINTS
from ..model.skeleton import GROUND, Skeleton, as_callable, names_in, offset_axes

Pose = Mapping[str, Array]
# The directions that each kind of joint slides along, in the order of its later coordinates.
_SLIDES_OF_JOINTS = {"PlanarJoint": "xy", "FreeJoint": "xyz", "SliderJoint": "x"}
ROWS_AT_ONCE = 4000  # few enough to stay in the processor's cache
_CURVE_POINTS = 24  # over a coordinate's movement; a knee's curves have fewer knots
# In metres, and about radians. OpenSim poses a body that is read rightly far nearer than this.
_TOLERANCE = 5e-3


@dataclass(frozen=True, eq=False)
class Placement:
    """A frame in the ground."""

    axes: Array
    origin_m: Array

    def vector(self, own: Array) -> Array:
        """A vector (3,) in this frame's axes, in the ground's."""
        return own @ self.axes

    def point(self, own_m: Array) -> Array:
        return self.origin_m + own_m @ self.axes

    def offset(self, axes: Array, origin_m: Array) -> "Placement":
        """The frame with these fixed axes (3, 3) at this point (3,) of this one."""
        turned = self.axes if np.array_equal(axes, np.eye(3)) else axes.T @ self.axes
        return Placement(turned, self.point(origin_m) if origin_m.any() else self.origin_m)


@dataclass(frozen=True, eq=False)
class _Freedom:
    """One turn or slide of a joint. `amount(values, order)` is it or its slope."""

    axis: Array
    turns: bool
    coordinate: str | None
    amount: Callable[[Array, int], Array]


@dataclass(frozen=True, eq=False)
class _Joint:
    parent: str
    in_parent: tuple[Array, Array]
    to_child: tuple[Array, Array]
    freedoms: tuple[_Freedom, ...]


@dataclass(frozen=True, eq=False)
class Posed:
    """`screws` has, by coordinate, how its body turns and how the ground's origin moves with it."""

    bodies: Mapping[str, Placement]
    screws: Mapping[str, Array]


class Linkage:
    """The joints down to some bodies, for the values that `pose` gives its coordinates.

    `exact` holds the bodies that it places as OpenSim does, which a rare kind of joint prevents.
    """

    def __init__(self, skeleton: Skeleton, ends: Collection[str], pose: Pose) -> None:
        bodies = dict.fromkeys(body for end in ends for body in skeleton.path(end))
        self._joints = {body: _read_joint(skeleton, body, pose) for body in bodies}
        self.exact = set(bodies)
        rows = np.linspace(0, max(map(len, pose.values()), default=1) - 1, 3).astype(int)
        posed = self.posed({name: values[rows] for name, values in pose.items()}).bodies
        for column, row in enumerate(rows):
            skeleton.pose({name: values[row] for name, values in pose.items()})
            for body in bodies:
                own = posed[body].point(np.ones(3) / 2)
                error = own[:, column % own.shape[1]] - skeleton.point(body, np.ones(3) / 2)
                if np.linalg.norm(error) > _TOLERANCE:
                    self.exact.discard(body)

    def posed(self, pose: Pose, ground: Array | None = None, screws: Collection[str] = ()) -> Posed:
        """`ground` turns the model's ground into the axes that the result is wanted in."""
        placed = {
            GROUND: Placement(np.eye(3)[..., None] if ground is None else ground, np.zeros((3, 1)))
        }
        found: dict[str, Array] = {}
        for body, joint in self._joints.items():
            base = placed[joint.parent].offset(*joint.in_parent)
            axes, origin_m = base.axes, base.origin_m
            for freedom in joint.freedoms:  # the slides come first, so the turns know their centre
                name = freedom.coordinate or ""
                values = pose.get(name, np.zeros(1))
                amount = freedom.amount(values, 0)
                if name in screws:
                    along = freedom.axis @ axes * freedom.amount(values, 1)
                    moves = (
                        (along, np.cross(origin_m, along, axis=0))
                        if freedom.turns
                        else (0 * along, along)
                    )
                    found[name] = found.get(name, 0.0) + np.array(np.broadcast_arrays(*moves))
                if freedom.turns:
                    axes = _turned(axes, freedom.axis, amount)
                else:
                    origin_m = origin_m + freedom.axis @ axes * amount
            placed[body] = Placement(axes, origin_m).offset(*joint.to_child)
        return Posed(placed, found)

    def placements(
        self, pose: Pose, ground: Array, bodies: Collection[str]
    ) -> dict[str, Placement]:
        """Only these bodies, at every row, in little memory. `ground` is (3, 3)."""
        count = max(map(len, pose.values()), default=1)
        whole = {body: Placement(np.empty((3, 3, count)), np.empty((3, count))) for body in bodies}
        for start in range(0, count, ROWS_AT_ONCE):
            rows = slice(start, start + ROWS_AT_ONCE)
            part = self.posed({n: values[rows] for n, values in pose.items()}, ground[..., None])
            for body, own in whole.items():
                own.axes[..., rows] = part.bodies[body].axes
                own.origin_m[:, rows] = part.bodies[body].origin_m
        return whole


def _turned(axes: Array, axis: Array, angle_rad: Array) -> Array:
    """Rodrigues' formula, or for one of the frame's own axes a turn of the other two."""
    if np.count_nonzero(axis) == 1:
        own = int(np.abs(axis).argmax())
        first, second = (own + 1) % 3, (own + 2) % 3
        cos, sin = np.cos(angle_rad), np.sin(angle_rad) * axis[own]
        turned = np.empty((3, 3, max(axes.shape[-1], len(cos))))
        turned[:, own] = axes[:, own]
        turned[:, first] = axes[:, first] * cos + axes[:, second] * sin
        turned[:, second] = axes[:, second] * cos - axes[:, first] * sin
        return turned
    along = (axis @ axes)[:, None] * axis[:, None]
    return along + (axes - along) * np.cos(angle_rad) + skew(axis).T @ axes * np.sin(angle_rad)


def _read_joint(skeleton: Skeleton, body: str, pose: Pose) -> _Joint:
    joint = skeleton.joints[body]
    (parent_axes, parent_m), (child_axes, child_m) = (
        _offset(frame) for frame in (joint.getParentFrame(), joint.getChildFrame())
    )
    freedoms = []
    for axis, turns, inputs, function in sorted(_motions(joint), key=lambda motion: motion[1]):
        moving = next((name for name in inputs if name in pose), None)

        def of(value: float, inputs=inputs, function=function, moving=moving) -> float:  # type: ignore[no-untyped-def]
            defaults = (value if n == moving else skeleton.coordinates[n].default for n in inputs)
            return function(*(list(defaults) or [0.0]))

        if moving:
            freedoms.append(_Freedom(axis, turns, moving, _sampled(of, pose[moving])))
        elif fixed := of(0.0):
            freedoms.append(_Freedom(axis, turns, None, partial(_line, 0.0, fixed)))
    back = (child_axes.T, -child_axes.T @ child_m)
    return _Joint(skeleton.parents[body], (parent_axes, parent_m), back, tuple(freedoms))


def _offset(frame: osim.Frame) -> tuple[Array, Array]:
    transform = frame.findTransformInBaseFrame()  # must outlive its parts, which point into it
    return offset_axes(frame), np.array(transform.p().to_numpy())


def _motions(joint: osim.Joint) -> Iterator[tuple[Array, bool, tuple[str, ...], Callable]]:
    """Each axis, whether the joint turns about it, its coordinates, and their function."""
    kind = joint.getConcreteClassName()
    if kind == "CustomJoint":
        transform = osim.CustomJoint.safeDownCast(joint).getSpatialTransform()
        for index in range(6):
            own = transform.getTransformAxis(index)
            inputs = names_in(own.getCoordinateNamesInArray())
            yield unit(own.get_axis().to_numpy()), index < 3, inputs, as_callable(own.getFunction())
        return
    turning = AXES_OF_JOINTS.get(kind, "")
    for index, letter in enumerate(turning + _SLIDES_OF_JOINTS.get(kind, "")):
        name = joint.get_coordinates(index).getName()
        yield np.eye(3)["xyz".index(letter)], index < len(turning), (name,), float


def _sampled(function: Callable[[float], float], values: Array) -> Callable[[Array, int], Array]:
    x = np.linspace(values.min() - 0.05, values.max() + 0.05, _CURVE_POINTS)
    y = np.array([function(value) for value in x])
    if np.abs(np.diff(y, 2)).max() > 1e-10:
        return scipy.interpolate.CubicSpline(x, y)
    slope = (y[-1] - y[0]) / (x[-1] - x[0])
    return partial(_line, slope, y[0] - slope * x[0])


def _line(slope: float, intercept: float, values: Array, order: int) -> Array:
    return np.full(1, slope) if order else slope * values + intercept
