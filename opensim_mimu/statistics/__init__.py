"""The agreement statistics of Picerno 2019 and Crabolu 2017, on plain arrays."""

from .limits import BlandAltman, Limits, bland_altman, bland_altman_sample_size
from .methods import CentreErrors, MethodComparison, PairTest, centre_errors, compare_methods
from .waveforms import Agreement, agreement, find_cycles, range_of_motion

__all__ = [
    "Agreement",
    "BlandAltman",
    "CentreErrors",
    "Limits",
    "MethodComparison",
    "PairTest",
    "agreement",
    "bland_altman",
    "bland_altman_sample_size",
    "centre_errors",
    "compare_methods",
    "find_cycles",
    "range_of_motion",
]
