"""What every picker has: a bar of gathers, plots, Undo, and Save."""

from __future__ import annotations

import tkinter as tk
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager
from tkinter import ttk
from typing import Generic, NamedTuple, Protocol, TypeVar

import numpy as np

from tkdsu.canvas import look
from tkdsu.errors import UserError, explain
from tkdsu.gui.pickers.preview import Preview
from tkdsu.gui.viewer.canvas import PlotCanvas
from tkdsu.gui.viewer.gather_bar import GatherBar
from tkdsu.gui.widgets.basics import on_key
from tkdsu.gui.widgets.saving import SavingDialog
from tkdsu.plot.gathers import Gathers
from tkdsu.plot.keys import gather_key
from tkdsu.plot.readers import TraceFile, spread
from tkdsu.traces.block import Block

MOST_SAMPLES = 2_000_000  # of a larger gather, evenly spread traces are shown
ALL = "all traces"
GATHER_KEYS = ("fldr", "ep", "cdp", "sx", "gx", "offset")
YELLOW, GREEN = "#ffd500", "#0a9b3c"


class Picks(Protocol):
    def words(self) -> list[str]: ...


P = TypeVar("P", bound=Picks)


class Subject(NamedTuple):
    """The node that a picker works for."""

    title: str
    preview: Preview
    file: TraceFile  # its input
    # Given the picks' words, or None if they are as they were. It closes the picker, or raises.
    save: Callable[[Sequence[str] | None], object]
    key: str = ""  # names the node from one start to the next, for what a picker remembers


class Picker(SavingDialog, Generic[P]):
    """A subclass adds its own controls to `tools`, and then calls `start`.

    It gives `show_gather` and `show_picks`, and changes `picks` only by `change`.
    """

    NAMES: Collection[str] = ()  # the parameters that the picks stand for
    HINT = ""

    def __init__(self, master: tk.Misc, subject: Subject, picks: P) -> None:
        super().__init__(master, subject.title)
        self.subject, self.preview, self.picks = subject, subject.preview, picks
        self._history, self._future = [picks], list[P]()
        self._opens_at: float | None = None
        self._is_opening = False  # until every header is read, and the gather to start at is known
        self.body.configure(padding=self.gap)
        self.bar = GatherBar(self.body, self._arrived, self.say)
        self.bar.pack(fill="x")
        self.tools = ttk.Frame(self.body, padding=2)
        self.tools.pack(fill="x")
        self._agc = ttk.Checkbutton(self.tools, text="AGC", command=self.redraw, takefocus=False)
        self._agc.state(["!alternate"])
        self._agc.pack(side="right", padx=self.gap)
        on_key(self, "<a>", self._agc.invoke)
        hint = ttk.Label(self.body, text=self.HINT, style="Hint.TLabel", width=1)
        hint.pack(side="bottom", fill="x")
        self.message = ttk.Label(self.body, width=1)
        self.message.pack(side="bottom", fill="x", pady=(self.gap / 2, 0))
        self.canvas = PlotCanvas(self.body, self._point_out)
        self.canvas.configure(width=look.px(self, 1160), height=look.px(self, 500))
        self.canvas.pack(fill="both", expand=True)
        self.button("Save", self.save).configure(default="active")
        self.button("Dismiss", self.close)
        self._undo_button = self.button("Undo", self.undo, left=True)
        self._redo_button = self.button("Redo", self.redo, left=True)
        self.button("Clear", self.clear, left=True)
        self._readout = ttk.Label(self.buttons, style="Hint.TLabel", width=1)
        self._readout.pack(fill="both", expand=True, padx=self.gap)
        command = "Command" if self.tk.call("tk", "windowingsystem") == "aqua" else "Control"
        for key, act in {"z": self.undo, "Z": self.redo, "y": self.redo, "s": self.save}.items():
            on_key(self, f"<{command}-{key}>", act)

    def show_gather(self) -> None:
        """Put the gather that the bar names on the canvas."""
        raise NotImplementedError

    def show_picks(self) -> None:
        """Draw the picks and what they do to the gather. Raises UserError if they cannot work."""
        raise NotImplementedError

    def clear(self) -> None:
        raise NotImplementedError

    def start(self, key: str = "", value: float | None = None) -> None:
        """Appear at `value`, or else at the first full gather. With no key, the user chooses it."""
        self._opens_at = value
        with self.explaining():
            if not key:
                key = gather_key(self.subject.file) or ALL
                self.by = self.choice("Gathers by", (ALL, *GATHER_KEYS), key, self._gather_by)
            self._gather_by(key)
        self._enable()
        if self.preview.unknown:
            self.say(f"These pictures leave out {' '.join(self.preview.unknown)}.", look.AMBER)
        self.present(self.canvas)

    def choice(
        self, label: str, values: Sequence[str], first: str, chosen: Callable[[str], object]
    ) -> ttk.Combobox:
        """Add a box to the tools, in which a value is chosen or typed."""
        ttk.Label(self.tools, text=label, padding=(self.gap, 0)).pack(side="left")
        box = ttk.Combobox(self.tools, values=tuple(values), width=max(4, *map(len, values)) + 1)
        box.set(first)
        box.pack(side="left")
        taken = first

        def take() -> None:
            nonlocal taken
            with self.explaining():
                chosen(taken := box.get().strip())

        def enter(_: object) -> None:
            take()
            box.selection_clear()
            self.canvas.focus_set()

        def leave(_: object) -> None:
            if box.get().strip() != taken:
                take()

        for event in ("<<ComboboxSelected>>", "<Return>", "<KP_Enter>"):
            box.bind(event, enter)
        box.bind("<FocusOut>", leave)
        return box

    def _gather_by(self, key: str) -> None:
        gathers = None if key == ALL else Gathers(self.subject.file, key)
        self.bar.name.configure(text="")
        self._is_opening = True
        self.bar.open(gathers)
        if not gathers:
            self.redraw()

    def _arrived(self, value: float) -> None:
        """A large file's first gather stands in until it is indexed, unless work begins there."""
        gathers = self.bar.gathers
        if self._is_opening and gathers and gathers.indexed:
            self._is_opening = False
            if value == gathers.first() and len(self._history) == 1:
                self.bar.go_to(gathers.first_full() if self._opens_at is None else self._opens_at)
                return
        self.redraw()

    @property
    def agc(self) -> bool:
        return bool(self._agc.instate(["selected"]))

    def redraw(self) -> None:
        if self.bar.gathers and self.bar.value is None:  # the headers are still being read
            return
        with self.explaining():
            self.picks = self._history[-1]  # a drag does not go on into another gather
            try:
                self.show_gather()
            except (UserError, OSError):
                self.canvas.show([])  # or picks would be made on the picture of another gather
                raise
        self._refresh()

    def read(self) -> tuple[Block, str]:
        """The traces that the bar names, and a title for them."""
        file, gathers, value = self.subject.file, self.bar.gathers, self.bar.value
        if gathers and value is not None:
            numbers, title = gathers.numbers(value), f"{gathers.key} {value:.10g}"
        else:
            numbers, title = np.arange(file.traces), "All traces"
        shown = numbers[spread(len(numbers), MOST_SAMPLES // file.ns)]
        if len(shown) < len(numbers):
            title += f" ({len(shown):,} of {len(numbers):,} shown)"
        return file.read(shown), title

    def say(self, text: str, colour: str = "black") -> None:
        self.message.configure(text=" ".join(text.split()), foreground=colour)

    def _point_out(self, text: str) -> None:
        place, _, header = text.partition("\n")  # less the trace's number, which is not the file's
        self._readout.configure(text=f"{place}  {header.partition(':')[2]}")

    @contextmanager
    def explaining(self) -> Iterator[None]:
        """Bad input is explained in the window."""
        try:
            yield
        except (UserError, OSError) as error:
            self.say(f"✗ {explain(error)}", look.RED)

    def change(self, picks: P, final: bool = True) -> None:
        """Take other picks. Those in the course of a drag are not final, and so no step of Undo."""
        self.picks = picks
        if final and picks != self._history[-1]:
            self._history.append(picks)
            self._future = []
        self._refresh()

    @property
    def dragging(self) -> bool:
        return self.picks != self._history[-1]

    def undo(self) -> None:
        if len(self._history) > 1:
            self._future.append(self._history.pop())
            self.change(self._history[-1])

    def redo(self) -> None:
        if self._future:
            self._history.append(self._future.pop())
            self.change(self._history[-1])

    def _refresh(self) -> None:
        self._enable()
        if self.canvas.plots:
            with self.explaining():
                self.say("")
                self.show_picks()

    def _enable(self) -> None:
        self._undo_button.state(["!disabled" if self._history[1:] else "disabled"])
        self._redo_button.state(["!disabled" if self._future else "disabled"])

    @property
    def unsaved(self) -> bool:
        return self.picks != self._history[0]

    def save(self) -> None:
        with self.explaining():
            if self.unsaved and self.canvas.plots:
                self.show_picks()  # picks that the program refuses are not saved
            self.subject.save(self.picks.words() if self.unsaved else None)
