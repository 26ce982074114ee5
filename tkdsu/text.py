"""Sizes, names and tables as users read them."""

from __future__ import annotations

import re
import sys


def printable(text: str) -> str:
    """With control characters spelt out, so that a terminal takes none for a command."""
    unsafe = r"[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff]"
    return re.sub(unsafe, lambda match: repr(match[0])[1:-1], text)


def size_text(size: float) -> str:
    for unit in ("B", "kB", "MB", "GB", "TB"):  # noqa: B007
        if size < 999.5:
            break
        size /= 1000
    return f"{size:.3g} {unit}"


def traces_text(count: int) -> str:
    return plural(count, "trace")


def plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def table(rows: list[list[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)


def node_number(sequence: int, node: int) -> str:
    return f"{sequence}.{node}" if sequence > 1 else str(node)


def say(message: str) -> None:
    print(printable(message), file=sys.stderr, flush=True)


def warn(program: str, message: str) -> None:
    say(f"{program}: warning: {message}")
