"""The built-in orientation filters."""
