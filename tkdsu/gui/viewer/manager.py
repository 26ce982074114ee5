"""All the open viewers: it opens them, keeps them apart, and names what they show."""

from __future__ import annotations

import tkinter as tk
from collections.abc import Callable, Iterable, Sequence
from typing import TYPE_CHECKING

from tkdsu.canvas import look
from tkdsu.engine.events import Picture
from tkdsu.errors import UserError
from tkdsu.gui.viewer.placing import SizeRequest, arrange, beside, beside_flow, overlap
from tkdsu.gui.viewer.values import ValueControls, panels_of
from tkdsu.gui.viewer.window import Viewer
from tkdsu.gui.widgets.basics import new_root, set_theme, tool_button
from tkdsu.gui.widgets.dialog import Dialog
from tkdsu.gui.widgets.places import Geometry
from tkdsu.plot import charts, layout
from tkdsu.plot.data import Chart, Data
from tkdsu.plot.layout import PixelBox
from tkdsu.plot.lineage import name_among
from tkdsu.plot.plot import window_size
from tkdsu.plot.scene import Blank
from tkdsu.text import warn

if TYPE_CHECKING:
    from tkdsu.engine.events import Swept

TITLE_BAR = 28  # pixels that a window manager adds above a window
NARROWEST_PANEL = 190  # pixels


def data_of(picture: Picture) -> Data:
    """Raises UserError if it cannot be plotted."""
    if picture.app.endswith("suchart"):
        words = picture.lineage[-1][1:] if picture.lineage else ()
        return Chart(charts.pairs_chart(picture.path, words))
    return Data(picture.path, picture.app, picture.args, lineage=picture.lineage)


class ViewerManager:
    """`start_flow` is given a file's path when New Flow is pressed in its viewer."""

    def __init__(
        self,
        root: tk.Tk,
        hosts_file: str | None = None,
        start_flow: Callable[[str], object] = lambda path: None,
    ) -> None:
        self.root, self.hosts_file, self.start_flow = root, hosts_file, start_flow
        self._viewers: list[Viewer] = []
        self._placed: set[Viewer] = set()  # by us, and so ours to move again
        self._nodes: dict[Viewer, tuple[str, Data]] = {}
        self._earlier: dict[Viewer, Data] = {}  # what each showed before the latest run

    def viewers(self) -> list[Viewer]:
        self._viewers = [viewer for viewer in self._viewers if viewer.winfo_exists()]
        self._placed.intersection_update(self._viewers)
        self._nodes = {v: node for v, node in self._nodes.items() if v in self._viewers}
        self._earlier = {v: data for v, data in self._earlier.items() if v in self._viewers}
        return list(self._viewers)

    def results(self) -> list[Data]:
        shown = [data for viewer in self.viewers() for data in viewer.scene.results]
        shown += self._earlier.values()
        return [data for data in dict.fromkeys(shown) if not isinstance(data, Chart)]

    def open(
        self,
        results: Sequence[Data],
        by: str | None = None,
        value: float | None = None,
        path: str = "",
        blanks: Sequence[Blank] | None = None,
    ) -> Viewer:
        """`path` is that of the file which a new flow may read. The rest are Viewer's."""
        viewer = Viewer(self, results, by, value, blanks)
        if path and results[0].file:
            tool_button(viewer.tools, "New Flow", lambda: self.start_flow(path)).pack(side="right")
        self._admit(viewer)
        self._place(viewer)
        viewer.deiconify()
        return viewer

    def open_chart(self, owner: Viewer, chart: Chart) -> Viewer:
        """A chart of what `owner` shows. The data shrink only if it would otherwise hide them."""
        viewer = Viewer(self, [chart])
        self._admit(viewer)
        if self.put_beside(owner, viewer, self._wanted(viewer)):
            self._placed.add(viewer)
        else:
            self._place(viewer)
        viewer.deiconify()
        return viewer

    def put_beside(
        self, owner: Viewer, window: Viewer | Dialog, wanted: SizeRequest
    ) -> PixelBox | None:
        """Move a window to where it leaves `owner` in view, if the screen has such a place.

        Not if the user has chosen a place for its kind.
        """
        if window.place_on_screen.remembered():
            return None
        viewers = self._sharing_the_screen()
        tables = [v.facts.table for v in viewers if v.facts.table and v.facts.table.winfo_exists()]
        others = [self._box(other) for other in (*viewers, *tables) if other is not window]
        if box := beside(wanted, self._box(owner), others, self._screen()):
            self._set(window, box)
        return box

    def _admit(self, viewer: Viewer) -> None:
        self._viewers.append(viewer)
        viewer.withdraw()  # until it has its place
        viewer.update_idletasks()
        viewer.minsize(viewer.tools.winfo_reqwidth(), look.px(viewer, 260))

    def _sharing_the_screen(self) -> list[Viewer]:
        """All but those that are iconified, and charts that were left behind the main window."""
        stack = list(map(str, self.root.tk.splitlist(self.root.tk.call("wm", "stackorder", "."))))
        behind = stack[: stack.index(".")] if "." in stack else []
        return [
            viewer
            for viewer in self.viewers()
            if viewer.state() != "iconic"
            and not (isinstance(viewer.scene.results[0], Chart) and str(viewer) in behind)
        ]

    def open_picture(self, picture: Picture, node: str, by: str | None = None) -> Viewer:
        """`node` begins the window's title. The rest may change as its neighbours arrive."""
        data = data_of(picture)
        if not (data.p.title or isinstance(data, Chart)):  # as it will most likely stay
            data.label = name_among(data.lineage, ()) or data.label
        viewer = self.open([data], by)
        self._nodes[viewer] = (node, data)
        self._name_all()
        return viewer

    def data_in(self, viewer: Viewer) -> Data:
        """The node's own, of a viewer that `open_picture` made."""
        return self._nodes[viewer][1]

    def replace_picture(self, viewer: Viewer, picture: Picture) -> None:
        """In place, and beside whatever it is being compared with."""
        (node, old), new = self._nodes[viewer], data_of(picture)
        new.label, self._nodes[viewer] = old.label, (node, new)
        viewer.show([new if data is old else data for data in viewer.scene.results])
        if new.first_key() not in (old.first_key(), viewer.key):  # say, gathers are now stacked
            viewer.browse(new.first_key())
        self._name_all()

    def keep_earlier(self, viewer: Viewer, data: Data) -> None:
        """Offer what a viewer showed until now under Compare, in place of any before it."""
        origin = name_among(data.lineage, [self.data_in(viewer).lineage])
        data.label = f"{data.p.title or origin or data.label} (earlier)"
        self._earlier[viewer] = data
        self._name_all()

    def _name_all(self) -> None:
        everyone = [data for _, data in self._nodes.values()]
        titles: list[str] = []
        for viewer, (node, data) in self._nodes.items():
            others = [other for other in everyone if other is not data]
            rivals = [*others, self._earlier.get(viewer, data)]
            lineages = [rival.lineage for rival in rivals if rival is not data]
            origin = name_among(data.lineage, lineages) or data.label
            own = data.p.title
            is_telling = own and all(other.p.title != own for other in others)
            label = own if is_telling else f"{own}: {origin}" if own else origin
            repeats = titles.count(label)
            titles.append(label)
            again = f" ({repeats + 1})" if repeats else ""
            name = data.p.windowtitle or own or origin
            if data.app and not isinstance(data, Chart):  # the node only draws what is named
                node += f" ({data.app})"
            viewer.title(f"{node}: {name if origin in name else f'{name} - {origin}'}{again}")
            if data.label != label + again and not isinstance(data, Chart):
                data.label = label + again
                if data in viewer.scene.results:
                    viewer.refresh()

    def _screen(self) -> PixelBox:
        return PixelBox(0, 0, self.root.winfo_screenwidth(), self.root.winfo_screenheight())

    def _box(self, viewer: tk.Wm) -> PixelBox:
        """With its title bar."""
        size, x, y = viewer.geometry().split("+")
        width, height = map(int, size.split("x"))
        return PixelBox(int(x), int(y), width, height + look.px(self.root, TITLE_BAR))

    def _set(self, viewer: Viewer | Dialog, box: PixelBox) -> None:
        height = box.height - look.px(viewer, TITLE_BAR)
        viewer.place_on_screen.put(Geometry(box.width, height, box.x, box.y))
        viewer.update_idletasks()  # or news of its old place, still on its way, undoes the move

    def _wanted(self, viewer: Viewer) -> SizeRequest:
        p, bar = viewer.scene.results[0].p, look.px(viewer, TITLE_BAR)
        width, height, _ = window_size(p, look.unit(viewer))
        if isinstance(viewer.scene.results[0], Chart):
            height = height * 2 // 3
        panels = len(viewer.canvas.plots or viewer.scene.slots)  # none is drawn while it is indexed
        rows = layout.rows_for(panels)
        columns = -(-panels // rows)
        width, height = width * columns, height * rows
        least_width, least_height = viewer.minsize()
        least_width = max(least_width, columns * look.px(viewer, NARROWEST_PANEL))
        width = max(width, least_width)
        is_sized = p.given & {"wbox", "hbox", "width", "height"} or "-geometry" in p.args
        least = (width, height + bar) if is_sized else (least_width, least_height + bar)
        return SizeRequest(width, height + bar, least)

    def _chosen_place(self, viewer: Viewer) -> PixelBox | None:
        """That which its parameters ask for, or else where the user last left one like it."""
        p, wanted = viewer.scene.results[0].p, self._wanted(viewer)
        if place := window_size(p)[2]:
            return _asked(place, wanted, self._screen())
        if not (last := viewer.place_on_screen.remembered()):
            return None
        width = max(last.width, wanted.least[0])
        height = max(last.height + look.px(viewer, TITLE_BAR), wanted.least[1])
        size = wanted._replace(width=width, height=height)
        return _asked(f"+{last.x}+{last.y}", size, self._screen())

    def _place(self, new: Viewer) -> None:
        """Those that the user has moved, or that asked for a place, stay where they are."""
        others = [viewer for viewer in self._sharing_the_screen() if viewer is not new]
        movable = [v for v in others if v in self._placed and not v.place_on_screen.was_moved]
        taken = [self._box(viewer) for viewer in others if viewer not in movable]
        screen, asked, bar = self._screen(), self._chosen_place(new), look.px(new, TITLE_BAR)
        if asked and not any(overlap(asked._replace(height=asked.height // 2), b) for b in taken):
            self._set(new, asked)
            taken.append(asked)
        else:
            movable.append(new)
        sizes = [self._wanted(viewer) for viewer in movable]
        has_flow = self.root.winfo_viewable()
        boxes = beside_flow(sizes, taken, self._box(self.root), screen, bar) if has_flow else []
        boxes = boxes or arrange(sizes, taken, screen, bar)
        for viewer, box in zip(movable, boxes, strict=True):
            self._placed.add(viewer)
            self._set(viewer, box)
            viewer.lift()  # or the main window may hide what the new one has made room for

    def widen(self, viewer: Viewer) -> None:
        """Give a viewer the size for its panels, as near to its place as the screen allows."""
        viewer.lift()
        box, screen = self._box(viewer), self._screen()
        self._set(viewer, _asked(f"+{max(box.x, 0)}+{max(box.y, 0)}", self._wanted(viewer), screen))
        self._placed.discard(viewer)

    def wait(self) -> None:
        """Return when every viewer has been closed, or the root is told to quit."""

        timer = ""

        def watch() -> None:  # polling also lets Python notice Ctrl-C
            nonlocal timer
            timer = self.root.after(100, watch)
            if not self.viewers():
                self.root.quit()

        timer = self.root.after(0, watch)
        self.root.mainloop()
        self.root.after_cancel(timer)


def _asked(place: str, wanted: SizeRequest, screen: PixelBox) -> PixelBox:
    """The box at X11's "+x+y", where a minus counts from the far edge, kept on the screen."""
    width, height = min(wanted.width, screen.width), min(wanted.height, screen.height)
    x, y = (
        max(room - abs(int(word)), 0) if word[0] == "-" else min(int(word), room)
        for word, room in zip(
            place.replace("+", " +").replace("-", " -").split(),
            (screen.width - width, screen.height - height),
            strict=True,
        )
    )
    return PixelBox(x, y, width, height)


def lone_manager(hosts_file: str | None = None) -> ViewerManager:
    """A manager with no main window. The caller destroys its root."""
    root = new_root()
    root.withdraw()
    set_theme(root)
    return ViewerManager(root, hosts_file)


def show(pictures: Iterable[Picture], swept: Swept | None = None) -> bool:
    """Open a viewer for each node, and return when they have all been closed.

    A node that was `swept` has a panel for each value. Gives whether all could be opened.
    """
    all_opened = True
    by_node = {(picture.sequence, picture.id): picture for picture in pictures}
    manager = lone_manager()
    try:
        for node, picture in by_node.items():
            try:
                if swept and picture.value is not None:
                    viewer = _open_values(manager, swept, node)
                else:
                    viewer = manager.open([data_of(picture)], by="")
                warnings = [viewer.fault] if viewer.fault else viewer.warnings
            except UserError as error:
                warnings, all_opened = [str(error)], False
            for warning in warnings:
                warn(picture.app, warning)
        manager.wait()
    finally:
        manager.root.destroy()
    return all_opened


def _open_values(manager: ViewerManager, swept: Swept, node: tuple[int, int]) -> Viewer:
    results, blanks = panels_of(swept, node, data_of)
    if not results:
        raise UserError("\n".join(map(str, blanks)))
    viewer = manager.open(results, by="", blanks=blanks)
    ValueControls(viewer)
    return viewer
