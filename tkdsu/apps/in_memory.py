"""A built-in program as a function of traces in memory, so that a preview is the real thing."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from tkdsu import entries
from tkdsu.apps import params
from tkdsu.apps.builtin.records import PROGRAMS
from tkdsu.apps.trace_input import Traces
from tkdsu.traces.block import Block, to_block
from tkdsu.traces.header import HEADER_BYTES, NATIVE, trace_bytes, word


def apply(name: str, words: Sequence[str], block: Block) -> Block:
    """What a program that reads and writes traces makes of `block`, which is left as it is."""
    program, traces, written = PROGRAMS[name], Traces.of(block), bytearray()
    with np.errstate(all="ignore"):
        for result in entries.find(program.entry)(params.parse(program, words), traces):
            written += traces.encode(result).data
    if not written:
        return Block(block.headers[:0], block.samples[:0])
    size = trace_bytes(word(bytes(written[:HEADER_BYTES]), "ns", NATIVE))
    return to_block(np.frombuffer(written, np.uint8).reshape(-1, size), NATIVE)
