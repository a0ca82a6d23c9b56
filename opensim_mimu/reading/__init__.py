"""Sensor files in, trials on one clock out."""
