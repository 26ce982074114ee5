"""Data without trace headers: native 32-bit floats, numbers as text, and outpar= reports."""

from __future__ import annotations

import contextlib
import io
import os
import stat
import sys
from collections.abc import Iterator
from typing import IO

import numpy as np

from tkdsu.apps.builtin.numerics import Floats
from tkdsu.apps.memory import free_memory, need_memory
from tkdsu.apps.params import need
from tkdsu.disk import replacing
from tkdsu.errors import UserError, WorkError, explain
from tkdsu.lexer.floats import refuse_text
from tkdsu.lexer.table import STDIN
from tkdsu.lexer.text import text_pieces
from tkdsu.traces.block import BLOCK_BYTES, Rows


def stdin() -> IO[bytes]:
    need(not os.isatty(0), "the input is not for typing; add < FILE")
    return open(0, "rb", closefd=False)


def _bytes_left(file: IO[bytes]) -> int:
    """0 if that is not known."""
    status = os.fstat(file.fileno())
    return status.st_size - file.tell() if stat.S_ISREG(status.st_mode) else 0


def check_whole(size: int, width: int, setting: str) -> None:
    if size % width:
        raise WorkError(
            f"the input's {size:,} bytes do not fit {setting}: they are {size // width:,} rows of "
            f"{width:,} bytes, and {size % width:,} over; check that, and that it has no headers"
        )


def input_rows(width: int, setting: str, floats: bool = True) -> Iterator[Rows]:
    """All of stdin, in rows of `width` bytes. `setting` is the name=value that gave the width."""
    need_memory(2 * width, f"one row of {setting}")
    size = 0
    with stdin() as file:
        whole = _bytes_left(file)
        while data := file.read(max(1, BLOCK_BYTES // width) * width):
            if floats and not size:
                refuse_text(STDIN, data)
            check_whole(whole, width, setting)
            size += len(data)
            check_whole(size, width, setting)
            yield np.frombuffer(data, np.uint8).reshape(-1, width)
    if not size:
        raise WorkError("the input is empty")


def whole_input(n1: int, n2: int | None, copies: float, value_bytes: int = 4) -> Rows:
    """Stdin as n2 rows of n1 values, if there is room for so many `copies` of it."""
    width, held, free = n1 * value_bytes, bytearray(), free_memory()
    with stdin() as file:
        need_memory(copies * _bytes_left(file), "the input", free)
    for rows in input_rows(width, f"n1={n1}", floats=value_bytes == 4):
        need_memory(copies * (len(held) + rows.size), "too much input: its start alone", free)
        held += rows.data
    if n2 not in (None, count := len(held) // width):
        raise WorkError(f"n2={n2}, but the input has {count:,} rows of n1={n1}; check both")
    return np.frombuffer(held, np.uint8).reshape(-1, width)


def floats_in(name: str, path: str, count: int | None = None) -> Floats:
    """The floats in the file of the parameter `name`, which must be `count` if that is given."""
    try:
        with open(path, "rb") as file:
            need_memory(_bytes_left(file), f"{name}={path}")
            data = file.read(-1 if count is None else 4 * count + 1)
    except OSError as error:
        raise UserError(f"{name}: {explain(error)}") from None
    refuse_text(f"{name}={path}", data)
    if count is not None and len(data) != 4 * count:
        found = "more" if len(data) > 4 * count else f"{len(data) // 4:,}"
        raise UserError(f"{name}={path} must hold {count:,} 32-bit floats, and has {found}")
    need(len(data) % 4 == 0, f"{name}={path} is not 32-bit floats; a2b makes those from text")
    values = np.frombuffer(data, np.float32)
    need(np.isfinite(values).all(), f"{name}={path} holds NaN or infinity; check its byte order")
    return values


def input_text() -> Iterator[str]:
    with stdin() as file:
        yield from text_pieces(file, STDIN, "table of numbers")


@contextlib.contextmanager
def text_file(path: str) -> Iterator[IO[str]]:
    """One that takes its name only when it is whole."""
    with replacing(path) as file:
        text = io.TextIOWrapper(file, write_through=True)
        try:
            yield text
        finally:
            text.detach()


def report(path: str | None) -> contextlib.AbstractContextManager[IO[str]]:
    """Where an outpar= goes. SU's default is the terminal; ours is stderr, which a flow logs."""
    if path in (None, "/dev/tty", "/dev/stderr"):
        return contextlib.nullcontext(sys.stderr)
    if path == "/dev/stdout":  # to open it anew would empty a file that is being added to
        return open(1, "w", closefd=False)
    return text_file(str(path))
