"""Marks as pixels, and pixels as a PNG file, with no library but zlib."""

from __future__ import annotations

import struct
import zlib
from collections.abc import Sequence

import numpy as np

from tkdsu.plot import font
from tkdsu.plot.layout import Image, LineMark, Mark, TextMark
from tkdsu.plot.raster import Pixels


def _write(page: Pixels, mark: TextMark) -> None:
    size = mark.size
    room = page.shape[0] if mark.upright else page.shape[1]
    while (ink := font.render(mark.text[:400], size)).shape[1] > room and size > 10:
        size -= 1
    x, y = mark.x - mark.align * ink.shape[1], mark.y - ink.shape[0] * 0.45
    if mark.upright:
        ink = np.rot90(ink)
        x, y = mark.x - ink.shape[1] * 0.45, mark.y - ink.shape[0] / 2
    # Text that would cross an edge is moved in.
    left = max(min(round(x), page.shape[1] - ink.shape[1]), 0)
    top = max(min(round(y), page.shape[0] - ink.shape[0]), 0)
    area = page[top : top + ink.shape[0], left : left + ink.shape[1]]
    area[:] = area * (1 - 0.9 * ink[: area.shape[0], : area.shape[1], None])


def paint(marks: Sequence[Mark], width: int, height: int) -> Pixels:
    page = np.full((height, width, 3), 255, np.uint8)
    for mark in marks:
        if isinstance(mark, Image):
            x, y, across, down = mark.box
            area = page[y : y + down, x : x + across]
            area[:] = mark.pixels[: area.shape[0], : area.shape[1]]
        elif isinstance(mark, LineMark):
            (left, right), (top, bottom) = sorted(mark[0:4:2]), sorted(mark[1:4:2])
            area = page[top : bottom + 1, left : right + 1]
            on, off = mark.dash or (1, 0)
            area[np.indices(area.shape[:2]).sum(axis=0) % (on + off) < on] = 40
        elif isinstance(mark, TextMark):
            _write(page, mark)
    return page


def encode(page: Pixels) -> bytes:
    """A PNG file: in grey scale, unless the picture has colour."""
    height, width, _ = page.shape
    grey = bool((page == page[..., :1]).all())
    rows = (page[..., 0] if grey else page).reshape(height, -1)
    chunks = (
        b"IHDR" + struct.pack(">IIBBBBB", width, height, 8, 0 if grey else 2, 0, 0, 0),
        b"IDAT" + zlib.compress(np.pad(rows, ((0, 0), (1, 0))).tobytes()),  # 0: an unfiltered row
        b"IEND",
    )
    return b"\x89PNG\r\n\x1a\n" + b"".join(
        struct.pack(">I", len(chunk) - 4) + chunk + struct.pack(">I", zlib.crc32(chunk))
        for chunk in chunks
    )
