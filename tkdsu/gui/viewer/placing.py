"""Where windows go so that none hides another. It knows nothing of Tk."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from tkdsu.plot.layout import PixelBox

GRIDS = ((2, 2), (3, 2), (4, 2), (3, 3), (4, 3), (6, 4))  # columns and rows, coarsest first
GAP = 4
READABLE = 19  # title bars: the height at which a plot gets more room than its labels and tools


class SizeRequest(NamedTuple):
    width: int
    height: int
    least: tuple[int, int]  # the smallest width and height that will do


def overlap(a: PixelBox, b: PixelBox) -> bool:
    across = a.x < b.x + b.width and b.x < a.x + a.width
    return across and a.y < b.y + b.height and b.y < a.y + a.height


def _fit(
    sizes: Sequence[SizeRequest], taken: Sequence[PixelBox], screen: PixelBox, cell: tuple[int, int]
) -> list[PixelBox]:
    """Each in the lowest free place, and then the leftmost, until one finds none."""
    boxes: list[PixelBox] = []
    for wanted in sizes:
        width = min(max(min(wanted.width, cell[0]), wanted.least[0]), screen.width)
        height = min(max(min(wanted.height, cell[1]), wanted.least[1]), screen.height)
        used = [*taken, *boxes]
        lefts = sorted({0, *(box.x + box.width + GAP for box in used)})
        bottoms = sorted({screen.height, *(box.y for box in used)}, reverse=True)
        places = (PixelBox(x, y - height, width, height) for y in bottoms for x in lefts)
        on_screen = (box for box in places if box.y >= 0 <= box.x <= screen.width - width)
        place = next((box for box in on_screen if not any(overlap(box, o) for o in used)), None)
        if place is None:
            break
        boxes.append(place)
    return boxes


def arrange(
    sizes: Sequence[SizeRequest], taken: Sequence[PixelBox], screen: PixelBox, step: int
) -> list[PixelBox]:
    """A box for each wanted, clear of the others and of those taken, and as large as may be.

    One alone stands at the right, and several at the foot, which leaves the flow in view.
    When the screen is full, the rest lie `step` apart, so that each title bar shows.
    """
    if len(sizes) == 1 and not taken:
        (box,) = _fit(sizes, (), screen, (screen.width, screen.height))
        return [box._replace(x=screen.width - box.width)]
    best: list[PixelBox] = []
    cells = [(columns, screen.height // rows) for columns, rows in GRIDS]
    if len(sizes) == 2:  # a pair is there to be compared, so it is not squashed on a low screen
        cells = [(columns, max(screen.height // 2, READABLE * step)) for columns in (2, 3)] + cells
    for columns, height in cells:
        boxes = _fit(sizes, taken, screen, (screen.width // columns - GAP, height))
        if len(boxes) == len(sizes) and (columns > 2 or len(sizes) != 3):
            return boxes
        best = max(best, boxes, key=len)
    for number, wanted in enumerate(sizes[len(best) :], 1):
        width, height = wanted.least
        x = number * step % max(screen.width - width, 1)
        best.append(PixelBox(x, number * step % max(screen.height - height, 1), width, height))
    return best


def beside_flow(
    sizes: Sequence[SizeRequest],
    taken: Sequence[PixelBox],
    flow: PixelBox,
    screen: PixelBox,
    step: int,
) -> list[PixelBox]:
    """A box for each at the side of the flow's window, or none at all if one lacks room."""
    room = max(flow.x, screen.width - flow.x - flow.width) - GAP
    column = flow._replace(y=0, height=screen.height)
    for rows in range(1, max(screen.height // (READABLE * step), 1) + 1):
        cell = (room // max(-(-len(sizes) // rows), 1) - GAP, screen.height // rows)
        if len(boxes := _fit(sizes, [column, *taken], screen, cell)) == len(sizes):
            return boxes
    return []


def beside(
    wanted: SizeRequest, owner: PixelBox, others: Sequence[PixelBox], screen: PixelBox
) -> PixelBox | None:
    """A box that leaves `owner` in view, and the `others` too if it can. None if there is none."""
    widest_side = max(owner.x, screen.width - owner.x - owner.width) - GAP
    cell = (widest_side, screen.height // 2)  # so that a second fits above it
    for taken in ([owner, *others], [owner]):
        if boxes := _fit([wanted], taken, screen, cell):
            return boxes[0]
    return None
