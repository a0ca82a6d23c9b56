"""Scores every set of people, or those that are named, beside a calibration from one pose.

Nobody is scored with habits that they helped to make. Their whole laboratory is left out, or only
the person where that laboratory is the sole source of the arm's habits. `--shipped` uses the
product's own habits for everyone.
"""

import sys
from collections.abc import Callable
from functools import cache

from benchmarks import cohort_data, habits
from benchmarks.estimating import estimating
from benchmarks.people.person import Person, registry
from benchmarks.people.scoring import score
from benchmarks.people.sets import COHORT, all_sets, laboratory
from benchmarks.people.tables import rows
from benchmarks.real_data import data_folder
from opensim_mimu import Registry


@cache
def _cohort() -> tuple[list[str], list[habits.Departures]]:
    return [f.name for f in cohort_data.people(data_folder())], habits.of_cohort(data_folder())


def left_out(set_name: str, name: str, person: Person) -> Registry:
    source = laboratory(set_name, person)
    if source != COHORT:
        return estimating(registry(), (), habits.without_laboratory(source))
    names, departures = _cohort()
    number = next(n for n, own in enumerate(names) if name.startswith(own))
    return estimating(registry(), (), habits.without_person(departures, number))


def main(arguments: list[str]) -> None:
    sets, asked = all_sets(data_folder()), [a for a in arguments if a != "--shipped"]
    if unknown := [name for name in asked if name not in sets]:
        sys.exit(f"error: no set {', '.join(unknown)}. Choose from {', '.join(sets)}.")
    plugins: Callable = (lambda *_: registry()) if "--shipped" in arguments else left_out
    for set_name in asked or sets:
        people = ((name, make()) for name, make in sets[set_name].items())
        scores = [score(person, plugins(set_name, name, person)) for name, person in people]
        print("\n".join(rows(set_name, scores)), flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
