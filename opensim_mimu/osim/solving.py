"""Inverse kinematics for every trial, together with the locks and ranges that it needs."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation

from ..data import Array, Progress
from . import fast_ik, limits, quaternions
from .chain_reader import ModelChain, Unsupported, read_chain
from .files import orientations_name
from .freedom import Span
from .loading import explained
from .placing import frame_name
from .skeleton import Coordinate, Skeleton
from .stock_ik import solve_with_opensim
from .targets import Targets

# OpenSim's solver and ours may leave a singular pose by different ways if they pass this near.
FORK_RAD = np.radians(5.0)


@dataclass(frozen=True, eq=False)
class Rig:
    """A model with its sensors. The mappings are keyed by role, from the trunk outwards.

    `resting` names the trunk's coordinates where the trunk is not to move.
    """

    skeleton: Skeleton
    bodies: Mapping[str, str]
    mountings: Mapping[str, Rotation]
    weights: Mapping[str, float]
    spans: Sequence[Span]
    resting: Sequence[str]

    @property
    def free(self) -> list[str]:
        return [name for span in self.spans for name in span.free]

    @property
    def frame_weights(self) -> dict[str, float]:
        return {frame_name(body): self.weights[role] for role, body in self.bodies.items()}


@dataclass(frozen=True, eq=False)
class TrialFit:
    """The coordinates that move, each role's error, and the spans that came near a singular pose."""

    pose: Mapping[str, Array]
    errors_rad: Sequence[Array]
    singular: tuple[Span, ...] = ()


@dataclass(frozen=True, eq=False)
class Solved:
    """`coordinates` are as the model must have them. `obstacle` is what the fast solver met."""

    fits: Sequence[TrialFit]
    coordinates: Mapping[str, Coordinate]
    solver: str
    obstacle: str | None = None


def solve_trials(
    rig: Rig, trials: Sequence[Targets], folder: Path, solver: str, progress: Progress
) -> Solved:
    """Solve without limits to learn what the movement needs, then within the limits that remain.

    OpenSim's solver reads the orientation files in `folder`.
    """
    coordinates = dict(rig.skeleton.coordinates)
    coordinates.update({name: replace(coordinates[name], locked=True) for name in rig.resting})
    try:
        chain = read_chain(rig.skeleton, list(rig.bodies.values()), rig.free)
    except Unsupported as obstacle:
        fits, coordinates = _solve_unread(rig, coordinates, trials, folder, progress)
        return Solved(fits, coordinates, "opensim", str(obstacle))
    fits, coordinates = _solve_fast(rig, chain, coordinates, trials, progress)
    if solver == "opensim":
        held = {n: replace(coordinates[n], locked=True) for span in rig.spans for n in span.held}
        stock = _solve_stock(rig, coordinates | held, trials, folder, progress)
        fits = [replace(own, singular=fit.singular) for own, fit in zip(stock, fits, strict=True)]
    return Solved(fits, coordinates, solver)


def _solve_fast(
    rig: Rig,
    chain: ModelChain,
    coordinates: dict[str, Coordinate],
    trials: Sequence[Targets],
    progress: Progress,
) -> tuple[list[TrialFit], dict[str, Coordinate]]:
    problems = [_problem(rig, chain, trial) for trial in trials]
    solutions = [
        fast_ik.solve_freely(problem, _share(progress, trials, index))
        for index, problem in enumerate(problems)
    ]
    forks = [
        tuple(s for s, near in zip(rig.spans, found.clearances_rad, strict=True) if near < FORK_RAD)
        for found in solutions
    ]
    extents = limits.extents(dict(zip(rig.free, s.pose, strict=True)) for s in solutions)
    coordinates = dict(coordinates)
    for span in rig.spans:
        # OpenSim's solver would make up for a limit with any spare coordinate that is open.
        spare = any(not coordinates[name].locked for name in span.held)
        tolerance = 0.0 if spare else limits.TOLERANCE_RAD
        singular = any(span in spans for spans in forks)
        for name in span.free:
            coordinates[name] = limits.opened(coordinates[name], extents[name], tolerance, singular)

    bounds = np.array([limits.bounds(coordinates[name]) for name in rig.free]).reshape(-1, 2)
    fits = []
    for problem, solution, spans in zip(problems, solutions, forks, strict=True):
        solution = fast_ik.within_limits(problem, solution, bounds)
        pose = dict(zip(rig.free, solution.pose, strict=True))
        pose |= {name: curve(solution.pose[row])[0] for name, (row, curve) in chain.followers.items()}
        fits.append(TrialFit(pose, fast_ik.errors_rad(problem, solution), spans))
    for name, extent in limits.extents(fit.pose for fit in fits).items():
        if name in chain.followers:
            driver = rig.free[chain.followers[name][0]]
            singular = any(driver in span.free for spans in forks for span in spans)
            coordinates[name] = limits.opened(coordinates[name], extent, 1e-6, singular)
    return fits, coordinates


def _problem(rig: Rig, chain: ModelChain, trial: Targets) -> fast_ik.Problem:
    roles = list(rig.bodies)
    stages = [
        fast_ik.Stage(
            None if span.first is None else roles.index(span.first),
            roles.index(span.last),
            [rig.free.index(name) for name in span.free],
        )
        for span in rig.spans
    ]
    turns = [
        quaternions.multiply(
            trial.quaternions[role], quaternions.from_rotation((home * rig.mountings[role]).inv())
        )
        for role, home in zip(roles, chain.homes, strict=True)
    ]
    coordinates = [rig.skeleton.coordinates[name] for name in rig.free]
    ranges = np.array([(coordinate.low, coordinate.high) for coordinate in coordinates])
    weights = [rig.weights[role] for role in roles]
    return fast_ik.Problem(chain.chain, stages, ranges, turns, weights, trial.resumes)


def _solve_unread(
    rig: Rig,
    coordinates: dict[str, Coordinate],
    trials: Sequence[Targets],
    folder: Path,
    progress: Progress,
) -> tuple[list[TrialFit], dict[str, Coordinate]]:
    """Both passes with OpenSim's solver. A constraint may need any coordinate, so none is held."""
    skeleton = rig.skeleton
    followers = [name for name in skeleton.couplers if set(skeleton.drivers(name)) & set(rig.free)]
    loose = {
        name: replace(coordinates[name], locked=False, prescribed=False, clamped=False)
        for name in (*rig.free, *followers)
    }
    fits = _solve_stock(rig, coordinates | loose, trials, folder, progress)
    extents = limits.extents(fit.pose for fit in fits)
    coordinates = dict(coordinates)
    within = True
    for name in loose:
        tolerance = 1e-6 if name in followers else limits.TOLERANCE_RAD
        coordinates[name] = limits.opened(coordinates[name], extents[name], tolerance)
        low, high = limits.bounds(coordinates[name])
        within &= low <= extents[name][0] and extents[name][1] <= high
    return fits if within else _solve_stock(rig, coordinates, trials, folder, progress), coordinates


def _solve_stock(
    rig: Rig,
    coordinates: Mapping[str, Coordinate],
    trials: Sequence[Targets],
    folder: Path,
    progress: Progress,
) -> list[TrialFit]:
    fits = []
    for index, trial in enumerate(trials):
        with explained(
            f'trial "{trial.name}": OpenSim\'s solver failed',
            "Check the model's constraints, or remove `file` from [model] to use the bundled model.",
        ):
            pose, errors_rad = solve_with_opensim(
                rig.skeleton.model,
                coordinates.values(),
                folder / orientations_name(trial.name),
                rig.frame_weights,
                _share(progress, trials, index),
            )
        fits.append(TrialFit(pose, errors_rad))
    return fits


def _share(progress: Progress, trials: Sequence[Targets], index: int) -> Callable[[float], None]:
    """Reports one trial's progress as a part of all."""
    sizes = [len(trial.time_s) for trial in trials]
    return lambda fraction: progress(
        f"Solving {trials[index].name}", (sum(sizes[:index]) + fraction * sizes[index]) / sum(sizes)
    )
