"""The main window's menus and buttons: their words, their keys and their places."""

from __future__ import annotations

import tkinter as tk
from collections.abc import Callable, Mapping
from tkinter import ttk

from tkdsu.canvas import look
from tkdsu.canvas.look import px
from tkdsu.gui.editor.document import Document
from tkdsu.gui.editor.folder import working_folder
from tkdsu.gui.widgets.actions import Action, Controls, Entries

WORDS = {
    "New": ("Ctrl+N", "Start an empty flow."),
    "Open…": ("Ctrl+O", "Load a flow or a shell script, or look at files of traces."),
    "Open Folder…": ("", "Look at a folder of records as one line."),
    "Save": ("Ctrl+S", "Save the flow as a plain text file."),
    "Save As…": ("Ctrl+Shift+S", "Save the flow under another name."),
    "Print": ("Ctrl+P", "Show the sequence from the current node down."),
    "Quit": ("Ctrl+Q", "Halt the hosts and close every window."),
    "Undo": ("Ctrl+Z", "Take back the last edit."),
    "Redo": ("Ctrl+Shift+Z", "Make the undone edit again."),
    "Add…": ("Ctrl+A", "Insert a program after the current node."),
    "Fork…": ("Ctrl+F", "Start a new branch at the current node."),
    "Delete": ("Delete", "Remove the current node, and rejoin the chain."),
    "Duplicate Branch": ("Ctrl+D", "Copy the current node and all after it, to try other values."),
    "Insert Before…": ("Ctrl+I", "Put a program before the current node, or make it the new root."),
    "Replace…": ("Ctrl+R", "Change the program, and keep the parameters that both have."),
    "Move Earlier": ("Shift+Left", "Change places with the node before it."),
    "Move Later": ("Shift+Right", "Change places with the node after it."),
    "Delete Branch": ("Shift+Delete", "Remove the current node and all after it."),
    "Bypass": ("Ctrl+B", "Pass the data on unchanged, or let the program run again."),
    "Switch Branch Off or On": ("Ctrl+K", "Skip the current node and all after it, or run them."),
    "Switch Sequence Off or On": ("Ctrl+Shift+K", "Skip the current node's whole tree, or run it."),
    "Run This Branch": ("F8", "Run the current node, what feeds it and what it feeds."),
    "Run This Sequence": ("Shift+F8", "Run the current node's tree, and no other."),
    "Copy Node": ("Ctrl+C", "Copy the current node's program and parameters, as text."),
    "Copy Branch": ("Ctrl+Shift+C", "Copy the current node and all after it, as text."),
    "Paste": ("Ctrl+V", "Add commands that were copied here, in a terminal or from a book."),
    "Working Folder…": ("", "Change the folder where relative file names start."),
    "Zoom In": ("Ctrl+Plus", "Draw the graph larger. Ctrl and the wheel do so at the pointer."),
    "Zoom Out": ("Ctrl+Minus", "Draw the graph smaller."),
    "Zoom to Fit": ("Ctrl+9", "Show as much of the graph as can be read."),
    "Usual Size": ("Ctrl+0", "Draw the graph at its usual size."),
    "Printed Text": ("", "Show the pane with the text that the latest run printed."),
    "Parameters…": ("Enter", "Set the current node's parameters, files and host."),
    "New Sequence…": ("", "Start another tree, which runs after these."),
    "Variables…": ("Ctrl+E", "Edit the flow's variables."),
    "Tidy Layout": ("", "Put moved nodes back in their automatic places."),
    "View Output": ("F4", "Run as far as the current node and show its output, with no > file."),
    "Log": ("Ctrl+L", "Follow and filter the latest run's log."),
    "Flow as Text": ("Ctrl+T", "See and edit the file that Save writes."),
    "Help on Program": ("F1", "Read about the current node's program."),
    "Close Plots": ("Ctrl+W", "Close all of tkdsu's plot windows."),
    "Stop": ("Shift+F5", "Stop the run. Unfinished output files are not kept."),
    "Help": ("Shift+F1", "Read about tkdsu, any program, or SU's library."),
    "Load": ("", "Load a flow, a shell script or an example, or look at a file of traces."),
    "Execute": ("", "Run the flow, here or over the hosts."),
    "Hosts": ("", "Start, watch and halt the hosts."),
}
# A bar is a dividing line.
MENUS = {
    "File": "New, Open…, Open Folder…, |, Save, Save As…, Print, |, Working Folder…, |, Quit",
    "Edit": "Undo, Redo, |, Copy Node, Copy Branch, Paste, |, "
    "Add…, Fork…, Delete, Duplicate Branch, Parameters…, |, New Sequence…, Variables…, Tidy Layout",
    "Node": "Parameters…, Help on Program, |, View Output, Run This Branch, Run This Sequence, |, "
    "Bypass, Switch Branch Off or On, Switch Sequence Off or On, |, "
    "Insert Before…, Replace…, Move Earlier, Move Later, |, "
    "Copy Node, Copy Branch, Paste, |, Delete, Delete Branch",
    "View": "View Output, Log, Printed Text, Flow as Text, Help on Program, |, "
    "Zoom In, Zoom Out, Zoom to Fit, Usual Size, |, Close Plots",
}
BUTTONS = "Save, Print, Load, |, Fork…, Add…, Delete, |, Execute, Hosts, |, Help"
OVER_GRAPH = "Undo, Redo, Parameters…, Duplicate Branch, View Output, Log"
COLOURS = {
    "current": "current",
    "set": "parameters set",
    "new": "none set",
    "failed": "failed",
    "idle": "left out",
}
FOLDER_LETTERS = 48


def action(label: str, do: Callable[[], object]) -> Action:
    key, hint = WORDS[label]
    return Action(label, hint, do, key)


class Panel:
    """By label, `does` has what each entry does, and `menus` the entries under a menu button."""

    def __init__(
        self,
        page: ttk.Frame,
        controls: Controls,
        does: Mapping[str, Callable[[], object]],
        menus: Mapping[str, Entries],
    ) -> None:
        actions, gap = {label: action(label, do) for label, do in does.items()}, px(page, 3)
        bar = tk.Menu(controls.root, relief="flat")

        def entries(labels: str) -> Entries:
            return [None if label == "|" else actions[label] for label in labels.split(", ")]

        for title, labels in MENUS.items():
            bar.add_cascade(label=title, underline=0, menu=controls.menu(bar, entries(labels)))
        controls.root.configure(menu=bar)
        self.node_menu = controls.menu(controls.root, entries(MENUS["Node"]))

        row, heading, footer = (ttk.Frame(page) for _ in range(3))
        row.pack(fill="x")
        heading.pack(fill="x", pady=(gap * 3, gap))
        footer.pack(side="bottom", fill="x", pady=(gap * 2, 0))
        for label in BUTTONS.split(", "):
            if label == "|":
                widget: tk.Widget = ttk.Separator(row, orient="vertical")
            elif label in menus:
                widget = controls.menu_button(row, label, WORDS[label][1], menus[label])
            else:
                widget = controls.button(row, actions[label])
            if label != "|":
                widget["width"] = -4  # so that they all fit in a window beside a viewer
            widget.pack(
                side="left", fill="y", padx=(gap * 2, gap * 3) if label == "|" else (0, gap)
            )
        self._stop = controls.button(row, actions["Stop"])
        self._stop.configure(width=-4)

        ttk.Label(heading, text="DSU Sequence Graph", font=look.BOLD).pack(side="left")
        self._small = {}
        for label in reversed(OVER_GRAPH.split(", ")):
            self._small[label] = controls.button(heading, actions[label], "Toolbutton")
            self._small[label].pack(side="right")

        for fill, meaning in COLOURS.items():
            swatch = tk.Frame(footer, width=gap * 7, height=gap * 5, background=look.FILLS[fill])
            swatch.configure(highlightbackground=look.BLUE, highlightthickness=1)
            name = ttk.Label(footer, text=meaning, padding=(gap * 2, 0, gap * 5, 0))
            for widget in (swatch, name):
                widget.pack(side="left")
                controls.status.explains(widget, "What a node's colour means.")
        controls.button(footer, actions["Quit"]).pack(side="right")
        self.folder = controls.button(footer, actions["Working Folder…"], "Toolbutton")
        self.folder.pack(side="right", padx=gap * 3)

    def refresh(self, document: Document, running: bool) -> None:
        folder = working_folder()
        if len(folder) > FOLDER_LETTERS:
            folder = f"…{folder[-FOLDER_LETTERS:]}"
        self.folder.configure(text=f"Folder: {folder}")
        able = {"Undo": document.history[1:], "Redo": document.future, "Log": True}
        for label, button in self._small.items():
            button.state(["!disabled" if able.get(label, document.current) else "disabled"])
        if running:
            self._stop.pack(side="right")
        else:
            self._stop.pack_forget()
