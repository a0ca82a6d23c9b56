"""Robust Gauss-Newton on a sparse problem that is stated as groups of rows."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse
from scipy.sparse.linalg import SuperLU, splu

from opensim_mimu.toolkit import Array

Indices = NDArray[np.intp]
# The Cauchy scale, in standard deviations, that keeps 95% of the efficiency on normal errors.
_CAUCHY_SD = 2.385


@dataclass(frozen=True, eq=False)
class Rows:
    """Residuals (m,) with weights, and their slopes (m, k) along the unknowns in `columns`."""

    residual: Array
    weight: Array
    columns: Indices
    slopes: Array


def rows(
    residual: ArrayLike,
    sd: ArrayLike,
    *parts: tuple[ArrayLike, ArrayLike],
    share: ArrayLike = 1.0,
    robust: bool = True,
) -> Rows:
    """Rows from (columns, slopes) parts, each of which broadcasts to (m, k).

    `share` is the part of one independent observation that each row is worth.
    """
    residual = np.atleast_1d(np.asarray(residual, dtype=float))
    weight = np.asarray(share) / np.square(sd) * np.ones_like(residual)
    if robust:
        weight = weight * cauchy(residual / np.asarray(sd))
    spread = [np.broadcast_arrays(c, s, residual[:, None]) for c, s in parts]
    columns, slopes = (np.hstack([part[i] for part in spread]) for i in (0, 1))
    return Rows(residual, weight, columns, slopes)


def cauchy(standardised: ArrayLike) -> Array:
    """The weight left to a residual of this many standard deviations."""
    return 1 / (1 + np.square(np.asarray(standardised) / _CAUCHY_SD))


class Unknowns:
    """Hands out places in the vector of unknowns."""

    def __init__(self) -> None:
        self.start = np.zeros(0)

    def add(self, start: ArrayLike) -> Indices:
        first = len(self.start)
        self.start = np.append(self.start, start)
        return np.arange(first, len(self.start))


@dataclass(frozen=True, eq=False)
class Solution:
    """The unknowns at the minimum."""

    values: Array
    _factors: SuperLU

    def covariance(self, combinations: Array) -> Array:
        """The covariance of `combinations @ values`, for combinations (k, size)."""
        return combinations @ self._factors.solve(combinations.T)

    def covariance_of(self, places: Indices) -> Array:
        picks = np.zeros((len(places), len(self.values)))
        picks[np.arange(len(places)), places] = 1.0
        return self.covariance(picks)


def solve(start: Array, terms: Callable[[Array], Iterable[Rows]], steps: int = 12) -> Solution:
    """Minimise the weighted residuals that `terms` gives for a vector of unknowns."""
    values = start
    for _ in range(steps):
        groups = list(terms(values))
        root = np.sqrt(np.concatenate([group.weight for group in groups]))
        widths = np.concatenate([np.full(len(g.residual), g.columns.shape[1]) for g in groups])
        jacobian = sparse.csr_array(
            (
                np.concatenate([g.slopes.ravel() for g in groups]) * np.repeat(root, widths),
                np.concatenate([g.columns.ravel() for g in groups]),
                np.r_[0, np.cumsum(widths)],
            ),
            shape=(len(root), len(values)),
        )
        # The small ridge keeps an unknown that nothing observes where it is, with a huge variance.
        normal = jacobian.T @ jacobian + 1e-4 * sparse.eye_array(len(values))
        factors = splu(
            normal.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0.0, options={"SymmetricMode": True}
        )
        residual = np.concatenate([group.residual for group in groups])
        step = factors.solve(jacobian.T @ (root * residual))
        values = values - step
        if np.abs(step).max() < 5e-4:
            break
    return Solution(values, factors)
