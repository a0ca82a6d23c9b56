"""Opening the stored calibration that a session names."""

from dataclasses import replace
from pathlib import Path

from ..errors import MimuError
from ..session.schema import Session
from ..values.data import Notice
from ..values.estimates import Calibration
from .storage import load_calibration, stored_subject

# What was wrong with a calibration stays wrong when it is used again.
_LASTING = {
    "sensors_swapped",
    "wrong_side",
    "sides_unconfirmed",
    "side_doubtful",
    "forward_assumed",
    "forward_disagrees",
    "no_static_pose",
    "pose_off",
}
# Its notes have no codes. Those on the subject's joints still hold, and the others were of its run.
_LASTING_NOTES = ("seems limited", "is limited, so")


def stored_calibration(path: Path, session: Session) -> Calibration:
    """The calibration in this file, once it is known to be of this subject and these sensors."""
    if not path.is_file():
        raise MimuError(
            f"file under [calibration]: there is no {path}. Name the calibration.json of an "
            "earlier run, relative to the session file."
        )
    stored, subject, body = load_calibration(path), stored_subject(path), session.body
    if lacking := [role for role in body.parts if role not in stored.sensor_frames]:
        raise MimuError(
            f"{path} has no frame for the {' or '.join(lacking)} sensor; it has "
            f"{', '.join(stored.sensor_frames) or 'none'}. Use the same roles under [sensors], or "
            "calibrate again without file."
        )
    unsided = any(part.segment.limb and not part.suffix for part in body.parts.values())
    if unsided and subject.get("side") not in (None, session.subject.side):
        raise MimuError(
            f"{path} is of a {subject['side']} side, but the session says side = "
            f'"{session.subject.side}". Correct side, or name the other calibration.'
        )
    warnings = [notice for notice in stored.warnings if notice.code in _LASTING]
    if subject.get("id") not in (None, session.subject.id):
        message = (
            f'{path.name} was made for "{subject["id"]}", and this is "{session.subject.id}". It '
            "holds only for the same person, with sensors that have not been taken off since."
        )
        warnings.append(Notice("other_subject", message))
    notes = (note for note in stored.assumptions if any(mark in note for mark in _LASTING_NOTES))
    return replace(
        stored,
        sensor_frames={role: stored.sensor_frames[role] for role in body.parts},
        warnings=tuple(replace(notice, trial=None) for notice in warnings),
        assumptions=(f"Frames, centres and lengths are those of {path.name}.", *notes),
    )
