"""The flow as the graph shows it: each node with its settings, its problems and its progress."""

from __future__ import annotations

import tkinter as tk
from collections.abc import Callable
from functools import partial
from tkinter import ttk
from typing import NamedTuple

from tkdsu.canvas.graph import FoldName, Graph, NodeBox, Tree
from tkdsu.engine.events import NodeState
from tkdsu.errors import Problem, explain
from tkdsu.flow.model import Flow, Node
from tkdsu.gui.editor.document import Document, Key, node_name
from tkdsu.gui.editor.form import unwrap
from tkdsu.gui.editor.outline import outline
from tkdsu.gui.widgets.basics import Turn, scroll_with_wheel, scrolled
from tkdsu.gui.widgets.pump import Pump
from tkdsu.gui.widgets.status import SIGNS, Note, Notes, StatusLine
from tkdsu.lexer.quoting import to_field
from tkdsu.text import size_text, traces_text

WELCOME = (
    "Press Add to choose a first program, such as suplane.\n"
    "Add puts more after it, Fork starts a branch, and Execute runs them all.\n\n"
    "Or press Load for an example, a saved flow or a shell script."
)
HERE = "localhost"  # goes without saying, which leaves room for parameters
STATES = {
    "waiting": "… waiting",
    "running": "▶ running",
    "ok": "✓ done",
    "reused": "↺ reused",
    "stopped": "■ stopped",
    "skipped": "– skipped",
}


class Findings(NamedTuple):
    """Of a check of the flow."""

    problems: list[Problem]
    offers: tuple[Note, ...] = ()  # remedies that take one click


def settings(node: Node) -> str:
    """What has been set, most telling first."""
    copies, inner = unwrap(node)
    words = [f"@{to_field(node.host)}"] if node.host else []
    if copies is not None:
        words.append("×" + next((to_field(w)[2:] for w in copies if w.startswith("n=")), "cores"))
    for sign, file in (("<", node.stdin), (">>" if node.append else ">", node.stdout)):
        words += [sign, to_field(file)] if file else []
    return " ".join([*words, *map(to_field, inner.words)])


def _state_text(state: NodeState) -> str:
    """An icon has room for one figure: the share done, or else the traces, or else the bytes."""
    if state.done_text:
        figure = state.done_text
    elif state.traces_out is not None:
        figure = traces_text(state.traces_out)
    else:
        figure = size_text(state.bytes_out) if state.bytes_out else ""
    return f"{STATES[state.status_text]}  {figure}".rstrip()


def box(node: Node, is_off: bool, state: NodeState | None, problem: Problem | None) -> NodeBox:
    detail = settings(node)
    plain = NodeBox(node.parent, node.position, to_field(unwrap(node)[1].app), detail)
    plain = plain._replace(fill="set" if detail else "new", joins=node.joins)
    has_failed = state is not None and state.status == "failed"
    if is_off or (node.bypassed and not has_failed):
        return plain._replace(state="○ switched off" if is_off else "→ bypassed", fill="idle")
    if state:
        plain = plain._replace(host=f"on {state.host}" if state.host not in ("", HERE) else "")
        if has_failed:
            return plain._replace(state="✗ failed: open log", fill="failed", alert=True)
        return plain._replace(state=_state_text(state))
    if problem:
        text = problem.message.removeprefix(f"{plain.title}: ")
        return plain._replace(
            state=f"{SIGNS[problem.level]} {text}", alert=problem.level == "error"
        )
    return plain


class FlowBoard(ttk.Frame):
    """`states` and `news` belong to the latest run. After changing them, call `redraw`."""

    def __init__(
        self,
        master: tk.Misc,
        document: Document,
        status: StatusLine,
        pump: Pump,
        check: Callable[[Flow], Findings],
    ) -> None:
        super().__init__(master)
        self.document, self._status, self._pump, self._check = document, status, pump, check
        self.states: dict[Key, NodeState] = {}
        self.news: list[Note] = []
        self.problems: list[Problem] = []
        self._offers: tuple[Note, ...] = ()
        self._unfolded: set[FoldName] = set()
        self._opened = document.opened  # the flow whose folds those are
        self._zoom_owed = 0.0  # a touchpad moves by less than a notch at a time
        self._checked = document.flow  # the flow that the problems are of, or soon will be
        self._checking, self._due = True, False  # the first check waits for the first drawing
        self._pointed: Key | None = None
        self._revealed: object = None
        self.rowconfigure(0, weight=1)
        self.columnconfigure(0, weight=1)
        self.panes = ttk.Panedwindow(self, orient="horizontal")
        self.panes.grid(sticky="nsew")
        frame = ttk.Frame(self.panes, relief="sunken", borderwidth=1)
        self.panes.add(frame, weight=1)
        self.graph = Graph(frame, WELCOME)
        scrolled(self.graph, across=True)
        scroll_with_wheel(self.graph, self.graph, self._zoom)
        self.notes = Notes(self)
        self.notes.grid(sticky="ew", pady=(round(6 * self.graph.unit), 0))
        for key in ("Left", "Right", "Up", "Down"):
            self.winfo_toplevel().bind(f"<{key}>", partial(self._walk, key))
        document.watchers.append(self._changed)
        self.bind("<Expose>", lambda _: self._first_shown())
        self._draw()

    def _first_shown(self) -> None:
        self.unbind("<Expose>")
        self.after_idle(self._pump.post, lambda _: self.recheck(), None)

    def _changed(self) -> None:
        if self._opened != self.document.opened:
            self._opened, self._unfolded, self._offers = self.document.opened, set(), ()
            self.graph.yview_moveto(0)
        self.redraw()
        if self.document.flow is not self._checked and not self._checking:
            self._checking = True
            self._pump.post(lambda _: self.recheck(), None)  # drawing comes first

    def recheck(self) -> None:
        self._checking, self._checked = True, self.document.flow
        self._pump.spawn(
            partial(self._check, self._checked),
            self._found,
            lambda error: self._found(Findings([Problem("error", explain(error))])),
        )

    def _found(self, found: Findings) -> None:
        self._checking = False
        if self.document.flow is self._checked:
            self.problems = sorted(found.problems, key=lambda problem: problem.level != "error")
            self._offers = found.offers
        self._changed()

    def redraw(self) -> None:
        if not self._due:
            self._due = True
            self.after_idle(self._draw)

    def _draw(self) -> None:
        self._due = False
        worst = {(problem.sequence, problem.node): problem for problem in reversed(self.problems)}
        flow, current = self.document.flow, self.document.current
        sequences = flow.sequences

        def tree(number: int) -> Tree:
            boxes, off = {}, sequences[number - 1].switches_off()
            for node in sequences[number - 1].nodes:
                key = number, node.id
                boxes[node.id] = box(node, off[node.id] > 0, self.states.get(key), worst.get(key))
            return Tree(number, boxes)

        # No fold hides the current node or a fault.
        needed = {key[0] for key, state in self.states.items() if state.status == "failed"}
        needed |= {each.sequence or 0 for each in self.problems if each.level == "error"}
        needed |= {current[0]} if current else set()
        rows = outline(flow, self._unfolded, needed)
        self.graph.show([tree(row) if isinstance(row, int) else row for row in rows], current)
        known = tuple(problem.message for problem in self.problems)  # a run repeats these
        news = [n for n in self.news if not all(s.endswith(known) for s in n.text.split("\n"))]
        self.notes.show([*self._offers, *news, *map(self._note, self.problems)])
        if current and self._revealed != (self.document.opened, current):
            self._revealed = (self.document.opened, current)
            self.graph.reveal(current)

    def fold(self, name: FoldName) -> None:
        self._unfolded ^= {name}
        self.redraw()

    def _zoom(self, turn: Turn) -> None:
        self._zoom_owed -= turn.down
        if steps := int(self._zoom_owed):
            self._zoom_owed -= steps
            self.graph.zoom_by(steps, turn.x, turn.y)

    def click(self, key: Key) -> None:
        self._revealed = (self.document.opened, key)  # nothing may scroll from under the pointer
        self.document.select(key)

    def _note(self, problem: Problem) -> Note:
        if problem.sequence is None or problem.node is None:
            return Note(problem.level, problem.message)
        key = (problem.sequence, problem.node)
        name = node_name(self.document.flow, key)
        return Note(problem.level, problem.message, name, partial(self.document.select, key))

    def hover(self, key: Key | None) -> None:
        if key == self._pointed:
            return
        self._pointed = key
        if not (key and (node := self.document.find(key))):
            self._status.hint(None)
            return
        first = f"Node {node.id}: {to_field(unwrap(node)[1].app)} {settings(node)}"
        second = "Double-click for its parameters, right-click for its help, ▾ for its menu."
        if state := self.states.get(key):
            where = f" on {state.host}" if state.host else ""
            times = f"{state.elapsed:.1f} s, {state.cpu:.1f} s of CPU"
            if state.why:
                second = f"Not reused: {state.why}."
            second = f"{state.status_text}{where}: {state.output_text} out, {times}.  {second}"
        self._status.hint(f"{' '.join(first.split())[:130]}\n{second}")

    def _walk(self, direction: str, _: object) -> None:
        """Left and right follow the arrows; up and down go to the nearest node that way."""
        if self.document.current is None:
            return
        number, sequence, node = self.document.selection()
        if direction in ("Left", "Right"):
            ids = (
                [node.parent] if direction == "Left" else [n.id for n in sequence.children(node.id)]
            )
            keys = [(number, id) for id in ids]
        else:
            self.update_idletasks()
            places, sign = self.graph.places, 1 if direction == "Down" else -1
            x, y = places[number, node.id]
            keys = [key for key, place in places.items() if (place[1] - y) * sign > 0]
            keys.sort(key=lambda key: abs(places[key][1] - y) + 9 * abs(places[key][0] - x))
        if keys:
            self.document.select(keys[0])
