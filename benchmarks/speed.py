"""The whole `run` against OpenSense's IK step alone, on Rajagopal2016.

A simulated subject with three sensors at 100 Hz does the calibration minute and then reaches about
for 10 minutes, and for 100. `run` is timed as a command, from start-up to the last file. OpenSim's
IMU tool is timed on the files that `run` wrote, without its import: on their first 30 s, or with
`--full` on all 10 minutes. It needs Linux or macOS, to read a process's peak memory.
"""

import argparse
import contextlib
import json
import multiprocessing
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from pathlib import Path

from benchmarks.real_data import data_folder

MINUTES = (10, 100)
RATE_HZ = 100
STOCK_STRETCH_S = 30
REPEATS = 3


def write_subject(folder: Path, minutes: int, model: Path) -> int:
    """Write a session and return the number of frames in its motion trial."""
    from opensim_mimu.simulation import Conditions, movements, simulate, write_session

    scripts = [*movements.calibration_scripts(), movements.reach(duration_s=60 * minutes + 2)]
    subject = simulate(conditions=Conditions(rate_hz=RATE_HZ), scripts=scripts)
    *calibration, reach = subject.trials
    rows = slice(60 * minutes * RATE_HZ)
    sensors = {role: signals[rows] for role, signals in reach.sensors.items()}
    reach = replace(reach, time_s=reach.time_s[rows], sensors=sensors)
    table = f"[model]\nfile = {json.dumps(str(model))}"
    write_session(replace(subject, trials=(*calibration, reach)), folder, (), table)
    return len(reach.time_s)


def time_run(folder: Path) -> tuple[float, float]:
    """The seconds and the peak bytes of one `run`."""
    command = [sys.executable, "-m", "opensim_mimu", "run", "session.toml", "-o", "out"]
    with tempfile.TemporaryFile() as log:
        start = time.perf_counter()
        child = subprocess.Popen(command, cwd=folder, stdout=log, stderr=log)
        _, status, usage = os.wait4(child.pid, 0)
        seconds = time.perf_counter() - start
        child.returncode = os.waitstatus_to_exitcode(status)
        if child.returncode:
            log.seek(0)
            raise SystemExit(log.read().decode())
    return seconds, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def time_stock(out: Path, frames: int) -> tuple[float, float]:
    """The tool's seconds on the first frames, and how far its segments are from ours (° RMS)."""
    import numpy as np
    import opensim as osim
    from scipy.spatial.transform import Rotation

    def segments(motion_file: str) -> Rotation:
        table, turns = osim.TimeSeriesTable(motion_file), []
        for row in table.getMatrix().to_numpy()[:frames]:
            for name, value in zip(table.getColumnLabels(), row, strict=True):
                coordinate = model.getCoordinateSet().get(name)
                angular = coordinate.getMotionType() == osim.Coordinate.Rotational
                coordinate.setValue(state, np.radians(value) if angular else value, False)
            model.realizePosition(state)
            for body in ("torso", "humerus_r", "radius_r"):
                turn = model.getBodySet().get(body).getRotationInGround(state)
                turns.append([[turn.get(i, j) for j in range(3)] for i in range(3)])
        return Rotation.from_matrix(turns)

    osim.Logger.setLevelString("Off")
    with contextlib.chdir(out):
        # The tool gets only these rows, so that it is not charged for reading the others.
        header, table = Path("reach_orientations.sto").read_text().split("endheader\n")
        rows = table.splitlines()[: frames + 1]
        Path("reach_orientations.sto").write_text("\n".join([f"{header}endheader", *rows, ""]))
        tool, model = osim.IMUInverseKinematicsTool("reach_ik_setup.xml"), osim.Model("model.osim")
        tool.set_time_range(1, float(rows[-1].split()[0]))
        start = time.perf_counter()
        tool.run()
        seconds = time.perf_counter() - start
        state = model.initSystem()
        apart = segments("reach_ik.mot").inv() * segments("opensense/reach_ik_opensense.mot")
    return seconds, float(np.degrees(np.sqrt(np.mean(apart.magnitude() ** 2))))


def main(arguments: Sequence[str] = ()) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--full", action="store_true", help="give OpenSense all 10 minutes")
    full = parser.parse_args(arguments).full
    model = data_folder().resolve() / "models" / "Rajagopal2016.osim"

    # A child's peak memory starts from its parent's, so the heavy work is done in other processes.
    spawn = multiprocessing.get_context("spawn")
    runs = []
    with (
        tempfile.TemporaryDirectory() as scratch,
        ProcessPoolExecutor(1, spawn, max_tasks_per_child=1) as pool,
    ):
        for minutes in MINUTES:
            folder = Path(scratch, str(minutes))
            frames = pool.submit(write_subject, folder, minutes, model).result()
            seconds, peaks = zip(*(time_run(folder) for _ in range(REPEATS)), strict=True)
            runs.append((minutes, frames, min(seconds), max(peaks)))
        stock_frames = runs[0][1] if full else STOCK_STRETCH_S * RATE_HZ
        out = Path(scratch, str(MINUTES[0]), "out")
        stock_s, apart_deg = pool.submit(time_stock, out, stock_frames).result()

    stock_rate = stock_frames / stock_s
    print("| job | frames | seconds | frames a second | against OpenSense | peak memory |")
    print("|---|---|---|---|---|---|")
    print(f"| OpenSense, IK alone | {stock_frames} | {stock_s:.1f} | {stock_rate:.0f} | 1× | |")
    for minutes, frames, best_s, peak in runs:
        print(
            f"| `run`, {minutes} minutes | {frames} | {best_s:.1f} | {frames / best_s:.0f} "
            f"| {frames / best_s / stock_rate:.0f}× | {peak / 1e9:.2f} GB |"
        )
    growth = runs[1][2] / runs[0][2]
    print(f"\nEach `run` is the best of {REPEATS}. The longer took {growth:.1f} times as long.")
    print(f"The two solvers' segments differ by {apart_deg:.3f}° RMS.")


if __name__ == "__main__":
    main(sys.argv[1:])
