"""From trials as recorded to trials that can be calibrated."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from ..data import Diagnostic, Notice, Trial
from ..registry import Registry
from ..session.schema import Session
from ..vocabulary import BENCH_TASKS
from .gyroscope_bias import estimate_gyroscope_bias, without_bias
from .orient import orient


@dataclass(frozen=True, eq=False)
class Prepared:
    trials: tuple[Trial, ...]
    notices: tuple[Notice, ...] = ()
    details: Mapping[str, object] = field(default_factory=dict)
    diagnostics: tuple[Diagnostic, ...] = ()

    def write(self, folder: Path) -> list[Path]:
        return []


def prepare_trials(trials: Sequence[Trial], session: Session, registry: Registry) -> Prepared:
    """Remove each gyroscope's bias and orient every sensor."""
    biases = {
        role: estimate_gyroscope_bias(
            (t.sensors[role], "person" if t.task == "static" else "unknown")
            for t in trials
            if role in t.sensors
        )
        for role in session.sensors
    }
    method = session.calibration.orientation
    return Prepared(
        tuple(
            replace(
                t,
                sensors={
                    role: orient(without_bias(s, biases.get(role)), method, registry)  # type: ignore
                    for role, s in t.sensors.items()
                },
            )
            for t in trials
            if t.task not in BENCH_TASKS
        )
    )
