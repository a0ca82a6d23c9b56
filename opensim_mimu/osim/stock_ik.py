"""OpenSim's own solver, set up as its IMU tool does, but without its files and with progress."""

from collections.abc import Callable, Collection, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import opensim as osim

from ..data import Array
from . import limits
from .skeleton import Coordinate

# What IMUInverseKinematicsTool uses.
ACCURACY = 1e-4


def solve_with_opensim(
    model: Any,
    coordinates: Collection[Coordinate],
    orientations_file: Path,
    weights: Mapping[str, float],
    progress: Callable[[float], None],
) -> tuple[dict[str, Array], list[Array]]:
    """Every coordinate, and the error in radians of each frame in `weights`.

    It solves on a copy of the model that has the locks and ranges of `coordinates`.
    """
    model = osim.Model(model)
    model.finalizeFromProperties()
    limits.apply(model, coordinates)
    for handle in model.updCoordinateSet():
        if handle.getMotionType() == osim.Coordinate.Translational:
            handle.setDefaultLocked(True)
    state = model.initSystem()

    quaternions = osim.TimeSeriesTableQuaternion(str(orientations_file))
    table = osim.OpenSenseUtilities.convertQuaternionsToRotations(quaternions)
    weight_set = osim.OrientationWeightSet()
    for frame, weight in weights.items():
        weight_set.cloneAndAppend(osim.OrientationWeight(frame, weight))
    reference = osim.OrientationsReference(table, weight_set)
    solver = osim.InverseKinematicsSolver(
        model, osim.MarkersReference(), reference, osim.SimTKArrayCoordinateReference()
    )
    solver.setAccuracy(ACCURACY)

    times_s = list(table.getIndependentColumn())
    handles = list(model.getCoordinateSet())
    values, errors = np.empty((len(handles), len(times_s))), np.empty((len(weights), len(times_s)))
    state.setTime(times_s[0])
    solver.assemble(state)
    for sample, time_s in enumerate(times_s):
        state.setTime(time_s)
        solver.track(state)
        values[:, sample] = [handle.getValue(state) for handle in handles]
        errors[:, sample] = [solver.computeCurrentOrientationError(frame) for frame in weights]
        if sample % 50 == 0:
            progress(sample / len(times_s))
    return dict(zip((handle.getName() for handle in handles), values, strict=True)), list(errors)
