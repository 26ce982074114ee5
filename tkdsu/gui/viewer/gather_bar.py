"""The bar that steps through a file's gathers: by arrows, a slider or a typed value."""

from __future__ import annotations

import math
import tkinter as tk
from collections.abc import Callable
from functools import partial
from tkinter import ttk

from tkdsu.canvas.look import px
from tkdsu.errors import UserError, explain
from tkdsu.gui.viewer.progress import ProgressBar
from tkdsu.gui.widgets.basics import on_key, tool_button
from tkdsu.plot.gathers import Gathers


class GatherBar(ttk.Frame):
    """Empty until `open` is called. Then `show` is called with the value of each gather that is
    to be shown, which is also `value`; if it raises a UserError, `say` hears that.

    A large file is indexed in a thread meanwhile, with progress and Cancel. When that ends,
    `show` is called again, since the gather may have more traces than its first run.
    Left, Right, Home and End work in the whole window. The arrows move by `stride` gathers.
    `name` is the label before the value; `progress` may be given the window's other long work.
    It stands in the bar, or at the right of `foot`.
    """

    def __init__(
        self,
        master: tk.Misc,
        show: Callable[[float], object],
        say: Callable[[str], object],
        foot: tk.Misc | None = None,
    ) -> None:
        super().__init__(master, padding=2)
        self.gathers: Gathers | None = None
        self.value: float | None = None
        self._show, self._say = show, say
        self._then: Callable[[Gathers], object] = self._show_again
        self.name = ttk.Label(self, padding=(px(self, 4), 0))
        self.name.pack(side="left")
        self.back_button = tool_button(self, "◀", partial(self.step, -1))
        self.entry = ttk.Entry(self, width=8, justify="center")
        self.entry.pack(side="left")
        self.next_button = tool_button(self, "▶", partial(self.step, 1))
        ttk.Label(self, text=" Step ").pack(side="left")
        self.stride = ttk.Spinbox(self, from_=1, to=9999, width=3)
        self.stride.set(1)
        self.stride.pack(side="left")
        self.progress = ProgressBar(foot or self, say)
        self.progress.pack(side="right")
        self.counter = ttk.Label(self, anchor="e", padding=(px(self, 4), 0))
        self.counter.pack(side="right")
        self.slider = ttk.Scale(self, takefocus=False, command=self._slide)
        self.slider.pack(fill="x", expand=True, padx=px(self, 8))
        self.slider.bind("<Button-1>", self._jump)
        for key in ("<Return>", "<KP_Enter>"):
            self.entry.bind(key, self._typed)
            self.stride.bind(key, self._leave_entry)
        window = self.winfo_toplevel()
        window.bind("<Button-1>", self._clicked, add=True)
        on_key(window, "<Left>", partial(self.step, -1))
        on_key(window, "<Right>", partial(self.step, 1))
        on_key(window, "<Home>", partial(self._go_to_place, 0))
        on_key(window, "<End>", partial(self._go_to_place, 2**62))

    def open(self, gathers: Gathers | None, value: float | None = None) -> None:
        """Show the gather nearest to `value`, or else the first. None switches the bar off."""
        self.progress.stop()
        self.gathers, self.value = gathers, None
        self._describe()
        if not gathers:
            return
        self.name.configure(text=gathers.key)
        if gathers.ready and (value is None or (not gathers.indexed and value == gathers.first())):
            self._arrive(gathers.first())
            if not gathers.indexed:
                self._indexed(self._show_again)
        elif value is None:
            self._go_to_place(0)
        else:
            self.go_to(value)

    def go_to(self, value: float) -> None:
        """Show the gather nearest to a value, once the file is indexed."""
        self._indexed(lambda gathers: self._arrive(gathers.nearest(value)))

    @property
    def steps(self) -> int:
        """The stride, as a number."""
        self.progress.give_way()
        text = self.stride.get().strip()
        return max(int(text), 1) if text.isdecimal() else 1

    def step(self, heading: int) -> None:
        """Forwards for 1 and backwards for -1, by the stride."""
        if self.value is None or not self.gathers:
            self._go_to_place(0)
            return
        try:
            value = self.gathers.step(self.value, heading * self.steps)
        except (UserError, OSError) as error:
            self._say(explain(error))
        else:
            if value != self.value:
                self._arrive(value)

    def _go_to_place(self, place: int) -> None:
        self._indexed(lambda gathers: self._arrive(gathers.at(place)))

    def _show_again(self, gathers: Gathers) -> None:
        self._arrive(gathers.first() if self.value is None else self.value)

    def _indexed(self, then: Callable[[Gathers], object]) -> None:
        """Call now, or when the index is made; a later request takes this one's place."""
        if not (gathers := self.gathers):
            return
        self._then = then
        if gathers.indexed:
            then(gathers)
        elif not self.progress.busy:
            self.progress.run("Reading headers", gathers.index, lambda _: self._then(gathers))

    def _arrive(self, value: float) -> None:
        self.value = value
        self._describe()
        try:
            self._show(value)
        except (UserError, OSError) as error:
            self._say(explain(error))

    def _describe(self) -> None:
        gathers, value = self.gathers, self.value
        for widget in (self.back_button, self.next_button, self.entry, self.stride, self.slider):
            widget.state(["!disabled"])
        self.entry.delete(0, "end")
        self.entry.insert(0, "" if value is None else f"{value:.10g}")
        if gathers and gathers.indexed and value is not None:
            place, count = gathers.place(value), len(gathers.values)
            self.slider.configure(to=count - 1, value=place)
            self.counter.configure(text=f"{place + 1} of {count}", width=2 * len(str(count)) + 3)
            return
        self.counter.configure(text="", width=0)
        self.slider.configure(value=0)
        self.slider.state(["disabled"])
        if not gathers:
            for widget in (self.back_button, self.next_button, self.entry, self.stride):
                widget.state(["disabled"])

    def _slide(self, text: str) -> None:
        if self.gathers and (value := self.gathers.at(round(float(text)))) != self.value:
            self._arrive(value)

    def _jump(self, event: tk.Event[ttk.Scale]) -> str:
        """Go where the click is, as Tk does for the middle button. The left one moves by one."""
        self.slider.event_generate("<Button-2>", x=event.x, y=event.y)
        return "break"

    def _typed(self, event: object) -> str:
        try:
            value = float(self.entry.get())
        except ValueError:
            value = math.nan
        if not math.isfinite(value):
            self._say(f"Type a value of {self.gathers.key if self.gathers else 'the key'}.")
            return "break"

        def arrive(gathers: Gathers) -> None:
            self._arrive(gathers.nearest(value))
            if not math.isclose(gathers.nearest(value), value, rel_tol=0, abs_tol=1e-6):
                self._say(f"No trace has {gathers.key}={value:.10g}; this is the nearest gather.")

        self._indexed(arrive)
        return self._leave_entry(event)

    def _clicked(self, event: tk.Event[tk.Misc]) -> None:
        """A click outside the boxes ends the typing, even on a button that takes no focus."""
        is_typing = isinstance(self.focus_lastfor(), ttk.Entry)
        if is_typing and not isinstance(event.widget, ttk.Entry | str):  # a name is a dropped list
            self._leave_entry(event)

    def _leave_entry(self, _: object) -> str:
        """Give the keyboard to the plots, so that the arrow keys step again."""
        window = self.winfo_toplevel()
        getattr(window, "canvas", window).focus_set()
        return "break"
