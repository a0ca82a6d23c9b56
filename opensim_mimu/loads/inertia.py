"""Newton's and Euler's equations for one rigid body, with time on the last axis."""

from dataclasses import dataclass

import numpy as np

from ..support import curves
from ..values.data import GRAVITY_M_S2, Array

# What gait laboratories keep of a movement before they differentiate it.
_CUTOFF_HZ = 6.0
_AGAINST_GRAVITY = np.array([[0.0], [GRAVITY_M_S2], [0.0]])


@dataclass(frozen=True, eq=False)
class Mass:
    """A body's mass, with its centre (3,) and its inertia (3, 3) about that, in its own axes."""

    kg: float
    centre_m: Array
    inertia_kg_m2: Array

    def wrench(self, axes: Array, centre_m: Array, rate_hz: float, count: int) -> Array:
        """The moment about the ground's origin and the force, (2, 3, count), that move it so.

        `axes` (3, 3, n) and `centre_m` (3, n) are in the ground. Gravity is included.
        """
        wrench = np.zeros((2, 3, count))
        wrench[1] = self.kg * (second_derivative(centre_m, rate_hz) + _AGAINST_GRAVITY)
        # The body acts as point masses on its axes, whose accelerations need no angular velocity.
        spread = np.trace(self.inertia_kg_m2) / 2 * np.eye(3) - self.inertia_kg_m2
        turning = cross(spread @ axes, second_derivative(axes, rate_hz)).sum(axis=1)
        wrench[0] = cross(centre_m, wrench[1]) + turning
        return wrench


def cross(a: Array, b: Array) -> Array:
    """The cross product along the first axis, at half the cost of NumPy's."""
    return np.array(
        [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]]
    )


def second_derivative(values: Array, rate_hz: float) -> Array:
    """Along the last axis. The two ends repeat their neighbours'."""
    if values.shape[-1] < 3:
        return np.zeros(values.shape)
    found, steps = np.empty(values.shape), values[..., 1:] - values[..., :-1]
    np.subtract(steps[..., 1:], steps[..., :-1], out=found[..., 1:-1])
    found[..., 0], found[..., -1] = found[..., 1], found[..., -2]
    found *= rate_hz**2
    return found


def cutoff_hz(rate_hz: float) -> float:
    """The usual one, unless the sampling is too slow for that."""
    return min(_CUTOFF_HZ, round(rate_hz / 4, 1))


def low_passed(values: Array, rate_hz: float) -> Array:
    """Along the last axis, as OpenSim's tools filter coordinates: third order, both ways."""
    return curves.low_passed(values, rate_hz, cutoff_hz(rate_hz), order=3, mirrored=int(rate_hz))
