"""Loading one trial of a session: its sensors, checked, aligned and on one grid."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from ..body.vocabulary import BENCH_TASKS
from ..errors import MimuError
from ..registry import Registry
from ..session.schema import Session, TrialSettings
from ..values.data import Notice, Pointing, Recording, Signals, Trial
from .checks.physics import checked
from .files import readers_for
from .matching import expand, find_sensors
from .timing.align import align
from .timing.losses import count_losses, loss_notices, many_lost_notices
from .timing.resample import grid_s, held, place, require_dense, resample, span_s

_STAGGER_S = 3.0


def trial_files(session: Session, spec: TrialSettings) -> list[Path]:
    """Every file that the trial's globs match. A glob that matches none is an error."""
    files: dict[Path, Path] = {}
    for pattern in spec.files:
        matches = expand(session.folder, pattern)
        if not matches:
            raise MimuError(
                f'trial "{spec.name}": no file matches "{pattern}" in {session.folder}. '
                f"Correct its files in {session.path.name}; they are relative to that folder."
            )
        for path in matches:
            files.setdefault(path.resolve(), path)
    return list(files.values())


def load_trial(session: Session, spec: TrialSettings, registry: Registry) -> Trial:
    """The trial's sensors by role, on one even grid that is 0 where all of them have started."""
    return next(load_trials(session, registry, [spec]))


def load_trials(
    session: Session, registry: Registry, specs: Sequence[TrialSettings] | None = None
) -> Iterator[Trial]:
    """Each trial in turn, by default the session's. Files that several cut are read once."""
    specs = session.trials if specs is None else specs
    # Which sensors a trial needs depends on its task only if it is one of these.
    sources = [
        (tuple(trial_files(session, spec)), spec.task in BENCH_TASKS, spec.task == "landmark")
        for spec in specs
    ]
    read: dict[object, dict[str, Recording]] = {}
    for number, (spec, source) in enumerate(zip(specs, sources, strict=True)):
        try:
            recordings = read.pop(source, None) or _recordings(session, spec, source[0], registry)
            if source in sources[number + 1 :]:
                read[source] = recordings
            trial = _on_one_grid(spec, _as_pose(spec, recordings))
        except MimuError as error:
            raise MimuError(f'trial "{spec.name}": {error}') from error
        yield trial


def _recordings(
    session: Session, spec: TrialSettings, paths: Sequence[Path], registry: Registry
) -> dict[str, Recording]:
    texts = {str(role): text for role, text in session.sensors.items()}
    if spec.task in BENCH_TASKS:
        required = []
    elif spec.task == "landmark":
        required = ["calliper"]
    else:
        texts.pop("calliper", None)
        required = list(texts)
    readers = readers_for(session.recording, registry)
    found = find_sensors(paths, texts, required, readers, session.recording)
    if not found:
        # Asking for all of them names the first that is absent, and what the files hold instead.
        find_sensors(paths, texts, texts, readers, session.recording)
        raise MimuError(f"no sensor is worn in it. Add one under [sensors] in {session.path.name}.")
    method = session.calibration.orientation
    # An accelerometer is judged later: over the whole session, and after its calibration.
    return {role: checked(own, method, judge_accelerometer=False) for role, own in found.items()}


def _as_pose(spec: TrialSettings, recordings: Mapping[str, Recording]) -> dict[str, Recording]:
    for recording in recordings.values():
        if len(recording.time_s) == 1 and spec.task not in ("static", "landmark"):
            raise MimuError(
                f'{place(recording)} holds one row, so it can only be a pose. Set task = "static", '
                "or export the whole recording."
            )
    return {role: held(recording) for role, recording in recordings.items()}


def _on_one_grid(spec: TrialSettings, recordings: Mapping[str, Recording]) -> Trial:
    spans_s = {role: span_s(recording) for role, recording in recordings.items()}
    alignment = align(recordings, {str(role): start for role, start in spec.offsets_s.items()})
    shifts_s = alignment.shifts_s
    zero_s = max(start + shifts_s[role] for role, (start, _) in spans_s.items())
    length_s = min(end + shifts_s[role] for role, (_, end) in spans_s.items()) - zero_s
    rate_hz = max(recording.rate_hz for recording in recordings.values())
    start_s, end_s = _cut(spec, length_s, rate_hz, recordings)
    zeros_s = {role: zero_s - shifts_s[role] for role in recordings}
    for role, recording in recordings.items():
        require_dense(recording, zeros_s[role] + start_s, zeros_s[role] + end_s)

    time_s = grid_s(start_s, end_s, rate_hz)
    sensors, notices = {}, list(alignment.notices)
    for role, recording in recordings.items():
        own_s = zeros_s[role] + time_s
        sensors[role] = resample(recording, own_s, rate_hz)
        _require_mostly_valid(recording, sensors[role])
        losses = count_losses(recording, (own_s[0], own_s[-1]))
        found = [*recording.notices, *loss_notices(recording, losses, zeros_s[role])]
        found += many_lost_notices(recording, sensors[role], losses)
        if recording.mag is not None and sensors[role].mag is None:
            message = f"{place(recording)}: the magnetometer has long gaps, and was not used."
            found.append(Notice("channel_empty", message))
        notices += [replace(notice, sensor=role) for notice in found]
    notices += _overlap_notices(spec, recordings, spans_s, length_s)

    first = next(iter(recordings.values()))
    period_s = first.clock_period_s
    runs_on = alignment.on_device_clock and first.clock is not None
    return Trial(
        name=spec.name,
        task=spec.task,
        time_s=time_s,
        rate_hz=rate_hz,
        sensors=sensors,
        pose=spec.pose,
        angles_deg=spec.angles_deg,
        pointing=_pointing(spec),
        clock_start_s=float(zero_s % period_s if period_s else zero_s) if runs_on else None,
        clock_period_s=period_s if runs_on else None,
        files=tuple(dict.fromkeys(file for each in recordings.values() for file in each.files)),
        notices=tuple(replace(notice, trial=spec.name) for notice in notices),
        up=next((r.up for r in recordings.values() if r.up and r.quat_wxyz is not None), None),
    )


def _cut(
    spec: TrialSettings, length_s: float, rate_hz: float, recordings: Mapping[str, Recording]
) -> tuple[float, float]:
    if length_s * rate_hz < 0.99:
        raise MimuError(
            f"{', '.join(map(place, recordings.values()))} were never recording at the same time. "
            "Check that they belong to one trial, and any offsets_s."
        )
    start_s = max(spec.start_s or 0.0, 0.0)
    end_s = length_s if spec.end_s is None else min(spec.end_s, length_s)
    if (end_s - start_s) * rate_hz < min(2.0, length_s * rate_hz):
        raise MimuError(
            f"start_s and end_s leave no samples: the sensors recorded together for "
            f"{length_s:.2f} s. Choose times between 0 and {length_s:.2f}, further apart."
        )
    return start_s, end_s


def _overlap_notices(
    spec: TrialSettings,
    recordings: Mapping[str, Recording],
    spans_s: Mapping[str, tuple[float, float]],
    length_s: float,
) -> list[Notice]:
    """Sensors start and stop a few seconds apart. More than that is a part of the trial lost."""
    lengths_s = {role: end - start for role, (start, end) in spans_s.items()}
    longest_s = max(lengths_s.values())
    wanted = spec.end_s is None or spec.end_s > length_s
    if not wanted or longest_s - length_s < max(_STAGGER_S, 0.1 * longest_s):
        return []
    each = ", ".join(f"{place(recordings[r])} {seconds:.1f} s" for r, seconds in lengths_s.items())
    message = (
        f"Only the {length_s:.1f} s in which all sensors recorded are used ({each}). Check whether "
        "a file is cut short, or a sensor started late or stopped early."
    )
    return [Notice("short_overlap", message)]


def _require_mostly_valid(recording: Recording, signals: Signals) -> None:
    if signals.valid.mean() < 0.5:
        raise MimuError(
            f"{place(recording)} has no data for {1 - signals.valid.mean():.0%} of the trial: its "
            "samples are lost, NaN or empty. Record it again, or choose the good part with "
            "start_s and end_s."
        )


def _pointing(spec: TrialSettings) -> Pointing | None:
    if spec.from_landmark is None or spec.to_landmark is None or spec.distance_m is None:
        return None
    return Pointing(spec.from_landmark, spec.to_landmark, spec.distance_m)
