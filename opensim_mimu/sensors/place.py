"""Saying where an error arose."""

from collections.abc import Iterator
from contextlib import contextmanager

from ..errors import MimuError


@contextmanager
def at(place: str) -> Iterator[None]:
    """Put the place before the message of an algorithm, which knows nothing of files."""
    try:
        yield
    except MimuError as error:
        raise type(error)(f"{place}: {error}") from error
