"""The built-in readers, orientation filters and calibrators."""
