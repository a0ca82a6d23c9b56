"""Writing a result's tables, JSON files and page."""

from collections.abc import Mapping, Sequence
from concurrent.futures import Future
from pathlib import Path

from ..calibration.storage import calibration_to_json
from ..gait.result import Gait
from ..result import Result
from ..session.schema import Session
from ..support.json_file import write_json
from ..support.tables import write_table
from ..support.threads import Queue, meanwhile
from ..values.data import Motion
from . import provenance
from .page import write_report
from .repetitions import all_repetitions, repetition_rows, repetitions_of
from .spreadsheet import REPETITION_COLUMNS, REPETITIONS, STRIDES, write_csv, write_strides


def begin_results(
    queue: Queue,
    session: Session,
    motions: Sequence[Motion],
    gaits: Mapping[str, Gait],
    inputs: Sequence[Path],
    stage: Path,
) -> Future[dict[str, str]]:
    """Queue all that needs no model. The last of it gives the inputs' checksums."""
    for motion in motions:
        queue(_write_motion, motion, gaits.get(motion.name), stage)
        queue(repetitions_of, motion, session.body)
    # The paths are settled here, because OpenSim changes the working folder as it writes.
    return queue(provenance.checksums, provenance.inputs(inputs, session.folder))


def write_results(result: Result, stage: Path, begun: Future[dict[str, str]] | None = None) -> None:
    """Write the files that OpenSim has no part in, apart from those that were `begun`."""
    subject = {"id": result.session.subject.id, "side": result.session.subject.side}
    stored = calibration_to_json(result.calibration)
    write_json(stage / "calibration.json", stored | {"subject": subject})
    write_json(stage / "model.json", {"format_version": 1, **result.model.to_json()})
    if result.validation:
        write_json(stage / "validation.json", result.validation.to_json())
    checksums = begun.result() if begun else None
    with meanwhile() as queue:
        queue(_write_moments, result, stage)
        write_csv(stage / REPETITIONS, REPETITION_COLUMNS, repetition_rows(all_repetitions(result)))
        write_report(result, stage / "report.html", checksums)


def _write_motion(motion: Motion, gait: Gait | None, stage: Path) -> None:
    if columns := {**motion.angles, **(gait.columns if gait else {})}:
        write_table(stage / f"{motion.name}_angles.csv", {"time_s": motion.time_s, **columns})
    if gait and gait.strides:
        write_strides(stage / f"{motion.name}{STRIDES}", gait.strides)


def _write_moments(result: Result, stage: Path) -> None:
    for name, loads in result.loads.items():
        write_table(
            stage / f"{name}_moments.csv", {"time_s": loads.time_s, **loads.moments_nm}, decimals=3
        )
