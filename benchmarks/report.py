"""What the report costs a `run` on the real arm, from start-up to the last line printed.

The run is timed with and without all that reports: the page, the tables and the terminal's summary.
`--against REVISION` also times that git revision's `run`, whose dependencies must be installed:
release 0.1.0 (f87badb) needs matplotlib. It needs Linux or macOS, to read a process's CPU time.
"""

import argparse
import io
import os
import resource
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

from benchmarks.real_data import data_folder

REPEATS = 5
RUN = "import sys; from opensim_mimu.cli import main; sys.exit(main())"
LEAVE_OUT_REPORT = """
import sys, types
from opensim_mimu.cli import summary
writing = sys.modules["opensim_mimu.report.writing"] = types.ModuleType("writing")
writing.begin_results = writing.write_results = summary.print_result = lambda *_: None
"""


def cpu_seconds(program: str, folder: Path) -> float:
    """One `run` in a new process, which imports the package from `folder` if it is there."""
    session = data_folder().resolve() / "arm" / "session.toml"
    command = [sys.executable, "-c", program, "run", str(session), "-o", "out"]
    one_thread = {**os.environ, "OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    subprocess.run(command, cwd=folder, env=one_thread, check=True, capture_output=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def check_out(revision: str, folder: Path) -> None:
    archive = subprocess.check_output(["git", "archive", revision], cwd=Path(__file__).parents[1])
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
    for package in ("plugins", "models"):
        (folder / package).rename(folder / f"opensim_mimu_{package}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--against", metavar="REVISION")
    revision = parser.parse_args().against
    with tempfile.TemporaryDirectory() as now, tempfile.TemporaryDirectory() as then:
        jobs = {"with the report": (RUN, now), "without it": (LEAVE_OUT_REPORT + RUN, now)}
        if revision:
            check_out(revision, Path(then))
            jobs[f"at {revision}"] = (RUN, then)
        rounds = [
            [cpu_seconds(program, Path(folder)) for program, folder in jobs.values()]
            for _ in range(REPEATS)
        ]
    best = dict(zip(jobs, map(min, zip(*rounds, strict=True)), strict=True))
    report_s = best["with the report"] - best["without it"]
    print(f"| `run` | CPU seconds, best of {REPEATS} | the report's {report_s:.2f} s against it |")
    print("|---|---|---|")
    for name, seconds in best.items():
        print(f"| {name} | {seconds:.2f} | {report_s / seconds:.0%} |")


if __name__ == "__main__":
    main()
