"""Holding the roles that someone has stated against the movement."""

from dataclasses import dataclass

from ...body.worn import SIDE_SUFFIXES
from .search import WHOLE_BODY
from .weighing import CLEAR, Evidence, Options, Roles

# Stated roles are mostly right, and an unusual gait turns several signs at once. So it takes odds
# of 150 to 1 to contradict them, and more for each sensor that would have to move.
CONTRADICTS = 5.0
_PER_SENSOR_MOVED = 1.5
# A leg's signs count from its upright, which in a run or a lunge is far from where it mostly is.
_WITHOUT_POSE = 2.0
LIMBS = ("arm", "leg")


@dataclass(frozen=True)
class Review:
    """`moved` has the right role of each sensor that has changed places with another.

    `mirrored` names the limbs that are, besides, on the other side, and `unconfirmed` those whose
    side the movement does not show.
    """

    moved: Roles
    mirrored: tuple[str, ...]
    unconfirmed: tuple[str, ...]


def review_roles(evidence: Evidence, stated: Roles) -> Review:
    """Whether the sensors fit each other's roles, or the other side's, much better."""
    limbs = [limb for limb in LIMBS if mirror(stated, limb) != stated]
    guessed = any(_limb(stated[sensor]) == "leg" for sensor in evidence.unposed & stated.keys())
    needed = CONTRADICTS + _WITHOUT_POSE * guessed
    # Sensors may have changed places on a limb that is also on the wrong side.
    starts = [dict(stated)]
    for limb in limbs:
        starts += [mirror(start, limb) for start in starts]
    tried = [(evidence.cost(start), start, start) for start in starts]
    for start in starts:
        elsewhere: Options = dict.fromkeys(filter(None, start.values()), _PER_SENSOR_MOVED)
        options: dict[str, Options] = {
            s: {**elsewhere, role: 0.0} if role else {None: 0.0} for s, role in start.items()
        }
        best = evidence.likeliest(options)
        tried.append((best.cost + needed - _PER_SENSOR_MOVED, start, dict(best.roles)))
    _, start, placed = min(tried, key=lambda each: each[0])

    # Back on the stated sides, which are then judged by themselves.
    for limb in limbs:
        if any(start[s] != role and _limb(role) == limb for s, role in stated.items()):
            placed = mirror(placed, limb)
    cost = evidence.cost(placed)
    for_stated = {limb: evidence.cost(mirror(placed, limb)) - cost for limb in limbs}
    return Review(
        moved={sensor: role for sensor, role in placed.items() if role != stated[sensor]},
        mirrored=tuple(limb for limb, odds in for_stated.items() if odds < -needed),
        unconfirmed=tuple(limb for limb, odds in for_stated.items() if -needed <= odds < CLEAR),
    )


def mirror(roles: Roles, limb: str) -> dict[str, str | None]:
    """The same roles, with those of an "arm" or a "leg" on the other side."""
    right, left = SIDE_SUFFIXES.values()

    def opposite(role: str) -> str:
        part = WHOLE_BODY.parts[role]
        return part.segment.name + (left if part.suffix == right else right)

    return {s: opposite(r) if r and _limb(r) == limb else r for s, r in roles.items()}


def _limb(role: str | None) -> str | None:
    return WHOLE_BODY.parts[role].segment.limb if role else None
