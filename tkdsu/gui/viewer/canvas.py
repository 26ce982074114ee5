"""Plots side by side on a canvas, and the pointer over them."""

from __future__ import annotations

import tkinter as tk
from collections.abc import Callable, Sequence
from tkinter import font

from tkdsu.canvas import look
from tkdsu.plot import explore, layout
from tkdsu.plot.layout import Box, Image, Line, Mark
from tkdsu.plot.plot import Plot

INK = "#282828"
DRAG_PIXELS = 5  # a shorter drag is a click


class PlotCanvas(tk.Canvas):
    """Calls `zoom` with a zoomed plot, or None for a click, and `say` with what is pointed at."""

    def __init__(
        self, master: tk.Misc, zoom: Callable[[Plot | None], None], say: Callable[[str], None]
    ) -> None:
        super().__init__(master, background="white", highlightthickness=0, cursor="crosshair")
        self.plots: Sequence[Plot] = ()
        self.boxes: list[Box] = []
        self._zoom, self._say = zoom, say
        self._images: list[str] = []
        self._pressed: tuple[int, int] | None = None
        self._pending = ""
        self._family = font.nametofont(look.PLAIN, self).actual("family")
        self.bind("<Configure>", lambda _: self.show(self.plots))
        self.bind("<Motion>", self._point)
        self.bind("<Leave>", lambda _: say(""))
        self.bind("<ButtonPress-1>", self._press)
        self.bind("<ButtonRelease-1>", self._release)

    def show(self, plots: Sequence[Plot]) -> None:
        """Draw once the waiting events are done with, so that a run of them costs one drawing."""
        self.plots = plots
        width, height = self.winfo_width() // max(len(plots), 1), self.winfo_height()
        pages = [Box(i * width, 0, width, height) for i in range(len(plots))]
        self.boxes = [
            layout.axes_box(plot, page, look.unit(self))
            for plot, page in zip(plots, pages, strict=True)
        ]
        self._pending = self._pending or self.after_idle(self._draw)

    def _draw(self) -> None:
        self._pending, unit = "", look.unit(self)
        self._clear()
        if self.winfo_width() > 1:  # else it is yet to be laid out
            for plot, box in zip(self.plots, self.boxes, strict=True):
                for mark in layout.marks(plot, box, unit):
                    self._add(mark, unit, self.winfo_width() / len(self.plots))
        self.tag_raise("band")

    def _add(self, mark: Mark, unit: float, room: float) -> None:
        if isinstance(mark, Image):
            rows, columns, _ = mark.pixels.shape
            data = b"P6 %d %d 255 " % (columns, rows) + mark.pixels.tobytes()
            # Not a PhotoImage, which the collector might free from a worker thread.
            self._images.append(self.tk.call("image", "create", "photo", "-data", data))
            self.create_image(*mark.box[:2], image=self._images[-1], anchor="nw", tags="mark")
        elif isinstance(mark, Line):
            self.create_line(mark[:4], dash=mark.dash, fill=INK, capstyle="projecting", tags="mark")
        else:
            face = f"{{{self._family}}} {-round(mark.size * unit * 0.95)}"
            room = self.winfo_height() if mark.upright else room
            self.create_text(
                (mark.x, mark.y),
                text=look.shorten(self, mark.text, face, room - 30 * unit),
                font=face,
                anchor="w" if mark.align == 0 else "e" if mark.align == 1 else "center",
                angle=90 * mark.upright,
                fill=INK,
                tags="mark",
            )

    def _clear(self) -> None:
        self.delete("mark")
        self.tk.call("image", "delete", *self._images)
        self._images = []

    def _panel(self, x: int) -> tuple[Plot, Box]:
        index = min(max(x * len(self.plots) // self.winfo_width(), 0), len(self.plots) - 1)
        return self.plots[index], self.boxes[index]

    def _point(self, event: tk.Event[tk.Canvas]) -> None:
        plot, box = self._panel(event.x)
        inside = _within(box, event.x, event.y) == (event.x, event.y)
        value = layout.value_at(plot, box, event.x, event.y)
        self._say(explore.describe(plot, *value) if inside else "")
        self.delete("band")
        if self._pressed:
            corners = (*self._pressed, *_within(self._panel(self._pressed[0])[1], event.x, event.y))
            for colour, width in (("white", 3), (look.BLUE, 1)):
                self.create_rectangle(corners, outline=colour, width=width, tags="band")

    def _press(self, event: tk.Event[tk.Canvas]) -> None:
        self.focus_set()
        self._pressed = _within(self._panel(event.x)[1], event.x, event.y)

    def _release(self, event: tk.Event[tk.Canvas]) -> None:
        start, self._pressed = self._pressed, None
        self.delete("band")
        if start is None:
            return
        plot, box = self._panel(start[0])
        end = _within(box, event.x, event.y)
        moved = [abs(a - b) >= DRAG_PIXELS for a, b in zip(start, end, strict=True)]
        if all(moved):
            corners = (layout.value_at(plot, box, *at) for at in (start, end))
            self._zoom(explore.zoomed(plot, *corners))
        elif not any(moved):
            self._zoom(None)

    def destroy(self) -> None:
        if self._pending:
            self.after_cancel(self._pending)
        self._clear()
        super().destroy()


def _within(box: Box, x: int, y: int) -> tuple[int, int]:
    """The pixel of `box` that is nearest to a point."""
    return min(max(x, box.x), box.x + box.width - 1), min(max(y, box.y), box.y + box.height - 1)
