"""What a reader plugin needs to describe a table's columns, units and clock."""

from .assemble import UNIX_CLOCK, make_recording
from .header import Table, find_table, open_table
from .layout import (
    Channel,
    Layout,
    Samples,
    axes,
    read_interleaved,
    read_samples,
    read_side_by_side,
)
from .reader import Reader, no_labels
from .settings import RecordingSettings

__all__ = [
    "UNIX_CLOCK",
    "Channel",
    "Layout",
    "Reader",
    "RecordingSettings",
    "Samples",
    "Table",
    "axes",
    "find_table",
    "make_recording",
    "no_labels",
    "open_table",
    "read_interleaved",
    "read_samples",
    "read_side_by_side",
]
