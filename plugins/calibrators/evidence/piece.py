"""One piece of evidence, and the geometry that the kinds share."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from opensim_mimu.toolkit import Array, Habits, Part


@dataclass(frozen=True, eq=False)
class Evidence:
    """Departures from what was instructed or must hold, as a function of some unknowns.

    `measure` takes the unknowns in `on`, each with a batch axis, and returns (k, rows). Each row's
    name is its key among the habits, and its first word is the kind of evidence. Without a habit a
    row is expected to be zero, to within `sd`. `noise` is the further error of this recording,
    and `share` the part of one independent observation that the piece is worth.
    """

    names: tuple[str, ...]
    on: tuple[str, ...]
    measure: Callable[..., Array]
    sd: Sequence[float] | float
    noise: Array | Sequence[float] | float = 0.0
    share: float = 1.0
    robust: bool = True
    trial: str | None = None

    @property
    def kind(self) -> str:
        return self.names[0].partition(".")[0]

    def belief(self, habits: Habits) -> tuple[Array, Array]:
        """The mean and the standard deviation of each row."""
        spreads = np.full(len(self.names), self.sd).tolist()
        rows = [habits.get(name, (0.0, sd)) for name, sd in zip(self.names, spreads, strict=True)]
        mean, sd = np.array(rows).T
        return mean, np.hypot(sd, self.noise)


def in_segment(frames: Array, vector: Array, part: Part) -> Array:
    """A vector (3,) of a sensor in each of its segment's frames (k, 3, 3), as on a right side."""
    return vector @ frames * ([1.0, 1.0, -1.0] if part.side == "left" else 1.0)


def off_axis_deg(vectors: Array, axis: int) -> Array:
    """How far vectors (k, 3) lean from one axis towards the other two, in their order, (k, 2)."""
    across = vectors.take([other for other in range(3) if other != axis], axis=-1)
    size = np.maximum(np.hypot(across[..., :1], across[..., 1:]), 1e-12)
    return across / size * np.degrees(np.arctan2(size, vectors[..., axis : axis + 1]))


def lean_deg(part: Part, vector: Array, frames: Array, axis: int = 1) -> Array:
    """How far a sensor's vector leans from an axis of its segment, by default from its length."""
    return off_axis_deg(in_segment(frames, vector, part), axis)


def wrap_deg(degrees: Array) -> Array:
    return (degrees + 180.0) % 360.0 - 180.0
