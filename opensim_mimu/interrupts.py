"""Answering Ctrl-C and SIGTERM."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any


def unwind(number: int, _frame: object) -> None:
    """A handler that exits through every `finally`, so that half-written results are removed."""
    raise SystemExit(128 + number)


@contextmanager
def handling(number: int, handler: Callable[[int, Any], None] | signal.Handlers) -> Iterator[None]:
    """Set a signal's handler for a while. Only the main thread can, so elsewhere this is idle."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    previous = signal.signal(number, handler)
    try:
        yield
    finally:
        signal.signal(number, previous)
