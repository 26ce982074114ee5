"""What the mouse does on the graph: the original's three buttons, and a left drag as well."""

from __future__ import annotations

import tkinter as tk
from collections.abc import Callable
from typing import NamedTuple

from tkdsu.canvas.graph import FoldName, Graph, Key
from tkdsu.canvas.layout import Point

SLACK = 4  # a click may wander this far without becoming a drag
SHIFT = 1  # in an event's state


class Gestures(NamedTuple):
    """Whom to tell."""

    click: Callable[[Key], object]
    double_click: Callable[[Key], object]
    right_click: Callable[[Key], object]
    alert_click: Callable[[Key], object]
    drop: Callable[[Key, Point], object]
    hover: Callable[[Key | None], object]
    menu: Callable[[int, int], object]  # given the pointer's place on the screen
    fold_click: Callable[[FoldName], object]


class Mouse:
    def __init__(self, graph: Graph, gestures: Gestures) -> None:
        self.graph, self.gestures = graph, gestures
        self.held: Key | None = None
        self.grip: Point = (0, 0)  # where the pointer is within the held box
        self.dragged_to: Point | None = None
        # Tk 8.6 on macOS swaps the numbers of the middle and right buttons.
        middle = 3 if "<Button-2>" in graph.event_info("<<ContextMenu>>") else 2
        for button in (1, middle):
            graph.bind(f"<Button-{button}>", self._press)
            graph.bind(f"<B{button}-Motion>", self._drag)
            graph.bind(f"<ButtonRelease-{button}>", self._release)
        graph.bind("<Double-Button-1>", self._double_click)
        graph.bind("<<ContextMenu>>", self._right_click)
        graph.bind("<Motion>", self._hover)
        graph.bind("<Leave>", lambda _: gestures.hover(None))

    def _under(self, event: tk.Event[tk.Canvas]) -> tuple[Key | None, Point]:
        point = self.graph.point(event.x, event.y)
        return self.graph.node_at(point), point

    def _double_click(self, event: tk.Event[tk.Canvas]) -> None:
        if key := self._under(event)[0]:
            self.gestures.double_click(key)
        else:
            self._press(event)

    def _right_click(self, event: tk.Event[tk.Canvas]) -> None:
        """Help, as in the original; with Shift, or beside the nodes, the menu."""
        key = self._under(event)[0]
        if key and not int(event.state) & SHIFT:
            self.gestures.right_click(key)
            return
        if key:
            self.gestures.click(key)
        self.gestures.menu(event.x_root, event.y_root)

    def _hover(self, event: tk.Event[tk.Canvas]) -> None:
        key, point = self._under(event)
        graph = self.graph
        in_box = key and (graph.alert_at(key, point) or graph.menu_at(key, point))
        graph.configure(cursor="hand2" if in_box or graph.fold_at(point) else "")
        self.gestures.hover(key)

    def _press(self, event: tk.Event[tk.Canvas]) -> None:
        self.graph.focus_force()
        self.held, (x, y) = self._under(event)
        self.dragged_to = None
        if self.held:
            left, top = self.graph.places[self.held]
            self.grip = (x - left, y - top)
            if event.num == 1:
                self.gestures.click(self.held)
        elif event.num == 1 and (fold := self.graph.fold_at((x, y))):
            self.gestures.fold_click(fold)

    def _drag(self, event: tk.Event[tk.Canvas]) -> None:
        if self.held is None or self.held not in self.graph.places:
            return
        x, y = self.graph.point(event.x, event.y)
        x, y = x - self.grip[0], y - self.grip[1]
        left, top = self.graph.places[self.held]
        if self.dragged_to or max(abs(x - left), abs(y - top)) > SLACK:
            self.dragged_to = self.graph.slide(self.held, (x, y))

    def _release(self, event: tk.Event[tk.Canvas]) -> None:
        held, self.held = self.held, None
        if held is None or held not in self.graph.places:
            return
        point = self.graph.point(event.x, event.y)
        if self.dragged_to:
            self.gestures.drop(held, self.dragged_to)
        elif event.num == 1 and self.graph.menu_at(held, point):
            self.gestures.menu(event.x_root, event.y_root)
        elif event.num == 1 and self.graph.alert_at(held, point):
            self.gestures.alert_click(held)
