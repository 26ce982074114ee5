"""What programs share: their input, checked header values, and the check on memory."""

from __future__ import annotations

import contextlib
import itertools
import os
import stat
from collections.abc import Iterator
from typing import IO, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tkdsu.errors import UserError, WorkError
from tkdsu.traces.block import Block, Rows, reorder, to_block, to_rows
from tkdsu.traces.header import FIELDS, NATIVE, RANGES, trace_bytes
from tkdsu.traces.stream import Reader, write_rows

Samples = NDArray[np.float32]


def need(condition: object, message: str) -> None:
    if not condition:
        raise UserError(message)


def nint(x: ArrayLike) -> NDArray[np.int64]:
    """The nearest integer, with halves going away from zero as they do in SU."""
    wide = np.clip(np.asarray(x, float), -(2.0**53), 2.0**53)
    return np.asarray(wide + np.copysign(0.5, wide)).astype(np.int64)


def is_seismic(header: np.void) -> bool:
    """Whether the samples are in time, so that dt and delrt apply rather than d1 and f1."""
    return bool(0 <= header["trid"] <= 17 or header["trid"] == 109)


def interval(header: np.void, given: float | None = None) -> float:
    """The sample interval in seconds: `given` if there is one, else the header's."""
    if given is not None:
        need(given > 0, f"dt={given:g} must be more than 0")
        return given
    need(
        header["dt"],
        "the sample interval is needed, but dt is 0 in the headers; "
        "set it first, in microseconds: sushw key=dt a=4000",
    )
    return int(header["dt"]) / 1e6


def header_interval(header: np.void, otherwise: float | None) -> float:
    """As `interval`, for the programs whose dt= only stands in for a header's 0."""
    return interval(header, None if header["dt"] else otherwise)


def fitting(key: str, values: ArrayLike, first: int | None = None) -> NDArray[np.float64]:
    """Values for a header field, or an error if it cannot hold them. `first` traces precede."""
    values = np.atleast_1d(np.asarray(values, float))
    values = values if FIELDS[key][1] == "f" else np.trunc(values)
    least, greatest = RANGES[key]
    if not (fits := (values >= least) & (values <= greatest)).all():
        at = int(fits.argmin())
        where = "" if first is None else f" (trace {first + at + 1})"
        raise UserError(
            f"{key} cannot hold {values[at]:.12g}{where}: "
            f"its range is {least:.12g} to {greatest:.12g}"
        )
    return values


def set_field(block: Block, key: str, values: ArrayLike, first: int | None = None) -> None:
    values = fitting(key, values, first)
    if key == "ns" and (values != block.samples.shape[1]).any():
        raise UserError("ns must stay the number of samples; change that with suwind nt=")
    block.headers[key] = values


def free_memory() -> float:
    """The bytes that this process may still allocate."""
    import resource

    import psutil

    free = [float(psutil.virtual_memory().available)]
    if (limit := resource.getrlimit(resource.RLIMIT_AS)[0]) != resource.RLIM_INFINITY:
        free.append(limit - psutil.Process().memory_info().vms)
    try:
        with open("/sys/fs/cgroup/memory.max") as file:  # a container's limit
            free.append(int(file.read()) - psutil.Process().memory_info().rss)
    except (OSError, ValueError):
        pass
    return min(free)


def need_memory(size: float, what: str, free: float | None = None) -> None:
    """Refuse `what` if it takes more bytes than there are."""
    if size < 50e6:  # not worth the time that asking takes
        return
    free = free_memory() if free is None else free
    if size > free:
        raise WorkError(
            f"{what} would take {size / 1e6:,.0f} MB of memory, and {free / 1e6:,.0f} MB is free; "
            "use fewer traces or samples (suwind), or a larger machine"
        )


def _read_ahead(chunks: Iterator[Rows]) -> Iterator[Rows]:
    """The same chunks, read on another core while the last is worked on."""
    import queue
    import threading

    asked, ready = queue.SimpleQueue[bool](), queue.SimpleQueue[Rows | Exception | None]()

    def read() -> None:
        while asked.get():
            try:
                ready.put(next(chunks, None))
            except Exception as error:
                ready.put(error)

    threading.Thread(target=read, daemon=True).start()
    try:
        for _ in range(3):
            asked.put(True)
        while (rows := ready.get()) is not None:
            if isinstance(rows, Exception):
                raise rows
            asked.put(True)
            yield rows
    finally:
        asked.put(False)


class Traces:
    """A program's input, to be read once: as Blocks (by iterating), or through one method.

    There is at least one trace. `first` is its header, and every trace has `ns` samples.
    """

    def __init__(self, file: IO[bytes]) -> None:
        status = os.fstat(file.fileno())
        start = file.tell() if stat.S_ISREG(status.st_mode) else None
        reader = Reader(file)
        chunks = reader.chunks()
        if (rows := next(chunks, None)) is None:
            raise WorkError("the input has no traces")
        self.order, self.ns = reader.order, reader.ns
        self.first: np.void = to_block(rows[:1].copy(), self.order).headers[0]
        if start is not None and status.st_size > 32 << 20:
            chunks = _read_ahead(chunks)
        self.chunks: Iterator[Rows] = itertools.chain([rows], chunks)
        # The count of traces, if the input is a file; and where they lie, if they can be reread.
        self.count = 0 if start is None else (status.st_size - start) // reader.layout.size
        self.place = (file, start) if start is not None and reader.layout.format == "su" else None
        self._latest: tuple[Block, Rows] | None = None

    def __iter__(self) -> Iterator[Block]:
        for rows in self.chunks:
            native = reorder(rows, self.order, NATIVE)
            self._latest = to_block(native, NATIVE), native
            yield self._latest[0]

    def encode(self, block: Block) -> Rows:
        """A block as bytes in the input's order. One that was changed in place is not copied."""
        if self._latest and block is self._latest[0]:
            block.headers["ns"] = self.ns
            return reorder(self._latest[1], NATIVE, self.order)
        return to_rows(block, self.order)

    def numbered(self) -> Iterator[tuple[int, Block]]:
        """Each block, with the number of traces before it."""
        first = 0
        for block in self:
            yield first, block
            first += len(block.headers)

    def panel(self, bytes_per_sample: float = 0) -> Block:
        """All the traces, if they fit beside `bytes_per_sample` of working space per sample."""
        each, free = trace_bytes(self.ns) + bytes_per_sample * self.ns, free_memory()
        need_memory(self.count * each, f"{self.count:,} traces of {self.ns:,} samples", free)
        held = bytearray()  # grows in place, where joining arrays would need twice the room
        for rows in self.chunks:
            count = len(held) // rows.shape[1] + len(rows)
            need_memory(count * each, f"too much input: its first {count:,} traces alone", free)
            held += np.ascontiguousarray(reorder(rows, self.order, NATIVE)).data
        return to_block(np.frombuffer(held, np.uint8).reshape(-1, trace_bytes(self.ns)), NATIVE)


def alike(block: Block, *keys: str) -> Iterator[Block]:
    """Views of the block's runs of traces that agree in these fields; usually the block itself."""
    changes = np.any([block.headers[key][1:] != block.headers[key][:-1] for key in keys], axis=0)
    cuts = (np.flatnonzero(changes) + 1).tolist()
    for a, b in itertools.pairwise([0, *cuts, len(block.headers)]):
        yield Block(block.headers[a:b], block.samples[a:b]) if cuts else block


class Spool:
    """Input that is read twice: `scan` it all, then `take` any traces. A pipe is kept on disk."""

    def __init__(self, traces: Traces, folder: str | None = None) -> None:
        self._traces = traces
        self._folder = folder or os.environ.get("CWP_TMPDIR") or None

    def scan(self) -> Iterator[Rows]:
        """The traces as bytes, in the input's order."""
        if self._traces.place:
            self._file, self._start = self._traces.place
            yield from self._traces.chunks
            return
        import tempfile

        folder = self._folder or tempfile.gettempdir()
        try:
            self._file, self._start = tempfile.TemporaryFile(dir=folder, buffering=0), 0  # noqa: SIM115
            for rows in self._traces.chunks:
                write_rows(self._file, rows)
                yield rows
        except OSError as error:
            raise WorkError(
                f"cannot keep a copy of the input in {folder}: {error.strerror}; "
                "set CWP_TMPDIR to a folder with room"
            ) from None

    def take(self, numbers: NDArray[Any]) -> Rows:
        """These traces, counted from 0, as bytes in the input's order."""
        width, descriptor = trace_bytes(self._traces.ns), self._file.fileno()
        rows = np.empty((len(numbers), width), np.uint8)
        for row, offset in zip(rows, (self._start + numbers * width).tolist(), strict=True):
            if os.preadv(descriptor, [row.data], offset) != width:
                raise WorkError("the input file became shorter while it was being read")
        return rows


@contextlib.contextmanager
def spooled(traces: Traces) -> Iterator[str]:
    """The path of a copy of a program's input, since a plot reads it out of order."""
    import tempfile

    with tempfile.NamedTemporaryFile(prefix="tkdsu-", suffix=".su", buffering=0) as file:
        for rows in traces.chunks:
            write_rows(file, rows)
        yield file.name
