"""Starts a run in a thread, and shows its events on the board as they come."""

from __future__ import annotations

import threading
import time
import tkinter as tk
from collections.abc import Callable
from functools import partial
from typing import Any, Protocol

from tkdsu import settings
from tkdsu.agent.machine import Machine
from tkdsu.engine.events import Event, NodeState, Notice, Paused, Picture, Printed, Result, Started
from tkdsu.errors import UserError, explain
from tkdsu.flow.model import Flow, Node
from tkdsu.gui.editor.board import FlowBoard
from tkdsu.gui.editor.document import Key, by_node, contents
from tkdsu.gui.runs.pause import PauseWindow
from tkdsu.gui.runs.results import ResultWindows
from tkdsu.gui.widgets.actions import Action
from tkdsu.gui.widgets.dialog import confirm
from tkdsu.gui.widgets.pump import Pump
from tkdsu.gui.widgets.status import Note, StatusLine
from tkdsu.plan.options import Mode, Options

REUSE_SETTING = "reuse"
COMPARE_ROUNDS = 3  # to tell a gain from chance
TICK_MS = 1000
STOP_SECONDS = 5  # that closing the window waits for a run to clean up


class Stoppable(Protocol):
    """A run, or anything made of runs. `execute` blocks; `stop` returns at once."""

    def execute(self) -> Any: ...

    def stop(self) -> None: ...


Make = Callable[[Flow, Options, Machine, Callable[[Event], None]], Stoppable]


def _nodes(flow: Flow) -> dict[Key, Node]:
    return {
        (number, node.id): contents(node)._replace(parent=node.parent)
        for number, sequence in enumerate(flow.sequences, 1)
        for node in sequence.nodes
    }


class Runs:
    def __init__(
        self,
        board: FlowBoard,
        status: StatusLine,
        pump: Pump,
        results: ResultWindows,
        machine: Machine,
        apps: str,
    ) -> None:
        self._board, self._status, self.pump, self._results = board, status, pump, results
        self._machine, self.apps, self._document = machine, apps, board.document
        self.hosts_file = machine.hosts_file
        self.watchers: list[Callable[[], object]] = []  # told when work starts or ends
        self.work: Stoppable | None = None
        self._pause: PauseWindow | None = None
        self._thread: threading.Thread | None = None
        self._ran = self._seen = Flow()
        self._edited: set[Key] = set()  # since the run began, so its news is not about them
        self._doing, self._began, self._timer = "", 0.0, ""
        self._stopped = self._gives_way = self.gave_way = False
        self.options = Options()  # of the latest work
        self._next: Callable[[], object] | None = None  # waits for a refresh to give way
        self.when_idle: Callable[[], object] = lambda: None
        self.plotted: Callable[[Picture, Flow], object] = lambda *_: None
        self._reuse = tk.BooleanVar(board, settings.recall(REUSE_SETTING, True))
        self._document.watchers.append(self._forget_stale)

    def reuse_switch(self) -> Action:
        hint = "Run only the nodes that have changed, and those below them."
        return Action("Reuse results", hint, self._reuse_switched, switch=self._reuse)

    def _reuse_switched(self) -> str:
        settings.remember(REUSE_SETTING, is_on := self._reuse.get())
        return "Only what has changed will run." if is_on else "Every node will run each time."

    def reusing(self, options: Options) -> Options:
        """With reuse as the switch has it, and the current node as the one being worked on."""
        return options._replace(reuse=self._reuse.get(), focus=self._document.current)

    def execute(self, mode: Mode, part: Callable[[Flow], Flow] = lambda flow: flow) -> None:
        """`part` gives what is to run of the flow."""
        from tkdsu.engine.runner import Run

        def make(flow: Flow, *others: Any) -> Run:
            return Run(part(flow), *others)

        options = self.reusing(Options(mode, attended=True))
        self.launch(f"Running ({mode})", make, self.ended, options)

    def fetch(
        self, key: Key, done: Callable[[str], object], failed: Callable[[str], object]
    ) -> None:
        """Make a node's output for another window: `done` gets its path, or `failed` the cause."""
        from tkdsu.engine.runner import Run

        def ended(result: Result) -> None:
            self.ended(result)
            if result.status != "ok":
                failed(result.message or "the run was stopped")
            elif not result.pictures:
                failed(f"node {key[1]} gave no traces")
            else:
                done(result.pictures[0].path)

        options = self.reusing(Options(view=(key,), headless=True))
        self.launch(f"Running as far as node {key[1]}", Run, ended, options, failed)

    def compare(self) -> None:
        from tkdsu.engine.compare import Comparer

        self.launch(
            "Timing three ways of running",
            partial(Comparer, repeat=COMPARE_ROUNDS),
            self._compared,
            Options("distributed", headless=True),
        )

    def launch(
        self,
        doing: str,
        make: Make,
        done: Callable[[Any], object],
        options: Options,
        failed: Callable[[str], object] | None = None,
        gives_way: bool = False,
        began: Callable[[], object] = lambda: None,
    ) -> None:
        """Start work on the flow as it is now. `done` is given what its `execute` returns,
        or `failed` the text of what it raises.

        With `options.headless`, its plots and text are not opened, and with `options.view` its
        plots are left to `done`. Work that `gives_way` is stopped if other work is launched.
        """
        self._document.selection()  # refuses an empty flow
        again = partial(self.launch, doing, make, done, failed=failed, began=began)
        self.refuse_if_busy()
        if self.work:
            self._next = partial(again, options)
            self.give_way()
            return
        self._ran = self._seen = self._document.flow
        options = options._replace(apps=self.apps, viewer=not self._results.su_plots.get())
        tell = partial(self.pump.post, self._event)
        work = make(by_node(self._ran), options, self._machine, tell)
        self._board.states, self._board.news, self._edited = {}, [], set()
        self._doing, self._began, self._stopped = doing, time.monotonic(), False
        self.options, self._gives_way, self.gave_way = options, gives_way, False
        began()
        self._set_work(work)

        def finished(outcome: object) -> None:
            self._set_work(None)
            done(outcome)
            self._go_on()

        def raised(error: Exception) -> None:
            anywhere = options._replace(ignore_hosts=True)
            self._failed(partial(again, anywhere), error)
            if failed:
                failed(explain(error))
            self._go_on()

        self._thread = self.pump.spawn(work.execute, finished, raised)

    def refuse_if_busy(self) -> None:
        if self.work and not self._gives_way:
            raise UserError("A run is under way: wait for it, or press Stop.")

    def give_way(self) -> None:
        """Stop work that is no longer wanted as it is."""
        if self.work:
            self._stopped = self.gave_way = self._gives_way = True
            self.work.stop()

    def _go_on(self) -> None:
        waiting, self._next = self._next, None
        if waiting and self._document.current:
            waiting()
        self.when_idle()

    def _failed(self, run_anywhere: Callable[[], object], error: Exception) -> None:
        from tkdsu.plan.prepare import UnknownHosts

        self._set_work(None)
        if self._stopped:
            self._status.say("Stopped.")
        elif isinstance(error, UnknownHosts):
            self._status.say(text := f"The flow asks for hosts that are {error.cause}.", bad=True)
            text += "\n\nIgnore its hosts for this run, and let tkdsu place every node? "
            text += "Or cancel, and use Hosts > Add Host."
            confirm(self._board, "Unknown hosts", text, {"Ignore Hosts": run_anywhere})
        else:
            self._status.say("Failed: " + explain(error).partition("\n")[0], bad=True)
            self.tell(Note("error", explain(error)))

    def _set_work(self, work: Stoppable | None) -> None:
        self.work = work
        if work:
            self._status.say(f"{self._doing}…")
            self._timer = self._board.after(TICK_MS, self._tick)
        else:
            self._board.after_cancel(self._timer)
            if self._pause and self._pause.winfo_exists():
                self._pause.close()
            self._board.recheck()  # a run makes files, and the flow may read them
        self._board.redraw()
        for watcher in self.watchers:
            watcher()

    def _tick(self) -> None:
        self._status.revise(self._doing, f"{self._doing}… {time.monotonic() - self._began:.0f} s")
        self._timer = self._board.after(TICK_MS, self._tick)

    def stop(self) -> None:
        if self.work:
            self._status.say("Stopping…")
            self._stopped, self._next, self.gave_way = True, None, False
            self.work.stop()

    def close(self) -> None:
        if self.work and self._thread:
            self.work.stop()
            self._thread.join(STOP_SECONDS)

    def say(self, text: str) -> None:
        self._status.say(text)

    def warn(self, text: str) -> None:
        self.tell(Note("warning", text))

    def tell(self, note: Note) -> None:
        if note not in self._board.news:
            self._board.news.append(note)
            self._board.redraw()

    def _event(self, event: Event) -> None:
        match event:
            case Started():
                self._results.log_dir = event.log_dir
            case NodeState() if (event.sequence, event.id) not in self._edited:
                before = self._board.states.get((event.sequence, event.id))
                if not (before and before.status == "failed" and before.value != event.value):
                    self._board.states[event.sequence, event.id] = event  # one value hides no fault
                self._board.redraw()
            case Notice():
                self.tell(Note(event.level, event.message))
            case Paused():
                self._pause = PauseWindow(self._board, event, self.stop)
            case Picture() if not (self.options.headless or self.options.view):
                self.plotted(event, self._ran)
            case Printed() if not self.options.headless:
                if offer := self._results.show_printed(event):
                    self.tell(offer)

    def ended(self, result: Result) -> None:
        for state in result.nodes:
            self._event(state)
        if self._is_stale():
            self._board.states = {}
            self.tell(
                Note("warning", "The flow was edited during the run, which did not see that.")
            )
        took = f"{result.elapsed:.2f} s"
        if result.status != "failed":
            end = "Finished" if result.status == "ok" else "Stopped"
            text = f"{end}. Elapsed time: {took}."
            nodes = {node[:2] for node in result.nodes}  # a sweep has one for each value
            if reused := nodes - {node[:2] for node in result.nodes if not node.reused}:
                text += f" Reused: {len(reused)} of {len(nodes)} nodes."
            self._status.say(text)
            return
        cause = result.message.partition("\n")[0]
        self._status.say(f"Failed after {took}: {cause}", bad=True)
        failed = next((node for node in result.nodes if node.status == "failed"), None)
        show = partial(self._results.show_log, failed)
        self._board.news.insert(0, Note("error", result.message, "Open the log", show))

    def _compared(self, comparison: Any) -> None:
        from tkdsu.gui.runs.comparison import ComparisonWindow

        self._board.news = [note for note in self._board.news if note.level != "info"]
        self._board.redraw()
        self._status.say("The comparison is done. Your files were not touched.")
        ComparisonWindow(self._board, comparison)

    def _is_stale(self) -> bool:
        return bool(self._edited) or self._ran.instructions != self._seen.instructions

    def _forget_stale(self) -> None:
        """What a run showed is not true of a flow that has since been edited."""
        if self._document.flow is self._seen:
            return
        self._seen = self._document.flow
        then, now = _nodes(self._ran), _nodes(self._seen)
        self._edited = {key for key in then | now if then.get(key) != now.get(key)}
        if not self.work and self._is_stale():
            self._board.states, self._board.news = {}, []
        for key in self._edited:
            self._board.states.pop(key, None)
