"""A node that runs as copies is written: forkmerge, its own words, the program, and its words.

This stands apart from `steps` so that the window can name its icons without loading that module.
"""

from __future__ import annotations

from collections.abc import Sequence

FORKMERGE = "forkmerge"


def unwrap(app: str, args: Sequence[str]) -> tuple[tuple[str, ...] | None, str, tuple[str, ...]]:
    """forkmerge's own words, or None for any other node; then the program and its arguments."""
    at = next((at for at, word in enumerate(args) if "=" not in word), None)
    if app != FORKMERGE or at is None:
        return None, app, tuple(args)
    return tuple(args[:at]), args[at], tuple(args[at + 1 :])
