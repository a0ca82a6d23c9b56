"""The `shared_north` calibrator: one north for all sensors."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from opensim_mimu.calibration.estimates import Calibration, HeadingTrack
from opensim_mimu.calibration.study import Calibrator, Needs, Study
from opensim_mimu.data import Array, Diagnostic, Notice, Trial
from opensim_mimu.errors import CalibrationError
from opensim_mimu.geometry import turn_about_vertical, wrap
from opensim_mimu.vocabulary import ROLES

from ..uncertainty import Z_95
from .drift import drift_sd, hanging_twist, keeps_north
from .first_axes import elbow_rule, long_axes
from .joint import fit_joint
from .least_squares import Solution
from .magnetometer import Compass, read_compasses
from .north import Bearing, NorthProblem
from .samples import Samples, collect, turn_level
from .wander import Wander, wander

NAME = "shared_north"
STEPS = ("wander", "magnetometer", "hard_iron", "joint_acceleration", "elbow_axes", "across_trials")
_JOINTS = (
    ("thorax", "upper_arm"),
    ("scapula", "upper_arm"),
    ("upper_arm", "forearm"),
    ("forearm", "hand"),
)
# A window's misfit could push the heading any way, and only about a third of it does.
_BEARING_FREEDOMS = 3.0
_DISTURBED = 0.15  # of the field's strength
_NOTABLE_DEG = 10.0
_UNCERTAIN_DEG = 20.0


def share_north(study: Study, without: Collection[str] = ()) -> Calibration:
    """Estimate the headings. `without` names `STEPS` to leave out, to see what each is worth."""
    roles = [role for role in ROLES if any(role in trial.sensors for trial in study.trials)]
    wanders = {role: {} if "wander" in without else _wanders(study, role) for role in roles}
    samples = collect([_steadied(trial, wanders) for trial in study.trials], roles)
    compasses = (
        {} if "magnetometer" in without else read_compasses(samples, "hard_iron" not in without)
    )
    drifts = {role: drift_sd(samples, role, wanders[role]) for role in roles}
    if "across_trials" in without:
        for drift in drifts.values():
            drift[np.diff(samples.window_trial) > 0] = np.inf
    restarts = {role for role in roles if np.isinf(drifts[role]).any()}
    joints = [(parent, child) for parent, child in _JOINTS if {parent, child} <= set(roles)]

    bearings = [] if "joint_acceleration" in without else [_bearing(samples, *j) for j in joints]
    ups = long_axes(study)
    bearings += [
        hanging_twist(samples, *joint, ups)
        for joint in joints
        if set(joint) & (restarts - set(compasses)) and set(joint) <= set(ups)
    ]
    problem = NorthProblem(samples, drifts, compasses, bearings)
    solution = problem.solve(problem.solve())
    if "elbow_axes" not in without:
        so_far = {role: solution.values[places] for role, places in problem.places.items()}
        if rule := elbow_rule(problem.unknowns, study, samples, so_far):
            solution = problem.solve(solution, rule)

    fitted = {role: solution.values[places] for role, places in problem.places.items()}
    parents = {child: parent for parent, child in reversed(joints)}
    errors, spreads = _significant(samples, problem, solution, parents, restarts)
    return Calibration(
        headings={
            trial.name: {
                role: _track(samples, number, errors[role], wanders[role], spreads[role][0])
                for role in trial.sensors
            }
            for number, trial in enumerate(samples.trials)
        },
        warnings=(
            *_disturbances(samples, compasses, fitted),
            *_doubts(samples, joints, errors, spreads),
        ),
        assumptions=tuple(_assumptions(joints, spreads)),
        details={NAME: {"hard_iron": {role: c.hard_iron for role, c in compasses.items()}}},
        diagnostics=(_diagnostic(samples, errors),),
    )


def _wanders(study: Study, role: str) -> dict[str, Wander]:
    found = {t.name: wander(t.sensors[role]) for t in study.trials if role in t.sensors}
    return {name: value for name, value in found.items() if value}


def _steadied(trial: Trial, wanders: Mapping[str, Mapping[str, Wander]]) -> Trial:
    sensors = dict(trial.sensors)
    for role, signals in trial.sensors.items():
        if found := wanders[role].get(trial.name):
            turned = turn_about_vertical(signals.rotation, found.correction_rad)
            sensors[role] = replace(signals, orientation=turned)
    return replace(trial, sensors=sensors)


def _bearing(samples: Samples, parent: str, child: str) -> Bearing:
    fit = fit_joint(samples, parent, child)
    return Bearing(parent, child, fit.heading_rad, fit.heading_sd_rad / np.sqrt(_BEARING_FREEDOMS))


def _significant(
    samples: Samples,
    problem: NorthProblem,
    solution: Solution,
    parents: Mapping[str, str],
    restarts: Collection[str],
) -> tuple[dict[str, Array], dict[str, tuple[Array, Array]]]:
    """The corrections, each shrunk by its uncertainty, so that sensors that agree stay as they are.

    Also, per trial, the standard deviations of each sensor's north against its neighbour's: in all,
    and of its change from the session's mean.
    """
    trials = len(samples.trials)
    of_trial = np.eye(trials)[:, samples.window_trial]
    of_trial /= of_trial.sum(axis=1, keepdims=True)
    errors, spreads = {}, {}
    root = next(iter(problem.places))
    for role, places in problem.places.items():
        picks = np.zeros((trials, len(solution.values)))
        picks[:, places] = of_trial
        error, base = solution.values[places], np.zeros(samples.windows)
        if role != root:
            parent = parents.get(role, root)
            picks[:, problem.places[parent]] = -of_trial
            error, base = error - solution.values[problem.places[parent]], errors[parent]
        covariance = solution.covariance(picks)
        centring = np.eye(trials) - 1 / trials
        change_variance = np.maximum(np.diag(centring @ covariance @ centring), 0.0)
        spreads[role] = (np.sqrt(np.diag(covariance) * (role != root)), np.sqrt(change_variance))

        steady = float(np.angle(np.mean(of_trial @ np.exp(1j * error))))
        change = np.unwrap(wrap(error - steady))
        if role == root:
            steady = 0.0
        if not {role, parents.get(role, root)} & set(restarts):
            steady *= _kept(steady**2, Z_95**2 * covariance.mean())
            change *= _kept(np.mean(of_trial @ change**2), change_variance.mean() / 2)
        errors[role] = base + steady + change
    return errors, spreads


def _kept(square: float, noise_square: float) -> float:
    """Nothing of an estimate that is within its noise, and soon all of one that stands out."""
    return max(0.0, 1.0 - (noise_square / max(square, 1e-12)) ** 2)


def _track(
    samples: Samples, number: int, error: Array, wanders: Mapping[str, Wander], spread: Array
) -> HeadingTrack:
    trial, own = samples.trials[number], samples.window_trial == number
    time_s, angle_rad = samples.window_time_s[own], error[own]
    if found := wanders.get(trial.name):
        # Wander follows the movement, so it needs a few points for every second.
        rows = np.r_[0 : len(trial.time_s) - 1 : max(1, round(trial.rate_hz / 5)), -1]
        angle_rad = np.interp(trial.time_s[rows], time_s, angle_rad) + found.correction_rad[rows]
        time_s = trial.time_s[rows]
    return HeadingTrack(time_s, angle_rad, _interval_deg(spread[number]))


def _interval_deg(sd_rad: float) -> float:
    return float(min(np.degrees(Z_95 * sd_rad), 180.0))


def _disturbances(
    samples: Samples, compasses: Mapping[str, Compass], fitted: Mapping[str, Array]
) -> Iterator[Notice]:
    for role, compass in compasses.items():
        disturbance = compass.disturbance(fitted[role])
        for number, trial in enumerate(samples.trials):
            own = disturbance[(samples.window_trial == number) & compass.seen]
            if len(own) and (worst := np.percentile(own, 75)) > _DISTURBED:
                message = (
                    f"The magnetic field at the {role} sensor strays by {worst:.0%}, so its "
                    "compass was given little weight here. Keep a metre from steel and electronics."
                )
                yield Notice("magnetic_disturbance", message, trial.name, role)


def _doubts(
    samples: Samples,
    joints: list[tuple[str, str]],
    errors: Mapping[str, Array],
    spreads: Mapping[str, tuple[Array, Array]],
) -> Iterator[Notice]:
    for parent, child in joints:
        apart_deg = np.degrees(np.abs(wrap(errors[child] - errors[parent])).max())
        if keeps_north(samples, parent, child) and apart_deg > _NOTABLE_DEG:
            message = (
                f"The {parent} and {child} sensors disagreed on north by up to {apart_deg:.0f}°. "
                "That was corrected; calibrating their magnetometers would leave less to correct."
            )
            yield Notice("heading_disagrees", message, sensor=child)
        for trial, change_sd in zip(samples.trials, spreads[child][1], strict=True):
            if (
                trial.task in ("static", "motion")
                and (doubt := _interval_deg(change_sd)) > _UNCERTAIN_DEG
            ):
                message = (
                    f"The {child} sensor's heading against the {parent} sensor's is known only to "
                    f"±{doubt:.0f}° here, and so are the angles about the vertical. Record with "
                    "magnetometers away from steel, or all trials in one file."
                )
                yield Notice("heading_uncertain", message, trial.name, child)


def _assumptions(
    joints: list[tuple[str, str]], spreads: Mapping[str, tuple[Array, Array]]
) -> Iterator[str]:
    for parent, child in joints:
        if (doubt := _interval_deg(np.median(spreads[child][0]))) > _UNCERTAIN_DEG:
            yield (
                f"The data fix the turn between the {parent} and {child} sensors' norths only to "
                f"±{doubt:.0f}°. Their own headings were kept as far as nothing contradicts them."
            )


def _diagnostic(samples: Samples, errors: Mapping[str, Array]) -> Diagnostic:
    ends = np.cumsum([0.0, *(trial.time_s[-1] for trial in samples.trials)])
    time_s = samples.window_time_s + ends[samples.window_trial]
    return Diagnostic(
        "One north",
        "The turn about the vertical that each sensor was given. It should change slowly.",
        "time through all trials (s)",
        "correction (°)",
        {role: (time_s, np.degrees(wrap(error))) for role, error in errors.items()},
    )


CALIBRATOR = Calibrator(
    name=NAME,
    description="One north for all sensors, from their magnetometers and the joints between them",
    gives=("heading",),
    needs=tuple(Needs(joint, (), inertial=False) for joint in _JOINTS),
    run=share_north,
    rank=50,
)
