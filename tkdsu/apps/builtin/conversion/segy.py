"""segyread, segywrite and segyclean."""

from __future__ import annotations

import os
import re
import struct
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tkdsu.apps.header_values import set_field
from tkdsu.apps.params import Values, need
from tkdsu.apps.trace_input import Traces
from tkdsu.disk import replacing
from tkdsu.text import say, warn
from tkdsu.traces import segy
from tkdsu.traces.block import Block, Rows, to_block
from tkdsu.traces.convert import Heading, write_segy
from tkdsu.traces.header import HEADER_BYTES, NATIVE, PREFIX, working_order
from tkdsu.traces.layout import (
    FILE_HEADER_BYTES,
    FORMAT_NAMES,
    FORMATS,
    IBM,
    IEEE,
    TEXT_BYTES,
    FileWord,
)
from tkdsu.traces.origin import STANDS_IN, SegyFileHeaders
from tkdsu.traces.probe import probe
from tkdsu.traces.segy_header import big_endian, decode_text
from tkdsu.traces.stream import Lookahead, Reader, stream_layout

REEL = "3i24h"  # the binary header's words that SU knows; bfile has them in native order
TYPES = {"f": "u4", "e": "f4", "l": "i4", "s": "i2", "b": "i1"}  # f is an IBM float


def segyread(p: Values) -> Iterator[Block]:
    piped = p.tape == "-"
    name, places = "the input" if piped else p.tape, _remapping(p)
    need((p.ns is None or p.ns > 0) and p.format != 0, "ns= and format= must be 1 or more")
    with open(0 if piped else p.tape, "rb", closefd=not piped) as file:
        source = Lookahead(file)
        layout = stream_layout(source, name, p.format, p.ns)
        need(
            layout.format == "segy",
            f"{name} is {FORMAT_NAMES[layout.format]}, not SEG-Y; read it with <",
        )
        if layout.code == IBM and not p.conv:
            layout = layout._replace(code=IEEE)
        warnings = layout.warnings
        # With trmax, damage further on does not matter.
        if not piped and os.path.isfile(name):
            code = layout.code if p.format or not p.conv else None
            info = probe(name, code, p.ns, salvage=p.trmax is not None)
            layout, warnings = info.layout, info.warnings
        for warning in warnings:
            warn("segyread", warning)
        if layout.code != IBM and any(letter == "f" for _, _, letter in places):
            warn("segyread", "as in SU, byte= takes f for an IBM float; for an IEEE float, write e")
        reader = Reader(source, name, layout)
        _save_headers(p, reader.file_header, layout.order)
        for raw in _window(reader.stored(), p):
            block = to_block(segy.decode(raw, layout, NATIVE, p.trcwt), NATIVE)
            for key, start, letter in places:
                set_field(block, key, _stored_word(raw, start, letter, layout.order))
            yield block


def _stored_word(raw: Rows, start: int, letter: str, order: str) -> NDArray[Any]:
    kind = TYPES[letter]
    values = raw[:, start : start + int(kind[1])].view(PREFIX[order] + kind)[:, 0]
    return segy.from_ibm(values.astype(np.uint32)) if letter == "f" else values


def _remapping(p: Values) -> list[tuple[str, int, str]]:
    """Each key, with the offset of its bytes and their letter in TYPES."""
    keys, texts, places = p.remap or [], p.byte.split(",") if p.byte else [], []
    need(len(keys) == len(texts), "remap= and byte= must be lists of the same length")
    for key, text in zip(keys, texts, strict=True):
        fits = re.fullmatch(r"[0-9]{1,3}[felsb]", text)
        need(fits, f"byte={text}: write a byte number and one of f, e, l, s, b, such as 189l")
        start, kind = int(text[:-1]) - 1, TYPES[text[-1]]
        need(0 <= start <= HEADER_BYTES - int(kind[1]), f"byte={text} is outside the header")
        places.append((key, start, "e" if text[-1] == "f" and not p.conv else text[-1]))
    return places


def _window(chunks: Iterable[Rows], p: Values) -> Iterator[Rows]:
    last, seen = p.get("trmax", 2**62), 0
    need(max(1, p.trmin) <= last, f"trmax={last} is before trmin={p.trmin}")
    for rows in chunks:
        if len(wanted := rows[max(0, p.trmin - 1 - seen) : last - seen]):
            yield wanted
        if (seen := seen + len(rows)) >= last:
            return
    need(seen >= p.trmin, f"trmin={p.trmin}, but there are only {seen} traces")


def _save_headers(p: Values, head: bytes, order: str) -> None:
    binary = big_endian(head, order)[TEXT_BYTES:FILE_HEADER_BYTES]
    for path, data in (
        (p.hfile, decode_text(head[:TEXT_BYTES]).encode("latin-1")),
        (p.bfile, _reordered(binary, "big", NATIVE)),
    ):
        clash = os.path.exists(path) and p.tape != "-" and os.path.samefile(path, p.tape)
        need(not clash, f"{path} is the input; give hfile= and bfile= other names")
        with replacing(path) as file:
            file.write(data)


def _reordered(binary: bytes, source: str, target: str) -> bytes:
    """As in SU, the words after those of REEL stay big-endian."""
    words = struct.unpack_from(PREFIX[source] + REEL, binary)
    reel = struct.pack(PREFIX[target] + REEL, *words)
    return reel + binary[len(reel) :]


def segywrite(p: Values, traces: Traces) -> None:
    if stands_in := bool(os.environ.get(STANDS_IN)):
        say(
            "segywrite: tkdsu's own ran in place of SU's, so that the headers fit the traces; "
            "for SU's, write $CWPROOT/bin/segywrite"
        )
    heading = _heading(p, stands_in)
    blocks: Iterable[Block] = (to_block(rows, traces.order) for rows in _window(traces.chunks, p))
    if stands_in and not heading.origin:
        blocks = _renumbered(blocks, p.trmin)
    need(p.tape != "-" or not os.isatty(1), "SEG-Y is not for a terminal; give tape=FILE")
    with open(1, "wb", closefd=False) if p.tape == "-" else replacing(p.tape) as file:
        write_segy(file, blocks, p.get("format", IBM if p.conv else IEEE), heading)


def _renumbered(blocks: Iterable[Block], first: int) -> Iterator[Block]:
    """As SU's segywrite does, whose users may count on tracr."""
    for block in blocks:
        block.headers["tracr"] = range(first, first + len(block.headers))
        first += len(block.headers)
        yield block


def _heading(p: Values, stands_in: bool) -> Heading:
    origin = SegyFileHeaders.given()
    if p.like:
        info = probe(p.like, salvage=True)
        need(info.format == "segy", f"like={p.like} is not a SEG-Y file")
        origin = SegyFileHeaders.of_file(p.like, info.layout, info.traces).uncounted()
        origin = origin._replace(reversed=None)
    text, binary = _side_file(p, "hfile"), _side_file(p, "bfile")
    cards = text.decode("latin-1")
    if "\n" in cards and len(cards) != TEXT_BYTES:
        cards = "".join(line.rstrip("\r")[:80].ljust(80) for line in cards.split("\n"))
    cards = cards and cards.ljust(TEXT_BYTES)[:TEXT_BYTES]
    need(not 0 < len(binary) < 400, f"bfile={p.bfile} is not a binary header: that has 400 bytes")
    if binary:  # SU's segyhdrs writes it big-endian if it was built with XDR
        code = binary[FileWord.FORMAT - TEXT_BYTES :][:2]
        binary = _reordered(
            binary[:400], "big" if int.from_bytes(code, "big") in FORMATS else NATIVE, "big"
        )
    # Files with the default names may be left from any other survey.
    if origin and "hfile" not in p.given:
        if cards and not _same_words(cards, decode_text(origin.head[:TEXT_BYTES])):
            warn("segywrite", f"the input's text is kept; for {p.hfile}, add hfile={p.hfile}")
        cards = ""
    if origin and "bfile" not in p.given:
        if binary and binary[:12] != origin.head[TEXT_BYTES:][:12]:  # job, line and reel
            kept = f"the input's binary header is kept; for {p.bfile}, add bfile={p.bfile}"
            warn("segywrite", kept)
        binary = b""
    # SU's would reverse bytes 181 to 240 if it is little-endian, and its user may count on that.
    unsure = stands_in and working_order() == "little"
    return Heading(origin, cards.encode("cp037"), binary, reversed_if_unsure=unsure)


def _same_words(one: str, other: str) -> bool:
    """SU's segyread translates some of EBCDIC's signs in another way."""
    return re.findall("[A-Za-z0-9]+", one) == re.findall("[A-Za-z0-9]+", other)


def _side_file(p: Values, name: str) -> bytes:
    if name not in p.given and not os.path.isfile(p.values[name]):
        return b""
    with open(p.values[name], "rb") as file:
        return file.read(2 * TEXT_BYTES)


def segyclean(p: Values, traces: Traces) -> Iterator[Block]:
    for block in traces:
        for key in ("d1", "f1", "d2", "f2", "ungpow", "unscale", "ntr", "mark"):
            block.headers[key] = 0
        yield block
