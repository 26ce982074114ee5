"""Plots side by side on a canvas, with pan and zoom, shapes over them, and tools."""

from __future__ import annotations

import tkinter as tk
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import NamedTuple

from tkdsu.canvas import look
from tkdsu.errors import UserError, explain
from tkdsu.gui.viewer import crowding
from tkdsu.gui.viewer.marks import draw_marks, draw_shape
from tkdsu.gui.widgets.basics import Turn, on_key, on_wheel
from tkdsu.plot import explore, layout
from tkdsu.plot.layout import PixelBox
from tkdsu.plot.overlay import Shape
from tkdsu.plot.plot import Plot, View
from tkdsu.plot.zoom import Zoom

DRAG_PIXELS = 5  # a shorter drag is a click
NOTCH = 0.8  # of the view is left after one step of zoom
PAN = 0.15  # of the view, for one key press
LEFT, MIDDLE, RIGHT = 1, 2, 3


class Point(NamedTuple):
    """Where the pointer is. In a drag, it is held within the panel where that began."""

    panel: int
    one: float  # on axis 1, which runs along the traces
    two: float
    x: int  # pixels
    y: int
    button: int = 0  # LEFT, MIDDLE or RIGHT, in a press and in the drag that follows


class Tool:
    """Set `canvas.tool` to one of these to take over the mouse. The wheel, the middle button and
    a drag with Shift (pan) or Control (zoom) stay the canvas's own."""

    def press(self, at: Point) -> bool:
        """A press inside a panel. True claims it, so that `drag` and `release` follow."""
        return False

    def drag(self, at: Point) -> None:
        pass

    def release(self, at: Point) -> None:
        pass

    def hover(self, at: Point | None) -> None:
        """The pointer has moved with no button down; None if it is outside every panel."""


class PlotCanvas(tk.Canvas):
    """`say` hears what is pointed at, and why a panel could not be drawn.

    `plots` are the panels as they are in view, and `boxes` their axes' boxes. `zoom` says which
    axes move together. Each of `watchers` is called after panels have been drawn.
    Drawing waits until Tk is idle, so a run of changes costs one drawing.
    """

    def __init__(self, master: tk.Misc, say: Callable[[str], object], share_all: bool = False):
        super().__init__(master, background="white", highlightthickness=0, cursor="crosshair")
        self.plots: list[Plot] = []
        self.boxes: list[PixelBox] = []
        self.zoom, self.tool = Zoom(share_all), Tool()
        self.watchers: list[Callable[[], object]] = []
        self._say = say
        self._given: list[Plot] = []
        self._fitted: list[Plot] = []  # `plots`, less what there is no room for
        self._shares: Sequence[float] = ()
        self._rows = 1
        self._pages: list[PixelBox] = []
        self._drawn: dict[int, tuple[Plot, View, PixelBox]] = {}
        self._images: dict[int, list[str]] = {}
        self._overlays: dict[str, list[Shape]] = {}
        self._pressed: Point | None = None
        self._dragging = self._pending = ""  # a drag is the "tool"'s, a "pan" or a "zoom"
        self.bind("<Configure>", lambda _: self._arrange())
        self.bind("<Motion>", self._move)
        self.bind("<Leave>", self._leave)
        for button in (1, 2, 3):
            self.bind(f"<ButtonPress-{button}>", self._press)
            self.bind(f"<ButtonRelease-{button}>", self._release)
        on_wheel(self, self._wheel)
        self._keys: dict[str, Callable[[], object]] = {
            "plus equal KP_Add": partial(self.magnify, NOTCH),
            "minus KP_Subtract": partial(self.magnify, 1 / NOTCH),
            "Key-0": self.show_all,
            "Up": partial(self.pan, 0, -PAN),
            "Down": partial(self.pan, 0, PAN),
            "Shift-Left": partial(self.pan, -PAN, 0),
            "Shift-Right": partial(self.pan, PAN, 0),
        }
        for keys, act in self._keys.items():
            for key in keys.split():
                self.bind(f"<{key}>", partial(_only, act))

    def share_keys(self) -> None:
        """Pan and zoom by keys wherever in the window the focus is."""
        for keys, act in self._keys.items():
            for key in keys.split():
                on_key(self.winfo_toplevel(), f"<{key}>", act)

    def show(self, plots: Sequence[Plot], shares: Sequence[float] = (), rows: int = 1) -> None:
        """Plots with their whole extent in view; the zoom is kept. In one row, `shares` are their
        relative widths. A panel that is given the very same Plot again is not drawn again."""
        self._given, self._shares, self._rows = list(plots), shares, rows
        self._arrange()

    def show_one(self, panel: int, plot: Plot) -> None:
        """Replace one panel, and draw only that."""
        self._given[panel] = plot
        self._arrange()

    def overlay(self, name: str, shapes: Iterable[Shape]) -> None:
        """Replace the shapes of this name, without drawing any image. They follow the zoom,
        and stay until they are replaced. Names that were first used later lie on top."""
        self._overlays[name] = list(shapes)
        if self._pending:  # they are all about to be drawn
            return
        names = list(self._overlays)
        self._draw_overlay(name)
        for above in names[names.index(name) + 1 :]:
            self.tag_raise(f"overlay {above}".replace(" ", "-"))

    def pixel(self, panel: int, one: float, two: float) -> tuple[float, float]:
        """The x and y of a pair of values. `point` is the inverse."""
        x, y = layout.pixel_at(self.plots[panel], self.boxes[panel], one, two)
        return float(x), float(y)

    def point(self, x: int, y: int, panel: int | None = None) -> Point:
        """The point nearest to a pixel, in the given panel or else in the nearest one."""
        if panel is None:
            gaps = [abs(complex(*_within(page, x, y)) - complex(x, y)) for page in self._pages]
            panel = gaps.index(min(gaps))
        x, y = _within(self.boxes[panel], x, y)
        return Point(panel, *layout.value_at(self.plots[panel], self.boxes[panel], x, y), x, y)

    def show_all(self) -> None:
        self.zoom.clear()
        self._arrange()

    def zoom_to(self, panel: int, view: View) -> None:
        for axis, span in enumerate(view):
            self.zoom.set(self._given, self._given[panel], axis, span)
        self._arrange()

    def magnify(self, factor: float, at: Point | None = None, both: bool = True) -> None:
        """Scale the view about a point, or about the middle of the panel under the pointer."""
        if not self.plots:
            return
        panel = at.panel if at else self._pointed()
        (a, b), (c, d) = self.plots[panel].view
        one, two = (at.one, at.two) if at else ((a + b) / 2, (c + d) / 2)
        along = (one + (a - one) * factor, one + (b - one) * factor)
        across = (two + (c - two) * factor, two + (d - two) * factor) if both else (c, d)
        self.zoom_to(panel, (along, across))

    def pan(self, right: float, down: float, panel: int | None = None) -> None:
        """Move the view by shares of its width and height."""
        if not self.plots:
            return
        panel = self._pointed() if panel is None else panel
        plot, box = self.plots[panel], self.boxes[panel]
        x, y = box.x + right * box.width - 0.5, box.y + down * box.height - 0.5
        corners = [(x, y), (x + box.width, y + box.height)]
        (a, c), (b, d) = (layout.value_at(plot, box, *at) for at in corners)
        self.zoom_to(panel, ((a, b), (c, d)))

    def _pointed(self) -> int:
        x, y = self.winfo_pointerxy()
        return self.point(x - self.winfo_rootx(), y - self.winfo_rooty()).panel

    def _arrange(self) -> None:
        self.plots = self.zoom.applied(self._given)
        size, unit = (self.winfo_width(), self.winfo_height()), look.unit(self)
        if self._shares:
            self._fitted, self._pages = self.plots, layout.pages(*size, self._shares)
        else:
            self._fitted, self._pages = crowding.fit(self.plots, *size, self._rows, unit)
        self.boxes = layout.axes_boxes(self._fitted, self._pages, unit)
        self.plots = list(map(layout.scaled_to, self.plots, self.boxes))
        self._fitted = list(map(layout.scaled_to, self._fitted, self.boxes))
        self._pending = self._pending or self.after_idle(self._draw)

    def _draw(self) -> None:
        self._pending = ""
        if self.winfo_width() <= 1:  # it is yet to be laid out
            return
        for panel in [panel for panel in self._drawn if panel >= len(self.plots)]:
            self._erase(panel)
        for panel, (plot, box) in enumerate(zip(self._fitted, self.boxes, strict=True)):
            old = self._drawn.get(panel)
            if old and old[0] is self._given[panel] and old[1:] == (plot.view, box):
                continue
            self._erase(panel)
            self._drawn[panel] = (self._given[panel], plot.view, box)
            try:
                marks = layout.marks(plot, box, look.unit(self))
            except (UserError, OSError) as error:
                page = self._pages[panel]
                middle = (page.x + page.width / 2, page.y + page.height / 2)
                self.create_text(middle, text=explain(error), fill=look.RED, tags=f"panel{panel}")
                self.itemconfigure(f"panel{panel}", width=box.width)
            else:
                self._images[panel] = draw_marks(self, marks, self._pages[panel], f"panel{panel}")
        for name in self._overlays:
            self._draw_overlay(name)
        self.tag_raise("band")
        for watcher in self.watchers:
            watcher()

    def _erase(self, panel: int) -> None:
        self._drawn.pop(panel, None)
        self.delete(f"panel{panel}")
        self.tk.call("image", "delete", *self._images.pop(panel, ()))

    def _draw_overlay(self, name: str) -> None:
        tag = f"overlay {name}".replace(" ", "-")
        self.delete(tag)
        for shape in self._overlays[name]:
            if shape.panel < len(self.plots):
                draw_shape(self, shape, self.plots[shape.panel], self.boxes[shape.panel], tag)

    def _wheel(self, turn: Turn) -> None:
        if not self.plots:
            return
        at = self.point(turn.x, turn.y)
        if abs(turn.right) > abs(turn.down):
            self.pan(turn.right * PAN, 0, at.panel)
        else:
            self.magnify(NOTCH**-turn.down, at, both=not turn.control)

    def _leave(self, _: object) -> None:
        if not self._pressed:
            self._say("")
            self.tool.hover(None)

    def _move(self, event: tk.Event[tk.Canvas]) -> None:
        if not self.plots:
            return
        start = self._pressed
        at = self.point(event.x, event.y, start.panel if start else None)
        inside = (at.x, at.y) == (event.x, event.y)
        try:
            self._say(explore.describe(self.plots[at.panel], at.one, at.two) if inside else "")
        except (UserError, OSError) as error:
            self._say(explain(error))
        if not start:
            self.tool.hover(at if inside else None)
        elif self._dragging == "tool":
            self.tool.drag(at._replace(button=start.button))
        elif self._dragging == "pan":
            box = self.boxes[at.panel]
            self.pan((start.x - event.x) / box.width, (start.y - event.y) / box.height, at.panel)
            self._pressed = start._replace(x=event.x, y=event.y)
        else:
            self.delete("band")
            for colour, width in (("white", 3), (look.BLUE, 1)):
                corners = (start.x, start.y, at.x, at.y)
                self.create_rectangle(corners, outline=colour, width=width, tags="band")

    def _button(self, event: tk.Event[tk.Canvas]) -> int:
        swapped = self.tk.call("tk", "windowingsystem") == "aqua" and tk.TkVersion < 8.7
        return 5 - event.num if swapped and event.num != LEFT else event.num

    def _press(self, event: tk.Event[tk.Canvas]) -> None:
        self.focus_set()
        if self._pressed or not self.plots:
            return
        at = self.point(event.x, event.y)._replace(button=self._button(event))
        shift, control = int(event.state) & 1, int(event.state) & 4
        if at.button == MIDDLE or shift:
            self._dragging, at = "pan", at._replace(x=event.x, y=event.y)
        elif not control and (at.x, at.y) == (event.x, event.y) and self.tool.press(at):
            self._dragging = "tool"
        else:
            self._dragging = "zoom" if at.button == LEFT else "pan"
        self._pressed = at

    def _release(self, event: tk.Event[tk.Canvas]) -> None:
        start = self._pressed
        if start is None or start.button != self._button(event):
            return
        self._pressed = None
        self.delete("band")
        if start.panel >= len(self.plots):
            return
        end = self.point(event.x, event.y, start.panel)._replace(button=start.button)
        moved = [abs(end.x - start.x) >= DRAG_PIXELS, abs(end.y - start.y) >= DRAG_PIXELS]
        if self._dragging == "tool":
            self.tool.release(end)
        elif self._dragging == "zoom" and all(moved):
            self.zoom_to(start.panel, ((start.one, end.one), (start.two, end.two)))
        elif self._dragging == "zoom" and not any(moved):
            self.show_all()

    def destroy(self) -> None:
        if self._pending:
            self.after_cancel(self._pending)
        for panel in list(self._drawn):
            self._erase(panel)
        super().destroy()


def _only(act: Callable[[], object], _: object) -> str:
    """Act on a key, and keep it from the window's own bindings."""
    act()
    return "break"


def _within(box: PixelBox, x: int, y: int) -> tuple[int, int]:
    """The pixel of `box` that is nearest to a point."""
    return min(max(x, box.x), box.x + box.width - 1), min(max(y, box.y), box.y + box.height - 1)
