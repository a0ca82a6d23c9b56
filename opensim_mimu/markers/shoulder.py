"""The shoulder centre from markers, where none of them marks it."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from ..data import Array
from .clusters import Cluster, to_laboratory, to_local
from .frames import has, thorax_axes
from .paths import Points, seen

# Gives the centre (n, 3) in any trial, or None if that trial lacks the markers.
Locator: TypeAlias = Callable[[Points], Array | None]

# The least RMS movement, in the direction that has least, that lifts a fit above skin movement.
_MIN_TURN_RAD = 0.1
_MIN_TRAVEL_M = 0.02
_DROP_PER_SHOULDER_WIDTH = 0.17  # credited to Rab 2002


def shoulder_locator(
    sample: Points, side: str, humerus: Cluster | None
) -> tuple[str, Locator] | None:
    """The best method that the frames in `sample` allow, and its name.

    The centre stays close under the acromion as the girdle moves, so fits are made about it.
    """
    origin = "AC" if "AC" in sample else "IJ"

    def girdle(points: Points) -> tuple[Array, Array] | None:
        axes = thorax_axes(points, side)
        return (axes, points[origin]) if axes is not None and origin in points else None

    def in_girdle(place: Array) -> Locator:
        return lambda points: to_laboratory(pose, place) if (pose := girdle(points)) else None

    if (socket := girdle(sample)) is None:
        return None
    if humerus and (pivot := _pivot(socket, humerus.pose(sample))) is not None:
        return "functional", lambda points: to_laboratory(humerus.pose(points), pivot)
    paths = [to_local(socket, sample[name]) for name in ("EL", "EM") if name in sample]
    if (centre := _sphere_centre(paths)) is not None:
        return "functional", in_girdle(centre)
    if (
        has(sample, "AC", "AC_opposite")
        and seen(across := sample["AC"] - sample["AC_opposite"]).any()
    ):
        drop = _DROP_PER_SHOULDER_WIDTH * np.nanmedian(np.linalg.norm(across, axis=1))
        return "regression", in_girdle(np.array([0.0, -drop, 0.0]))
    return None


def _pivot(socket: tuple[Array, Array], limb: tuple[Array, Array]) -> Array | None:
    """The limb's point that moves least in the socket's frame."""
    axes, origin = np.swapaxes(socket[0], 1, 2) @ limb[0], to_local(socket, limb[1])
    if not (known := seen(origin)).any():
        return None
    turns = (axes[known] - axes[known].mean(axis=0)).reshape(-1, 3)
    shifts = (origin[known] - origin[known].mean(axis=0)).ravel()
    return _solve(turns, -shifts, _MIN_TURN_RAD * np.sqrt(known.sum()))


def _sphere_centre(paths: list[Array]) -> Array | None:
    """The common centre of the spheres on which the paths lie, each with its own radius."""
    paths = [path[seen(path)] for path in paths if seen(path).any()]
    if not paths:
        return None
    offsets = np.concatenate([path - path.mean(axis=0) for path in paths])
    squares = [np.sum(path**2, axis=1) / 2 for path in paths]
    targets = np.concatenate([square - square.mean() for square in squares])
    return _solve(offsets, targets, _MIN_TRAVEL_M * np.sqrt(len(offsets)))


def _solve(design: Array, targets: Array, min_singular_value: float) -> Array | None:
    solution, _, rank, singular_values = np.linalg.lstsq(design, targets)
    determined = rank == 3 and singular_values[-1] >= min_singular_value
    return solution.astype(float) if determined else None
