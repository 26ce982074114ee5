"""The windows that show what runs produced: plots, printed text and logs."""

from __future__ import annotations

import os
import time
import tkinter as tk
from functools import partial
from typing import TYPE_CHECKING

from tkdsu.canvas.look import px, unit
from tkdsu.engine.events import NodeState, Picture, Printed
from tkdsu.errors import UserError
from tkdsu.gui.widgets.pump import Pump
from tkdsu.gui.widgets.status import Note, StatusLine
from tkdsu.gui.widgets.text import TextWindow
from tkdsu.text import node_number, size_text

if TYPE_CHECKING:
    from tkdsu.gui.viewer.window import Viewer

MOST_TEXT = 2_000_000  # bytes of a node's text that are shown


def _tile(viewer: Viewer, slot: int) -> None:
    """Plots that ask for no place stand three abreast at the foot of the screen, under the tree."""
    width, height, place = viewer.plot.size(unit(viewer))
    if place:
        return
    across, down, title_bar = (
        viewer.winfo_screenwidth(),
        viewer.winfo_screenheight(),
        px(viewer, 26),
    )
    pitch = min(across // 3, px(viewer, 640))
    given = viewer.plot.p.given & {"wbox", "hbox", "width", "height"}
    if not given and "-geometry" not in viewer.plot.p.args:
        width, height = pitch - px(viewer, 4), min(height, down // 2)
    x, y = min(slot % 3 * pitch, across - width), down - height - title_bar * (1 + slot // 3 % 8)
    viewer.geometry(f"{min(width, across)}x{min(height, down)}+{max(x, 0)}+{max(y, 0)}")


class Results:
    def __init__(self, root: tk.Misc, status: StatusLine, pump: Pump) -> None:
        self._root, self._status, self._pump = root, status, pump
        self.log_dir: str | None = None  # of this window's latest run
        self._slots: dict[Viewer, int] = {}

    def viewers(self) -> list[Viewer]:
        self._slots = {one: slot for one, slot in self._slots.items() if one.winfo_exists()}
        return list(self._slots)

    def close_plots(self) -> None:
        for viewer in self.viewers():
            viewer.destroy()

    def show_picture(self, picture: Picture, tiled: bool = False) -> None:
        from tkdsu.gui.viewer.window import Viewer

        try:
            viewer = Viewer(self._root, picture.app, picture.args, picture.path, self.viewers)
        except (UserError, OSError) as error:
            self._status.complain(error)
            return
        taken = {self._slots[other] for other in self.viewers()}
        self._slots[viewer] = min(set(range(len(taken) + 1)) - taken)
        node = node_number(picture.sequence, picture.id)
        viewer.title(f"Node {node} at {time.strftime('%H:%M:%S')}: {viewer.title()}")
        if tiled:
            _tile(viewer, self._slots[viewer])

    def show_printed(self, printed: Printed) -> Note:
        """Text opens at once. The note that is returned leads back to it, or to a plot."""
        who = f"{printed.app} (node {printed.id})"
        amount = size_text(os.path.getsize(printed.path))
        if printed.binary:
            picture = Picture(printed.sequence, printed.id, printed.app, (), printed.path)
            text = f"{who} wrote {amount} that nothing reads; add a plot, or set its stdout."
            return Note("info", text, "Plot it", partial(self.show_picture, picture))

        def show() -> None:
            with open(printed.path, "rb") as file:
                pieces = [(file.read(MOST_TEXT).decode(errors="replace"), "")]
                if file.read(1):
                    pieces.append(
                        (f"\n\nThere is more: all {amount} are in {printed.path}", "note")
                    )
            TextWindow(self._root, f"Output of {who}", pieces)

        show()
        return Note("info", f"{who} printed {amount} of text.", "Show it", show)

    def show_log(self, of: NodeState | None = None) -> None:
        """The log of this window's latest run, or else of the user's; or one node's share."""
        from tkdsu.engine.logs import find_run
        from tkdsu.gui.runs.logs import LogWindow

        earlier = self.log_dir or find_run(None)
        node = f"{of.sequence}.{of.id} {of.app}" if of else ""
        LogWindow(self._root, self._pump, lambda: self.log_dir or earlier, node)
