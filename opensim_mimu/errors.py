"""The errors that a user can act on."""


class MimuError(ValueError):
    """Bad input. The message names the place, the cause and the next step."""


class CalibrationError(MimuError):
    """The trials do not allow this estimate. Under `auto`, the next best method is tried."""
