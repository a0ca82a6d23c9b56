"""The repetitions in a trial, and their figures for each angle."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import compress
from weakref import WeakKeyDictionary

import numpy as np

from ..body.worn import Body, without_side
from ..result import Result
from ..values.data import Array, Motion
from .columns import in_reading_order, is_near_singular, measured_motions, shown_curve
from .cycles import Curve, over_spans, phase_rows

_FEWEST_SAMPLES = 16  # for the low-pass filter
_ALIKE = 0.95  # the share of their variance that cycles of one movement have in common
# Shares of an angle's largest repetition. Less is a side effect of another exercise in the trial.
_MIN_SHARE_IN_PACE, _MIN_SHARE_ALONE = 0.2, 0.5


@dataclass(frozen=True)
class Repetition:
    """One movement out and back, as a row of repetitions.csv. Angles are in degrees."""

    start_s: float
    end_s: float
    min: float
    max: float
    range: float
    peak_speed_deg_s: float


@dataclass(frozen=True, eq=False)
class Repeated:
    """One angle's repetitions, with their mean and standard deviation at each `PHASE_PERCENT`."""

    each: tuple[Repetition, ...]
    mean_deg: Array
    sd_deg: Array


# By trial, then column.
Repetitions = Mapping[str, Mapping[str, Repeated]]

_FOUND: WeakKeyDictionary[Motion, Mapping[str, Repeated]] = WeakKeyDictionary()


def all_repetitions(result: Result) -> Repetitions:
    """Those of every motion."""
    return {m.name: repetitions_of(m, result.session.body) for m in measured_motions(result)}


def repetitions_of(motion: Motion, body: Body) -> Mapping[str, Repeated]:
    """`find_repetitions`, done once for the table, the page and the terminal."""
    if motion not in _FOUND:
        _FOUND[motion] = find_repetitions(motion, body)
    return _FOUND[motion]


def repetition_rows(repetitions: Repetitions) -> Iterator[dict[str, object]]:
    """The rows of repetitions.csv. Each angle's repetitions count from 1."""
    for trial, found in repetitions.items():
        for column, repeated in found.items():
            for number, repetition in enumerate(repeated.each, start=1):
                yield {"trial": trial, "angle": column, "repetition": number, **vars(repetition)}


def find_repetitions(motion: Motion, body: Body) -> dict[str, Repeated]:
    """The repetitions of each angle that has any, by column. One with a gap in it is left out.

    The angle whose cycles explain most of a limb's movement sets the pace, on both sides, so that
    a repetition is the same stretch of time for all the angles that take part in it.
    """
    limbs: dict[str | None, dict[str, dict[str, Curve]]] = defaultdict(lambda: defaultdict(dict))
    for column, (link, _) in body.columns().items():
        if column in motion.angles and not is_near_singular(column):
            values = shown_curve(motion, column)
            if np.isfinite(values).sum() >= _FEWEST_SAMPLES:
                limbs[link.child.segment.limb][link.side][column] = Curve.of(values, motion.rate_hz)
    found = {}
    for sides in limbs.values():
        own = {name: curve.spans() for curves in sides.values() for name, curve in curves.items()}
        leader = _leader(sides, own)
        for curves in sides.values():
            paced = next((own[name] for name in curves if without_side(name)[0] == leader), [])
            for column, curve in curves.items():
                spans = _chosen(curve, own[column], paced)
                if whole := [rows for rows in spans if np.isfinite(curve.values[rows]).all()]:
                    found[column] = _measured(curve, whole, motion.time_s)
    return {column: found[column] for column in in_reading_order(found)}


def _leader(sides: Mapping[str, Mapping[str, Curve]], own: Mapping[str, list[slice]]) -> str:
    """The column, without its side, whose cycles the limb's angles repeat in most."""
    explained: dict[str, float] = defaultdict(float)
    for curves in sides.values():
        for column in curves:
            samples = sum(rows.stop - rows.start for rows in own[column])
            phases = phase_rows(own[column])
            shared = sum(_variances(curve, phases)[0] for curve in curves.values())
            explained[without_side(column)[0]] += samples * shared
    return max(explained, key=explained.__getitem__)


def _variances(curve: Curve, phases: Array) -> tuple[float, float]:
    """The variance that the curve's cycles at these `phase_rows` have in common, and the rest."""
    if len(phases) < 2:
        return 0.0, 1.0
    cycles = curve.at(phases)
    cycles -= cycles.mean(axis=1, keepdims=True)
    rest = float(cycles.var(axis=0, ddof=1).mean())
    return max(float(cycles.mean(axis=0).var()) - rest / len(phases), 0.0), rest


def _chosen(curve: Curve, own: list[slice], paced: list[slice]) -> list[slice]:
    """The leader's spans, unless this angle moves at other times, more often, or not at all."""
    if len(paced) < 2:
        return own
    covered = np.zeros(len(curve.smooth), dtype=bool)
    for rows in paced:
        covered[rows] = True
    apart = (2 * np.count_nonzero(covered[rows]) < rows.stop - rows.start for rows in own)
    elsewhere = sum(apart) > len(own) / 3
    shared, rest = _variances(curve, phase_rows(own))
    if elsewhere or (len(own) > 1.5 * len(paced) and shared > _ALIKE * (shared + rest)):
        spans, share = own, _MIN_SHARE_ALONE
    else:
        spans, share = paced, _MIN_SHARE_IN_PACE
    ranges = np.ptp(curve.at(phase_rows(spans)), axis=1)
    if np.median(ranges) < curve.least_deg:
        return []
    return list(compress(spans, ranges >= share * ranges.max()))


def _measured(curve: Curve, spans: list[slice], time_s: Array) -> Repeated:
    speed_deg_s = np.abs(np.gradient(curve.smooth)) * curve.rate_hz
    starts, stops = np.transpose([(rows.start, rows.stop) for rows in spans])
    low, high = (over_spans(end, curve.values, starts, stops) for end in (np.minimum, np.maximum))
    fastest = over_spans(np.maximum, speed_deg_s, starts, stops)
    figures = np.column_stack([time_s[starts], time_s[stops - 1], low, high, high - low, fastest])
    each = [Repetition(*row) for row in figures.tolist()]
    cycles = curve.at(phase_rows(spans))
    spread = cycles.std(axis=0, ddof=min(1, len(spans) - 1))
    return Repeated(tuple(each), cycles.mean(axis=0), spread)
