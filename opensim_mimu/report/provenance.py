"""What it takes to repeat a run."""

import os
import platform
from collections.abc import Iterable, Mapping
from contextlib import suppress
from importlib.metadata import PackageNotFoundError, entry_points, version
from pathlib import Path

from ..hookspecs import PROJECT
from ..result import Result
from ..support.output import checksum

_LIBRARIES = ("opensim", "numpy", "scipy", "PyWavelets", "vqf", "ezc3d", "polars")


def versions() -> dict[str, str]:
    """Those of the plugins, of the libraries that compute, and of Python."""
    plugins = sorted({point.dist.name for point in entry_points(group=PROJECT) if point.dist})
    versions = {}
    for name in (*plugins, *_LIBRARIES):
        with suppress(PackageNotFoundError):  # OpenSim from conda has no such record
            versions[name] = version(name)
    return versions | {"Python": platform.python_version()}


def settings(result: Result) -> list[tuple[str, str]]:
    """Every setting that has a value, defaults included, by its table in the session file."""

    def line(table: dict[str, object]) -> str:
        shown = {
            k: _relative(v, result.session.folder) if isinstance(v, Path) else v
            for k, v in table.items()
        }
        return ", ".join(
            f"{key} = {value}" for key, value in shown.items() if value not in ({}, ())
        )

    tables = result.session.model_dump(by_alias=True, exclude_none=True, exclude={"path"})
    trials = [
        ("[[trials]]", line({**t, "files": " ".join(t["files"])})) for t in tables.pop("trials")
    ]
    return [(f"[{name}]", text) for name, table in tables.items() if (text := line(table))] + trials


def inputs(paths: Iterable[Path], folder: Path) -> dict[str, Path]:
    """Each file that was read, under the name that the page gives it."""
    return {_relative(path, folder): path.absolute() for path in paths}


def checksums(files: Mapping[str, Path]) -> dict[str, str]:
    """The SHA-256 of each of the `inputs`."""
    return {name: checksum(path) for name, path in files.items()}


def _relative(path: Path, folder: Path) -> str:
    """From the session's folder, so that a shared report does not show where that is."""
    try:
        return Path(os.path.relpath(path, folder)).as_posix()
    except ValueError:  # on another drive
        return path.name
