"""The session file."""

from .loading import load_session
from .schema import Session, TrialSettings

__all__ = ["Session", "TrialSettings", "load_session"]
