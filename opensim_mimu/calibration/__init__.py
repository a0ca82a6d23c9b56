"""Choosing and running calibrators, and what they return."""
