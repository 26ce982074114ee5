"""Sums that are made on the workers, so that the master need not take in an image for each gather.

A worker puts a large result aside and describes it. If the master accepts it, it names the partial
sum that the result joins, and later collects that with a list of what must be in it. It comes back
only if it holds exactly that, and its gathers count only then. So an attempt that ran twice,
or whose answer was lost, can cost work but cannot reach the sum.
"""

from __future__ import annotations

import hashlib
import itertools
import threading
from collections import Counter
from collections.abc import Collection, Iterator
from typing import NamedTuple

import numpy as np

from tkdsu.farm.scheduler import Slot
from tkdsu.traces.block import Block, headers_of, to_block, to_rows
from tkdsu.traces.header import HEADER_BYTES, trace_bytes
from tkdsu.traces.stack import Stack, check_finite

SMALL = 1 << 16  # bytes of a result that costs no more to send than to describe
LONGEST_HOLD = 3600.0  # seconds, after which a partial sum is collected however few it holds
COLLECTORS = 4  # sums on their way at once, each of which takes the master's memory


class AttemptId(NamedTuple):
    """Names one attempt's result."""

    number: int  # of its gather
    serial: int


class Keep(NamedTuple):
    """Goes with an attempt: keep its result, and say what becomes of that slot's last one."""

    slot: str
    attempt: AttemptId
    accepted: AttemptId | None = None  # the last one, unless it is to be dropped
    sum_id: int = 0  # which that one joins


class Kept(NamedTuple):
    """Describes a result that has stayed on its worker."""

    size: int  # bytes
    traces: int
    dt: int
    digest: bytes


class Collect(NamedTuple):
    sum_id: int
    attempts: tuple[AttemptId, ...]
    byte_order: str  # of the headers sent back


def image_of(result: bytes, ns: int, byte_order: str) -> Block:
    return to_block(np.frombuffer(result, np.uint8).reshape(-1, trace_bytes(ns)), byte_order)


def _sample_type(order: Collect) -> str:
    return "<f4" if len(order.attempts) == 1 else "<f8"  # one result is exact in single precision


def unpack(order: Collect, data: bytes, ns: int) -> Block:
    """A collected sum, with the headers of its first gather and samples as exact as they came."""
    sample = np.dtype(_sample_type(order))
    count = len(data) // (HEADER_BYTES + ns * sample.itemsize)
    rows = np.zeros((count, trace_bytes(1)), np.uint8)
    rows[:, :HEADER_BYTES] = np.frombuffer(data, np.uint8, count * HEADER_BYTES).reshape(count, -1)
    samples = np.frombuffer(data, sample, offset=count * HEADER_BYTES).reshape(count, ns)
    return Block(to_block(rows, order.byte_order).headers, samples)


class _PartialSum:
    def __init__(self) -> None:
        self.stack, self.attempts = Stack(), list[AttemptId]()

    def add(self, attempt: AttemptId, image: Block) -> None:
        self.stack.add([image], "its result")
        if self.attempts and attempt < min(self.attempts):
            self.stack.take_headers(image)
        self.attempts.append(attempt)


class WorkerSums:
    """The worker's side. Safe in threads."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._last: dict[str, tuple[AttemptId, Block]] = {}  # by slot, until the master has spoken
        self._sums: dict[int, _PartialSum] = {}

    def __bool__(self) -> bool:
        return bool(self._last or self._sums)

    def settle(self, keep: Keep) -> None:
        with self._lock:
            last = self._last.pop(keep.slot, None)
            if last and last[0] == keep.accepted:
                self._sums.setdefault(keep.sum_id, _PartialSum()).add(*last)

    def put_aside(self, keep: Keep, data: bytes, ns: int, order: str) -> Kept:
        image = image_of(data, ns, order)
        check_finite(image, "its result")
        with self._lock:
            self._last[keep.slot] = keep.attempt, image
        dt = int(image.headers["dt"][0])
        return Kept(len(data), len(image.headers), dt, hashlib.sha256(data).digest())

    def hand_over(self, order: Collect) -> tuple[bytes, int]:
        """The partial sum and its ns, or nothing unless it holds just what the master thinks."""
        with self._lock:
            partial_sum = self._sums.pop(order.sum_id, _PartialSum())
            for slot, (attempt, _) in list(self._last.items()):
                if attempt in order.attempts:
                    partial_sum.add(*self._last.pop(slot))
        if sorted(partial_sum.attempts) != sorted(order.attempts):
            return b"", 0
        total = partial_sum.stack.total
        rows = to_rows(
            Block(partial_sum.stack.headers, np.zeros((len(total), 1), "f4")), order.byte_order
        )
        headers = np.ascontiguousarray(rows[:, :HEADER_BYTES])
        headers_of(headers, order.byte_order)["ns"] = total.shape[1]
        samples = np.ascontiguousarray(total, _sample_type(order))
        return b"".join([headers.data, samples.data]), total.shape[1]


class RemoteSum(NamedTuple):
    """A partial sum, as the master knows it."""

    sum_id: int
    slot: Slot  # any of its worker's
    since: float
    attempts: list[AttemptId]


class RemoteSums:
    """The master's side: what each worker holds, and when to collect it. `now` is in seconds.

    A sum is due when it holds as many as its worker has delivered before, so n gathers take about
    log2(n) images, and a worker that is lost takes no more than about half of its work with it.
    """

    def __init__(self) -> None:
        self._serials = itertools.count(1)
        self._open: dict[str, RemoteSum] = {}  # by the worker's address
        self._coming: set[int] = set()
        self._delivered = Counter[str]()
        self._running: dict[Slot, AttemptId] = {}
        self._accepted: dict[Slot, tuple[AttemptId, int]] = {}

    def __bool__(self) -> bool:
        return bool(self._open or self._coming)

    def keep(self, slot: Slot, number: int) -> Keep:
        """For an attempt that is about to start."""
        attempt = self._running[slot] = AttemptId(number, next(self._serials))
        return Keep(slot.name, attempt, *self._accepted.pop(slot, (None, 0)))

    def accept(self, slot: Slot, now: float) -> None:
        """The result that this slot has just put aside."""
        if slot.address not in self._open:
            self._open[slot.address] = RemoteSum(next(self._serials), slot, now, [])
        remote_sum, attempt = self._open[slot.address], self._running.pop(slot)
        remote_sum.attempts.append(attempt)
        self._accepted[slot] = attempt, remote_sum.sum_id

    def due(self, busy: Collection[Slot], now: float) -> Iterator[RemoteSum]:
        """The sums to collect now. An idle worker's is one, since it will grow no more."""
        working = {slot.address for slot in busy} if self._open else set()
        for address, remote_sum in list(self._open.items()):
            if len(self._coming) == COLLECTORS:
                return
            is_full = len(remote_sum.attempts) >= self._delivered[address]
            if is_full or address not in working or now > remote_sum.since + LONGEST_HOLD:
                self._delivered[address] += len(remote_sum.attempts)
                self._coming.add(remote_sum.sum_id)
                yield self._open.pop(address)

    def ended(self, remote_sum: RemoteSum) -> None:
        """It has arrived, or never will."""
        self._coming.remove(remote_sum.sum_id)
