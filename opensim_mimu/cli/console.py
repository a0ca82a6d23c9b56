"""Everything that a command prints.

Results go to standard output; warnings, errors and progress go to standard error. Text is printed
as it is: never read as markup, never wrapped or cut, and with control characters made visible.
"""

import codecs
import io
import re
import sys
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING

from rich.cells import cell_len
from rich.console import Console
from rich.text import Text

if TYPE_CHECKING:
    from ..values.data import Notice, Progress

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")
_SPELLINGS = {
    **{"°": " deg", "±": "+/-", "−": "-", "–": "-", "—": "-", "→": "->", "×": "x", "·": "*"},
    **{"≤": "<=", "≥": ">=", "≈": "~", "µ": "u", "μ": "u", "ω": "omega", "²": "^2", "…": "..."},
    **{"‘": "'", "’": "'", "“": '"', "”": '"'},
}

_TRIALS_WARNED_OF = 5


def say(text: str = "", style: str = "") -> None:
    """Print a result. `style`, such as "bold", applies on a terminal only."""
    _print(Text(_visible(text), style))


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]], title: str = "") -> None:
    """Print aligned columns, one whole row a line. A cell of None is left empty."""
    lines = [
        [" ".join(_visible("" if cell is None else str(cell)).split()) for cell in row]
        for row in (header, *rows)
    ]
    widths = [max(map(cell_len, column)) for column in zip(*lines, strict=True)]
    if title:
        say(title, "bold")
    for number, cells in enumerate(lines):
        padded = (cell + " " * (w - cell_len(cell)) for cell, w in zip(cells, widths, strict=True))
        say("  ".join(padded).rstrip(), "underline" if number == 0 else "")


def print_notices(notices: "Iterable[Notice]") -> None:
    """Print each distinct notice as a warning, with its code and the trial it is about.

    One that comes back in trial after trial is printed for the first few, and then counted.
    """
    trials: dict[tuple[str, str | None], dict[str, None]] = {}
    for notice in dict.fromkeys(notices):
        if notice.trial is not None:
            seen = trials.setdefault((notice.code, notice.sensor), {})
            seen[notice.trial] = None
            if notice.trial not in list(seen)[:_TRIALS_WARNED_OF]:
                continue
        unnamed = notice.trial is not None and f'"{notice.trial}"' not in notice.message
        place = f'trial "{notice.trial}": ' if unnamed else ""
        print_warning(f"{place}{notice.message} [{notice.code}]")
    for (code, sensor), seen in trials.items():
        if (more := len(seen) - _TRIALS_WARNED_OF) > 0:
            whose = f"the {sensor} sensor has" if sensor else "there is"
            print_warning(f"In {more} more of the trials {whose} the same warning. [{code}]")


def print_warning(message: str) -> None:
    _print_labelled("warning: ", "bold yellow", message)


def print_error(message: str) -> None:
    _print_labelled("error: ", "bold red", message)


@contextmanager
def progress_bar(log: bool = False) -> "Iterator[Progress]":
    """A progress callback that draws a bar on a terminal.

    Anywhere else it is silent, or with `log` prints a line for each step, for a long job's log.
    """
    terminal = Console(stderr=True)
    if not terminal.is_interactive:
        terminal.quiet = not log
        yield lambda doing, done: terminal.print(Text(f"{done:4.0%} {_visible(doing)}"))
        return
    from rich import progress

    with progress.Progress(
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeElapsedColumn(),
        progress.TextColumn("{task.description}", markup=False),
        console=terminal,
        transient=True,
        redirect_stdout=sys.stdout.isatty(),
    ) as bar:
        task = bar.add_task("Starting", total=1.0)
        yield lambda doing, done: bar.update(task, description=_visible(doing), completed=done)


def tolerate_any_encoding() -> None:
    """Spell out what the terminal's encoding lacks, instead of failing on it."""
    codecs.register_error("opensim_mimu_spell", _spell)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="opensim_mimu_spell")


def _spell(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    spelt = (
        _SPELLINGS.get(letter)
        or unicodedata.normalize("NFKD", letter).encode("ascii", "ignore").decode()
        or "?"
        for letter in error.object[error.start : error.end]
    )
    return "".join(spelt), error.end


def _visible(text: str) -> str:
    return _CONTROL.sub(lambda found: f"\\x{ord(found[0]):02x}", text)


def _print_labelled(label: str, style: str, message: str) -> None:
    body = ("\n" + " " * len(label)).join(_visible(message).split("\n"))
    _print(Text.assemble((label, style), body), stderr=True)


def _print(text: Text, stderr: bool = False) -> None:
    Console(stderr=stderr).print(text, soft_wrap=True)
