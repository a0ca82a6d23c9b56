"""How people depart from what they are told to do. `python -m benchmarks.habits` derives them."""

import json
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import NamedTuple, TypeAlias

import numpy as np

ADULT_FILE = Path(__file__).with_name("adult_habits.json")
_LEAST_PEOPLE = 5
# A laboratory's people share its instructions and markers, so they count as at most this many.
_MOST_INDEPENDENT = 5
# Another laboratory words its instructions, and places its markers, a little differently.
_BETWEEN_LABORATORIES_DEG = 2.0
# Its sensors have another housing, and lie elsewhere on a tapering limb.
_BETWEEN_HOUSINGS_DEG = 5.0
# The turn of a palm depends most on the wording: at rest, two laboratories' means are 18° apart.
_BETWEEN_PALMS_DEG = 8.0
# The trunk has no side, so these cannot lean one way for both limbs.
_SYMMETRIC = ("thorax.roll", "thorax.twist", "pelvis.roll")
# Laboratories put these on any side of the limb, so its taper leans them no one way.
_ANY_SIDE = ("strap.thigh", "strap.shank")


class Habit(NamedTuple):
    """The mean and the standard deviation, between people, of one departure."""

    mean_deg: float
    sd_deg: float


Habits: TypeAlias = Mapping[str, Habit]
# One laboratory's departures by name: the number of people, their mean and their RMS about it.
Summary: TypeAlias = Mapping[str, Sequence[float]]


@cache
def habits_named(name: str) -> Habits:
    """The habits "adult", or for "none" only how straps lie, which holds for anyone."""
    habits = pooled(laboratories().values())
    return habits if name != "none" else of_straps(habits)


def laboratories() -> dict[str, Summary]:
    """Each laboratory's summary, by the source of its recordings."""
    return dict(json.loads(ADULT_FILE.read_text(encoding="utf-8"))["laboratories"])


def of_straps(habits: Habits) -> Habits:
    return {name: habit for name, habit in habits.items() if name.startswith("strap.")}


def pooled(summaries: Iterable[Summary]) -> dict[str, Habit]:
    """What to expect of a person from a laboratory that is not among these."""
    by_name = defaultdict(list)
    for summary in summaries:
        for name, row in summary.items():
            by_name[name].append(row)
    habits = {}
    for name, rows in sorted(by_name.items()):
        people, means, spreads = np.transpose(rows)
        if (total := people.sum()) >= _LEAST_PEOPLE:
            weights = people / (1 + people / _MOST_INDEPENDENT)
            even = name.endswith(_SYMMETRIC) or name.startswith(_ANY_SIDE)
            mean = 0.0 if even else np.average(means, weights=weights)
            seen = np.average(spreads**2 + (means - mean) ** 2, weights=weights)
            unseen = _between_laboratories_deg(name) ** 2 / len(rows)
            sd = np.sqrt(seen * (total + 1) / (total - 1) + unseen)
            habits[name] = Habit(round(float(mean), 1), round(float(sd), 1))
    return habits


def _between_laboratories_deg(name: str) -> float:
    if name.startswith("strap") and not name.endswith("twist"):
        return _BETWEEN_HOUSINGS_DEG
    return _BETWEEN_PALMS_DEG if name.endswith("pronation") else _BETWEEN_LABORATORIES_DEG
