"""Optical markers, and the cross-check against them."""
