"""Time to read a sensor file, as a ratio to `pandas.read_csv` on the same file.

The files are a real Movella DOT recording repeated to each length, and its plain CSV conversion.
"""

import os
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import pandas as pd

from opensim_mimu.reading.files import read_recordings
from opensim_mimu.reading.plain_csv import write_plain_csv
from opensim_mimu.reading.trials import load_trial
from opensim_mimu.registry import load_plugins
from opensim_mimu.session import load_session

MINUTES = (1, 10, 100)
RATE_HZ = 120
SENSORS = {"thorax": "1TRK", "upper_arm": "3RUA", "forearm": "4RLA"}


def write_dot_file(source: Path, target: Path, minutes: int) -> None:
    lines = source.read_text().splitlines()
    values = [line.split(",", 2)[2] for line in lines[3:2903]]
    with target.open("w") as file:
        file.write("\n".join(lines[:2]) + "\n")
        for row in range(minutes * 60 * RATE_HZ):
            ticks = row * 10**6 // RATE_HZ % 2**32
            file.write(f"{row}, {ticks},{values[row % len(values)]}\n")


def write_session(recording: Path, folder: Path, minutes: int) -> Path:
    for text in SENSORS.values():
        write_dot_file(next(recording.glob(f"{text}*")), folder / f"{text}.csv", minutes)
    sensors = "".join(f'{role} = "{text}"\n' for role, text in SENSORS.items())
    (folder / "session.toml").write_text(
        f'[subject]\nid = "long"\nside = "right"\n[sensors]\n{sensors}'
        '[[trials]]\nname = "long"\ntask = "motion"\nfiles = "*.csv"\n'
    )
    return folder / "session.toml"


def best_s(job: Callable[[], object], repeats: int = 3) -> float:
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        job()
        times.append(time.perf_counter() - start)
    return min(times)


def main() -> None:
    default = Path(__file__).resolve().parents[2] / "shared" / "data"
    recording = Path(os.environ.get("OPENSIM_MIMU_DATA", default)) / "arm" / "drink"
    registry = load_plugins()
    print("| job | minutes | MB | this (s) | pandas.read_csv (s) | ratio |")
    print("|---|---|---|---|---|---|")
    for minutes in MINUTES:
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            session = load_session(write_session(recording, folder, minutes), registry)
            dots, plain = sorted(folder.glob("*.csv")), folder / "plain.txt"
            write_plain_csv(read_recordings(dots[0], registry=registry)[0], plain)
            whole_trial = partial(load_trial, session, session.trials[0], registry)
            jobs = [
                ("read one DOT file", partial(read_recordings, dots[0], None, registry), dots[:1]),
                ("read one plain CSV", partial(read_recordings, plain, None, registry), [plain]),
                ("read, check and align three DOT files", whole_trial, dots),
            ]
            for label, job, files in jobs:
                ours_s = best_s(job)
                peer_s = sum(
                    best_s(partial(pd.read_csv, file, skiprows=int(file in dots))) for file in files
                )
                size_mb = sum(file.stat().st_size for file in files) / 1e6
                print(
                    f"| {label} | {minutes} | {size_mb:.0f} | {ours_s:.3f} | {peer_s:.3f} "
                    f"| {ours_s / peer_s:.2f} |"
                )


if __name__ == "__main__":
    main()
