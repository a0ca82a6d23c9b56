"""The built-in sensor file readers."""

from opensim_mimu.hookspecs import hookimpl
from opensim_mimu.reading.reader import Reader

from .plain import PLAIN
from .xsens import DOT, XSENS


@hookimpl
def mimu_readers() -> list[Reader]:
    return [DOT, XSENS, PLAIN]
