"""Writing report.html."""

import base64
import hashlib
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path

import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from ..loads.notes import ONLY_FEET
from ..markers.validation import Validation
from ..result import Result
from ..values.data import Diagnostic, Motion
from . import canvas, gait, gait_tables, plots, provenance, tables
from .agreement import limits_of_agreement
from .columns import column_label, in_reading_order, measured_motions
from .cycle_plots import repetition_moment_plots
from .overview import judge
from .playback import playback_data
from .plots import Plot
from .repetitions import Repetitions, all_repetitions

# The page stays small enough to mail. The playback gets what the charts and the text leave.
_PAGE_BYTES, _TRIALS_BYTES, _DIAGNOSTICS_BYTES = 4_800_000, 2_000_000, 400_000
_GAIT_BYTES = 700_000
_BYTES_BESIDE_A_CHART = 400  # its caption, and its rows in the trial's tables
# Points for each curve, and for all the motion trials' curves together.
_CURVE_POINTS, _ALL_CURVE_POINTS, _FEWEST_POINTS = 600, 50_000, 80
_SCRIPTS = ("figure.js", "player.js")


@dataclass(frozen=True)
class _Charts:
    """One trial's charts."""

    curves: list[Plot]
    means: list[Plot]


def write_report(result: Result, path: Path, checksums: Mapping[str, str] | None = None) -> None:
    """Write one page that needs no other file and no network.

    `checksums` are those of the inputs, if they are known already.
    """
    repetitions = all_repetitions(result)
    if checksums is None:
        checksums = provenance.checksums(provenance.inputs(result.inputs, result.session.folder))
    validation, body = result.validation or Validation(), result.session.body
    played = sorted(
        (motion for motion in result.motions.values() if motion.segments),
        key=lambda motion: motion.task != "motion",
    )
    agreements = limits_of_agreement(validation, in_reading_order(body.columns()))
    script = "".join((files(__package__) / name).read_text("utf-8") for name in _SCRIPTS)
    content = {
        "result": result,
        "validation": validation,
        "judgement": judge(result),
        "repetitions": repetitions,
        "played": played,
        "charts": dict(_trial_charts(result, played, repetitions)),
        "gait_charts": dict(_gait_charts(result)),
        "parameters_table": gait_tables.parameters_table,
        "gait_agreement": gait_tables.agreement_table(validation),
        "moments": gait_tables.moments_table(result),
        "load_note": ONLY_FEET,
        "plot_area": (canvas.LEFT / canvas.WIDTH, canvas.RIGHT / canvas.WIDTH),
        "diagnostics": list(_diagnostic_charts(result.calibration.diagnostics)),
        "agreements": {
            kind: [plots.bland_altman_plot(*pair) for pair in found.items()]
            for kind, found in agreements.items()
        },
        "tables": tables,
        "label": column_label,
        "versions": provenance.versions(),
        "settings": provenance.settings(result),
        "inputs": checksums,
        "script": Markup(script),
        "script_sha256": base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    }
    environment = Environment(
        loader=PackageLoader(__package__, ""),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    page = environment.get_template("page.html.j2").render(content)
    if played:
        room_bytes = _PAGE_BYTES - len(page.encode(errors="backslashreplace"))
        data = playback_data(result, played, room_bytes)
        # Users' text cannot hold this mark, because its "<" would be escaped.
        page = page.replace("<!--frames-->", environment.call_filter("tojson", data))
    path.write_text(page, encoding="utf-8", errors="backslashreplace", newline="\n")


def _trial_charts(
    result: Result, motions: Iterable[Motion], repetitions: Repetitions
) -> Iterator[tuple[str, _Charts]]:
    """The charts of as many trials as there is room for."""
    count = sum(len(motion.angles) for motion in measured_motions(result))
    points = int(np.clip(_ALL_CURVE_POINTS // max(count, 1), _FEWEST_POINTS, _CURVE_POINTS))
    body, intervals = result.session.body, result.calibration.angle_intervals_95_deg
    room_bytes = _TRIALS_BYTES
    for motion in motions:
        checked = result.validation.trials.get(motion.name) if result.validation else None
        curves = plots.curve_plots(motion, body, intervals, checked, points)
        means = plots.repetition_plots(repetitions.get(motion.name, {}), body)
        if not (motion.name in result.gaits and result.gaits[motion.name].strides):
            means += repetition_moment_plots(result, motion.name, repetitions.get(motion.name, {}))
        room_bytes -= sum(len(plot.svg) + _BYTES_BESIDE_A_CHART for plot in curves + means)
        if room_bytes < 0:
            return
        yield motion.name, _Charts(curves, means)


def _gait_charts(result: Result) -> Iterator[tuple[str, gait.GaitCharts]]:
    """The charts of as many walks as there is room for."""
    room_bytes = _GAIT_BYTES
    for name in (name for name, found in result.gaits.items() if found.strides):
        charts = gait.gait_charts(result, name)
        room_bytes -= sum(len(plot.svg) + _BYTES_BESIDE_A_CHART for plot in charts.all)
        if room_bytes < 0:
            return
        yield name, charts


def _diagnostic_charts(diagnostics: Iterable[Diagnostic]) -> Iterator[tuple[Plot, str]]:
    """As many as there is room for, each with its caption."""
    room_bytes = _DIAGNOSTICS_BYTES
    for diagnostic in diagnostics:
        plot = plots.diagnostic_plot(diagnostic)
        room_bytes -= len(plot.svg) + _BYTES_BESIDE_A_CHART
        if room_bytes < 0:
            return
        yield plot, diagnostic.caption
