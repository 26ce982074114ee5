"""Adding images sample by sample, in double precision."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from tkdsu.errors import UserError
from tkdsu.traces.block import HEADER, Block, new_headers
from tkdsu.traces.timing import need_same_times


def check_shape(name: str, shape: tuple[int, ...], first: tuple[int, ...]) -> None:
    """A shape is the trace count, ns and dt."""
    if shape != first:
        words = "{} traces of {} samples with dt={}"
        raise UserError(
            f"{name} has {words.format(*shape)}, so it cannot be added to {words.format(*first)}"
        )


def check_finite(image: Block, name: str) -> None:
    if not np.isfinite(image.samples).all():
        raise UserError(f"{name} has NaN or infinite samples, which would spoil the sum")


class Stack:
    """A running sum, which has the first image's headers. Its two arrays are its whole state."""

    def __init__(self) -> None:
        self.headers = new_headers(0)
        self.total: NDArray[np.float64] = np.zeros((0, 0))

    def add(self, image: Iterable[Block], name: str) -> None:
        """An image without traces adds nothing. If this raises, the sum is unchanged."""
        blocks = list(image)
        if not blocks:
            return
        headers, samples = blocks[0]
        if len(blocks) > 1:
            samples = np.concatenate([block.samples for block in blocks])
            headers = np.concatenate([each.headers.view("V240") for each in blocks]).view(HEADER)
        if not len(self.headers):
            self.take_headers(Block(headers, samples))
            self.total = samples.astype(np.float64)
            return
        first = (*self.total.shape, self.headers["dt"][0])
        check_shape(name, (*samples.shape, headers["dt"][0]), first)
        need_same_times(headers, self.headers, f"{name} and what it is added to")
        with np.errstate(invalid="ignore"):
            self.total += samples

    def take_headers(self, image: Block) -> None:
        self.headers = image.headers.view("V240").copy().view(HEADER)

    def result(self) -> Block:
        with np.errstate(over="ignore"):
            return Block(self.headers, self.total.astype(np.float32))
