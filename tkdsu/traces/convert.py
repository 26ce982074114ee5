"""The filters that a run puts between a file or program and one that needs another form."""

from __future__ import annotations

import sys
from collections.abc import Iterable
from typing import IO

from tkdsu.errors import UserError
from tkdsu.traces import segy
from tkdsu.traces.block import BLOCK_BYTES, Block, reorder
from tkdsu.traces.layout import IEEE
from tkdsu.traces.order import chained_order
from tkdsu.traces.stream import Lookahead, Reader, write_rows


def _pass_on(source: Lookahead) -> int:
    while len(data := source.take(BLOCK_BYTES)):
        write_rows(sys.stdout.buffer, data)
    return 0


def to_order(args: list[str]) -> int:
    """[ORDER]: copy stdin to stdout, SU traces in that byte order and anything else untouched."""
    source, out = Lookahead(sys.stdin.buffer), sys.stdout.buffer
    if not chained_order(source.peek, "the input"):
        return _pass_on(source)
    reader = Reader(source)
    for rows in reader.chunks():
        write_rows(out, reorder(rows, reader.order, args[0]))
    return 0


def from_segy(args: list[str]) -> int:
    """[PATH, ORDER]: write a SEG-Y file to stdout as SU traces in that byte order."""
    path, order = args
    with open(path, "rb") as file:
        reader = Reader(file, path)
        for rows in reader.chunks():
            write_rows(sys.stdout.buffer, reorder(rows, reader.order, order))
    return 0


def to_segy(args: list[str]) -> int:
    """Copy the traces on stdin to stdout as SEG-Y, in IEEE floats so that nothing is lost.

    With ["any"], input that is not SU traces, such as SEG-Y already, passes untouched.
    """
    source = Lookahead(sys.stdin.buffer)
    if args == ["any"] and not chained_order(source.peek, "the input"):
        return _pass_on(source)
    write_segy(sys.stdout.buffer, Reader(source), IEEE)
    return 0


def write_segy(
    file: IO[bytes], blocks: Iterable[Block], code: int, text: str = "", binary: bytes = b""
) -> None:
    started = False
    for block in blocks:
        if not started:
            ns, dt = block.samples.shape[1], int(block.headers["dt"][0])
            file.write(segy.file_header(ns, dt, code, text, binary))
            started = True
        write_rows(file, segy.encode(block, code))
    if not started:
        raise UserError("there are no traces to write as SEG-Y")
