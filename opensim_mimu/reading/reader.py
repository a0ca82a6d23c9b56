"""What a reader plugin provides."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from ..data import Recording
from .settings import RecordingSettings


@dataclass(frozen=True)
class Reader:
    """One sensor file format, recognised by its content."""

    name: str
    description: str
    recognises: Callable[[Path, str], bool]
    read: Callable[[Path, RecordingSettings], Sequence[Recording]]
