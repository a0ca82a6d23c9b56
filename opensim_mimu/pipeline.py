"""The main job: read, orient, calibrate, find the gait, solve the model, check and report."""

from dataclasses import replace
from pathlib import Path

from threadpoolctl import threadpool_limits

from . import osim
from .body.ranges import impossible_angles
from .calibration.anthropometry import with_stated_lengths
from .calibration.engine import calibrate
from .calibration.motion import to_motions
from .calibration.reasons import lone_sensors, unworn_joints
from .calibration.reuse import stored_calibration
from .gait.analysis import find_gait
from .gait.notices import that_matter
from .loads import notes
from .markers import cross_check
from .reading.trials import load_trials
from .registry import Registry, load_plugins
from .report.writing import begin_results, write_results
from .result import Result
from .sensors.prepare import Prepared, prepare_trials
from .session import load_session
from .session.schema import Session
from .support.output import staged_folder
from .support.threads import meanwhile
from .values.data import Motion, Notice, Progress
from .values.estimates import Calibration
from .values.guesses import Guessed, doubt_notices


def run(
    session: Session | str | Path,
    out_dir: str | Path,
    registry: Registry | None = None,
    progress: Progress | None = None,
    *,
    guesses: tuple[Guessed, ...] = (),
) -> Result:
    """Run a session and write its results into `out_dir`: all of them, or on failure none.

    `guesses` are those of a drafted session that nobody has checked.
    """
    registry = registry or load_plugins()
    if not isinstance(session, Session):
        session = load_session(session, registry)
    inputs = _named_inputs(session)
    # The matrices are small, so BLAS's own threads only take a core from ours.
    with (
        staged_folder(out_dir, inputs) as stage,
        threadpool_limits(1, "blas"),
        meanwhile() as queue,
    ):
        _part(progress, 0.0, 0.05)("Checking the model", 0.0)
        osim.check_model(session)
        prepared, files = read_session(session, registry, _part(progress, 0.05, 0.3))
        inputs += files

        _part(progress, 0.3, 0.5)("Calibrating", 0.0)
        calibration = calibrate_session(session, prepared, registry)
        motions = to_motions(prepared.trials, calibration, session.subject.side)
        measured = [motion for motion in motions.values() if motion.task == "motion"]
        trials = {trial.name: trial for trial in prepared.trials}
        gaits = find_gait(prepared.trials, motions, calibration, session.body)
        sources = tuple(dict.fromkeys(inputs))
        begun = begin_results(queue, session, measured, gaits, sources, stage)

        model = osim.write_opensim_files(
            session, calibration, measured, stage, _part(progress, 0.5, 0.8), gaits, trials
        )
        validation = None
        if any(trial.markers for trial in session.trials):
            _part(progress, 0.8, 0.9)("Comparing with the markers", 0.0)
            validation = cross_check(session, calibration, trials, motions, gaits)

        _part(progress, 0.9, 1.0)("Writing", 0.0)
        warnings = (
            *doubt_notices(guesses),
            *calibration.warnings,
            *impossible_angles(motions.values(), session.body),
            *lone_sensors(session.body),
            *_missing_angles([m for m in measured if m.name not in gaits]),
            *(notice for gait in gaits.values() for notice in gait.warnings),
            *model.warnings,
        )
        on_loads = notes.about(model.loads, session.subject.mass_kg, measured)
        calibration = replace(
            calibration,
            warnings=that_matter(dict.fromkeys(warnings), session.body, gaits),
            assumptions=(*calibration.assumptions, *on_loads, *model.notes),
        )
        result = Result(
            session, calibration, motions, model, validation, sources, Path(out_dir), gaits, guesses
        )
        prepared.write(stage)
        write_results(result, stage, begun)
    return result


def read_session(
    session: Session, registry: Registry, progress: Progress | None = None
) -> tuple[Prepared, list[Path]]:
    """Every trial on one clock and oriented, and the sensor files that were read."""
    trials = []
    loading = load_trials(session, registry)
    for number, spec in enumerate(session.trials):
        if progress:
            progress(f"Reading {spec.name}", number / len(session.trials))
        trials.append(next(loading))
    prepared = prepare_trials(trials, session, registry)
    notices = (*(notice for trial in trials for notice in trial.notices), *prepared.notices)
    return replace(prepared, notices=notices), [path for trial in trials for path in trial.files]


def calibrate_session(session: Session, prepared: Prepared, registry: Registry) -> Calibration:
    """The session's calibration, with what was learnt of its sensors on the way in."""
    subject, settings = session.subject, session.calibration
    stored = stored_calibration(settings.file, session) if settings.file else None
    found = calibrate(
        prepared.trials,
        subject.default_side,
        settings,
        registry,
        subject.height_m,
        stored,
        prepared.notices,
        session.limited_angles,
    )
    found = with_stated_lengths(found, subject, session.body)
    return replace(
        found,
        warnings=tuple(dict.fromkeys((*registry.problems, *found.warnings))),
        assumptions=(*unworn_joints(session), *found.assumptions),
        details={**prepared.details, **found.details},
        diagnostics=(*prepared.diagnostics, *found.diagnostics),
    )


def _missing_angles(motions: list[Motion]) -> list[Notice]:
    message = "No joint angles: they need calibrated sensors on both sides of a joint."
    return [Notice("not_estimated", message, m.name) for m in motions if not m.angles]


def _named_inputs(session: Session) -> list[Path]:
    named = [
        session.path,
        session.model.file,
        session.calibration.sensor_file,
        session.calibration.file,
    ]
    return [path for path in (*named, *(trial.markers for trial in session.trials)) if path]


def _part(progress: Progress | None, start: float, end: float) -> Progress:
    """A callback whose whole is one stretch of the caller's."""

    def report(doing: str, fraction: float) -> None:
        if progress:
            progress(doing, start + fraction * (end - start))

    return report
