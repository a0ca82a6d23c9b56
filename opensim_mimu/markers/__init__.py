"""Optical markers: reading them, and checking the sensors' results against them."""

from .check import cross_check
from .files import describe_markers, read_markers
from .paths import Markers
from .validation import CurvePair, TrialValidation, Validation

__all__ = [
    "CurvePair",
    "Markers",
    "TrialValidation",
    "Validation",
    "cross_check",
    "describe_markers",
    "read_markers",
]
