"""Help on programs, on SU's library functions and on tkdsu itself, and See Code."""

from __future__ import annotations

import os
import tkinter as tk
from functools import partial

from tkdsu.apps import catalog
from tkdsu.apps.record import Program
from tkdsu.errors import UserError, explain
from tkdsu.gui.editor.chooser import Chooser
from tkdsu.gui.widgets.pump import Pump
from tkdsu.gui.widgets.text import TextWindow, coloured_code
from tkdsu.lexer.text import read_text

GUIDE = """\
TKDSU - draw a tree of Seismic Unix programs, and run it on one machine or many

Traces flow along the arrows. Where the tree forks, each branch gets them all.

To begin, take an example from Load, or:
  1. Add a program that makes traces, such as suplane. To read a file instead,
     add any program and set its stdin.
  2. Add more. Each goes after the current node, which is green.
  3. Fork to start another branch at the current node.
  4. Double-click a node to set its parameters. End each branch with a plot,
     such as suximage, or set its stdout.
  5. Execute > Local.

Mouse
  Left click          make the node current
  Double click        its parameters
  Right click         its help
  Click on its ▾      its menu; also Shift and right click
  Middle or left drag move it
  Wheel               scroll; with Shift, sideways; with Ctrl, zoom

Keys
  Left, Right         the parent, the first child
  Up, Down            the node above, the node below
{keys}

Execute
  Local               the whole tree on this machine, over pipes
  Distributed         spread over the hosts of ~/.dsu_hosts, or with no such
                      file over two agents on this machine
  Main branch only    first children only, as the original DSU's Local did
  Compare             time sequential, local and distributed runs

Relative file names start at {folder}
Every flow also runs from a terminal: see tkdsu --help.
"""

ABOUT = Program("tkdsu", "how to use this window", "tkdsu itself")


def show_help(master: tk.Misc, program: Program) -> None:
    window = TextWindow(master, f"Help for {program.name}", [(catalog.help_text(program), "")])
    if path := catalog.source_path(program):
        window.button("See Code", lambda: show_code(master, path, program.entry.partition(":")[2]))


def show_code(master: tk.Misc, path: str, function: str) -> None:
    try:
        pieces = coloured_code(read_text(path, "source file"), os.path.basename(path))
    except (UserError, OSError) as error:
        pieces = [(explain(error), "error")]
    text = TextWindow(master, f"Source: {os.path.basename(path)}", pieces).text
    if start := text.search(f"def {function}(", "1.0"):  # built-in programs share their files
        text.yview(start)


def choose_help(master: tk.Misc, pump: Pump, apps: str, keys: dict[str, str]) -> None:
    """Offer every page. `keys` says what each shortcut does."""

    def show(choice: Program | str, _words: str) -> None:
        if isinstance(choice, str):
            raise UserError(f"there is no help on {choice}")
        # When the list has closed, and given up the keyboard.
        master.after_idle(guide if choice is ABOUT else partial(show_help, master, choice))

    def guide() -> None:
        table = "\n".join(f"  {key:19} {job}" for key, job in keys.items())
        TextWindow(master, "Help for tkdsu", [(GUIDE.format(keys=table, folder=os.getcwd()), "")])

    def pages() -> list[Program]:
        return [ABOUT, *catalog.programs(apps), *catalog.library()]

    Chooser(master, "Help", "Show", pump, pages, show)
