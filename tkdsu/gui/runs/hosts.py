"""The Hosts menu, which was the original's PVM menu, and the table of hosts."""

from __future__ import annotations

import tkinter as tk
from collections.abc import Callable
from functools import partial
from tkinter import ttk

from tkdsu.agent.machine import HostStatus, Machine
from tkdsu.canvas.look import px
from tkdsu.errors import UserError, explain
from tkdsu.gui.widgets.actions import Action
from tkdsu.gui.widgets.basics import choose_row, chosen_row, fill, table
from tkdsu.gui.widgets.dialog import Ask, Dialog, Question
from tkdsu.gui.widgets.pump import Pump
from tkdsu.gui.widgets.status import StatusLine
from tkdsu.hosts.hostfile import parse_host
from tkdsu.text import size_text

REFRESH_MS = 1500
COLUMNS = {
    "Host": 150,
    "State": 70,
    "Cores": 60,
    "Load": 60,
    "Free memory": 110,
    "Speed": 65,
    "Built-in": 70,
    "SU": 350,
}


class HostControls:
    def __init__(
        self,
        root: tk.Misc,
        machine: Machine,
        status: StatusLine,
        pump: Pump,
        stop_run: Callable[[], object],
    ) -> None:
        self._root, self._machine, self._status, self._pump = root, machine, status, pump
        self._stop_run = stop_run
        self._table: HostTable | None = None
        self.actions = [
            Action("Start", "Start an agent on each host of the host file.", self.start),
            Action("Reset", "Kill all tasks on every host, and keep the agents.", self.reset),
            Action("Halt", "Kill all tasks, and end every host's agent.", self.halt),
            Action(
                "Add Host…", "Start one more host, for as long as this window is open.", self.add
            ),
            Action("Delete Host…", "End a host's agent, and use the host no more.", self.delete),
        ]

    def names(self) -> list[str]:
        try:
            return list(self._machine.hosts)
        except UserError:  # a run, or the table, explains a bad host file
            return []

    def _work(self, doing: str, work: Callable[[], str | None], done: str) -> None:
        def say(text: str, bad: bool = False) -> None:
            self._status.say(text, bad)
            if self._table and self._table.winfo_exists():
                self._table.tell(text, bad)

        say(f"{doing}…")
        self._pump.spawn(work, lambda text: say(text or done), lambda e: say(explain(e), bad=True))

    def start(self) -> None:
        def work() -> str:
            notes = " ".join(f"{problem}." for problem in self._machine.start())
            return f"{len(self._machine.agents())} of {len(self.names())} hosts are up. {notes}"

        self.show_table()
        self._work("Starting the hosts", work, "")

    def reset(self) -> None:
        self._stop_run()
        self._work("Killing all tasks", self._machine.reset, "All tasks were killed.")

    def halt(self) -> None:
        self._stop_run()
        self._work("Halting the hosts", self._machine.halt, "The hosts are halted.")

    def add(self) -> None:
        def accept(line: str) -> None:
            host = parse_host(line)
            work = partial(self._machine.add, host)
            self._work(f"Starting {host.name}", work, f"Host {host.name} is up.")

        text = "A host's name, and any options of the host file: ann@wenzel wd=/scratch"
        Ask(self._over(), "Add Host", text, [Question("Host")], accept)

    def delete(self) -> None:
        def accept(name: str) -> None:
            work = partial(self._machine.remove, name)
            self._work(f"Deleting {name}", work, f"Host {name} was deleted.")

        if not (names := list(self._machine.hosts)):
            raise UserError("There is no host to delete.")
        over = self._over()
        chosen = over.chosen() if isinstance(over, HostTable) else None
        question = Question("Host", chosen or names[-1], names, strict=True)
        text = "Its tasks are killed. The host file is not changed."
        Ask(over, "Delete Host", text, [question], accept)

    def _over(self) -> tk.Misc:
        return self._table if self._table and self._table.winfo_exists() else self._root

    def show_table(self) -> None:
        if self._table and self._table.winfo_exists():
            self._table.come_forward()
        else:
            self._table = HostTable(self._root, self._machine, self._pump, self.actions)


class HostTable(Dialog):
    def __init__(
        self, master: tk.Misc, machine: Machine, pump: Pump, actions: list[Action]
    ) -> None:
        super().__init__(master, "Hosts")
        self._machine, self._pump = machine, pump
        self.hosts: list[HostStatus] = []
        frame = ttk.Frame(self.body)
        self.faults, self.news = (
            ttk.Label(self.body, style=style, wraplength=px(self, sum(COLUMNS.values())))
            for style in ("Error.TLabel", "Hint.TLabel")
        )
        self.news.pack(side="bottom", anchor="w")
        self.faults.pack(side="bottom", anchor="w")
        frame.pack(fill="both", expand=True)
        self.view = table(frame, COLUMNS, rows=8)
        for action in actions:
            self.button(action.label, partial(self._perform, action), left=True)
        self.button("Dismiss", self.close)
        self.present()
        self._ask()

    def _perform(self, action: Action) -> None:
        try:
            action.do()
        except UserError as error:
            self.tell(str(error), bad=True)

    def chosen(self) -> str | None:
        return None if (row := chosen_row(self.view)) is None else self.hosts[row].name

    def tell(self, text: str, bad: bool) -> None:
        self.news.configure(text=text, style="Error.TLabel" if bad else "Hint.TLabel")
        self.later(0, self._ask)

    def _ask(self) -> None:
        self._pump.spawn(self._machine.status, self._show, lambda e: self._show([], explain(e)))

    def _show(self, hosts: list[HostStatus], fault: str = "") -> None:
        if not self.winfo_exists():
            return
        chosen, (top, _) = self.chosen(), self.view.yview()
        self.hosts = hosts
        fill(self.view, map(_row, hosts))
        if chosen in (names := [host.name for host in hosts]):
            choose_row(self.view, names.index(chosen))
        self.view.yview_moveto(top)
        self.faults.configure(text=fault or "\n".join(h.message for h in hosts if h.message))
        self.later(REFRESH_MS, self._ask)


def _row(host: HostStatus) -> tuple[object, ...]:
    if host.state != "up":
        return host.name, host.state, "", "", "", host.speed, "", ""
    memory = size_text(host.free_memory)
    figures = host.cores, f"{host.load:.2f}", memory, host.speed
    return host.name, "up", *figures, "yes" if host.builtin else "no", host.su or "none"
