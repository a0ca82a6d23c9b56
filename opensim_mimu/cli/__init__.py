"""The command line: finds the commands, and turns every failure into one message."""

import atexit
import gc
import pkgutil
import signal
from collections.abc import Sequence
from importlib import import_module
from importlib.metadata import version
from typing import Annotated

import typer

from ..support.failures import describe_failure
from ..support.interrupts import STOP_SIGNALS, Stopped, stopping_on
from . import commands, console

PROGRAM = "opensim-mimu"


# The help lists these first, in the order that a new user needs them.
_FIRST = ("demo", "init", "run", "batch", "inspect", "convert")


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command and return its exit status. `arguments` default to the process's own."""
    if arguments is None:
        _collect_garbage_rarely()
    console.tolerate_any_encoding()
    try:
        with stopping_on(*STOP_SIGNALS):
            _application()(arguments, prog_name=PROGRAM)
    except Stopped as stop:
        word = "interrupted" if stop.number == signal.SIGINT else "terminated"
        console.print_error(f"{word}. No result was left half-written.")
        return 128 + stop.number
    except SystemExit as end:
        return end.code if isinstance(end.code, int) else int(end.code is not None)
    except Exception as error:
        console.print_error(describe_failure(error))
        return 1
    return 0


def _collect_garbage_rarely() -> None:
    """Start-up makes many lasting objects, and sweeping them again and again slows a run."""
    gc.set_threshold(400_000)
    atexit.register(gc.freeze)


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
            command = import_module(f"{commands.__name__}.{name}").command
            summary = (command.__doc__ or "").partition("\n")[0]  # which would otherwise be cut
            app.command(name.replace("_", "-"), short_help=summary)(command)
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
    """A personalised OpenSim model and joint angles from wearable sensors."""
