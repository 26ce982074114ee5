"""Where the boxes and arrows of a tree go. Data flows to the right; branches stack downwards.

Lengths are in units of a sixteenth of a text line, so saved positions suit any screen.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping

Point = tuple[float, float]

WIDTH, HEIGHT = 142, 66  # of a box
COLUMN, ROW = 174, 78  # from one box to the next
CLEARANCE = 6
LINE = 6  # the most boxes that a chain puts across the window
JOIN_BEND = 12  # from a join's last corner to the box that reads it
TURN = 16  # more height for the arrow that leads to the next line


def arrange(
    parents: Mapping[int, int], moved: Mapping[int, Point], line: int = LINE
) -> dict[int, Point]:
    """The top left corner of each node's box, given each node's parent in pre-order.

    A first child is level with its parent, so the main branch is a straight line; a long chain
    wraps like text. Moved nodes stay where they were put, and the others step out of their way.
    """
    taken: defaultdict[int, list[Point]] = defaultdict(list)  # by the columns that they touch
    for x, y in moved.values():
        for column in (int(x // COLUMN), int(x // COLUMN) + 1):
            taken[column].append((x, y))
    last_child = {parent: node for node, parent in parents.items()}
    columns: dict[int, int] = {}
    margins: dict[int, int] = {}  # the first column clear of arrows to branches still to come
    places = {}
    y, previous = -ROW, None
    for node, parent in parents.items():
        column = columns.get(parent, -1) + 1
        margins[node] = margins.get(parent, 0) if last_child[parent] == node else column
        if parent != previous:
            y += ROW
        elif column >= line and margins[node] <= line // 2:
            column, y = margins[node], y + ROW + TURN
        columns[node], previous = column, node
        while node not in moved and _collides((column * COLUMN, y), taken[column]):
            y += ROW
        places[node] = moved.get(node, (column * COLUMN, y))
    # If forks make the tree wider anyway, other chains may as well use that width.
    widest = max(columns.values()) + 1
    return arrange(parents, moved, widest) if widest > line else places


def _collides(box: Point, others: Iterable[Point]) -> bool:
    return any(
        abs(box[0] - x) < WIDTH + CLEARANCE and abs(box[1] - y) < HEIGHT + CLEARANCE
        for x, y in others
    )


def arrow(parent: Point, child: Point) -> list[Point]:
    """The corners of the arrow between two boxes, from edge to edge."""
    (x0, y0), (x1, y1) = parent, child
    gap = COLUMN - WIDTH
    if x1 - x0 >= WIDTH + gap / 2:
        bend = x0 + WIDTH + min(gap, x1 - x0 - WIDTH) * 0.4
        y0, y1 = y0 + HEIGHT / 2, y1 + HEIGHT / 2
        return [(x0 + WIDTH, y0), (bend, y0), (bend, y1), (x1, y1)]
    if y1 - y0 >= ROW + TURN:
        x0, x1, bend = x0 + WIDTH / 2, x1 + WIDTH / 2, y0 + HEIGHT + TURN * 0.8
        return [(x0, y0 + HEIGHT), (x0, bend), (x1, bend), (x1, y1)]
    # The child was moved above, behind or close by: go along the line of the centres.
    dx, dy = x1 - x0, y1 - y0
    inside = 0.5 / max(abs(dx) / WIDTH, abs(dy) / HEIGHT, 1)
    x0, y0 = x0 + WIDTH / 2, y0 + HEIGHT / 2
    return [(x0 + dx * part, y0 + dy * part) for part in (inside, 1 - inside)]


def join_arrow(source: Point, reader: Point) -> list[Point]:
    """The corners of a join's arrow. It keeps to the gaps between boxes, and clear of the pipes."""
    (x0, y0), (x1, y1) = source, reader
    gap = (ROW - HEIGHT) / 2
    end = y1 + HEIGHT * (0.22 if y0 < y1 else 0.78)
    if y0 == y1 and WIDTH < x1 - x0 <= COLUMN:
        return [(x0 + WIDTH, end), (x1, end)]
    edge, lane = (y0, y0 - gap) if y0 > y1 else (y0 + HEIGHT, y0 + HEIGHT + gap)
    start, bend = x0 + WIDTH * 0.25, x1 - JOIN_BEND
    return [(start, edge), (start, lane), (bend, lane), (bend, end), (x1, end)]
