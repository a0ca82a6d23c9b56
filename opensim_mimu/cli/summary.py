"""What `run` and `demo` print when they finish."""

from typing import TYPE_CHECKING

from .console import print_notices, print_table, say

if TYPE_CHECKING:
    from ..pipeline import Result


def print_result(result: "Result") -> None:
    """The verdicts, the estimates, the agreement with markers, and every warning."""
    calibration = result.calibration
    verdicts = [
        (v.trial, ", ".join(dict.fromkeys(p.code for p in v.problems)) or "good", _yes(v.used))
        for v in calibration.verdicts
    ]
    agreement = [
        (
            trial,
            column,
            f"{figures['rmsd']:.3f}" if column.endswith("_m") else f"{figures['rmsd']:.1f}",
        )
        for trial, entry in (
            result.validation.to_json()["trials"] if result.validation else {}
        ).items()
        if result.motions[trial].task == "motion"
        for column, figures in entry["angles"].items()
    ]
    for header, rows in (
        (("trial", "verdict", "used"), verdicts),
        (("estimate", "value", "95% interval", "method"), _estimates(result)),
        (("trial", "against markers", "RMSD"), agreement),
    ):
        if rows:
            print_table(header, rows)
            say()
    for assumption in calibration.assumptions:
        say(f"note: {assumption}")
    print_notices(calibration.warnings)
    print_notices(result.validation.warnings if result.validation else ())
    say(f"Results are in {result.folder}. Start with {result.folder / 'report.html'}.")


def _estimates(result: "Result") -> list[tuple[str, str, str, str]]:
    calibration, rows = result.calibration, []
    for segment, length in calibration.segment_lengths.items():
        bounds = " to ".join(f"{bound * 1e3:.0f}" for bound in length.interval_95_m or ())
        value = f"{length.value_m * 1e3:.0f} mm"
        rows.append((f"{segment} length", value, bounds and f"{bounds} mm", length.method))
    for joint, centre in calibration.joint_centres.items():
        role, vector = next(iter(centre.in_sensor_m.items()))
        place = ", ".join(f"{value * 1e3:.0f}" for value in vector)
        radius = "" if centre.interval_95_m is None else f"± {centre.interval_95_m * 1e3:.0f} mm"
        rows.append((f"{joint} centre", f"({place}) mm from {role}", radius, centre.method))
    for role, frame in calibration.sensor_frames.items():
        angle = "" if frame.interval_95_deg is None else f"± {frame.interval_95_deg:.0f}°"
        rows.append((f"{role} frame", "", angle, frame.method))
    return rows


def _yes(flag: bool) -> str:
    return "yes" if flag else "no"
