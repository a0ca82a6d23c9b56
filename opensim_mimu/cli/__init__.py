"""The command line: finds the commands, and turns every failure into one message."""

import os
import pkgutil
import signal
import threading
import traceback
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib import import_module
from importlib.metadata import version
from typing import Annotated

import typer

from ..failures import DEBUG_VARIABLE, describe_failure
from . import commands, console

PROGRAM = "opensim-mimu"


# The help lists these first, in the order that a new user needs them.
_FIRST = ("demo", "init", "run", "batch", "inspect", "convert")
_STOPPED = {128 + signal.SIGINT: "interrupted", 128 + signal.SIGTERM: "terminated"}


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command and return its exit status. `arguments` default to the process's own."""
    console.tolerate_any_encoding()
    status = 0
    try:
        with _exit_on_sigterm():
            _application()(arguments, prog_name=PROGRAM)
    except KeyboardInterrupt:
        status = 128 + signal.SIGINT
    except SystemExit as stop:
        status = stop.code if isinstance(stop.code, int) else int(stop.code is not None)
    except Exception as error:
        if os.environ.get(DEBUG_VARIABLE, "0") not in ("", "0"):
            traceback.print_exc()
        console.print_error(describe_failure(error))
        status = 1
    if status in _STOPPED:
        console.print_error(f"{_STOPPED[status]}. No result was left half-written.")
    return status


def _application() -> typer.Typer:
    app = typer.Typer(
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,  # help names TOML tables, which markup would swallow
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )
    app.callback()(_program)
    found = {module.name for module in pkgutil.iter_modules(commands.__path__)}
    for name in [*(name for name in _FIRST if name in found), *sorted(found - set(_FIRST))]:
        if not name.startswith("_"):
            module = import_module(f"{commands.__name__}.{name}")
            app.command(name.replace("_", "-"))(module.command)
    return app


def _print_version(asked: bool) -> None:
    if asked:
        console.say(f"{PROGRAM} {version(PROGRAM)}")
        raise typer.Exit


def _program(
    _: Annotated[
        bool,
        typer.Option("--version", help="Show the version.", callback=_print_version, is_eager=True),
    ] = False,
) -> None:
    """A personalised OpenSim arm model and joint angles from wearable sensors."""


@contextmanager
def _exit_on_sigterm() -> Iterator[None]:
    """Unwind on SIGTERM as on Ctrl-C, so that half-written results are cleared away."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return

    def stop(number: int, _frame: object) -> None:
        raise SystemExit(128 + number)

    previous = signal.signal(signal.SIGTERM, stop)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, previous)
