"""The cheapest way to give each sensor a place, when places cost singly and in pairs."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...body.description import SEGMENTS
from ...body.worn import SIDE_SUFFIXES, Body, Part
from ...values.data import Array

Choice = NDArray[np.intp]
WHOLE_BODY = Body.wearing(
    name + suffix
    for name, segment in SEGMENTS.items()
    for suffix in (SIDE_SUFFIXES.values() if segment.limb else [""])
)
# A place is a role and a facing. Only a leg swings in one plane, so only a leg has two facings.
PLACES: tuple[tuple[str | None, float], ...] = (
    *(
        (role, facing)
        for role, part in WHOLE_BODY.parts.items()
        for facing in ((1.0, -1.0) if part.segment.limb == "leg" else (1.0,))
    ),
    (None, 1.0),
)
NOWHERE = len(PLACES) - 1
_BEAM = 400


def places_of(part: Part) -> Iterable[tuple[int, float]]:
    """The number and the facing of each of a part's places."""
    return ((n, facing) for n, (role, facing) in enumerate(PLACES) if role == part.role)


@dataclass(frozen=True, eq=False)
class Costs:
    """Evidence against each placing, roughly as the negative logarithm of its likelihood.

    `single` is (s, places). `paired[a, b, p, q]` counts if sensor a has place p and b has place q.
    """

    single: Array
    paired: Array

    @classmethod
    def empty(cls, sensors: int) -> "Costs":
        places = len(PLACES)
        return cls(np.zeros((sensors, places)), np.zeros((sensors, sensors, places, places)))

    def __add__(self, other: "Costs") -> "Costs":
        return Costs(self.single + other.single, self.paired + other.paired)


class Search:
    """A beam search, which takes the sensors in the order in which they constrain each other.

    `ways` has the ways of moving, one of which the subject has: the cost (ways,) of each, and what
    it adds (ways, s, places) to the single costs.
    """

    def __init__(self, costs: Costs, ways: tuple[Array, Array] | None = None) -> None:
        self._start, by_way = ways or (np.zeros(1), np.zeros((1, 1, 1)))
        roles = np.array([role for role, _ in PLACES])
        taken = np.where((roles[:, None] == roles) & (roles != None), np.inf, 0.0)  # noqa: E711
        paired = costs.paired + costs.paired.transpose(1, 0, 3, 2)
        self._single, self._paired = costs.single + by_way, paired + taken
        affinity = paired.min(axis=(2, 3))
        order = [int(np.argmin(self._single[0].min(axis=1)))]
        while rest := [n for n in range(len(affinity)) if n not in order]:
            order.append(min(rest, key=lambda n: affinity[n, order].min()))
        self._order = order

    def cheapest(self, extra: Array) -> tuple[float, Choice]:
        """The least cost and each sensor's place, with `extra` (s, places) added to the costs."""
        total, chosen = self._start, np.zeros((len(self._start), 0), dtype=np.intp)
        # What each sensor would cost in each place, beside those that are placed already.
        ahead = (self._single + extra)[:, self._order]
        for step, sensor in enumerate(self._order):
            totals = total[:, None] + ahead[:, 0]
            rows, places = np.nonzero(np.isfinite(totals))
            if not len(rows):
                return np.inf, np.full(len(self._order), NOWHERE)
            kept = _least(totals[rows, places], _BEAM)
            rows, places = rows[kept], places[kept]
            total, chosen = totals[rows, places], np.column_stack([chosen[rows], places])
            later = self._paired[sensor, self._order[step + 1 :]]
            ahead = ahead[rows, 1:] + np.swapaxes(later, 0, 1)[places]
        return float(total[0]), chosen[0][np.argsort(self._order)]


def _least(values: Array, count: int) -> Choice:
    """The first `count` places of a stable sort, without sorting the rest."""
    last = min(count, len(values)) - 1
    few = np.flatnonzero(values <= np.partition(values, last)[last])
    return few[np.argsort(values[few], kind="stable")[:count]]
