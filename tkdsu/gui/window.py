"""The main window: puts the parts together, and lists what the user can do."""

from __future__ import annotations

import signal
import tkinter as tk
from functools import partial
from tkinter import ttk

from tkdsu.apps import catalog
from tkdsu.canvas import look
from tkdsu.canvas.look import px
from tkdsu.canvas.mouse import Gestures, Mouse
from tkdsu.errors import Problem, UserError
from tkdsu.flow.model import Flow
from tkdsu.gui.actions import Action, Controls, Entries
from tkdsu.gui.board import Board
from tkdsu.gui.dialog import confirm
from tkdsu.gui.document import Document, Key
from tkdsu.gui.editing import Editor
from tkdsu.gui.files import Files
from tkdsu.gui.form import program_name
from tkdsu.gui.help import choose_help, show_help
from tkdsu.gui.hosts import Hosts
from tkdsu.gui.pump import Pump
from tkdsu.gui.results import Results
from tkdsu.gui.running import Runs
from tkdsu.gui.status import StatusLine
from tkdsu.gui.variables import VariablesWindow
from tkdsu.gui.widgets import set_theme
from tkdsu.hosts.machine import Machine
from tkdsu.run.options import Options

TITLE = "Distributed Seismic Unix"
KEY = {"current": "current", "set": "parameters set", "new": "no parameters", "failed": "failed"}


def problems(apps: str, flow: Flow) -> list[Problem]:
    from tkdsu.apps import user
    from tkdsu.run.check import check

    return check(flow, Options(apps=apps))[1] + user.programs()[1] if flow.sequences else []


class Window:
    """Each part is given just the parts that it needs; none is given the window."""

    def __init__(self, root: tk.Tk, machine: Machine, apps: str = "auto") -> None:
        self.root, self.apps = root, apps
        set_theme(root)
        page = ttk.Frame(root, padding=px(root, 8))
        page.pack(fill="both", expand=True)
        self.document = document = Document()
        self.pump = pump = Pump(root)
        self.status = status = StatusLine(page)
        self.controls = Controls(root, status)
        self.board = Board(page, document, status, pump, partial(problems, apps))
        self.results = Results(root, status, pump)
        self.runs = Runs(self.board, status, pump, self.results, machine, apps)
        self.hosts = Hosts(root, machine, status, pump, self.runs.stop)
        self.editor = Editor(root, document, status, pump, apps, self.hosts.names)
        self.files = Files(root, document, status)
        ttk.Label(page, text=TITLE, font=look.TITLE, foreground=look.BLUE).pack()
        status.pack(fill="x", pady=px(root, 6))
        self._add_controls(page)
        self.board.pack(fill="both", expand=True)
        self._connect_mouse()
        for part in (document, self.runs):
            part.watchers.append(self._refresh)
        self._refresh()
        root.protocol("WM_DELETE_WINDOW", self.quit)
        width = min(px(root, 1100), root.winfo_screenwidth() * 19 // 20)
        root.geometry(f"{width}x{min(px(root, 680), root.winfo_screenheight() * 17 // 20)}")
        root.minsize(min(width, px(root, 800)), px(root, 340))
        self.board.graph.focus_set()

    def _execute_menu(self) -> Entries:
        def run(mode: str) -> partial[None]:
            return partial(self.runs.execute, mode)

        return [
            Action("Local", "Run the whole tree on this machine, over pipes.", run("local"), "F5"),
            Action("Distributed", "Spread the nodes over the hosts.", run("distributed"), "F6"),
            Action("Main branch only", "Run first children only.", run("main-branch"), "F7"),
            None,
            Action("Compare", "Time sequential, local and distributed runs.", self.runs.compare),
        ]

    def _add_controls(self, page: ttk.Frame) -> None:
        files, editor, runs, document = self.files, self.editor, self.runs, self.document
        new = Action("New", "Start an empty flow.", files.new, "Ctrl+N")
        load = Action("Open…", "Load a flow file or a shell script.", files.load, "Ctrl+O")
        save = Action("Save", "Save the flow as a plain text file.", files.save, "Ctrl+S")
        save_as = Action(
            "Save As…", "Save under another name.", partial(files.save, True), "Ctrl+Shift+S"
        )
        print_ = Action(
            "Print", "Show the sequence from the current node down.", files.print_branch, "Ctrl+P"
        )
        quit_ = Action("Quit", "Halt the hosts and close every window.", self.quit, "Ctrl+Q")
        fork = Action("Fork…", "Start a new branch at the current node.", editor.fork, "Ctrl+F")
        add = Action("Add…", "Insert a program after the current node.", editor.add, "Ctrl+A")
        delete = Action(
            "Delete", "Remove the current node and rejoin the chain.", editor.delete, "Delete"
        )
        undo = Action("Undo", "Take back the last edit.", document.undo, "Ctrl+Z")
        redo = Action("Redo", "Make the undone edit again.", document.redo, "Ctrl+Shift+Z")
        form = Action(
            "Parameters…", "Set the current node's parameters.", editor.parameters, "Enter"
        )
        twin = Action(
            "Duplicate Branch",
            "Copy the current node and all after it.",
            editor.duplicate,
            "Ctrl+D",
        )
        view = Action(
            "View Output", "Plot the current node's output; no file is written.", runs.view, "F4"
        )
        log = Action(
            "Log", "Follow and filter the latest run's log.", self.results.show_log, "Ctrl+L"
        )
        stop = Action(
            "Stop", "Stop the run. Its output files are not written.", runs.stop, "Shift+F5"
        )
        help_ = Action(
            "Help", "Read about tkdsu, any program, or SU's library.", self._help, "Shift+F1"
        )
        others: Entries = [
            Action("New Sequence…", "Start another tree, to run after these.", editor.new_sequence),
            Action(
                "Variables…",
                "Edit the flow's variables.",
                partial(VariablesWindow, self.root, document),
                "Ctrl+E",
            ),
            Action("Tidy Layout", "Put moved nodes back in their automatic places.", editor.tidy),
        ]
        views: Entries = [
            Action("Flow as Text", "See the file that Save writes.", files.show_text, "Ctrl+T"),
            Action("Help on Program", "Read about the current node.", self._help_on_node, "F1"),
            None,
            Action(
                "Close Plots",
                "Close all of tkdsu's plot windows.",
                self.results.close_plots,
                "Ctrl+W",
            ),
        ]
        menus: dict[str, Entries] = {
            "File": [new, load, None, save, save_as, print_, None, quit_],
            "Edit": [undo, redo, None, add, fork, delete, twin, form, None, *others],
            "View": [view, log, *views],
        }
        bar = tk.Menu(self.root, relief="flat")
        for label, entries in menus.items():
            bar.add_cascade(label=label, underline=0, menu=self.controls.menu(bar, entries))
        self.root.configure(menu=bar)

        panel, gap = ttk.Frame(page), px(page, 3)
        panel.pack(fill="x")
        button, menu = (
            partial(self.controls.button, panel),
            partial(self.controls.menu_button, panel),
        )
        table = Action(
            "Show Hosts", "A table of the hosts, with their load.", self.hosts.show_table
        )
        groups: list[list[tk.Widget]] = [
            [
                button(save),
                button(print_),
                menu("Load", "Load a file or an example.", [load, None, *files.examples()]),
            ],
            [button(fork), button(add), button(delete)],
            [
                menu("Execute", "Run the flow, here or over the hosts.", self._execute_menu()),
                menu(
                    "Hosts", "Start, watch and halt the hosts.", [*self.hosts.actions, None, table]
                ),
            ],
        ]
        for group in groups:
            for widget in group:
                widget.pack(side="left", fill="y", padx=(0, gap))
            ttk.Separator(panel, orient="vertical").pack(
                side="left", fill="y", padx=(gap * 2, gap * 3)
            )
        button(help_).pack(side="left")

        heading = ttk.Frame(page)
        heading.pack(fill="x", pady=(gap * 3, gap))
        ttk.Label(heading, text="DSU Sequence Graph", font=look.BOLD).pack(side="left")
        self._small = {
            action.label: self.controls.button(heading, action, "Toolbutton")
            for action in (undo, redo, form, twin, view, log)
        }
        for widget in reversed(self._small.values()):
            widget.pack(side="right")

        footer = ttk.Frame(page)
        footer.pack(side="bottom", fill="x", pady=(gap * 2, 0))
        self._add_colour_key(footer)
        self.controls.button(footer, quit_).pack(side="right")
        self._stop = self.controls.button(panel, stop)

    def _add_colour_key(self, master: tk.Misc) -> None:
        for fill, meaning in KEY.items():
            swatch = tk.Frame(master, width=px(master, 22), height=px(master, 14))
            swatch.configure(
                background=look.FILLS[fill], highlightbackground=look.BLUE, highlightthickness=1
            )
            swatch.pack(side="left")
            label = ttk.Label(master, text=meaning, padding=(px(master, 5), 0, px(master, 16), 0))
            label.pack(side="left")
            for widget in (swatch, label):
                self.status.explains(widget, "What a node's colour means.")

    def _connect_mouse(self) -> None:
        def help_on(key: Key) -> None:
            self.controls.perform(partial(self._help_on_node, key))

        def explain_alert(key: Key) -> None:
            if key in self.board.states:
                self.controls.perform(partial(self.results.show_log, self.board.states[key]))
            else:
                found = [p.message for p in self.board.problems if (p.sequence, p.node) == key]
                self.status.say("; ".join(found), bad=True)

        gestures = Gestures(
            click=self.document.select,
            double_click=lambda _: self.controls.perform(self.editor.parameters),
            right_click=help_on,
            alert_click=explain_alert,
            drop=self.editor.move,
            hover=self.board.hover,
        )
        Mouse(self.board.graph, gestures)

    def _refresh(self) -> None:
        document = self.document
        self.root.title(f"{'*' * document.unsaved}{document.name} - tkdsu")
        able = {"Undo": document.history[1:], "Redo": document.future, "Log": True}
        for label, button in self._small.items():
            button.state(["!disabled" if able.get(label, document.current) else "disabled"])
        if self.runs.work:
            self._stop.pack(side="right")
        else:
            self._stop.pack_forget()

    def _help(self) -> None:
        choose_help(self.root, self.pump, self.apps, self.controls.keys)

    def _help_on_node(self, key: Key | None = None) -> None:
        if not ((key := key or self.document.current) and (node := self.document.find(key))):
            self._help()
        elif program := catalog.find(program_name(node), self.apps):
            show_help(self.root, program)
        else:
            raise UserError(f"There is no help, because {program_name(node)} cannot be found.")

    def quit(self) -> None:
        leave = partial(self.files.unless_unsaved, self.root.quit)
        if self.runs.work:
            confirm(self.root, "Quit", "A run is under way.", {"Stop and Quit": leave})
        else:
            leave()

    def close(self) -> None:
        self.runs.close()
        self.pump.close()


def show(flow: Flow, path: str | None, hosts: str | None, apps: str, mode: str = "") -> int:
    """Open the window on a flow, run it if a mode is given, and return the exit status."""
    try:
        root = tk.Tk(className="tkdsu")
    except tk.TclError as error:
        raise UserError(
            f"The window cannot open ({error}), so check DISPLAY or use `tkdsu run`."
        ) from None
    signals: list[int] = []
    with Machine(hosts) as machine:
        window = Window(root, machine, apps)
        window.document.open(flow, path)

        def interrupted(number: int, _: object) -> None:
            signals.append(number)
            root.quit()

        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, interrupted)
        if mode:
            root.geometry("+0+0")  # the plots will stand below it
            root.after_idle(window.controls.perform, partial(window.runs.execute, mode))
        root.mainloop()
        window.close()
        root.destroy()
    return 128 + signals[0] if signals else 0
