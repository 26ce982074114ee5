"""Programs that take traces to and from other formats."""
