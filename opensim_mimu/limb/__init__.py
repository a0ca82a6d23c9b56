"""One joint angle from one sensor."""

from .angle import LimbAngle, angle_from_orientation
from .from_file import limb_angle

__all__ = ["LimbAngle", "angle_from_orientation", "limb_angle"]
