"""What `run` and `demo` print when they finish."""

from typing import TYPE_CHECKING

from .console import print_notices, print_table, say

if TYPE_CHECKING:
    from ..result import Result

_LEVEL_STYLES = {"good": "bold green", "caution": "bold yellow", "bad": "bold red"}


def print_result(result: "Result") -> None:
    """The verdicts, the estimates, the agreement with markers, and every warning."""
    from dataclasses import astuple

    from ..isb import ANGLE_COLUMNS
    from ..report.overview import column_label, estimate_rows, judge

    verdicts = [
        (
            verdict.trial,
            ", ".join(dict.fromkeys(problem.code for problem in verdict.problems)) or "good",
            "yes" if verdict.used else "no",
        )
        for verdict in result.calibration.verdicts
    ]
    estimates = [astuple(row) for row in estimate_rows(result)]
    agreement = [
        (
            name,
            *(f"{t.curves[c].agreement.rmsd:.1f}" if c in t.curves else "" for c in ANGLE_COLUMNS),
        )
        for name, t in (result.validation.trials if result.validation else {}).items()
        if t.task == "motion"
    ]
    for header, rows in (
        (("trial", "verdict", "used"), verdicts),
        (("estimate", "value", "95% interval", "markers", "method"), estimates),
        (("° RMS from markers", *(column_label(c)[0] for c in ANGLE_COLUMNS)), agreement),
    ):
        if rows:
            print_table(header, rows)
            say()
    for assumption in result.calibration.assumptions:
        say(f"note: {assumption}")
    print_notices(result.warnings)
    judgement = judge(result)
    say(judgement.headline, _LEVEL_STYLES[judgement.level])
    say(f"Open {result.folder / 'report.html'} for the whole account.")
