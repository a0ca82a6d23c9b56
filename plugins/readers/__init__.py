"""The built-in sensor file readers."""
