"""The results so far, kept so that each gather counts exactly once whenever we are killed.

Results reach the disk before the ledger says that their gathers are done, and nothing that the
ledger refers to is changed or removed. What a crash leaves beyond that is dropped on resuming.
"""

from __future__ import annotations

import contextlib
import io
import os
import zipfile
import zlib
from collections.abc import Iterator
from typing import IO

import numpy as np

from tkdsu.disk import replacing, stamp
from tkdsu.disk.files import sync, sync_folder
from tkdsu.errors import UserError, WorkError
from tkdsu.farm.ledger import FOLDER, Ledger
from tkdsu.farm.partial_sums import Kept, image_of
from tkdsu.traces.block import HEADER, Block
from tkdsu.traces.convert import Heading, write_segy
from tkdsu.traces.layout import IEEE, is_segy_name
from tkdsu.traces.origin import SegyFileHeaders
from tkdsu.traces.stack import Stack, check_finite, check_shape
from tkdsu.traces.stream import write_block

PARTIAL = "partial-"  # begins the name of each file here that a finished run no longer needs


def _flush(file: IO[bytes]) -> None:
    file.flush()
    sync(file.fileno())


def clear(output: str, keep: str = "") -> None:
    for name in os.listdir(output + FOLDER):
        if name.startswith(PARTIAL) and name != keep:
            os.unlink(f"{output}{FOLDER}/{name}")


class GatherResults:
    """Kept end to end as they arrive, and joined in the input's order."""

    def __init__(self, output: str, order: str, ledger: Ledger) -> None:
        self._output, self.order, self._ledger = output, order, ledger
        self._folder = output + FOLDER
        self._resume()

    def _lost(self) -> str:
        return f"the results in {self._folder} are missing or damaged; add --restart"

    def _resume(self) -> None:
        self._path = f"{self._folder}/{PARTIAL}results"
        ((self._size,),) = self._ledger.rows("SELECT total(result_bytes) FROM gathers")
        with open(self._path, "ab") as file:
            if file.tell() < self._size:
                raise UserError(self._lost())
            self._size = file.truncate(int(self._size))
        sync_folder(self._path)

    def add(self, number: int, name: str, data: bytes, ns: int) -> dict[str, int]:
        """Gives the gather's columns for the ledger. On a UserError, nothing has changed."""
        if not data:
            return {"result_bytes": 0}
        with self._matching_the_first(name, ns):
            return self._add(number, data, ns) | {"result_bytes": len(data)}

    @contextlib.contextmanager
    def _matching_the_first(self, name: str, ns: int) -> Iterator[None]:
        first = self._ledger.facts.get("first", {"name": name, "ns": ns})
        try:
            if ns != first["ns"]:
                ours, theirs = (
                    f"traces of {n} samples" if n else "no traces" for n in (ns, first["ns"])
                )
                raise UserError(f"its result has {ours}, so it cannot be joined to {theirs}")
            yield
        except UserError as error:
            other = "" if first["name"] == name else f" (the first result was of {first['name']})"
            raise UserError(f"{error}{other}") from None
        if "first" not in self._ledger.facts:
            self._ledger.note(first=first)

    def _add(self, number: int, data: bytes, ns: int) -> dict[str, int]:
        with open(self._path, "ab") as file:
            if file.tell() != self._size:
                raise OSError(self._lost())
            self._size += file.write(data)
        return {"result_offset": self._size - len(data), "result_crc32": zlib.crc32(data)}

    def commit(self) -> None:
        """Make the results safe, and then the ledger."""
        with open(self._path, "ab") as file:
            _flush(file)
        self._ledger.commit()

    def _pieces(self) -> Iterator[bytes]:
        query = "SELECT result_offset, result_bytes, result_crc32 FROM gathers WHERE result_bytes"
        with open(self._path, "rb") as file:
            for offset, size, crc32 in self._ledger.rows(f"{query} ORDER BY number"):
                file.seek(offset)
                if zlib.crc32(data := file.read(size)) != crc32:
                    raise WorkError(self._lost())
                yield data

    def publish(self, origin: SegyFileHeaders | None = None) -> None:
        """Give the whole result the output's name. `origin` is that of a SEG-Y input."""
        with replacing(self._output, durable=True) as file:
            if is_segy_name(self._output):
                ns = self._ledger.facts["first"]["ns"]
                blocks = (image_of(data, ns, self.order) for data in self._pieces())
                write_segy(file, blocks, IEEE, Heading(origin))
            else:
                file.writelines(self._pieces())
        self._ledger.note(output=stamp(self._output)[:2])
        self._ledger.commit()
        clear(self._output)


class Sum(GatherResults):
    """One image in double precision. Each checkpoint is a new file, which the ledger names."""

    def _resume(self) -> None:
        self._stack, self._changed = Stack(), False
        self._shape: tuple[int, ...] = ()  # of the first result: traces, ns and dt
        self._count, self._least = self._ledger.facts.get("checkpoint", (0, None))
        if self._count:
            try:
                with np.load(f"{self._folder}/{self._name()}") as saved:
                    self._stack.headers = saved["headers"].view(HEADER)
                    self._stack.total = saved["total"]
                self._shape = (*self._stack.total.shape, self._stack.headers["dt"][0])
            except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
                raise UserError(self._lost()) from None
        clear(self._output, self._name())

    def so_far(self) -> Block | None:
        return self._stack.result() if self._stack.total.size else None

    def _name(self) -> str:
        return f"{PARTIAL}sum-{self._count}.npz"

    def _add(self, number: int, data: bytes, ns: int) -> dict[str, int]:
        block = image_of(data, ns, self.order)
        check_finite(block, "its result")
        self._check_shape((*block.samples.shape, block.headers["dt"][0]))
        self.merge(number, block)
        return {}

    def _check_shape(self, shape: tuple[int, ...]) -> None:
        self._shape = self._shape or shape
        check_shape("its result", shape, self._shape)

    def admit(self, name: str, kept: Kept, ns: int) -> None:
        """Raise UserError unless a result that is still on its worker can be added."""
        with self._matching_the_first(name, ns):
            self._check_shape((kept.traces, ns, kept.dt))

    def merge(self, number: int, image: Block) -> None:
        """Add one result or a partial sum of them. Its headers are those of gather `number`."""
        self._stack.add([image], "its result")
        if self._least is None or number < self._least:  # so that timing does not choose them
            self._stack.take_headers(image)
            self._least = number
        self._changed = True

    def commit(self) -> None:
        if self._changed:
            self._count, self._changed = self._count + 1, False
            with open(f"{self._folder}/{self._name()}", "wb") as file:
                np.savez(file, headers=self._stack.headers.view("V240"), total=self._stack.total)
                _flush(file)
            sync_folder(file.name)
            self._ledger.note(checkpoint=(self._count, self._least))
        self._ledger.commit()
        clear(self._output, self._name())

    def _pieces(self) -> Iterator[bytes]:
        write_block(image := io.BytesIO(), self._stack.result(), self.order)
        yield image.getvalue()


REDUCERS = {"concat": GatherResults, "sum": Sum}
