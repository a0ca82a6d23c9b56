"""What the user is told about the estimate."""

from collections.abc import Iterator

import numpy as np

from opensim_mimu.toolkit import RAISE_PLANES_DEG, Diagnostic, Notice, Part

from ..evidence.centres import Centre
from ..evidence.piece import in_segment
from ..evidence.straps import can_face_out
from ..fitting.scene import Scene
from .contradictions import contradictions
from .fitting import Estimate
from .intervals import Intervals

# The least distance from the humerus to a sensor on its side.
_SKIN_M = 0.025
# A change of 25° is one that a clinician sees by eye, and 45° is half of most joints' range.
_UNCERTAIN_DEG, _UNRELIABLE_DEG = 25.0, 45.0


def warnings(estimate: Estimate) -> Iterator[Notice]:
    scene = estimate.scene
    if role := estimate.faces_assumed:
        key = "thorax_forward" if role == "thorax" else f"outward.{role}"
        message = (
            f"Nothing shows which way the subject faces, so the {role} sensor's +z axis was taken "
            f"to point out of the skin. If it does not, most angles are wrong: set {key} under "
            "[calibration], or record a movement that bends an elbow or a knee."
        )
        yield Notice("forward_assumed", message)
    for role, axis in scene.study.outward.items():
        if role in scene.frames and not can_face_out(scene.frames[role], axis):
            message = (
                f"The {role} sensor's {axis} axis runs along the segment, so it does not point out "
                "of the skin and was ignored. Correct it under [calibration]."
            )
            yield Notice("forward_disagrees", message, sensor=role)
    upright = "stand" if scene.body.sides("leg") else "be"
    for held in (held for held in scene.poses if held.assumed):
        taken = (
            "each leg was taken to stand as a healthy walker's does while its foot is flat"
            if held.stance
            else f"the subject was taken to {'sit' if held.pose == 'seated' else upright} "
            f"upright and at rest from {held.start_s:.1f} to {held.end_s:.1f} s"
        )
        message = (
            f"There is no pose, so {taken}. A stoop or a lean shifts the angles by as much. "
            "Record five seconds of any pose that the subject can hold, as a static trial."
        )
        yield Notice("no_static_pose", message, held.trial)
    takes = [trial.name for trial in scene.study.select(("calibration",))]
    moved = any(stroke.trial.name in takes for stroke in scene.strokes)
    if takes and not moved and not scene.study.limited:
        message = (
            "No calibration movement was found here. Bend each joint to and fro by itself, through "
            '60° or more. If the trial holds only a pose, give it task = "static". If a joint '
            "cannot move that far, name it in limited under [subject]."
        )
        yield Notice("too_small", message, takes[0])
    yield from contradictions(estimate)
    yield from _side_doubts(estimate)


def interval_warnings(intervals: Intervals) -> Iterator[Notice]:
    """A doubtful north has a warning of its own, so it counts here only if it ruins an angle."""
    whole_deg = intervals.whole_deg
    unreliable = max(whole_deg.values(), default=0.0) > _UNRELIABLE_DEG
    if unreliable or max(intervals.without_norths_deg.values(), default=0.0) > _UNCERTAIN_DEG:
        listed = ", ".join(
            f"{column.removesuffix('_deg').replace('_', ' ')} ±{degrees:.0f}°"
            for column, degrees in whole_deg.items()
            if degrees > _UNCERTAIN_DEG
        )
        message = (
            f"These angles are known only roughly: {listed}. To narrow them, strap the sensors "
            "where the protocol shows, and record its pose and movements as far as the subject "
            "can, with magnetometers and away from steel."
        )
        yield Notice("angles_unreliable" if unreliable else "angles_uncertain", message)


def assumptions(estimate: Estimate) -> Iterator[str]:
    scene = estimate.scene
    trunk = [role for role, part in scene.body.parts.items() if not part.segment.limb]
    seen = [role for role in trunk if estimate.chances.get(f"sacrum.{role}", 0.0) > 0.5]
    if (unseen := [role for role in trunk if role not in seen]) and scene.poses:
        yield f"No movement shows the tilt of the {' and '.join(unseen)}: that comes from the pose."
    for role in seen:
        yield (
            f"The tilt of the {role} comes from the pose, and in part from where the hips lie "
            "below its sensor, which is taken to be on the sacrum."
        )
    if scene.as_adults:
        yield (
            "Joints that show no sign of a limitation are taken to rest as a healthy adult's do. "
            "If one cannot, name it in limited under [subject]."
        )
    measured = any(trial.task == "motion" for trial in scene.study.trials)
    for part in scene.body.parts.values():
        if measured and part.segment.name == "upper_arm" and not _side_is_shown(scene, part):
            yield (
                f"Nothing confirms that this is a {part.side} arm, which takes a forward and a "
                "sideways raise. With the wrong side, only elevation and flexion are right."
            )
    if scene.body.sides("leg") and not estimate.centres:
        yield "Orientations alone cannot confirm which leg is the left one."
    if any(centre.child.segment.name == "hand" for centre in estimate.centres.values()):
        yield "The fitted forearm runs to the wrist's centre, in place of the ulnar styloid."


def details(estimate: Estimate) -> dict[str, object]:
    """Each sign of how the sensors sit, as the final frames see it."""
    rows = [
        {
            "name": name,
            "of": [key for key in piece.on if key in estimate.scene.frames],
            "found_deg": round(f, 1),
            "expected_deg": round(e, 1),
            "sd_deg": round(s, 1),
        }
        for piece in estimate.fit.evidence
        if piece.kind not in ("centre", "bone")
        for name, f, e, s in zip(
            piece.names,
            estimate.fit.measured(piece),
            *piece.belief(estimate.scene.study.habits),
            strict=True,
        )
    ]
    return {
        "evidence": rows,
        "chances": {name: round(chance, 3) for name, chance in estimate.chances.items()},
        "elbow_slack_deg": estimate.slack_deg,
        # A stored calibration's angles are given their intervals from these.
        "frame_roles": list(estimate.scene.frames),
        "frame_covariance_rad2": estimate.fit.covariance_of(*estimate.scene.frames).round(7),
    }


def diagnostic(centre: Centre) -> Diagnostic:
    fit = centre.fit
    number = np.flatnonzero(fit.used).astype(float) + 1
    return Diagnostic(
        f"{centre.name.capitalize()} centre",
        "The acceleration between the two sensors, and what a fixed centre leaves of it.",
        "four-second window, through all trials",
        "RMS acceleration (m/s²)",
        {
            "measured": (number, fit.signal_m_s2[fit.used]),
            "unexplained": (number, fit.residual_m_s2[fit.used]),
        },
        scatter=True,
    )


def _side_is_shown(scene: Scene, part: Part) -> bool:
    return {s.task for s in scene.strokes if s.link.child == part} >= RAISE_PLANES_DEG.keys()


def _side_doubts(estimate: Estimate) -> Iterator[Notice]:
    for centre in estimate.centres.values():
        part = centre.child
        if part.segment.name != "upper_arm" or _side_is_shown(estimate.scene, part):
            continue
        frame = estimate.scene.frames[part.role]
        sd_m = np.sqrt(frame[:, 2] @ centre.fit.covariance_m2[:3, :3] @ frame[:, 2])
        if in_segment(frame, centre.fit.centres_m[:3], part)[2] > max(_SKIN_M, 2 * sd_m):
            message = (
                f"On a {part.side} arm, the {part.role} sensor would lie between the arm and the "
                "trunk. Unless it did, correct the side."
            )
            yield Notice("side_doubtful", message)
