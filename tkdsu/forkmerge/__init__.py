"""Copies of one program, each on a part of the input."""
