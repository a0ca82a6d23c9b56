"""The values of a model's own translations that take it along a path."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from ...gait.path import Footing, place_hips
from ...values.data import Array
from ..model.layout import Layout
from ..model.limbs import Limb, outer_centre, zero_pose
from ..model.skeleton import Coordinate, Skeleton
from .posing import Linkage, Placement, Pose

# A model's sliding foot shows more than a slight jolt of its pelvis.
_GRIP = 3.0
_ROOM_STEP_M = 5.0  # a widened range ends on a multiple of this


@dataclass(frozen=True, eq=False)
class Legs:
    """A model's legs, by side. `slides` has the way in which each translation moves the pelvis.

    `hips_m` is the middle of the hips in the pelvis, and `ankles_m` each ankle in its shank.
    """

    skeleton: Skeleton
    limbs: Mapping[str, Limb]
    pelvis: str
    slides: Mapping[str, Array]
    hips_m: Array
    ankles_m: Mapping[str, Array]

    @classmethod
    def of(cls, skeleton: Skeleton, layout: Layout) -> "Legs | None":
        """None for a model that has no leg down to an ankle, or is fixed to the ground."""
        limbs = {s: leg for (kind, s), leg in layout.limbs.items() if kind == "leg" and leg.end}
        if not limbs:
            return None
        pelvis, slides = next(iter(limbs.values())).root, {}
        for name, coordinate in skeleton.coordinates.items():
            if coordinate.translational and coordinate.body in skeleton.path(pelvis)[:1]:
                skeleton.pose({name: coordinate.default + 1})
                moved_m = skeleton.point(pelvis, np.zeros(3))
                skeleton.pose()
                slides[name] = moved_m - skeleton.point(pelvis, np.zeros(3))
        skeleton.pose(zero_pose(skeleton, *(leg.last for leg in limbs.values())))
        hips_m = np.mean([skeleton.centre(leg.upper) for leg in limbs.values()], axis=0)
        ankles_m = {
            side: skeleton.in_body(leg.lower, centre_m)
            for side, leg in limbs.items()
            if leg.lower and (centre_m := outer_centre(skeleton, leg)) is not None
        }
        legs = cls(skeleton, limbs, pelvis, slides, skeleton.in_body(pelvis, hips_m), ankles_m)
        return legs if slides else None

    def placed(self, pose: Pose, to_subject: Array) -> Mapping[str, Placement] | None:
        """The pelvis, shanks and feet in the subject's ground, or None if a joint is unreadable."""
        ends = [leg.last for leg in self.limbs.values()]
        linkage = Linkage(self.skeleton, ends, pose)
        if not linkage.exact >= {*ends}:
            return None
        shanks = [leg.lower for leg in self.limbs.values() if leg.lower]
        return linkage.placements(pose, to_subject, [self.pelvis, *shanks, *ends])

    def hips(self, placed: Mapping[str, Placement]) -> Array:
        """The middle of the hips, (n, 3)."""
        return placed[self.pelvis].point(self.hips_m).T

    def reach_m(self, placed: Mapping[str, Placement], side: str) -> Array:
        """From there to an ankle."""
        return placed[self.limbs[side].lower or ""].point(self.ankles_m[side]).T - self.hips(placed)

    def translations(self, shift_m: Array, to_subject: Array) -> dict[str, Array]:
        """The coordinates that move the model as nearly as they can by this much, (n, 3)."""
        ways = to_subject @ np.transpose(list(self.slides.values()))
        amounts = np.linalg.pinv(ways) @ shift_m.T
        coordinates = self.skeleton.coordinates
        return {n: coordinates[n].default + a for n, a in zip(self.slides, amounts, strict=True)}


def follow_path(
    legs: Legs, pose: Pose, to_subject: Array, path_m: Array, footing: Footing | None
) -> dict[str, Array]:
    """The translations for a pose. With a `footing`, the model's own feet stay on its tracks.

    A model's joints differ a little from the subject's, so its hips then leave the path by as much.
    """
    placed = legs.placed(pose, to_subject)
    if placed is None:
        legs.skeleton.pose()
        hips_m = to_subject @ legs.skeleton.point(legs.pelvis, legs.hips_m)
        return legs.translations(path_m - hips_m, to_subject)
    if footing and (sides := footing.ankles_m.keys() & legs.ankles_m.keys()):
        reaches_m = {
            side: np.broadcast_to(legs.reach_m(placed, side), path_m.shape)
            for side in sorted(sides)
        }
        path_m = place_hips(footing, reaches_m, _GRIP).hips_m
    return legs.translations(path_m - legs.hips(placed), to_subject)


def straightened(path_m: Array, heading_rad: Array) -> Array:
    """The path for a model that always faces +X, while the subject turns by `heading_rad`."""
    steps = np.diff(path_m[:, 0] + 1j * path_m[:, 2], prepend=0) * np.exp(1j * heading_rad)
    level = np.cumsum(steps)
    return np.column_stack([level.real, path_m[:, 1], level.imag])


def opened(coordinate: Coordinate, extent: tuple[float, float]) -> Coordinate:
    """A translation as it must be to cover `extent`. An unclamped one's range means nothing."""
    low, high = coordinate.low, coordinate.high
    if coordinate.clamped:
        low = low if extent[0] > low else _ROOM_STEP_M * (np.floor(extent[0] / _ROOM_STEP_M) - 1)
        high = high if extent[1] < high else _ROOM_STEP_M * (np.ceil(extent[1] / _ROOM_STEP_M) + 1)
    return replace(coordinate, low=float(low), high=float(high), locked=False, prescribed=False)
