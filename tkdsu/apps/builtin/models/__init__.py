"""Velocity models, as bare floats."""
