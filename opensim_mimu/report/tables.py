"""A result as tables of words and rounded figures, for the page and the terminal alike."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ..body.worn import Body, without_side
from ..markers.validation import Validation
from ..result import Result
from ..values.data import Array, Motion
from ..values.estimates import Calibration, Episode
from .columns import (
    column_label,
    in_reading_order,
    in_words,
    is_near_singular,
    measured_motions,
    shown_curve,
)
from .repetitions import Repeated, Repetitions

_TRIALS_ACROSS = 3
_TIMES_LISTED = 6
_OVERHEAD_DEG = 120.0  # from here a step sideways counts over twice in the other angles


@dataclass(frozen=True)
class Table:
    """Rows of text under a header."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]

    def without_empty_columns(self) -> "Table":
        kept = [any(column) for column in zip(*self.rows, strict=True)]
        header, *rows = (
            [cell for cell, keep in zip(row, kept, strict=False) if keep]
            for row in (self.header, *self.rows)
        )
        return Table(header, rows)


def body_in_words(body: Body) -> str:
    """Such as "right arm" or "both arms and left leg"."""
    limbs = [
        f"both {limb}s" if len(sides) == 2 else f"{sides[0]} {limb}"
        for limb in ("arm", "leg")
        if (sides := body.sides(limb))
    ]
    return " and ".join(limbs) or "trunk"


def range_tables(result: Result) -> list[Table]:
    """Each angle's uncertainty, its value in the pose, and its extremes in each trial."""
    intervals = result.calibration.angle_intervals_95_deg
    ranges = {
        motion.name: {
            column: f"{low:z.0f} to {high:z.0f}° ({round(high) - round(low)}°)"
            for column, (low, high) in _extremes(motion).items()
        }
        for motion in measured_motions(result)
    }
    uncertainty = {column: f"± {max(interval, 1):.0f}°" for column, interval in intervals.items()}
    # A hanging arm has no plane of elevation, and so no axial rotation either.
    at_rest = {
        column: f"{degrees:z.0f}°"
        for column, degrees in result.calibration.resting_angles_deg.items()
        if not is_near_singular(column)
    }
    return _by_trial("angle", ranges, {"95% within": uncertainty, "at rest": at_rest})


def range_notes(result: Result) -> list[str]:
    """What a reader must know so as not to misread these ranges."""
    overhead = any(
        (values > _OVERHEAD_DEG).any()
        for motion in measured_motions(result)
        for column, values in motion.angles.items()
        if without_side(column)[0] == "elevation_deg"
    )
    note = (
        "An arm went overhead. There a small step sideways turns shoulder flexion into abduction "
        "and rotation, so read the height of a raise from the elevation."
    )
    return [note] if overhead else []


def agreement_tables(result: Result) -> list[Table]:
    """Each angle's RMS difference from the markers in each motion trial."""
    columns = result.session.body.columns()
    differences = {
        name: {c: f"{pair.agreement.rmsd:.1f}" for c, pair in trial.curves.items() if c in columns}
        for name, trial in (result.validation.trials if result.validation else {}).items()
        if trial.task == "motion"
    }
    return _by_trial("° RMS from markers", differences, {})


def sides_table(result: Result, repetitions: Repetitions) -> Table:
    """Left against right: the mean range of a repetition, or of the trial if a side has none."""
    rows = []
    for motion in measured_motions(result):
        pairs, extremes = defaultdict(list), _extremes(motion)
        for column in extremes:
            pairs[without_side(column)[0]].append(column)
        for plain, pair in ((plain, pair) for plain, pair in pairs.items() if len(pair) == 2):
            pair.sort(key=lambda column: _side(result.session.body, column) == "left")
            found = [repetitions[motion.name].get(column) for column in pair]
            if found[0] and found[1]:
                right, left = (np.mean([r.range for r in f.each]) for f in found if f)
                basis = f"mean of {len(found[0].each)} and {len(found[1].each)} repetitions"
            else:
                right, left = (np.ptp(extremes[column]) for column in pair)
                basis = "whole trial"
            figures = (f"{right:.0f}°", f"{left:.0f}°", f"{round(left) - round(right):+d}°")
            rows.append((motion.name, column_label(plain)[0], *figures, basis))
    return Table(("trial", "range of", "right", "left", "left − right", "from"), rows)


def repetitions_table(found: Mapping[str, Repeated]) -> Table:
    """One trial's repetitions: the mean and standard deviation of each figure."""
    rows = [
        (
            column_label(column)[0],
            str(len(repeated.each)),
            *(
                _mean_and_sd([getattr(r, name) for r in repeated.each], 0)
                for name in ("min", "max", "range", "peak_speed_deg_s")
            ),
            _mean_and_sd([r.end_s - r.start_s for r in repeated.each], 1),
        )
        for column, repeated in found.items()
    ]
    figures = ("lowest (°)", "highest (°)", "range (°)", "peak speed (°/s)", "duration (s)")
    return Table(("angle", "repetitions", *figures), rows)


def lengths_table(result: Result) -> Table:
    optical = result.validation.segment_lengths_m if result.validation else {}
    rows = []
    for name, length in result.calibration.segment_lengths.items():
        bounds = " to ".join(f"{bound * 1e3:.0f}" for bound in length.interval_95_m or ())
        markers = _mm(optical[name][1]) if name in optical else ""
        measured = "" if length.from_sensors is None else f"{length.from_sensors:.0%}"
        figures = (_mm(length.value_m), bounds and f"{bounds} mm", measured, markers)
        rows.append((f"{in_words(name)} length", *figures, length.method))
    header = ("estimate", "value", "95% interval", "from the sensors", "markers", "method")
    return Table(header, rows).without_empty_columns()


def frames_table(result: Result) -> Table:
    """The joint centres and the sensors' frames."""
    calibration, rows = result.calibration, []
    validation = result.validation or Validation()
    for joint, centre in calibration.joint_centres.items():
        for role, vector in centre.in_sensor_m.items():
            compared = validation.centre_sensors.get(joint) == role
            markers = _mm(validation.joint_centres_m[joint][1]) if compared else ""
            name, radius = f"{joint} centre from {role}", _radius(centre.interval_95_m)
            rows.append((name, _mm(vector), radius, markers, centre.method))
    if place := calibration.shoulder_in_thorax:
        value, radius = _mm(place.from_ij_m), _radius(place.interval_95_m)
        rows.append(("shoulder from IJ", value, radius, "", place.method))
    for role, frame in calibration.sensor_frames.items():
        quaternion = frame.sensor_to_segment.as_quat(canonical=True, scalar_first=True)
        value = f"({', '.join(f'{part:z.2f}' for part in quaternion)})"
        angle = "" if frame.interval_95_deg is None else f"± {frame.interval_95_deg:.0f}°"
        rows.append((f"{role} frame (wxyz)", value, angle, "", frame.method))
    return _estimates(rows)


def tracking_table(result: Result) -> Table:
    """How far the model is from each sensor."""
    rows = [
        (
            name,
            "; ".join(f"{role} {e.rms_deg:.1f}°, {e.max_deg:.1f}°" for role, e in errors.items()),
        )
        for name, errors in result.model.tracking.items()
    ]
    title = f"the model from each sensor, RMS and at most ({result.model.solver} solver)"
    return Table(("trial", title), rows)


def trials_table(calibration: Calibration) -> Table:
    """How each calibration trial went."""
    rows = [
        (
            verdict.trial,
            ", ".join(dict.fromkeys(problem.code for problem in verdict.problems)) or "good",
            "yes" if verdict.used else "no",
        )
        for verdict in calibration.verdicts
    ]
    return Table(("trial", "verdict", "used"), rows)


def grouped_episodes(calibration: Calibration) -> dict[tuple[str, str], list[Episode]]:
    """The episodes by their trial and by what they are in words, in the order of their times."""
    groups = defaultdict(list)
    trials = list(dict.fromkeys(episode.trial for episode in calibration.episodes))
    for episode in sorted(calibration.episodes, key=lambda e: (trials.index(e.trial), e.start_s)):
        if episode.task == "static":
            words = f"{in_words(episode.pose or 'still').removesuffix(' pose')} pose"
        else:
            words = in_words(episode.task) + (
                f" ({in_words(episode.role)})" if episode.role else ""
            )
        groups[episode.trial, words].append(episode)
    return groups


def episodes_table(calibration: Calibration) -> Table:
    """What was found where."""
    rows = []
    for (trial, words), episodes in grouped_episodes(calibration).items():
        times = ", ".join(f"{e.start_s:.1f}–{e.end_s:.1f}" for e in episodes[:_TIMES_LISTED])
        more = len(episodes) - _TIMES_LISTED
        rows.append((trial, words, times + (f" and {more} more" if more > 0 else "")))
    return Table(("trial", "found", "at (s)"), rows)


def _extremes(motion: Motion) -> dict[str, tuple[float, float]]:
    angles = (column for column in in_reading_order(motion.angles) if column.endswith("_deg"))
    return {
        column: (float(np.nanmin(values)), float(np.nanmax(values)))
        for column in angles
        if np.isfinite(values := shown_curve(motion, column)).any()
    }


def _by_trial(
    title: str, cells: Mapping[str, Mapping[str, str]], leading: Mapping[str, Mapping[str, str]]
) -> list[Table]:
    """Angles down and trials across, in as many tables as it takes to fit a page's width."""
    trials, tables = [name for name in cells if cells[name]], []
    for first in range(0, len(trials), _TRIALS_ACROSS):
        names = trials[first : first + _TRIALS_ACROSS]
        across = [*leading.values(), *(cells[name] for name in names)]
        rows = [
            (column_label(c)[0], *(own.get(c, "") for own in across))
            for c in in_reading_order(column for name in names for column in cells[name])
        ]
        tables.append(Table((title, *leading, *names), rows).without_empty_columns())
    return tables


def _side(body: Body, column: str) -> str:
    return body.columns()[column][0].side


def _estimates(rows: Iterable[Sequence[str]]) -> Table:
    header = ("estimate", "value", "95% interval", "markers", "method")
    return Table(header, list(rows)).without_empty_columns()


def _mean_and_sd(values: Sequence[float], digits: int) -> str:
    spread = f" ± {np.std(values, ddof=1):.{digits}f}" if len(values) > 1 else ""
    return f"{np.mean(values):z.{digits}f}{spread}"


def _mm(metres: float | Array) -> str:
    text = ", ".join(f"{value * 1e3:z.0f}" for value in np.atleast_1d(metres))
    return f"({text}) mm" if np.ndim(metres) else f"{text} mm"


def _radius(metres: float | None) -> str:
    return "" if metres is None else f"± {_mm(metres)}"
