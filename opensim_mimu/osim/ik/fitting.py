"""Fitting a tree to the sensors at all samples together, by Newton's method.

The cost is OpenSim's: the weighted sum of the squared angles between sensors and their frames.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...values.data import Array, Mask
from .normal_equations import NormalEquations
from .tree import Tree

# Samples handled in one go. Their working arrays then stay in the processor's cache.
BLOCK = 4096
# Samples that are finished before the next begin, which bounds the memory.
BATCH = 8 * BLOCK
MAX_STEPS = 60
# Far from the answer the cost's curvature misleads, so the first steps are Gauss-Newton's.
FLAT_STEPS = 1
MAX_STEP_RAD = 0.6
# A step is still taken when it is this small, and each is a small part of the one before.
DONE_RAD = 5e-4
# Their shrinking also foretells the next step, which is not worth working out below this.
FORESEEN_RAD = 2e-4
# A step that changes the cost by less than this share has run along a singular direction.
STALLED = 1e-8


def fit(
    tree: Tree,
    targets: Sequence[Array],
    weights: Sequence[float],
    start: Array,
    *,
    pinned: Mask | None = None,
    only: Mask | None = None,
    clamps: Array | None = None,
    progress: Callable[[float], None] | None = None,
) -> Array:
    """The best pose (m, n) near `start`, for each sensor's turn (4, n) in `targets`.

    Values that are `pinned` (m, n) keep their start. Samples outside `only` (n,) are taken to be
    solved already. The others end within `clamps` (m, 2), where they must also start.
    """
    pose = np.array(start, order="C")
    movable = np.ones(pose.shape, dtype=bool) if pinned is None else ~pinned
    held = set(np.flatnonzero(~movable.any(axis=1)).tolist())
    equations = NormalEquations(tree, weights, len(start), held)
    rows = np.arange(pose.shape[1]) if only is None else np.flatnonzero(only)
    for first in range(0, len(rows), BATCH):
        batch = rows[first : first + BATCH]
        searches = [
            _Search.at(pose, movable, targets, batch[at : at + BLOCK])
            for at in range(0, len(batch), BLOCK)
        ]
        for number in range(MAX_STEPS):
            for index, search in enumerate(searches):
                search.advance(equations, clamps, curved=number >= FLAT_STEPS)
                searches[index] = search.unfinished(pose, last=number == MAX_STEPS - 1)
            searches = _merged(searches)
            if progress is not None:
                progress((first + len(batch) * (1 - 0.5 ** (number + 1))) / len(rows))
            if not searches:
                break
    return pose


@dataclass(frozen=True, eq=False)
class _Search:
    """A block of samples that are still being fitted. They lie along the last axis of every array.

    `best` is the pose that had the least `cost` so far, and `trial` lies a `step` from it.
    `before_rad` is the size of the step before that.
    """

    rows: NDArray[np.intp]
    targets: Array
    movable: Mask
    best: Array
    cost: Array
    step: Array
    trial: Array
    before_rad: Array

    @classmethod
    def at(
        cls, pose: Array, movable: Mask, targets: Sequence[Array], rows: NDArray[np.intp]
    ) -> "_Search":
        start = pose.take(rows, axis=1)
        wanted = np.array([target.take(rows, axis=1) for target in targets])
        cost, step = np.full(len(rows), np.inf), np.zeros_like(start)
        free = movable.take(rows, axis=1)
        return cls(rows, wanted, free, start.copy(), cost, step, start, np.zeros(len(rows)))

    def advance(self, equations: NormalEquations, clamps: Array | None, curved: bool) -> None:
        """Judge the trial pose, and choose the next."""
        here, free = self.trial, self.movable
        hessian, gradient, cost = equations.at(here, self.targets, curved)
        if clamps is None:
            step = equations.solve(hessian, gradient, free)
        else:
            # A value that is pushed against a clamp goes there, and takes no part in the step.
            room = np.where(gradient < 0, clamps[:, :1], clamps[:, 1:]) - here
            pressed = free & (np.abs(room) < DONE_RAD)
            step = equations.solve(hessian, gradient, free & ~pressed)
            np.copyto(step, room, where=pressed)
        step *= MAX_STEP_RAD / np.maximum(np.abs(step).max(axis=0), MAX_STEP_RAD)
        step *= np.abs(cost - self.cost) > STALLED * cost
        # Where the last step overshot, try half of it.
        worse = np.flatnonzero(cost > self.cost + 1e-12)
        step[:, worse] = self.step[:, worse] / 2
        here[:, worse] = self.best[:, worse]
        self.best[:], self.step[:] = here, step
        np.minimum(cost, self.cost, out=self.cost)
        here += step
        if clamps is not None:
            np.clip(here, clamps[:, :1], clamps[:, 1:], out=here)

    def unfinished(self, pose: Array, last: bool) -> "_Search":
        """The samples that need another step. The others' results go into `pose`."""
        size_rad = np.abs(self.step).max(axis=0)
        going = (size_rad > DONE_RAD) & (size_rad**2 > FORESEEN_RAD * self.before_rad) & (not last)
        self.before_rad[:] = size_rad
        if going.all():
            return self
        pose[:, self.rows[~going]] = (self.best if last else self.trial).compress(~going, axis=1)
        return _Search(*(array.compress(going, axis=-1) for array in vars(self).values()))


def _merged(searches: Iterable[_Search]) -> list[_Search]:
    """Those that have samples left, joined where they fit in one block."""
    merged: list[_Search] = []
    for search in (search for search in searches if len(search.rows)):
        if merged and len(merged[-1].rows) + len(search.rows) <= BLOCK:
            pairs = zip(vars(merged.pop()).values(), vars(search).values(), strict=True)
            search = _Search(*(np.concatenate(pair, axis=-1) for pair in pairs))
        merged.append(search)
    return merged


def turns_of(tree: Tree, pose: Array) -> list[Array]:
    """`tree.turns`, block by block."""
    blocks = [tree.turns(pose[:, at : at + BLOCK]) for at in range(0, pose.shape[1], BLOCK)]
    return [np.hstack(parts) for parts in zip(*blocks, strict=True)]
