"""The canvas that draws a flow's trees as boxes and arrows."""

from __future__ import annotations

import re
import tkinter as tk
from collections.abc import Sequence
from functools import lru_cache, partial
from typing import NamedTuple

from tkdsu.canvas import look
from tkdsu.canvas.layout import COLUMN, HEIGHT, LINE, WIDTH, Point, arrange, arrow, join_arrow

Key = tuple[int, int]  # a node's sequence and id
FoldName = tuple[str, int]  # what is folded, and at which sequence

MARGIN = 14
CAPTION_HEIGHT = 17
CAPTION_WIDTH = 1030
ZOOMS = (0.3, 0.4, 0.5, 0.65, 0.8, 1, 1.25, 1.5, 2)
MENU_CORNER = (34, 20)  # the part of a box, at its top right, that opens its menu
INSET = 7  # from a box's edge to its text


class NodeBox(NamedTuple):
    """What to draw for one node."""

    parent: int
    position: Point | None  # within its sequence; None leaves it to the layout
    title: str
    detail: str = ""
    state: str = ""
    fill: look.Fill = "new"
    alert: bool = False  # the state is bad news, and a click on it tells more
    host: str = ""  # where it ran; it takes the second of the detail's two lines
    joins: tuple[int, ...] = ()


class Tree(NamedTuple):
    sequence: int
    boxes: dict[int, NodeBox]  # by id, in pre-order


class TextRow(NamedTuple):
    """A line of text between trees."""

    text: str
    is_heading: bool = False
    fold: FoldName | None = None  # what a click on it opens or closes


class DrawnArc(NamedTuple):
    """A pipe or a join, and its line on the canvas."""

    item: int
    source: Key
    reader: Key
    is_join: bool


class Items(NamedTuple):
    """One node's items on the canvas."""

    frame: int
    number: int
    title: int
    detail: int
    more: int
    state: int


class Graph(tk.Canvas):
    def __init__(self, master: tk.Misc, welcome: str) -> None:
        self.unit = self._plain_unit = look.unit(master)
        self.zoom: float = 1
        self._step = step = round(16 * self.unit)
        super().__init__(master, background=look.PAPER, highlightthickness=0, takefocus=True)
        self.configure(xscrollincrement=step, yscrollincrement=step)
        self.places: dict[Key, Point] = {}
        self.tops: dict[int, float] = {}  # where each sequence's coordinates start
        self.folds: dict[FoldName, tuple[Point, Point]] = {}  # the corners of each one's caption
        self._welcome, self._bottom = welcome, 0.0
        self._shown: tuple[Sequence[Tree | TextRow], Key | None] = ((), None)
        self._bold: look.Font = look.BOLD
        self._small: look.Font = look.SMALL
        self._outline: object = None
        self._drawn: dict[Key, tuple[NodeBox, bool]] = {}
        self._items: dict[Key, Items] = {}
        self._owners: dict[int, Key] = {}
        self._arrows: dict[Key, list[DrawnArc]] = {}  # those that touch each node
        self._shorten = lru_cache(4096)(partial(look.shorten, self))
        self.bind("<Configure>", lambda _: self._resized())

    def _resized(self) -> None:
        self.show(*self._shown)
        self._fit()

    def _line(self) -> int:
        """The boxes that fit across the window."""
        fitting = int(self.winfo_toplevel().winfo_width() / (COLUMN * self._plain_unit))
        return min(max(fitting, 3), LINE)

    def show(self, rows: Sequence[Tree | TextRow], current: Key | None) -> None:
        """Draw the rows from the top down, touching only what has changed since the last call."""
        self._shown = rows, current
        outline = [
            (row.sequence, [(id, b.parent, b.joins, b.position) for id, b in row.boxes.items()])
            if isinstance(row, Tree)
            else row
            for row in rows
        ]
        if (outline, self._line()) != self._outline:
            self._outline = outline, self._line()
            self._build(rows)
        for sequence, boxes in (row for row in rows if isinstance(row, Tree)):
            for id, box in boxes.items():
                drawn = (box, (sequence, id) == current)
                if self._drawn.get((sequence, id)) != drawn:
                    self._drawn[sequence, id] = drawn
                    self._paint((sequence, id), *drawn)

    def zoom_by(self, steps: int, x: int = 0, y: int = 0) -> None:
        """Through ZOOMS, keeping what is at that position in the window where it is."""
        index = min(max(ZOOMS.index(self.zoom) + steps, 0), len(ZOOMS) - 1)
        self.zoom_to(ZOOMS[index], x, y)

    def zoom_to_fit(self) -> None:
        """As near as shows everything, if any of ZOOMS does, but no nearer than usual."""
        width, height = (length * self._plain_unit for length in self._extent())
        most = min(1, self.winfo_width() / width, self.winfo_height() / height)
        self.zoom_to(max((zoom for zoom in ZOOMS if zoom <= most), default=ZOOMS[0]))

    def zoom_to(self, zoom: float, x: int = 0, y: int = 0) -> None:
        across, down = self.point(x, y)
        self.zoom, self.unit, self._outline = zoom, self._plain_unit * zoom, None
        self._bold, self._small = (look.scaled(self, f, zoom) for f in (look.BOLD, look.SMALL))
        self.show(*self._shown)
        width, height = self._fit()
        self.xview_moveto((across * self.unit - x) / width)
        self.yview_moveto((down * self.unit - y) / height)

    def _build(self, rows: Sequence[Tree | TextRow]) -> None:
        self.delete("all")
        for table in (self.places, self.tops, self._drawn, self._items, self._owners, self._arrows):
            table.clear()
        self.folds.clear()
        top: float = MARGIN
        for row in rows:
            if isinstance(row, TextRow):
                top = self._caption(row, top)
                continue
            sequence, boxes = row
            if top > MARGIN:
                top += 4
            self.tops[sequence] = top
            moved = {id: box.position for id, box in boxes.items() if box.position}
            places = arrange({id: box.parent for id, box in boxes.items()}, moved, self._line())
            for id, (x, y) in places.items():
                self._add((sequence, id), MARGIN + x, top + y)
            for id, box in boxes.items():
                self._connect((sequence, box.parent), (sequence, id), is_join=False)
                for joined in box.joins:
                    self._connect((sequence, joined), (sequence, id), is_join=True)
            top += max(y for _, y in places.values()) + HEIGHT + MARGIN
        self._bottom = top
        self.tag_lower("arrow")
        if not rows:
            self.create_text(
                0, 0, text=self._welcome, fill=look.GREY, justify="center", tags="welcome"
            )
        self._fit()

    def _caption(self, caption: TextRow, top: float) -> float:
        """Gives the height at which the next row starts."""
        font = self._bold if caption.is_heading else self._small
        colour = look.BLUE if caption.fold else look.GREY if caption.is_heading else look.GREEN
        text = self._shorten(caption.text, font, CAPTION_WIDTH * self.unit)
        self._text(MARGIN, top, font, text, colour)
        if not caption.fold:
            return top + CAPTION_HEIGHT
        right = MARGIN + look.text_width(self, text, font) / self.unit
        self.folds[caption.fold] = (MARGIN, top), (right, top + CAPTION_HEIGHT)
        return top + CAPTION_HEIGHT + 4

    def _text(
        self, x: float, y: float, font: look.Font, text: str = "", fill: str = look.BLUE
    ) -> int:
        x, y = x * self.unit, y * self.unit
        return self.create_text(x, y, anchor="nw", font=font, text=text, fill=fill)

    def _add(self, key: Key, x: float, y: float) -> None:
        self.places[key] = (x, y)
        corners = [value * self.unit for value in (x, y, x + WIDTH, y + HEIGHT)]
        items = self._items[key] = Items(
            self.create_rectangle(corners, outline=look.BLUE),
            self._text(x + WIDTH - 5, y + 5, self._small, f"{key[1]} ▾", look.GREY),
            self._text(x + INSET, y + 3, self._bold),
            self._text(x + INSET, y + 19, self._small),
            self._text(x + INSET, y + 33, self._small),
            self._text(x + INSET, y + 48, self._small),
        )
        self.itemconfigure(items.number, anchor="ne")
        self._owners.update(dict.fromkeys(items, key))
        self._arrows[key] = []

    def _connect(self, source: Key, reader: Key, is_join: bool) -> None:
        if source not in self.places:
            return
        line = self.create_line(
            self._route(source, reader, is_join),
            arrow="last",
            arrowshape=(9 * self.unit, 10 * self.unit, 3.5 * self.unit),
            width=max(1, round(1.5 * self.unit)),
            fill=look.PURPLE if is_join else look.BLUE,
            dash=(max(1, round(4 * self.unit)), max(1, round(2 * self.unit))) if is_join else "",
            tags=("arrow", "join" if is_join else "pipe"),
        )
        for end in (source, reader):
            self._arrows[end].append(DrawnArc(line, source, reader, is_join))

    def _route(self, source: Key, reader: Key, is_join: bool) -> list[float]:
        route = join_arrow if is_join else arrow
        corners = route(self.places[source], self.places[reader])
        return [value * self.unit for corner in corners for value in corner]

    def _paint(self, key: Key, box: NodeBox, current: bool) -> None:
        items, room = self._items[key], (WIDTH - 2 * INSET) * self.unit
        ink = look.FAINT if box.fill == "idle" else look.BLUE
        self.itemconfigure(
            items.frame,
            fill=look.FILLS["current" if current and box.fill != "failed" else box.fill],
            outline=ink,
            width=max(1, round(self.unit * (3 if current else 1))),
            dash=(round(5 * self.unit),) * 2 if box.alert and box.fill != "failed" else "",
        )
        number = self.unit * (10 + 7 * len(str(key[1])))
        title = self._shorten(box.title, self._bold, room - number)
        first, second = (box.detail, box.host) if box.host else self._two_lines(box.detail, room)
        self.itemconfigure(items.title, text=title, fill=ink)
        for item, text, colour in (
            (items.detail, first, ink),
            (items.more, second, "black" if box.host else ink),
            (items.state, box.state, "#7a0000" if box.alert else "black"),
        ):
            self.itemconfigure(item, text=self._shorten(text, self._small, room), fill=colour)

    def _two_lines(self, text: str, room: float) -> tuple[str, str]:
        """Broken after the last word that fits, or else the first, but never after a < or >."""
        text = " ".join(text.split())
        fits = self._shorten(text, self._small, room)
        if fits == text:
            return text, ""
        ends = [word.end() for word in re.finditer(r"(?:[<>]+ )?\S+", text)]
        cut = max((end for end in ends if end < len(fits)), default=ends[0])
        return text[:cut], text[cut:]

    def _extent(self) -> Point:
        right = max((x for x, _ in self.places.values()), default=0) + WIDTH + MARGIN
        lowest = max((y for _, y in self.places.values()), default=0) + HEIGHT + MARGIN
        return right, max(lowest, self._bottom)

    def _fit(self) -> tuple[int, int]:
        """Let the scrollbars reach every box, and keep a small tree at the top left."""
        width, height = self.winfo_width(), self.winfo_height()
        self.coords("welcome", width / 2, height * 0.4)
        right, bottom = (round(length * self.unit) for length in self._extent())
        width, height = max(width, right), max(height, bottom)
        self.configure(scrollregion=(0, 0, width, height))
        return width, height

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

    def menu_at(self, key: Key, point: Point) -> bool:
        left, top = self.places[key]
        return point[0] > left + WIDTH - MENU_CORNER[0] and point[1] < top + MENU_CORNER[1]

    def fold_at(self, point: Point) -> FoldName | None:
        for name, ((left, top), (right, bottom)) in self.folds.items():
            if left <= point[0] <= right and top <= point[1] <= bottom:
                return name
        return None

    def slide(self, key: Key, to: Point) -> Point:
        """Move one box and its arrows. Returns its position within its sequence."""
        top = self.tops[key[0]]
        (x0, y0), (x, y) = self.places[key], (max(to[0], MARGIN), max(to[1], top))
        self.places[key] = (x, y)
        for item in self._items[key]:
            self.tk.call(self, "move", item, (x - x0) * self.unit, (y - y0) * self.unit)
            self.tag_raise(item)
        for arc in self._arrows[key]:
            self.coords(arc.item, self._route(arc.source, arc.reader, arc.is_join))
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
                scroll(-int(before * self.unit / self._step) - 3, "units")
            elif after > 0:
                scroll(int(after * self.unit / self._step) + 2, "units")
