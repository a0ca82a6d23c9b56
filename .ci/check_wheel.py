"""Check that a wheel holds every tracked file of the three packages, and no other import name.

Run from the checkout: python .ci/check_wheel.py WHEEL
"""

import subprocess
import sys
import tomllib
import zipfile
from pathlib import Path


def problems(wheel: Path) -> list[str]:
    with zipfile.ZipFile(wheel) as archive:
        held = {name for name in archive.namelist() if ".dist-info/" not in name}
    project = tomllib.loads(Path("pyproject.toml").read_text(encoding="utf-8"))
    expected = {
        package + name.removeprefix(folder)
        for package, folder in project["tool"]["setuptools"]["package-dir"].items()
        for name in subprocess.check_output(["git", "ls-files", folder], text=True).splitlines()
        if not name.endswith(".md")
    }
    top_level = {name.partition("/")[0] for name in held}
    found = [f"{name} is missing" for name in sorted(expected - held)]
    found += [f"{name} is a top-level name" for name in top_level if "opensim_mimu" not in name]
    if not any(name.endswith(".osim") for name in held):
        found.append("the bundled model is missing")
    return found


if __name__ == "__main__":
    sys.exit("\n".join(f"error: in the wheel, {p}" for p in problems(Path(sys.argv[1]))) or None)
