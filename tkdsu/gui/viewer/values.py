"""A sweep in a viewer: a labelled panel for each value, and a button on each that chooses it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from tkinter import ttk
from typing import TYPE_CHECKING

from tkdsu.canvas import look
from tkdsu.engine.events import Picture
from tkdsu.errors import UserError, explain
from tkdsu.gui.viewer.window import Viewer
from tkdsu.plot.data import Data
from tkdsu.plot.scene import Blank

if TYPE_CHECKING:
    from tkdsu.engine.events import Swept

MOST_ABREAST = 12  # more values open one at a time


def panels_of(
    swept: Swept, node: tuple[int, int], opened: Callable[[Picture], Data]
) -> tuple[list[Data], list[Blank]]:
    """A node's result for each value that has one, and a blank for each of the others."""
    results, blanks = [], []
    for place, outcome in enumerate(swept.outcomes):
        label = f"{swept.name}={outcome.value}"
        picture = next((p for p in outcome.pictures if (p.sequence, p.id) == node), None)
        if picture is None:
            why = " ".join(outcome.failures[0].account.split()) if outcome.failures else ""
            status = "no traces" if outcome.status == "ok" else outcome.status
            blanks.append(Blank(place, label, status, why))
            continue
        try:
            data = opened(picture)
        except (UserError, OSError) as error:
            why = explain(error).replace(picture.path, "its result")
            blanks.append(Blank(place, label, "cannot be drawn", why))
        else:
            data.label = label
            results.append(data)
    return results, blanks


class ValueControls:
    """The two switches of a sweep, and with `choose` a button on each panel.

    `choose` gets a panel's label. Set `chosen` to that of the value which the flow has.
    """

    def __init__(self, viewer: Viewer, choose: Callable[[str], object] | None = None) -> None:
        self._viewer, self._choose = viewer, choose
        self.labels: Sequence[str] = ()  # of the panels that can be chosen
        self.chosen = ""
        self.buttons: dict[str, ttk.Button] = {}
        self.one_scale = self._switch("One scale", lambda on: viewer.change(one_scale=on))
        self.one_at_a_time = self._switch("One at a time", viewer.flip)
        viewer.canvas.watchers.append(self.update)
        if len(viewer.scene.slots) > MOST_ABREAST:
            viewer.flip(True)

    def _switch(self, text: str, turn: Callable[[bool], object]) -> ttk.Checkbutton:
        switch = ttk.Checkbutton(self._viewer.tools, text=text, takefocus=False)
        switch.configure(command=lambda: turn(switch.instate(["selected"])))
        switch.state(["!alternate"])
        switch.pack(side="left", padx=look.px(switch, 4))
        return switch

    def update(self) -> None:
        viewer = self._viewer
        for switch, is_on in (
            (self.one_scale, viewer.has_one_scale),
            (self.one_at_a_time, viewer.flipping),
        ):
            if switch.instate(["selected"]) != is_on:  # the Compare menu has them too
                self._viewer.tk.call("set", f"::{switch['variable']}", int(is_on))
        for button in self.buttons.values():
            button.place_forget()
        for slot, box in zip(viewer.slots_in_view(), viewer.canvas.boxes, strict=False):
            if self._choose and isinstance(slot, Data) and slot.label in self.labels:
                if slot.label not in self.buttons:
                    command = partial(self._choose, slot.label)
                    self.buttons[slot.label] = ttk.Button(viewer.canvas, command=command)
                text = "✓ In the flow" if slot.label == self.chosen else "Use this"
                button, gap = self.buttons[slot.label], look.px(viewer, 4)
                button.configure(
                    text=text, takefocus=False, cursor="hand2", style="Tight.Toolbutton"
                )
                button.place(x=box.x + box.width - gap, y=box.y + box.height - gap, anchor="se")
