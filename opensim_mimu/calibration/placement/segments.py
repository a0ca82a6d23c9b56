"""Evidence from each sensor alone on which segment it is on."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy.ndimage import uniform_filter1d

from ...body.worn import without_side
from ...support.geometry import angle_between
from ...values.data import Array
from .excerpt import RATE_HZ, Excerpt
from .expected import RARITY, Ranges, misfit
from .search import PLACES, WHOLE_BODY, Costs, places_of
from .swings import Swings

# A sensor turns about a point within this distance, in a fit whose residual is about 0.3 m/s².
_RIDGE_S4 = (0.3 / 0.5) ** 2
# These are ratios to a sensor's own movement, and mean nothing if it has none.
_OF_MANNER = ("pace_rad_s", "jolt_m_s", "skewness", "twist", "pauses")
# The arms of someone who walks do none of what arms do, and swing more slowly than the shanks.
_CARRIED = 5.0
# A foot that turns faster than this is a runner's, and hardly pauses on the ground.
_RUNNING_RAD_S = 4.5


def rarity_costs(sensors: int) -> Costs:
    """What each place costs before anything has moved."""
    costs = Costs.empty(sensors)
    costs.single[:] = [RARITY.get(role and without_side(role)[0], 0.0) for role, _ in PLACES]
    return costs


def segment_costs(excerpt: Excerpt, swings: Swings, ranges: Sequence[Ranges]) -> list[Costs]:
    """The costs by each of several tables of ranges."""
    ahead = _features(excerpt, swings)
    turned = {"back_deg": ahead["ahead_deg"], "ahead_deg": ahead["back_deg"]}
    shown = {1.0: ahead, -1.0: ahead | turned | {"skewness": -ahead["skewness"]}}
    return [_costs(shown, swings, table) for table in ranges]


def _costs(shown: Mapping[float, Mapping[str, Array]], swings: Swings, ranges: Ranges) -> Costs:
    costs = Costs.empty(len(swings.moves))
    carried = np.where(shown[1.0]["share"] < 0.7, _CARRIED, np.inf)
    for part in WHOLE_BODY.parts.values():
        for place, facing in places_of(part):
            for name, usual in ranges.get(part.segment.name, {}).items():
                # A limb may rest, so stillness counts only a little against it.
                weight = swings.moves if name in _OF_MANNER else np.maximum(swings.moves, 0.2)
                costs.single[:, place] += weight * misfit(name, shown[facing][name], usual)
            if part.segment.limb == "arm":
                costs.single[:, place] = np.minimum(costs.single[:, place], carried)
    return costs


def _features(excerpt: Excerpt, swings: Swings) -> dict[str, Array]:
    """The values (s,) that the ranges name, facing +1. NaN stands for one that cannot be told."""
    back, ahead = np.degrees(np.percentile(swings.pitch_rad, [2, 98], axis=1))
    tilt_rad = angle_between(excerpt.up, excerpt.rest_up[:, None])
    rate, speed = swings.pitch_rad_s, np.maximum(swings.speed_rad_s, 1e-6)
    energy = excerpt.speed_rad_s**2 + 1e-12
    return {
        "share": speed / speed.max(),
        "tilt_deg": np.degrees(np.percentile(tilt_rad, 98, axis=1)),
        "back_deg": -back,
        "ahead_deg": ahead,
        "roll_deg": np.degrees(np.percentile(np.abs(swings.roll_rad), 95, axis=1)),
        "pace_rad_s": np.average(swings.pace_rad_s, axis=1, weights=energy),
        "jolt_m_s": np.where(excerpt.inertial, _unexplained_m_s2(excerpt) / speed, np.nan),
        "twist": np.mean(swings.twist_rad_s**2, axis=1) / speed**2,
        "skewness": np.mean(rate**2 * rate, axis=1) / (np.mean(rate**2, axis=1) + 1e-12) ** 1.5,
        "pauses": np.where(speed.max() < _RUNNING_RAD_S, _pauses(excerpt), np.nan),
    }


def _pauses(excerpt: Excerpt) -> Array:
    """The share (s,) of its time in motion that a sensor has under a quarter of its speed."""
    squares, half = np.sum(excerpt.spin_rad_s**2, axis=-1), round(RATE_HZ / 4)
    before, after = (uniform_filter1d(squares, 2 * half + 1, origin=at) for at in (half, -half))
    in_motion = np.sqrt(np.maximum(np.minimum(before, after), 1e-12))
    return np.average(squares < (before + after) / 2 / 4**2, axis=1, weights=in_motion)


def _unexplained_m_s2(excerpt: Excerpt) -> Array:
    """The acceleration (s,) of the point of each segment that has least."""
    lever, force = excerpt.centred(excerpt.lever_s2), excerpt.centred(excerpt.force_m_s2)
    count = lever.shape[1]
    normal = np.einsum("snij,snik->sjk", lever, lever) / count + _RIDGE_S4 * np.eye(3)
    point = np.linalg.solve(normal, -np.einsum("snij,sni->sj", lever, force)[..., None] / count)
    left = force + (lever @ point[:, None])[..., 0]
    return np.sqrt(np.sum(left**2, axis=(1, 2)) / count)
