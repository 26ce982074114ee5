"""Programs that serve shell scripts, and handle no data."""
