"""Running a tutorial as a user does, and reading what it says."""

import contextlib
import io
import re
import runpy
import sys
from dataclasses import dataclass
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd

TUTORIALS = Path(__file__).resolve().parents[2] / "tutorials"
SCRIPTS = sorted(TUTORIALS.glob("*.py"))


@dataclass(frozen=True)
class Run:
    printed: str
    subject: object
    results: Path

    def numbers(self, start):
        """The numbers that follow `start` on the line that begins with it."""
        (line,) = re.findall(rf"^{re.escape(start)}(.*)", self.printed, re.MULTILINE)
        return [float(number) for number in re.findall(r"(?<![\w.])-?\d+\.?\d*", line)]

    def error_deg(self, trial, column):
        """The RMS difference between a column of the angles file and the simulator's truth."""
        written = pd.read_csv(self.results / f"{trial}_angles.csv")[column].to_numpy()
        return np.sqrt(np.mean((written - self.subject.motions[trial].angles[column]) ** 2))


def run_tutorial(name, place, *arguments):
    """Run a script from `place`, where it may leave only the folder that it was given."""
    script = str(TUTORIALS / name)
    with (
        contextlib.chdir(place),
        contextlib.redirect_stdout(io.StringIO()) as printed,
        mock.patch.object(sys, "argv", [script, "my run", *map(str, arguments)]),
        mock.patch.object(sys, "path", list(sys.path)),
    ):
        names = runpy.run_path(script, run_name="__main__")
    assert [path.name for path in place.iterdir()] == ["my run"]
    return Run(printed.getvalue(), names["subject"], place / "my run" / "results")
