"""Plots as PNG files, with no display and no library but zlib."""

from __future__ import annotations

import os
import struct
import zlib
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

import numpy as np

from tkdsu.disk import replacing
from tkdsu.engine.events import Lineage, Picture
from tkdsu.errors import UserError, WorkError, explain
from tkdsu.plot import font, layout
from tkdsu.plot.data import open_plot
from tkdsu.plot.layout import Image, LineMark, Mark, PixelBox, TextMark
from tkdsu.plot.plot import Plot
from tkdsu.plot.raster import Pixels
from tkdsu.plot.readers import spread
from tkdsu.text import node_number

MOST_FRAMES = 100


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
        else:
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


def _write_png(path: str, plot: Plot) -> None:
    width, height, _ = plot.size()
    marks = layout.marks(plot, layout.axes_box(plot, PixelBox(0, 0, width, height)))
    data = encode(paint(marks, width, height))
    with replacing(path) as file:
        file.write(data)


def save_png(
    app: str, args: Sequence[str], path: str, out_stem: str, lineage: Lineage = ()
) -> tuple[list[str], list[str]]:
    """Draw the traces in `path` as `app` would. Gives a file for each frame, and warnings."""
    plot, warnings = open_plot(app, args, path, lineage)
    frames, written = plot.section.frames, []
    if frames > MOST_FRAMES:
        warnings.append(f"only {MOST_FRAMES} of the {frames} frames are written, evenly spread")
    for frame in spread(frames, MOST_FRAMES):
        number = f"-{frame + 1:0{len(str(frames))}}" if frames > 1 else ""
        written.append(f"{out_stem}{number}.png")
        _write_png(written[-1], replace(plot, frame=int(frame)))
    return written, warnings


def picture_stem(picture: Picture, folder: str, flow: str) -> str:
    stem = os.path.splitext(os.path.basename(flow))[0]
    return os.path.join(folder, f"{stem}-{node_number(picture.sequence, picture.id)}-{picture.app}")


def save_all(
    pictures: Iterable[Picture], folder: str, flow: str, say: Callable[[str], None]
) -> list[str]:
    """A run's plots as PNG files, named after the flow and the node. `say` hears of each."""
    paths = []
    for each in pictures:
        node = node_number(each.sequence, each.id)
        try:
            os.makedirs(folder, exist_ok=True)
            name = picture_stem(each, folder, flow)
            written, warnings = save_png(each.app, each.args, each.path, name, each.lineage)
        except (UserError, OSError) as error:
            fault = f"cannot draw node {node} ({each.app}): {explain(error)}"
            if not each.optional:
                raise WorkError(fault) from None
            say(f"warning: {fault}")
            continue
        for line in [f"warning: {each.app}: {warning}" for warning in warnings] + written:
            say(line)
        paths += written
    return paths
