"""The main window: puts the parts together, and lists what the user can do."""

from __future__ import annotations

import os
import signal
import tkinter as tk
from collections.abc import Callable
from functools import partial
from tkinter import ttk
from typing import TYPE_CHECKING, NamedTuple

from tkdsu.agent.machine import Machine
from tkdsu.apps import catalog
from tkdsu.canvas import look
from tkdsu.canvas.look import px
from tkdsu.canvas.mouse import Gestures, Mouse
from tkdsu.errors import UserError
from tkdsu.flow import edit
from tkdsu.flow.model import Flow
from tkdsu.gui.editor.board import Findings, FlowBoard
from tkdsu.gui.editor.document import Document, Key
from tkdsu.gui.editor.editing import Editor
from tkdsu.gui.editor.files import Files
from tkdsu.gui.editor.folder import Folder, inputs_only_in
from tkdsu.gui.editor.form import program_name
from tkdsu.gui.editor.reshaping import Reshaping
from tkdsu.gui.panel import Panel, action
from tkdsu.gui.runs.farm import Farming
from tkdsu.gui.runs.hosts import HostControls
from tkdsu.gui.runs.printed import PrintedPane
from tkdsu.gui.runs.results import ResultWindows
from tkdsu.gui.runs.running import Runs
from tkdsu.gui.runs.views import Views
from tkdsu.gui.widgets.actions import Action, Controls, Entries
from tkdsu.gui.widgets.basics import new_root, set_theme
from tkdsu.gui.widgets.dialog import confirm
from tkdsu.gui.widgets.places import Geometry, WindowPlace
from tkdsu.gui.widgets.pump import Pump
from tkdsu.gui.widgets.status import Note, StatusLine
from tkdsu.hosts.hostfile import from_anywhere
from tkdsu.plan.options import Mode, Options
from tkdsu.text import say

if TYPE_CHECKING:
    from tkdsu.gui.viewer.manager import ViewerManager

TITLE = "Distributed Seismic Unix"


class Viewing(NamedTuple):
    """Viewers that were open before the window, and the file for which a flow is wanted."""

    manager: ViewerManager
    path: str


def findings(apps: str, work_in: Callable[[str], object], folder: str, flow: Flow) -> Findings:
    """`folder` is that of the flow's file, or ""."""
    from tkdsu.apps import user
    from tkdsu.plan.check import check

    if not flow.sequences:
        return Findings([])
    checked = check(flow, Options(apps=apps))
    found = Findings(checked.problems + user.programs()[1])
    steps = (step for of_job in checked.steps.values() for step in of_job)
    if not (folder and (names := inputs_only_in(folder, steps))):
        return found
    text = f"Missing here, but beside the flow in {folder}: {', '.join(names[:5])}."
    return found._replace(offers=(Note("warning", text, "Work there", partial(work_in, folder)),))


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
        self.board = FlowBoard(page, document, status, pump, self._check)
        self.printed = PrintedPane(self.board.panes)
        if machine.hosts_file:  # it is read later, perhaps from another working folder
            machine.hosts_file = from_anywhere(machine.hosts_file)
        self.results = ResultWindows(root, status, pump, self.printed, machine.hosts_file)
        self.runs = Runs(self.board, status, pump, self.results, machine, apps)
        self.hosts = HostControls(root, machine, status, pump, self.runs.stop)
        self.views = Views(document, self.runs, self.results)
        self.editor = Editor(root, document, status, pump, apps, self.hosts.names, self.views)
        self.reshaping = Reshaping(root, document, apps, self.editor.choose)
        self.folder = Folder(root, document, lambda: self.runs.work, self._folder_changed)
        self.files = Files(root, document, status, self.results.show_file)
        self.results.start_flow = self._start_flow
        self.farming = Farming(root, document, self.runs, status)
        ttk.Label(page, text=TITLE, font=look.TITLE, foreground=look.BLUE).pack()
        status.pack(fill="x", pady=px(root, 6))
        self.panel = self._make_panel(page)
        self.board.pack(fill="both", expand=True)
        self._connect_mouse()
        for part in (document, self.runs):
            part.watchers.append(self._refresh)
        self.runs.watchers.append(self._renew_printed)
        self._refresh()
        close = partial(self.editor.settled, self.quit)
        root.protocol("WM_DELETE_WINDOW", partial(self.controls.perform, close))
        self._take_place()
        self.board.graph.focus_set()

    def _take_place(self) -> None:
        """Where the user left it, or else at the top left, with room for a viewer at its right."""
        root, across = self.root, self.root.winfo_screenwidth()
        least = min(px(root, 760), across * 19 // 20)
        width = max(min(px(root, 1100), across - px(root, 670)), least)
        height = min(px(root, 680), root.winfo_screenheight() * 17 // 20)
        place = WindowPlace(root, "Main")
        place.put(place.remembered() or Geometry(width, height, 0, 0))
        root.minsize(least, px(root, 340))

    def _execute_menu(self) -> Entries:
        def run(mode: Mode) -> partial[None]:
            return partial(self.runs.execute, mode)

        return [
            Action("Local", "Run the whole tree on this machine, over pipes.", run("local"), "F5"),
            Action("Distributed", "Spread the nodes over the hosts.", run("distributed"), "F6"),
            Action("Main branch only", "Run first children only.", run("main-branch"), "F7"),
            action("Run This Branch", self._run_branch),
            action("Run This Sequence", self._run_sequence),
            self.results.su_plots_switch(),
            None,
            self.runs.reuse_switch(),
            None,
            Action("Compare", "Time sequential, local and distributed runs.", self.runs.compare),
            Action("Farm…", "Run the flow once for each gather of a file.", self.farming.ask),
        ]

    def _make_panel(self, page: ttk.Frame) -> Panel:
        files, editor, reshaping, graph = self.files, self.editor, self.reshaping, self.board.graph
        does: dict[str, Callable[[], object]] = {
            "New": files.new,
            "Open…": files.load,
            "Open Folder…": files.load_folder,
            "Save": files.save,
            "Save As…": partial(files.save, elsewhere=True),
            "Print": files.print_branch,
            "Quit": self.quit,
            "Undo": self.document.undo,
            "Redo": self.document.redo,
            "Add…": editor.add,
            "Fork…": editor.fork,
            "Delete": editor.delete,
            "Duplicate Branch": editor.duplicate,
            "Insert Before…": reshaping.insert_before,
            "Replace…": reshaping.replace,
            "Move Earlier": reshaping.move_earlier,
            "Move Later": reshaping.move_later,
            "Delete Branch": reshaping.delete_branch,
            "Bypass": reshaping.bypass,
            "Switch Branch Off or On": reshaping.switch_branch,
            "Switch Sequence Off or On": reshaping.switch_sequence,
            "Run This Branch": partial(editor.settled, self._run_branch),
            "Run This Sequence": partial(editor.settled, self._run_sequence),
            "Copy Node": reshaping.copy,
            "Copy Branch": partial(reshaping.copy, branch=True),
            "Paste": reshaping.paste,
            "Working Folder…": partial(editor.settled, self.folder.ask),
            "Zoom In": partial(graph.zoom_by, 1),
            "Zoom Out": partial(graph.zoom_by, -1),
            "Zoom to Fit": graph.zoom_to_fit,
            "Usual Size": partial(graph.zoom_to, 1),
            "Printed Text": self.printed.show,
            "Parameters…": editor.parameters,
            "New Sequence…": editor.new_sequence,
            "Variables…": self._show_variables,
            "Tidy Layout": editor.tidy,
            "View Output": self.views.view_output,
            "Log": self.results.show_log,
            "Flow as Text": self._show_text,
            "Help on Program": self._help_on_node,
            "Close Plots": self.results.close_plots,
            "Stop": self.runs.stop,
            "Help": self._help,
        }
        table = Action("Show Hosts", "A table of hosts, with live load.", self.hosts.show_table)
        menus: dict[str, Entries] = {
            "Load": [
                action("Open…", files.load),
                action("Open Folder…", files.load_folder),
                None,
                *files.examples(),
            ],
            "Execute": self._execute_menu(),
            "Hosts": [*self.hosts.actions, None, table],
        }
        for label in ("New", "Open…", "Open Folder…", "Save", "Save As…", "Quit", "View Output"):
            does[label] = partial(editor.settled, does[label])
        for label in ("Load", "Execute"):
            menus[label] = [
                a and a._replace(do=partial(editor.settled, a.do)) for a in menus[label]
            ]
        return Panel(page, self.controls, does, menus)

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
            click=self.board.click,
            double_click=lambda _: self.controls.perform(self.editor.parameters),
            right_click=help_on,
            alert_click=explain_alert,
            drop=lambda key, to: self.controls.perform(partial(self.editor.move, key, to)),
            hover=self.board.hover,
            menu=self.panel.node_menu.tk_popup,
            fold_click=self.board.fold,
        )
        Mouse(self.board.graph, gestures)

    def _run_branch(self) -> None:
        number, _, node = self.document.selection()
        self.runs.execute("local", partial(edit.only, sequence=number, id=node.id))

    def _run_sequence(self) -> None:
        number, sequence, _ = self.document.selection()
        self.runs.execute("local", partial(edit.only, sequence=number, id=sequence.root.id))

    def _check(self, flow: Flow) -> Findings:
        """In a worker thread."""
        path = self.document.path
        folder = os.path.dirname(os.path.abspath(path)) if path else ""
        return findings(self.apps, self._work_in, folder, flow)

    def _work_in(self, folder: str) -> None:
        self.controls.perform(partial(self.editor.settled, partial(self.folder.change, folder)))

    def _folder_changed(self) -> None:
        self.board.states, self.board.news = {}, []
        self.board.recheck()
        self.status.say(f"Relative file names now start in {os.getcwd()}.")
        self._refresh()
        self.views.files_changed()

    def _renew_printed(self) -> None:
        if self.runs.work:
            self.printed.clear()
        else:
            self.printed.hide_if_empty()

    def _show_text(self) -> None:
        from tkdsu.gui.editor.flow_text import FlowText

        if shown := [each for each in self.root.winfo_children() if isinstance(each, FlowText)]:
            shown[0].come_forward()
        else:
            FlowText(self.root, self.document, self.pump, lambda flow: self._check(flow).problems)

    def _show_variables(self) -> None:
        from tkdsu.gui.editor.variables import VariablesWindow

        VariablesWindow(self.root, self.document)

    def _start_flow(self, path: str) -> None:
        self.root.lift()
        self.board.graph.focus_force()
        self.controls.perform(partial(self.editor.settled, partial(self.files.start_flow, path)))

    def _refresh(self) -> None:
        document = self.document
        self.root.title(f"{'*' if document.unsaved else ''}{document.name} - tkdsu")
        self.panel.refresh(document, running=self.runs.work is not None)

    def _help(self) -> None:
        from tkdsu.gui.editor.help import choose_help

        choose_help(self.root, self.pump, self.apps, self.controls.keys)

    def _help_on_node(self, key: Key | None = None) -> None:
        from tkdsu.gui.editor.help import show_help

        if not ((key := key or self.document.current) and (node := self.document.find(key))):
            self._help()
        elif program := catalog.find(program_name(node), self.apps):
            show_help(self.root, program)
        else:
            raise UserError(f"There is no help, because {program_name(node)} cannot be found.")

    def quit(self) -> None:
        if self.root.tk.call("grab", "current"):  # a question is waiting for its answer
            self.root.bell()
            return
        leave = partial(self.files.unless_unsaved, self.root.quit)
        if self.runs.work:
            confirm(self.root, "Quit", "A run is under way.", {"Stop and Quit": leave})
        else:
            leave()

    def close(self) -> None:
        self.runs.close()
        self.pump.close()


def show(
    flow: Flow,
    path: str | None,
    hosts: str | None,
    apps: str,
    mode: Mode | None = None,
    viewing: Viewing | None = None,
) -> int:
    """Open the window on a flow, run it if a mode is given, and return the exit status."""
    root = viewing.manager.root if viewing else new_root()
    signals, presses = list[int](), list[int]()  # those that ended it, and all
    with Machine(hosts) as machine:
        window = Window(root, machine, apps)
        window.document.open(flow, path)
        if viewing:
            window.results.adopt(viewing.manager).start_flow(viewing.path)
            root.deiconify()

        def leave(number: int) -> None:
            signals.append(number)
            root.quit()

        def interrupted(number: int, _: object) -> None:
            presses.append(number)
            if number == signal.SIGINT and window.document.unsaved and len(presses) == 1:
                say("The flow has unsaved changes: answer in the window, or press Ctrl-C again.")
                window.pump.post(window.files.unless_unsaved, partial(leave, number))
            else:
                leave(number)

        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, interrupted)
        if mode:
            root.after_idle(window.controls.perform, partial(window.runs.execute, mode))
        root.mainloop()
        window.close()
        root.destroy()
    return 128 + signals[0] if signals else 0
