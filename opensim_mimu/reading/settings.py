"""The [recording] table of the session file."""

from pydantic import Field

from ..section import Section


class RecordingSettings(Section):
    """What the sensor files cannot tell about themselves."""

    rate_hz: float | None = Field(default=None, gt=0)
