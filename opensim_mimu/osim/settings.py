"""The [model] table of the session file."""

from pathlib import Path

from ..section import Section


class ModelSettings(Section):
    """Which model to personalise, and how."""

    file: Path | None = None
