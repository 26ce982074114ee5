"""A run's plots as files, with no display."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

from tkdsu.engine.events import Lineage, Picture
from tkdsu.errors import UserError, WorkError, explain
from tkdsu.plot import layout
from tkdsu.plot.data import open_plot
from tkdsu.plot.figure import marks_on, write_marks
from tkdsu.plot.layout import PixelBox
from tkdsu.plot.paper import PLAIN, Paper
from tkdsu.plot.plot import Plot
from tkdsu.plot.readers import spread
from tkdsu.text import node_number

MOST_FRAMES = 100


def _write(path: str, plot: Plot, paper: Paper) -> None:
    width, height = paper.size or plot.size()[:2]
    box = layout.axes_box(plot, PixelBox(0, 0, int(width), int(height)))
    write_marks(path, marks_on(paper, plot, box), width, height, paper)


def save_png(
    app: str,
    args: Sequence[str],
    path: str,
    out_stem: str,
    lineage: Lineage = (),
    paper: Paper = PLAIN,
) -> tuple[list[str], list[str]]:
    """Draw the traces in `path` as `app` would. Gives a file for each frame, and warnings."""
    plot, warnings = open_plot(app, args, path, lineage)
    frames, written = plot.section.frames, []
    if frames > MOST_FRAMES:
        warnings.append(f"only {MOST_FRAMES} of the {frames} frames are written, evenly spread")
    for frame in spread(frames, MOST_FRAMES):
        number = f"-{frame + 1:0{len(str(frames))}}" if frames > 1 else ""
        written.append(f"{out_stem}{number}.{paper.format}")
        _write(written[-1], replace(plot, frame=int(frame)), paper)
    return written, warnings


def picture_stem(picture: Picture, folder: str, flow: str) -> str:
    stem = os.path.splitext(os.path.basename(flow))[0]
    return os.path.join(folder, f"{stem}-{node_number(picture.sequence, picture.id)}-{picture.app}")


def save_all(
    pictures: Iterable[Picture],
    folder: str,
    flow: str,
    say: Callable[[str], None],
    paper: Paper = PLAIN,
) -> list[str]:
    """A run's plots as files, named after the flow and the node. `say` hears of each."""
    paths = []
    for each in pictures:
        node = node_number(each.sequence, each.id)
        try:
            os.makedirs(folder, exist_ok=True)
            name = picture_stem(each, folder, flow)
            written, warnings = save_png(each.app, each.args, each.path, name, each.lineage, paper)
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
