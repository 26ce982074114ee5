"""Files of traces as numpy arrays and back: the work of `tkdsu.read` and `tkdsu.write`."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tkdsu.apps.header_values import set_interval
from tkdsu.apps.memory import need_memory
from tkdsu.datasets import query
from tkdsu.datasets.dff import is_dff
from tkdsu.datasets.source import TraceSource
from tkdsu.disk import replacing
from tkdsu.errors import UserError, cannot_write, explain
from tkdsu.traces.block import BLOCK_BYTES, HEADER, Block, column, new_headers, to_block, to_rows
from tkdsu.traces.convert import Heading, write_segy
from tkdsu.traces.header import DATA_KEYS, NATIVE, check_key, trace_bytes, working_order
from tkdsu.traces.layout import IEEE, is_segy_name
from tkdsu.traces.origin import SegyFileHeaders
from tkdsu.traces.stream import write_rows


@dataclass
class TraceArrays:
    """Change its arrays in place, or give it new ones with one header for each trace."""

    headers: NDArray[np.void]
    samples: NDArray[Any]  # a trace in each row
    file_headers: SegyFileHeaders | None = field(default=None, repr=False)  # for a SEG-Y output

    def column(self, key: str) -> NDArray[Any]:
        """A view of one word of each header. It takes iline, xline, cdpx and cdpy too."""
        return column(self.headers, check_key(key, DATA_KEYS))


def read(path: str, where: Mapping[str, Any], traces: slice | None) -> TraceArrays:
    if not isinstance(traces, slice | None):
        raise UserError(f"traces= takes a slice, such as slice(0, 100), not {traces!r}")
    if not isinstance(where, Mapping):
        raise UserError(f'where= takes a dict, such as {{"fldr": 7}}, not {where!r}')
    try:
        with TraceSource(path) as source:
            source.order, held = NATIVE, bytearray()
            size = trace_bytes(source.ns)
            if where and traces:
                raise UserError("choose traces by where= or by traces=, not by both")
            if where:
                chunks = query.select(source, [_condition(*pair) for pair in where.items()], [])
            elif traces:
                chunks = source.fetch([np.arange(*traces.indices(source.traces))])
            else:
                need_memory(source.traces * size, f"{path}, unless you choose traces with where=,")
                chunks = source.chunks()
            for rows in chunks:
                held += np.ascontiguousarray(rows).data
            if not held and (where or traces):
                warnings.warn(f"{path} has no traces that fit your choice", stacklevel=3)
            for text in source.warnings:
                warnings.warn(text, stacklevel=3)
            block = to_block(np.frombuffer(held, np.uint8).reshape(-1, size), NATIVE)
            return TraceArrays(*block, source.file_headers())
    except OSError as error:
        raise UserError(f"cannot read {explain(error)}") from None


def _condition(key: str, wanted: Any) -> str:
    """As `tkdsu data cat --where` takes it."""
    ends = wanted if isinstance(wanted, tuple) else (wanted, wanted)
    if len(ends) != 2 or not all(
        end is None or isinstance(end, int | float | np.number) for end in ends
    ):
        raise UserError(f"where= takes a number or a pair (low, high) for {key}, not {wanted!r}")
    return f"{key}=" + ":".join("" if end is None else str(end) for end in ends)


def write(path: str, traces: Any, dt: float | None) -> None:
    whole = _as_block(traces, dt)
    step = 1 + BLOCK_BYTES // trace_bytes(whole.samples.shape[1])
    blocks = (
        Block(whole.headers[at : at + step], whole.samples[at : at + step].astype(np.float32))
        for at in range(0, len(whole.headers), step)
    )
    if is_dff(path):
        raise UserError(f"cannot write {path}; write an SU file, and use tkdsu data split")
    try:
        with replacing(path) as file:
            if is_segy_name(path):
                as_stored = (to_block(to_rows(block, NATIVE), NATIVE) for block in blocks)
                write_segy(file, as_stored, IEEE, Heading(getattr(traces, "file_headers", None)))
            else:
                for block in blocks:
                    write_rows(file, to_rows(block, working_order()))
    except OSError as error:
        raise cannot_write(path, error) from None


def _as_block(traces: Any, dt: float | None) -> Block:
    if hasattr(traces, "samples"):
        traces = traces.headers, traces.samples
    headers, samples = traces if isinstance(traces, tuple) else (None, traces)
    samples = np.asarray(samples)
    if samples.ndim != 2 or samples.dtype.kind not in "fiub" or not samples.size:
        raise UserError("the samples must be real numbers, with a trace in each row, and not empty")
    if headers is None and dt is None:
        raise UserError("samples with no headers need their interval; give dt= in seconds")
    if headers is None:
        headers = new_headers(len(samples))
        headers["tracl"], headers["trid"] = np.arange(1, len(samples) + 1), 1
    if getattr(headers, "dtype", None) != HEADER or headers.shape != samples.shape[:1]:
        raise UserError(f"{len(samples)} traces need as many headers, of the kind that read gives")
    block = Block(headers.copy(), samples)
    if dt is not None:
        if not 0 < dt < np.inf:
            raise UserError(f"dt={dt} will not do; give the sample interval in seconds")
        set_interval(block.headers, dt)
    return block
