"""All the evidence on where the sensors are, and the likeliest places that it allows."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import compress

import numpy as np

from ...values.data import Array, Trial
from .bones import bones_by_joints
from .excerpt import Excerpt, take_excerpt
from .expected import ACTIVITIES
from .joints import Joints, fit_joints
from .neighbours import gain_costs, neighbour_costs
from .search import PLACES, Costs, Search
from .segments import rarity_costs, segment_costs
from .sides import Rights, lone_arm_costs, side_costs, stepping_costs
from .swings import describe_swings

# A role for each sensor, with its side. None stands for having no role.
Roles = Mapping[str, str | None]
# The roles that one sensor may have, with a cost for each.
Options = Mapping[str | None, float]
# A reading that costs this much less than every other, odds of 20 to 1, is believed.
CLEAR = 3.0


@dataclass(frozen=True)
class Placing:
    """One reading of where the sensors are."""

    roles: Roles
    cost: float


class Evidence:
    """What oriented trials show of these sensors' places. The names are only keys.

    `bones` has the long axes that are known, in their sensors' axes. `rights` serves an upper arm
    whose forearm has no sensor. `unposed` has the sensors whose upright could only be guessed.
    """

    def __init__(
        self,
        trials: Sequence[Trial],
        sensors: Sequence[str],
        bones: Mapping[str, Array] | None = None,
        rights: Rights | None = None,
    ) -> None:
        self.sensors = tuple(sensors)
        excerpt = take_excerpt(trials, self.sensors, bones or {})
        self.moves = excerpt is not None
        self.unposed = set(compress(self.sensors, ~excerpt.posed)) if excerpt else set()
        costs = rarity_costs(len(self.sensors))
        self._searches, self._joints = [(0.0, Search(costs))], None
        if excerpt:
            self._joints = fit_joints(excerpt)
            self._searches = list(_searches(excerpt, self._joints, costs, rights or {}))

    def likeliest(self, options: Mapping[str, Options]) -> Placing:
        """The best placing that gives each sensor one of its options. Its cost may be infinite."""
        extra = [[options[s].get(role, np.inf) for role, _ in PLACES] for s in self.sensors]
        found = [(own, *search.cheapest(np.array(extra))) for own, search in self._searches]
        cost, places = min(((own + c, p) for own, c, p in found), key=lambda each: each[0])
        return Placing({s: PLACES[p][0] for s, p in zip(self.sensors, places, strict=True)}, cost)

    def cost(self, roles: Roles) -> float:
        """The cost of one placing."""
        return self.likeliest({sensor: {role: 0.0} for sensor, role in roles.items()}).cost

    def bones(self, roles: Mapping[str, str]) -> dict[str, Array]:
        """By role, the direction up each long bone whose joints show it, in its sensor's axes."""
        numbers = {role: self.sensors.index(sensor) for sensor, role in roles.items()}
        return bones_by_joints(self._joints, numbers) if self._joints else {}


def _searches(
    excerpt: Excerpt, joints: Joints, costs: Costs, rights: Rights
) -> Iterator[tuple[float, Search]]:
    """Each activity's cost, and the search that takes the subject to be doing it."""
    swings = describe_swings(excerpt)
    costs += neighbour_costs(excerpt, swings, joints)
    costs += side_costs(excerpt, swings, joints) + lone_arm_costs(excerpt, rights)
    stepping = stepping_costs(excerpt, swings)
    manners = segment_costs(excerpt, swings, [activity.segments for activity in ACTIVITIES])
    for activity, manner in zip(ACTIVITIES, manners, strict=True):
        own = costs + manner + gain_costs(excerpt, swings, joints, activity)
        yield activity.cost, Search(own, stepping if activity.steps else None)
