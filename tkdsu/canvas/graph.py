"""The canvas that draws a flow's trees as boxes and arrows."""

from __future__ import annotations

import tkinter as tk
from functools import lru_cache, partial
from typing import NamedTuple

from tkdsu.canvas import look
from tkdsu.canvas.layout import HEIGHT, WIDTH, Point, arrange, arrow

Key = tuple[int, int]  # a node's sequence and id

MARGIN = 14
HEADING = 24  # the height of a sequence's name
INSET = 7  # from a box's edge to its text


class Box(NamedTuple):
    """What to draw for one node."""

    parent: int
    position: Point | None  # within its sequence; None leaves it to the layout
    title: str
    detail: str = ""
    state: str = ""
    fill: str = "new"  # a key of look.FILLS
    alert: bool = False  # the state is bad news, and a click on it tells more


Tree = dict[int, Box]  # by id, in pre-order


class Items(NamedTuple):
    """One node's items on the canvas."""

    frame: int
    number: int
    title: int
    detail: int
    state: int


class Graph(tk.Canvas):
    def __init__(self, master: tk.Misc, welcome: str) -> None:
        self.unit = look.unit(master)
        step = round(16 * self.unit)
        super().__init__(master, background=look.PAPER, highlightthickness=0, takefocus=True)
        self.configure(xscrollincrement=step, yscrollincrement=step)
        self.places: dict[Key, Point] = {}
        self.tops: dict[int, float] = {}  # where each sequence's coordinates start
        self._welcome = welcome
        self._outline: object = None
        self._drawn: dict[Key, tuple[Box, bool]] = {}
        self._items: dict[Key, Items] = {}
        self._owners: dict[int, Key] = {}
        self._arrows: dict[Key, list[tuple[int, Key, Key]]] = {}  # those that touch each node
        self._shorten = lru_cache(4096)(partial(look.shorten, self))
        self.bind("<Configure>", lambda _: self._fit())

    def show(self, trees: list[Tree], current: Key | None) -> None:
        """Draw the trees, touching only what has changed since the last call."""
        outline = [[(id, box.parent, box.position) for id, box in tree.items()] for tree in trees]
        if outline != self._outline:
            self._outline = outline
            self._build(trees)
        for sequence, tree in enumerate(trees, 1):
            for id, box in tree.items():
                drawn = (box, (sequence, id) == current)
                if self._drawn.get((sequence, id)) != drawn:
                    self._drawn[sequence, id] = drawn
                    self._paint((sequence, id), *drawn)

    def _build(self, trees: list[Tree]) -> None:
        self.delete("all")
        for table in (self.places, self.tops, self._drawn, self._items, self._owners, self._arrows):
            table.clear()
        top: float = MARGIN
        for sequence, tree in enumerate(trees, 1):
            if len(trees) > 1:
                self._text(MARGIN, top, look.BOLD, f"Sequence {sequence}", look.GREY)
                top += HEADING
            self.tops[sequence] = top
            moved = {id: box.position for id, box in tree.items() if box.position}
            places = arrange({id: box.parent for id, box in tree.items()}, moved)
            for id, (x, y) in places.items():
                self._add((sequence, id), (sequence, tree[id].parent), MARGIN + x, top + y)
            top += max(y for _, y in places.values()) + HEIGHT + MARGIN
        self.tag_lower("arrow")
        if not trees:
            self.create_text(
                0, 0, text=self._welcome, fill=look.GREY, justify="center", tags="welcome"
            )
        self._fit()

    def _text(self, x: float, y: float, font: str, text: str = "", fill: str = look.BLUE) -> int:
        x, y = x * self.unit, y * self.unit
        return self.create_text(x, y, anchor="nw", font=font, text=text, fill=fill)

    def _add(self, key: Key, parent: Key, x: float, y: float) -> None:
        self.places[key] = (x, y)
        corners = [value * self.unit for value in (x, y, x + WIDTH, y + HEIGHT)]
        items = self._items[key] = Items(
            self.create_rectangle(corners, outline=look.BLUE),
            self._text(x + WIDTH - 5, y + 5, look.SMALL, str(key[1]), look.GREY),
            self._text(x + INSET, y + 4, look.BOLD),
            self._text(x + INSET, y + 21, look.SMALL),
            self._text(x + INSET, y + 37, look.SMALL),
        )
        self.itemconfigure(items.number, anchor="ne")
        self._owners.update(dict.fromkeys(items, key))
        self._arrows[key] = []
        if parent in self.places:
            line = self.create_line(
                self._route(parent, key),
                arrow="last",
                arrowshape=(9 * self.unit, 10 * self.unit, 3.5 * self.unit),
                width=round(1.5 * self.unit),
                fill=look.BLUE,
                tags="arrow",
            )
            for end in (parent, key):
                self._arrows[end].append((line, parent, key))

    def _route(self, parent: Key, child: Key) -> list[float]:
        corners = arrow(self.places[parent], self.places[child])
        return [value * self.unit for corner in corners for value in corner]

    def _paint(self, key: Key, box: Box, current: bool) -> None:
        items, room = self._items[key], (WIDTH - 2 * INSET) * self.unit
        self.itemconfigure(
            items.frame,
            fill=look.FILLS["current" if current and box.fill != "failed" else box.fill],
            width=round(self.unit * (3 if current else 1)),
            dash=(round(5 * self.unit),) * 2 if box.alert and box.fill != "failed" else "",
        )
        number = 7 * self.unit * len(str(key[1]))
        self.itemconfigure(items.title, text=self._shorten(box.title, look.BOLD, room - number))
        self.itemconfigure(items.detail, text=self._shorten(box.detail, look.SMALL, room))
        self.itemconfigure(
            items.state,
            text=self._shorten(box.state, look.SMALL, room),
            fill="#7a0000" if box.alert else "black",
        )

    def _fit(self) -> None:
        """Let the scrollbars reach every box, and keep a small tree at the top left."""
        width, height = self.winfo_width(), self.winfo_height()
        self.coords("welcome", width / 2, height * 0.4)
        for x, y in self.places.values():
            width = max(width, round((x + WIDTH + MARGIN) * self.unit))
            height = max(height, round((y + HEIGHT + MARGIN) * self.unit))
        self.configure(scrollregion=(0, 0, width, height))

    def point(self, x: int, y: int) -> Point:
        """A position in the window, in layout units."""
        across, down = (self.tk.call(self, f"canvas{axis}", v) for axis, v in (("x", x), ("y", y)))
        return float(across) / self.unit, float(down) / self.unit

    def node_at(self, point: Point) -> Key | None:
        x, y = (value * self.unit for value in point)
        found = [self._owners[i] for i in self.find_overlapping(x, y, x, y) if i in self._owners]
        return found[-1] if found else None

    def alert_at(self, key: Key, point: Point) -> bool:
        """Whether the point is on a state line that tells more when clicked."""
        return self._drawn[key][0].alert and point[1] > self.places[key][1] + HEIGHT * 0.63

    def slide(self, key: Key, to: Point) -> Point:
        """Move one box and its arrows. Returns its position within its sequence."""
        top = self.tops[key[0]]
        (x0, y0), (x, y) = self.places[key], (max(to[0], MARGIN), max(to[1], top))
        self.places[key] = (x, y)
        for item in self._items[key]:
            self.tk.call(self, "move", item, (x - x0) * self.unit, (y - y0) * self.unit)
            self.tag_raise(item)
        for line, parent, child in self._arrows[key]:
            self.coords(line, self._route(parent, child))
        return x - MARGIN, y - top

    def reveal(self, key: Key) -> None:
        """Scroll as little as will bring a node into view."""
        if not self.winfo_viewable():
            return
        start = self.point(0, 0)
        end = self.point(self.winfo_width(), self.winfo_height())
        for axis, scroll in enumerate((self.xview_scroll, self.yview_scroll)):
            low = self.places[key][axis]
            before, after = start[axis] - low, low + (WIDTH, HEIGHT)[axis] - end[axis]
            if before > 0:
                scroll(-int(before / 16) - 3, "units")
            elif after > 0:
                scroll(int(after / 16) + 2, "units")
