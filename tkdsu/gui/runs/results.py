"""The windows that show what runs produced: plots, printed text and logs."""

from __future__ import annotations

import os
import tkinter as tk
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

from tkdsu import settings
from tkdsu.apps.plots import ON_SCREEN
from tkdsu.engine.events import NodeState, Picture, Printed
from tkdsu.errors import UserError, explain
from tkdsu.gui.runs.printed import PrintedPane
from tkdsu.gui.widgets.actions import Action
from tkdsu.gui.widgets.pump import Pump
from tkdsu.gui.widgets.status import Note, StatusLine
from tkdsu.text import node_number, size_text

if TYPE_CHECKING:
    from tkdsu.gui.viewer.manager import ViewerManager
    from tkdsu.gui.viewer.window import Viewer

SU_PLOTS_SETTING = "su_plots"


class ResultWindows:
    """Set `start_flow` to what New Flow in a file's viewer is to do with the file's path."""

    def __init__(
        self, root: tk.Tk, status: StatusLine, pump: Pump, pane: PrintedPane, hosts_file: str | None
    ) -> None:
        self._pane = pane
        self._root, self._status, self._pump, self._hosts_file = root, status, pump, hosts_file
        self.log_dir: str | None = None  # of this window's latest run
        self.start_flow: Callable[[str], object] = lambda path: None
        self.su_plots = tk.BooleanVar(root, settings.recall(SU_PLOTS_SETTING, False))
        self._manager: ViewerManager | None = None

    @property
    def manager(self) -> ViewerManager:
        """Made when it is first needed, since it loads numpy."""
        from tkdsu.gui.viewer.manager import ViewerManager

        return self._manager or self.adopt(ViewerManager(self._root, self._hosts_file))

    def adopt(self, manager: ViewerManager) -> ViewerManager:
        self._manager, manager.start_flow = manager, self.start_flow
        return manager

    def viewers(self) -> list[Viewer]:
        return self._manager.viewers() if self._manager else []

    def close_plots(self) -> None:
        for viewer in self.viewers():
            viewer.destroy()

    def su_plots_switch(self) -> Action:
        def switched() -> str:
            settings.remember(SU_PLOTS_SETTING, is_on := self.su_plots.get())
            return "SU will draw the plots that it can." if is_on else "Plots open in the viewer."

        hint = "Open plots in SU's own X windows, where SU is installed, and not in the viewer."
        return Action("Use SU's plot windows", hint, switched, switch=self.su_plots)

    def show_file(self, path: str) -> None:
        from tkdsu.datasets.line import absolute
        from tkdsu.plot.data import Data

        full = absolute(path)  # the viewer may outlast the working folder
        self.manager.open([Data(full, label=path, hosts_file=self._hosts_file)], path=full)

    def show_picture(
        self, picture: Picture, by: str | None = None, viewer: Viewer | None = None
    ) -> Viewer | Note:
        """In this viewer, or in a new one on the gathers `by` a key; or else gives the reason."""
        node = f"Node {node_number(picture.sequence, picture.id)}"
        try:
            if not os.path.getsize(picture.path):
                return Note("warning", f"{node} ({picture.app}) has no traces to show.")
            if viewer is None:
                return self.manager.open_picture(picture, node, by)
            self.manager.replace_picture(viewer, picture)
        except (UserError, OSError) as error:
            why = explain(error).replace(picture.path, "its data")
            return Note("error", f"{node} ({picture.app}) cannot be drawn: {why}")
        return viewer

    def _plot_printed(self, picture: Picture) -> None:
        if isinstance(note := self.show_picture(picture), Note):
            self._status.say(note.text, bad=True)

    def show_printed(self, printed: Printed) -> Note | None:
        """Text goes to the pane. For other output, the note that is returned offers a look."""
        who = f"{printed.app} (node {printed.id})"
        amount = size_text(os.path.getsize(printed.path))
        if printed.binary:
            picture = Picture(printed.sequence, printed.id, printed.app, (), printed.path)
            text = f"{who} wrote {amount} that nothing reads; add a plot, or set its stdout."
            return Note("info", text, "Plot it", partial(self._plot_printed, picture))
        with open(printed.path, "rb") as file:
            is_postscript = file.read(4) == b"%!PS"
        show = partial(self._pane.add, printed)
        if is_postscript:
            text = f"{who} wrote {amount} of PostScript that nothing reads; set its stdout"
            drawn = os.path.basename(printed.app) in ON_SCREEN
            return Note(
                "info", text + (", or use View Output." if drawn else "."), "Show text", show
            )
        show()
        return None

    def show_log(self, of: NodeState | None = None) -> None:
        """The log of this window's latest run, or else of the user's; or one node's share."""
        from tkdsu.engine.logs import find_run
        from tkdsu.gui.runs.logs import LogWindow

        earlier = self.log_dir or find_run(None)
        node = f"{of.sequence}.{of.id} {of.app}" if of else ""
        LogWindow(self._root, self._pump, lambda: self.log_dir or earlier, node)
