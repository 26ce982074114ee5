"""The catalog of programs, their self-docs, and the built-in programs."""
