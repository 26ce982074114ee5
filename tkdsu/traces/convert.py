"""The filters that a run puts between a file or program and one that needs another form."""

from __future__ import annotations

import sys
from collections.abc import Iterable
from functools import partial
from typing import IO, NamedTuple

from tkdsu.errors import UserError
from tkdsu.text import warn
from tkdsu.traces import segy
from tkdsu.traces.axes import DOMAINS
from tkdsu.traces.block import BLOCK_BYTES, Block, reorder
from tkdsu.traces.history import FlowHistory
from tkdsu.traces.layout import FILE_HEADER_BYTES, IEEE, TEXT_BYTES
from tkdsu.traces.order import chained_order
from tkdsu.traces.origin import SegyFileHeaders
from tkdsu.traces.probe import probe
from tkdsu.traces.segy_header import plain_text, updated
from tkdsu.traces.segy_words import Outgoing
from tkdsu.traces.stream import Lookahead, Reader, write_rows


def pass_on(source: Lookahead) -> int:
    while len(data := source.take(BLOCK_BYTES)):
        write_rows(sys.stdout.buffer, data)
    return 0


def to_order(args: list[str]) -> int:
    """[ORDER]: copy stdin to stdout, SU traces in that byte order and anything else untouched."""
    source, out = Lookahead(sys.stdin.buffer), sys.stdout.buffer
    if not chained_order(source.peek, "the input"):
        return pass_on(source)
    reader = Reader(source)
    for rows in reader.chunks():
        write_rows(out, reorder(rows, reader.order, args[0]))
    return 0


def from_segy(args: list[str]) -> int:
    """[PATH, ORDER]: write a file of another format to stdout as SU traces in that byte order."""
    path, order = args
    with open(path, "rb") as file:
        reader = Reader(file, path, probe(path).layout)
        for rows in reader.chunks():
            write_rows(sys.stdout.buffer, reorder(rows, reader.order, order))
    return 0


def to_segy(args: list[str]) -> int:
    """Copy the traces on stdin to stdout as SEG-Y, in IEEE floats so that nothing is lost.

    With ["any"], input that is not SU traces, such as SEG-Y already, passes untouched.
    """
    source = Lookahead(sys.stdin.buffer)
    if args == ["any"] and not chained_order(source.peek, "the input"):
        return pass_on(source)
    write_segy(sys.stdout.buffer, Reader(source), IEEE, Heading(SegyFileHeaders.given()))
    return 0


class Heading(NamedTuple):
    """Where the headers of a new SEG-Y file come from."""

    origin: SegyFileHeaders | None = None
    text: bytes = b""  # a text header, as it is to be stored, in place of the origin's
    binary: bytes = b""  # the same, for the binary header; big-endian
    reversed_if_unsure: bool = False  # see Outgoing


def write_segy(
    file: IO[bytes], blocks: Iterable[Block], code: int, heading: Heading | None = None
) -> None:
    origin, text, binary, reversed_if_unsure = heading or Heading()
    outgoing = Outgoing(origin, partial(warn, "writing SEG-Y"), reversed_if_unsure)
    kept = origin.head if origin else b""
    history = FlowHistory.given()
    if text:  # the user's own stays as it is
        history = FlowHistory(unit=history.unit)
    started = False
    for block in blocks:
        headers = outgoing(block.headers)
        if not started:
            ns, dt = block.samples.shape[1], int(headers["dt"][0])
            domain = DOMAINS.get(int(headers["trid"][0]), "time")
            exact = outgoing.exact_interval
            if not text and not (origin and origin.headers):
                text = plain_text(ns, exact or dt, domain, 2 if exact else 1)
            text = text or kept[:TEXT_BYTES]
            binary = binary or kept[TEXT_BYTES:FILE_HEADER_BYTES]
            head = (text + binary).ljust(FILE_HEADER_BYTES, b"\0") + kept[FILE_HEADER_BYTES:]
            head = history.written_in(head, partial(warn, "writing SEG-Y"))
            file.write(updated(head, ns, dt, code, exact, 0 if outgoing.is_revision_0 else 1))
            started = True
        write_rows(file, segy.encode(Block(headers, block.samples), code))
    if not started:
        raise UserError("there are no traces to write as SEG-Y")
