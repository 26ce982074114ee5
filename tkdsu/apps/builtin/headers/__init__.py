"""Programs that set and show headers."""
