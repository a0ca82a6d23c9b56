"""Opening the locks and ranges that the measured movement needs, and no others."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ..data import Array
from .skeleton import Coordinate

# A sensor's own error. A movement that passes a limit by less is no evidence against the limit.
TOLERANCE_RAD = np.radians(2.0)
# A widened range ends on a multiple of this, and at least this far beyond the movement.
MARGIN_RAD = np.radians(5.0)


def extents(poses: Iterable[Mapping[str, Array]]) -> dict[str, tuple[float, float]]:
    """The least and greatest value of each coordinate over several trials."""
    found: dict[str, tuple[float, float]] = {}
    for pose in poses:
        for name, values in pose.items():
            low, high = found.get(name, (np.inf, -np.inf))
            found[name] = min(low, float(values.min())), max(high, float(values.max()))
    return found


def opened(
    coordinate: Coordinate, extent: tuple[float, float], tolerance: float, singular: bool = False
) -> Coordinate:
    """The coordinate as it must be to cover `extent`.

    Near a `singular` pose OpenSim's solver may go round the other way, and would stick at any limit.
    """
    low, high = extent
    if coordinate.locked and not coordinate.prescribed:
        if max(coordinate.default - low, high - coordinate.default) <= tolerance:
            return coordinate
    coordinate = replace(coordinate, locked=False, prescribed=False)
    below, above = low < coordinate.low - tolerance, high > coordinate.high + tolerance
    if not coordinate.clamped:
        return coordinate
    if singular or ((below or above) and high - low > 2 * np.pi):
        return replace(coordinate, clamped=False)
    return replace(
        coordinate,
        low=float(np.floor(low / MARGIN_RAD - 1) * MARGIN_RAD) if below else coordinate.low,
        high=float(np.ceil(high / MARGIN_RAD + 1) * MARGIN_RAD) if above else coordinate.high,
    )


def bounds(coordinate: Coordinate) -> tuple[float, float]:
    """The values that OpenSim's solver may give a coordinate."""
    if coordinate.locked:
        return coordinate.default, coordinate.default
    return (coordinate.low, coordinate.high) if coordinate.clamped else (-np.inf, np.inf)


def apply(model: Any, coordinates: Collection[Coordinate]) -> None:
    """Write locks and ranges into a model."""
    for coordinate in coordinates:
        handle = model.updCoordinateSet().get(coordinate.name)
        if handle.getDefaultLocked() != coordinate.locked:
            handle.setDefaultLocked(coordinate.locked)
        if handle.getDefaultIsPrescribed() != coordinate.prescribed:
            handle.setDefaultIsPrescribed(coordinate.prescribed)
        if handle.getDefaultClamped() != coordinate.clamped:
            handle.setDefaultClamped(coordinate.clamped)
        if (handle.getRangeMin(), handle.getRangeMax()) != (coordinate.low, coordinate.high):
            handle.setRangeMin(coordinate.low)
            handle.setRangeMax(coordinate.high)


def describe(old: Coordinate, new: Coordinate) -> str:
    """One sentence on how a coordinate was changed."""
    if new.locked and not old.locked:
        return f"{old.name} was locked, to keep the model's trunk at rest."
    done = []
    if (old.locked, old.prescribed) != (new.locked, new.prescribed):
        done.append("freed from its prescribed motion" if old.prescribed else "unlocked")
    if old.clamped and not new.clamped:
        done.append(f"unclamped from {_range(old)}")
    elif (old.low, old.high) != (new.low, new.high):
        done.append(f"widened from {_range(old)} to {_range(new)}")
    return f"{old.name} was {' and '.join(done)}, to follow the measured movement."


def _range(coordinate: Coordinate) -> str:
    return f"[{np.degrees(coordinate.low):.0f}°, {np.degrees(coordinate.high):.0f}°]"
