"""A simulated arm with known geometry."""
