"""A simulated arm with known geometry.

`simulate(Arm(...), Conditions(...), scripts, seed)` gives the sensors' trials and the truth;
`movements` has the scripts, and `write_session` saves the subject as files that `run` reads.
"""

from . import movements
from .anatomy import Arm
from .conditions import Conditions
from .files import write_session
from .subject import SimulatedSubject, simulate

__all__ = ["Arm", "Conditions", "SimulatedSubject", "movements", "simulate", "write_session"]
