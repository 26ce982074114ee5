"""Data sets stored in sections, and header indexes."""
