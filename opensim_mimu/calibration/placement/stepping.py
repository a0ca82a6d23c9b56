"""How a right leg differs from a left one in stepping. Each sensor shows it by itself."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ...values.data import Array, Mask
from .excerpt import MOVING_RAD_S, RATE_HZ, Excerpt
from .swings import Swings, level

# Each sign is a correlation of about 0.3 in most people, and they count alike.
_PER_SIGN = 3.3


@dataclass(frozen=True)
class Habit:
    """Signs, by segment, that a share of people show the other way round, all together."""

    reversed_in: float
    signs: Mapping[str, tuple[str, ...]]


# However many sensors show a habit, it proves no more than its rarity allows.
HABITS = (
    # How the body balances, and how one thigh passes the other.
    Habit(0.0, {"thigh": ("circles", "spreads", "hip_sways"), "shank": ("knee_sways",)}),
    # Some runners swing the foot in behind the other leg.
    Habit(0.03, {"shank": ("circles",), "foot": ("circles",)}),
    # Some walk with the toes turned in.
    Habit(0.08, {"shank": ("unwinds", "turns_in"), "foot": ("unwinds", "toes_out")}),
)
# A leg that bears weight passes through the upright, and steps at least every other second.
_UPRIGHT_RAD, _STEPPING_RAD_S = np.radians(20.0), 3.0
_STEP_S = 0.5
_BACKWARDS = -0.7  # a shank that walks backwards has −0.9 to −1.7, and no foot that walks forwards
_TO_JOINT_M = 0.25  # from a leg's sensor to the joint above, roughly
# Less than these is a sensor's error, and must not pass for a correlation.
_LEAST_RAD, _LEAST_RAD_S, _LEAST_M_S2 = np.radians(1.0), 0.1, 0.2


def stepping_evidence(excerpt: Excerpt, swings: Swings, facing: float) -> dict[str, Array]:
    """By sign, the evidence (s,) that each sensor is on the right leg."""
    pitch, rate = facing * swings.pitch_rad, facing * swings.pitch_rad_s
    roll = facing * swings.roll_rad
    twist = np.cumsum(excerpt.centred(swings.twist_rad_s), axis=1) / RATE_HZ
    used = _on_foot(excerpt, swings)
    seconds = used.sum(axis=1) / RATE_HZ

    def correlation(sideways: Array, least: float, forwards: Array) -> Array:
        first, second = (excerpt.centred(values) * used for values in (sideways, forwards))
        spread = np.sum(first**2, axis=1) + least**2 * used.sum(axis=1)
        return np.sum(first * second, axis=1) / np.sqrt(spread * np.sum(second**2, axis=1) + 1e-24)

    def acceleration(above_m: float) -> Array:
        """That of a point up the bone: to the right, plus i times forward."""
        lever = np.einsum("snij,sj->sni", excerpt.lever_s2, above_m * excerpt.rest_up)
        world = excerpt.centred(excerpt.force_m_s2 + lever)
        heading = np.angle(level(excerpt, facing * swings.across))
        return (world[..., 0] + 1j * world[..., 1]) * np.exp(-1j * heading)

    own, above = acceleration(0.0), acceleration(_TO_JOINT_M)
    # Walking backwards runs the circle, and the twist, the other way round.
    onwards = _onwards(swings, used)
    signs = {
        # The leg swings forward outside of where it stood, to clear the other.
        "circles": correlation(roll, _LEAST_RAD, rate) * onwards,
        # The knee goes outwards as it comes up.
        "spreads": correlation(roll, _LEAST_RAD, pitch),
        # The body falls towards the leg that is in the air.
        "hip_sways": correlation(above.real, _LEAST_M_S2, rate) * onwards,
        "knee_sways": correlation(above.real, _LEAST_M_S2, np.abs(rate)),
        # The leg twists inwards as it lands, and outwards as it pushes off.
        "unwinds": correlation(swings.twist_rad_s, _LEAST_RAD_S, pitch) * onwards,
        # It is turned further in while it stands than while it swings.
        "turns_in": -correlation(twist, _LEAST_RAD, np.abs(rate)),
        # The toes point outside of the way that the foot travels.
        "toes_out": -correlation(own.real, _LEAST_M_S2, own.imag) * excerpt.inertial,
    }
    weight = _PER_SIGN * seconds / (seconds + _STEP_S)
    return {name: weight * sign for name, sign in signs.items()}


def _on_foot(excerpt: Excerpt, swings: Swings) -> Mask:
    """The samples (s, n) at which a sensor, if it is on a leg, may be stepping."""
    nearest = np.array([np.abs(swings.pitch_rad[:, rows]).min(axis=1) for rows in excerpt.windows])
    stepping = (nearest.T < _UPRIGHT_RAD) & (swings.pace_rad_s > _STEPPING_RAD_S)
    return (stepping & (excerpt.speed_rad_s > 2 * MOVING_RAD_S))[:, excerpt.window_of]


def _onwards(swings: Swings, used: Mask) -> float:
    """1, or 0 if the subject may walk backwards.

    A shank reaches furthest behind, and swings fastest ahead. Backwards, those are on one side.
    """

    def skewness(values: Array) -> Array:
        count = np.maximum(used.sum(axis=1), 1)
        squared = values**2 * used
        cubes, squares = (np.sum(each, axis=1) / count for each in (squared * values, squared))
        return cubes / (squares + 1e-12) ** 1.5

    lively = swings.speed_rad_s > 0.6 * swings.speed_rad_s.max()
    opposed = -(skewness(swings.pitch_rad_s) * np.sign(skewness(swings.pitch_rad)))[lively]
    return float(opposed[np.argmax(np.abs(opposed))] > _BACKWARDS)
