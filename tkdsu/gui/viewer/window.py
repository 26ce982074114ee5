"""The window that shows traces: one result or several, all at once or a gather at a time."""

from __future__ import annotations

import tkinter as tk
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from tkinter import ttk
from typing import Any, Protocol

from tkdsu.canvas import look
from tkdsu.errors import UserError, explain
from tkdsu.gui.viewer.banner import Banner
from tkdsu.gui.viewer.canvas import PlotCanvas
from tkdsu.gui.viewer.display import DisplayBar
from tkdsu.gui.viewer.facts import Facts, sampled_keys
from tkdsu.gui.viewer.gather_bar import GatherBar
from tkdsu.gui.viewer.menus import Item, Items, MenuButton
from tkdsu.gui.viewer.picking import ViewerPicking
from tkdsu.gui.viewer.placing import SizeRequest
from tkdsu.gui.viewer.player import Player
from tkdsu.gui.viewer.progress import ProgressBar
from tkdsu.gui.viewer.saving import ask_to_save
from tkdsu.gui.widgets.basics import BACKGROUND, on_key, tool_button
from tkdsu.gui.widgets.dialog import Dialog, pick_file
from tkdsu.gui.widgets.places import WindowPlace
from tkdsu.plot import layout
from tkdsu.plot.data import Chart, Data, Display, GatherChoice
from tkdsu.plot.pick_file import PickFile
from tkdsu.plot.plot import Plot
from tkdsu.plot.scene import Blank, Column, Scene

HINT = "Drag or turn the wheel to zoom, Shift-drag to pan, click to see everything again."
UNREAD = "Not every header has been read, so this gather may have more traces further on."


class Neighbours(Protocol):
    """What a viewer needs of the manager of all viewers."""

    root: tk.Tk
    hosts_file: str | None

    def results(self) -> list[Data]: ...

    def open_chart(self, owner: Viewer, chart: Chart) -> Viewer: ...

    def put_beside(self, owner: Viewer, window: Dialog, wanted: SizeRequest) -> object: ...

    def widen(self, viewer: Viewer) -> None: ...


class Viewer(tk.Toplevel):
    """Each result has a labelled panel, and all share the zoom, the gather and the display.

    `show` replaces the results in place, and `change` sets any other field of the Scene.
    `flip` shows one panel at a time, which is then `flipper.at`. More buttons can go in `tools`,
    and `more_items` gives further entries for the Show menu.
    `by` is the key of the gathers to open on, "" for all traces, or None for what suits the data.
    """

    def __init__(
        self,
        manager: Neighbours,
        results: Sequence[Data],
        by: str | None = None,
        value: float | None = None,
        blanks: Sequence[Blank] | None = None,
    ) -> None:
        """`blanks`, even if empty, says that the results are those of a sweep."""
        first = results[0]
        by = first.first_key() if by is None else by
        if by:
            first.gathers(by)  # may raise, so before there is a window
        super().__init__(manager.root, background=BACKGROUND)
        self.place_on_screen = WindowPlace(self, "Chart" if isinstance(first, Chart) else "Viewer")
        self.title(first.p.windowtitle or first.label)
        is_pair = len(results) == 2 and blanks is None
        self.scene = Scene(list(results), differences=is_pair, blanks=blanks or ())
        self.more_items: Callable[[], Items] = list
        self.key, self.flipping = "", False
        self.warnings: list[str] = []
        self._manager, self._plots, self.fault = manager, list[Plot](), ""
        self._reading: Column | None = None
        self._make_widgets()
        self._bind_keys()
        self.hint = HINT
        if first.picks:
            self._take_picks(first, first.picks)
        self.browse(by, value)
        self.movie.loop, self.movie.seconds = first.p.loop, min(max(first.p.sleep, 0.2), 50) / 10
        if first.p.loop:
            self.movie.play()

    def _make_widgets(self) -> None:
        self.columnconfigure(0, weight=1)
        self.rowconfigure(3, weight=1)
        self.banner = Banner(self, row=0)
        self.tools, self._browser = ttk.Frame(self, padding=2), ttk.Frame(self)
        self.canvas = PlotCanvas(self, self.say, share_all=True)
        self.canvas.configure(width=1, height=1)
        self.movie, self.flipper = Player(self, self._draw), Player(self, self._draw)
        foot = ttk.Frame(self)
        rows = (self.tools, self._browser, self.canvas, self.movie, self.flipper, foot)
        for row, widget in enumerate(rows, 1):
            widget.grid(row=row, sticky="nsew")
        self.progress = ProgressBar(foot, self.say)
        self.progress.pack(side="right")
        self.key_button = MenuButton(self._browser, "", self._key_items, self.say)
        self.key_button.pack(side="left", padx=2)
        self.bar = GatherBar(self._browser, lambda _: self.refresh(), self.say, foot)
        self.bar.name.pack_forget()
        self.status = tk.Label(foot, anchor="nw", justify="left", height=2, width=1, padx=6)
        self.status.configure(background=BACKGROUND, font=look.PLAIN)
        self.status.bind("<Configure>", self._wrap)
        self.status.pack(fill="x", pady=2)
        self.display_bar = DisplayBar(self.tools, self._change_display, self.say)
        self.facts = Facts(
            self.canvas,
            self.progress,
            self._in_view,
            partial(self._manager.open_chart, self),
            partial(self._manager.put_beside, self),
            self._open_gather,
        )
        self.show_button = MenuButton(self.tools, "Show", self._show_items, self.say)
        self.compare_button = MenuButton(self.tools, "Compare", self._compare_items, self.say)
        if not isinstance(self.scene.results[0], Chart):
            for control in (self.display_bar, self.show_button, self.compare_button):
                control.pack(side="left")
        self.save_button = tool_button(self.tools, "Save", self.save)
        self.save_button.pack(side="right")
        for child in (*self.tools.winfo_children(), *self.display_bar.winfo_children()):
            if isinstance(child, ttk.Button | ttk.Menubutton):  # three viewers must fit abreast
                child["style"] = "Tight.Toolbutton"

    def _bind_keys(self) -> None:
        acts: dict[str, Callable[[], object]] = {
            "KeyPress-q": self.destroy,
            "Left": partial(self._step, -1),
            "Right": partial(self._step, 1),
            "Prior": partial(self.flipper.step, -1),
            "Next": partial(self.flipper.step, 1),
            "space": lambda: (self.movie if self.movie.count > 1 else self.flipper).play(),
        }
        for key, act in acts.items():
            on_key(self, f"<{key}>", act)
        self.bind("<Escape>", lambda _: self.canvas.show_all())
        self.bind("<Control-s>", lambda _: self.save())
        self.canvas.share_keys()

    def _take_picks(self, data: Data, file: PickFile) -> None:
        def can_pick() -> bool:
            scene = self.scene
            return self._in_view()[0] is data and data.has_own_axes(scene.display, scene.gather)

        self.picking = ViewerPicking(self.canvas, file, can_pick, self.refresh, self.say)
        self.hint = self.picking.hint()
        tool_button(self.tools, "Clear Picks", self.picking.ask_to_clear)

    def _step(self, by: int) -> None:
        if self.key:
            self.bar.step(by)
        else:
            (self.movie if self.movie.count > 1 else self.flipper).step(by)

    def _wrap(self, event: tk.Event[tk.Label]) -> None:
        lines = 3 if event.width < look.px(self, 640) else 2  # a header may then need two
        self.status.configure(wraplength=event.width - 12, height=lines)

    def say(self, text: str = "") -> None:
        """With no text, what is wrong, or else a hint."""
        if self.fault and not text:
            self.status.configure(text=self.fault, fg=look.RED)
        elif self.warnings and not text:
            self.status.configure(text="; ".join(self.warnings), fg=look.AMBER)
        else:
            self.status.configure(text=text or self.hint, fg="black" if text else look.GREY)

    def show(self, results: Sequence[Data], blanks: Sequence[Blank] | None = None) -> None:
        """Replace the results. The zoom, the gather and the display stay as they are."""
        before = self.scene.results
        self.scene = self.scene._replace(results=list(results), blanks=blanks or ())
        if len(results) != len(before) and blanks is None:
            self.scene = self.scene._replace(differences=len(results) == 2)
        if self.key and not all(data.has_gathers for data in results):
            self.browse("")
        elif self.key and results[0] is not before[0]:
            try:
                self.browse(self.key, self._asked_for if self.bar.value is None else self.bar.value)
            except (UserError, OSError) as error:
                self.browse("")
                self.say(explain(error))
        else:
            self.refresh()

    def change(self, **fields: Any) -> None:
        self.scene = self.scene._replace(**fields)
        self.refresh()

    @property
    def has_one_scale(self) -> bool:
        if self.scene.one_scale is None:
            return len({plot.limits for plot in self._plots}) == 1
        return self.scene.one_scale

    def flip(self, on: bool) -> None:
        self.flipping = on
        self._draw()

    def _change_display(self, display: Display) -> None:
        if display.key != self.scene.display.key:
            self.canvas.zoom.clear(1)
        self.change(display=display)

    def browse(self, key: str, value: float | None = None) -> None:
        """Show the gather nearest to a value of a key, or its first; with no key, all traces."""
        gathers = self.scene.results[0].gathers(key) if key else None
        if key != self.key:
            self.canvas.zoom.clear(1)
        self.key, self._asked_for = key, value
        self.key_button.configure(text=f"{key or 'All traces'} ▾")
        if key:
            self._browser.grid()
            self.bar.pack(fill="x")
        elif self.bar.gathers:
            self.bar.pack_forget()
        else:
            self._browser.grid_remove()
        self.bar.open(gathers, value)
        if self.bar.value is None:  # otherwise the bar has had it drawn
            self.refresh()

    def _open_gather(self, gather: GatherChoice) -> None:
        """For a map, which may outlive this window."""
        if not self.winfo_exists():
            raise UserError("The viewer of these traces was closed; open them again.")
        self.browse(*gather)
        self.deiconify()
        self.lift()

    def refresh(self) -> None:
        """Make the panels again from the scene. What is out of date is never left in view."""
        value = self.bar.value
        self.scene = self.scene._replace(
            gather=None if value is None else GatherChoice(self.key, value)
        )
        self._plots, self.warnings, self.fault = [], [], ""
        unread = self.scene.unread()
        if self.key and value is None:
            self.warnings = [f"The gathers appear once {self.key} is read from every header."]
        elif unread:
            self.warnings = ["The traces appear once every header has been read."]
            if not (self.progress.busy and self._reading == unread[0]):
                self._reading = unread[0]
                self.progress.run("Reading headers", unread[0].read, lambda _: self.refresh())
        else:
            try:
                self._plots, self.warnings = self.scene.panels()
            except (UserError, OSError) as error:
                self.fault = explain(error)
            if self.bar.gathers and not self.bar.gathers.indexed:
                self.warnings.append(UNREAD)
        if self._plots:
            self.display_bar.follow(self.scene.display, self._plots[0])
        self._draw()
        self.say()

    def _draw(self) -> None:
        plots = self._plots
        if plots:
            self.movie.set_count(max(plot.section.frames for plot in plots))
            self.flipper.set_count(len(plots) if self.flipping else 1)
        for player in (self.movie, self.flipper):
            (player.grid if player.count > 1 else player.grid_remove)()
        if self.flipping:
            plots = plots[self.flipper.at :][:1]
        if self.movie.at:
            plots = [replace(p, frame=min(self.movie.at, p.section.frames - 1)) for p in plots]
        self.canvas.show(plots, rows=layout.rows_for(len(plots)))

    def slots_in_view(self) -> list[Data | Blank]:
        slots = self.scene.slots
        return slots[self.flipper.at :][:1] if self.flipping else slots

    def _in_view(self) -> Sequence[Data]:
        shown = [slot for slot in self.slots_in_view() if isinstance(slot, Data)]
        return shown or self.scene.results[:1]

    def _key_items(self) -> Items:
        file = self.scene.results[0].file
        able = all(data.has_gathers for data in self.scene.results)
        keys = sampled_keys(file) if file and able else []
        return [
            Item(key or "All traces", partial(self.browse, key), key == self.key)
            for key in ("", *keys)
        ]

    def _show_items(self) -> Items:
        by = Item("Gathers by", items=self._key_items())
        return [by, None, *self.facts.items(), *self.more_items()]

    def _compare_items(self) -> Items:
        scene, own = self.scene, self.scene.results[0]
        shown = list(scene.results)
        known = dict.fromkeys([*self._manager.results(), *shown])
        others = [data for data in known if data is not own and data.is_graph == own.is_graph]
        items: list[Item | None] = []
        for data in others:
            switched = [d for d in shown if d is not data] if data in shown else [*shown, data]
            items.append(Item(f"With {data.label}", partial(self.compare, switched), data in shown))
        if others[1:]:
            items.append(Item("With all of these", partial(self.compare, [own, *others])))
        items.append(Item("With a file…", self._compare_with_file))
        if not shown[1:]:
            return items

        def switch(label: str, field: str, now: bool) -> Item:
            return Item(label, partial(self.change, **{field: not now}), now)

        return [
            *items,
            None,
            switch("Differences from the first", "differences", scene.differences),
            switch("One amplitude scale", "one_scale", self.has_one_scale),
            Item(
                "One at a time", partial(self.flip, not self.flipping), self.flipping, "PgUp, PgDn"
            ),
            None,
            Item("Stop comparing", partial(self.compare, [own])),
        ]

    def _compare_with_file(self) -> None:
        if path := pick_file(self, "Compare with"):
            self.compare([*self.scene.results, Data(path, hosts_file=self._manager.hosts_file)])

    def compare(self, results: Sequence[Data]) -> None:
        """Like `show`, and the window takes a width that suits."""
        self.show(results)
        self._manager.widen(self)

    def save(self) -> None:
        ask_to_save(self.canvas, self.say)

    def destroy(self) -> None:
        self.facts.close()
        super().destroy()
