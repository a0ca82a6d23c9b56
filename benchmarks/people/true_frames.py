"""The frames with which a person's sensors come nearest to the reference's angles."""

from dataclasses import replace

import numpy as np
from scipy.optimize import least_squares
from scipy.spatial.transform import Rotation

from benchmarks.people.person import Person
from benchmarks.people.scoring import errors_deg, motions_of
from opensim_mimu import Calibration
from opensim_mimu.calibration.engine import apply_headings

# Joint angles leave some turns open, such as a foot's roll. Those stay as they were found.
_STAYING = 0.02
# Nor do they show a turn of all segments together, so the feet stay flat on the floor.
# A shank's and a foot's twists reach the reported angles only in part, and laboratories define
# them differently, so these stay too.
_STAYING_OF = {"foot": (0.5, 0.5, 0.5), "shank": (_STAYING, 0.5, _STAYING)}


def fitted_to_reference(person: Person, found: Calibration) -> Calibration:
    """`found` with its frames turned to fit the reference."""
    roles = list(found.sensor_frames)
    measured = [apply_headings(t, found) for t in person.trials if t.name in person.references]
    sparse = person.with_trials(_thinned(trial) for trial in measured)

    def turned(turns_deg: np.ndarray) -> dict:
        turns = Rotation.from_rotvec(turns_deg.reshape(-1, 3), degrees=True)
        return {
            role: replace(frame, sensor_to_segment=turn * frame.sensor_to_segment)
            for (role, frame), turn in zip(found.sensor_frames.items(), turns, strict=True)
        }

    def residuals(turns_deg: np.ndarray) -> np.ndarray:
        motions = motions_of(sparse, Calibration(sensor_frames=turned(turns_deg)))
        errors = [np.concatenate(e) for e in errors_deg(sparse, motions).values()]
        return np.concatenate([*(e / np.sqrt(len(e)) for e in errors), staying * turns_deg])

    parts = person.session.body.parts
    staying = np.ravel([_STAYING_OF.get(parts[r].segment.name, (_STAYING,) * 3) for r in roles])
    start = np.zeros(3 * len(roles))
    best = least_squares(residuals, start, x_scale=10.0, max_nfev=6, ftol=1e-3)
    return replace(found, sensor_frames=turned(best.x))


def _thinned(trial):
    step = max(1, round(trial.rate_hz / 25))
    sensors = {role: signals[::step] for role, signals in trial.sensors.items()}
    return replace(trial, time_s=trial.time_s[::step], sensors=sensors)
