"""The `run` command."""

from pathlib import Path
from typing import Annotated

import typer

from .. import console, summary


def command(
    session: Annotated[Path, typer.Argument(help="The session file.", metavar="SESSION.toml")],
    out: Annotated[Path, typer.Option("--out", "-o", help="The folder for the results.")],
) -> None:
    """Calibrate, personalise the model, solve the joint angles and report."""
    from ...pipeline import run

    with console.progress_bar() as progress:
        result = run(session, out, progress=progress)
    summary.print_result(result)
