"""Text to tokens, and the quoting that inverts it."""
