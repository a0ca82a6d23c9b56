"""Sensor errors and orientation: from what was recorded to what can be calibrated."""
