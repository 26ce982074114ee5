"""Viewers that follow the flow: an edit at or above a viewer's node makes its picture again."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

from tkdsu.engine.events import Picture, Result
from tkdsu.errors import UserError, explain
from tkdsu.flow.jobs import upstream
from tkdsu.flow.model import Flow
from tkdsu.gui.editor.document import Document, Key, contents
from tkdsu.gui.runs.inputs import ViewInputs
from tkdsu.gui.runs.results import ResultWindows
from tkdsu.gui.runs.running import Make, Runs, Stoppable
from tkdsu.gui.widgets.status import Note
from tkdsu.plan.options import Options
from tkdsu.text import node_number, traces_text

if TYPE_CHECKING:
    from tkdsu.gui.viewer.window import Viewer

PREVIEW_FILTER = "tkdsu.plot.first_gathers:main"


class View:
    """What some nodes give, as it is made and shown. Its viewers open with its first result."""

    def __init__(self, views: Views, nodes: Sequence[Key]) -> None:
        self.views, self.nodes = views, tuple(nodes)
        self.viewers: dict[Key, Viewer] = {}
        self.follows, self.is_preview = True, False
        self.asked: object = None  # the `signature` on which it was last made, or is being made
        self.inputs: ViewInputs | None = None  # None until the run that plotted it has ended

    @property
    def needed(self) -> Sequence[Key]:
        """The nodes without which it cannot follow the flow."""
        return self.nodes

    def signature(self, flow: Flow) -> object:
        """All in the flow that its pictures depend on."""
        above = []
        for number, id in self.nodes:
            nodes = flow.sequences[number - 1].nodes
            ids = upstream(nodes, [id])
            above.append({n.id: (n.parent, contents(n)) for n in nodes if n.id in ids})
        files = [version.file for version in self.views.document.history if version.file]
        return above, flow.instructions, files

    def work(self) -> tuple[str, Make, Options]:
        """What to say meanwhile, and what to launch."""
        raise NotImplementedError

    def show(self, made: Any) -> None:
        """Open the viewers, or change them in place. Raises UserError if nothing can be shown."""
        raise NotImplementedError

    def edited(self) -> None:
        """The flow has changed, perhaps in no way that matters to the pictures."""

    def open_viewers(self) -> list[Viewer]:
        return [viewer for viewer in self.viewers.values() if viewer.winfo_exists()]

    def adopt(self, key: Key, viewer: Viewer) -> None:
        from tkdsu.gui.viewer.menus import Item

        self.viewers[key] = viewer
        viewer.more_items = lambda: [None, Item("Follow edits", self._switch, self.follows)]
        viewer.bind("<Destroy>", lambda _: self.views.closed(self), add=True)

    def _switch(self) -> None:
        self.follows = not self.follows
        self.views.catch_up()

    def say(self, text: str, offer: str = "", bad: bool = False) -> None:
        for viewer in self.open_viewers():
            viewer.banner.say(text, offer, partial(self.views.again, self), bad)


class OutputView(View):
    """One node's traces: at first a preview, if that saves time."""

    def __init__(self, views: Views, key: Key) -> None:
        super().__init__(views, [key])
        self.key, self.wants_all = key, False
        self._path = ""

    def work(self) -> tuple[str, Make, Options]:
        from tkdsu.engine.runner import Run

        preview = PREVIEW_FILTER if self._preview_will_do() else ""
        options = Options(view=self.nodes, preview=preview, headless=bool(self.viewers))
        return f"Running as far as node {self.key[1]}", Run, options

    def _preview_will_do(self) -> bool:
        """Not if it would lack what the user is looking at."""
        if self.wants_all:
            return False
        if self.is_preview or not self.viewers:
            return True
        bar = self.viewers[self.key].bar
        return bool(bar.gathers and bar.gathers.ready and bar.value == bar.gathers.first())

    def show(self, made: Result) -> None:
        if made.status != "ok":
            raise UserError(made.message or "the run was stopped")
        if not made.pictures:
            raise UserError(f"node {self.key[1]} gives no traces")
        from tkdsu.plot.first_gathers import cut_at

        picture, results = made.pictures[0], self.views.results
        cut = cut_at(picture.path)
        shown = results.show_picture(picture, cut or None, self.viewers.get(self.key))
        if isinstance(shown, Note):
            self.views.runs.tell(shown)
            raise UserError(shown.text)
        if not self.viewers:
            self.adopt(self.key, shown)
        discard([self._path])
        self._path, self.is_preview = picture.path, bool(cut)
        if not cut:
            shown.banner.say("")
            return
        data = results.manager.data_in(shown)
        count = len(data.gathers(cut).values)
        gathers = "the first gather" if count == 1 else f"the first {count} gathers"
        text = f"Preview: only {gathers} by {cut} ({traces_text(data.reader.traces)})."
        shown.banner.say(text, "Run the Rest", self._run_the_rest)
        self.views.runs.say(f"{text} The nodes were stopped there, after {made.elapsed:.2f} s.")

    def _run_the_rest(self) -> None:
        self.wants_all = True
        self.views.again(self)


def discard(spools: Sequence[str]) -> None:
    """A viewer that still shows one of these holds it open."""
    for path in spools:
        with contextlib.suppress(OSError):
            os.remove(path)


class _Recording:
    """Work that first records its inputs, in its own thread."""

    def __init__(self, inputs: ViewInputs, work: Stoppable) -> None:
        self._inputs, self._work = inputs, work

    def execute(self) -> Any:
        self._inputs.record()
        return self._work.execute()

    def stop(self) -> None:
        self._work.stop()


class Views:
    """Refreshes take turns, and give way to any run that the user starts."""

    def __init__(self, document: Document, runs: Runs, results: ResultWindows) -> None:
        self.document, self.runs, self.results = document, runs, results
        self._views: list[View] = []
        self._making: View | None = None
        self._opened, self._sequences = document.opened, 0
        document.watchers.append(self._edited)
        runs.when_idle = self._run_ended
        runs.plotted = self._plotted

    def view_output(self) -> None:
        """Of the current node; in the viewer that follows it, if there is one."""
        number, _, node = self.document.selection()
        for view in self._views:
            is_its_own = isinstance(view, OutputView) and view.key == (number, node.id)
            if is_its_own and view.follows and view.open_viewers():
                view.viewers[number, node.id].lift()
                self.start(view)
                return
        self.start(OutputView(self, (number, node.id)))

    def _plotted(self, picture: Picture, flow: Flow) -> None:
        """A run's own plot takes the place of the last run's. It follows edits only if asked."""
        key, manager = (picture.sequence, picture.id), self.results.manager
        is_current = flow is self.document.flow
        own = [v for v in self._views if isinstance(v, OutputView) and v.key == key and is_current]
        view = next((v for v in own if v.wants_all and v.open_viewers()), OutputView(self, key))
        viewer = view.viewers.get(key)
        earlier = manager.data_in(viewer) if viewer else None
        if isinstance(shown := self.results.show_picture(picture, viewer=viewer), Note):
            self.runs.tell(shown)
            view.say(f"Out of date: {shown.text}", bad=True)
            return
        if earlier:
            manager.keep_earlier(shown, earlier)
            view.say("")
            shown.lift()
        elif is_current:
            view.follows, view.wants_all = False, True
            view.adopt(key, shown)
            self._views.append(view)
        if is_current:
            view.asked, view.inputs = view.signature(flow), None

    def _run_ended(self) -> None:
        if self.runs.options.view:  # or a file that keeps growing would be refreshed for ever
            self.catch_up()
        else:
            self.files_changed()

    def files_changed(self) -> None:
        """After a run, or in another folder: an old picture must not pass for the present one."""
        for view in self._views:
            if view.inputs is None:
                view.inputs = self._inputs_of(view)
                self.runs.pump.spawn(view.inputs.record, lambda _: None, lambda _: None)
            elif view.inputs.may_have_changed():
                view.asked = None
            else:
                compared = partial(self._compared, view, view.inputs)
                self.runs.pump.spawn(view.inputs.bytes_differ, compared, compared)
        self._mark_stale()

    def _inputs_of(self, view: View) -> ViewInputs:
        return ViewInputs(self.document.flow, view.nodes, self.runs.apps)

    def _compared(self, view: View, inputs: ViewInputs, differ: bool | Exception) -> None:
        if differ and view.inputs is inputs:
            view.asked = None
            self._mark_stale()

    def _mark_stale(self) -> None:
        for view in self._views:
            if not view.follows and view.asked != view.signature(self.document.flow):
                text = "Out of date: the flow or its input may have changed since this was drawn."
                view.say(text, "Refresh")
        self.catch_up()

    def start(self, view: View, gives_way: bool = False) -> None:
        doing, make, options = view.work()
        signature = view.signature(self.document.flow)

        def make_recording(flow: Flow, *others: Any) -> Stoppable:
            view.inputs = self._inputs_of(view)
            return _Recording(view.inputs, make(flow, *others))

        def began() -> None:
            self._making, view.asked = view, signature
            view.say("Refreshing…")
            if view not in self._views:
                self._views.append(view)

        def ended(made: Any, cause: str = "") -> None:
            self._making = None
            if made:
                self.runs.ended(made if isinstance(made, Result) else made.result)
            if view.viewers and not (view in self._views and view.open_viewers()):
                return
            if view.viewers and (view.asked is None or self.runs.gave_way):
                view.asked = None  # so it is made again
                return
            try:
                if not made:
                    raise UserError(cause)
                view.show(made)
            except (UserError, OSError) as error:
                headline = explain(error).partition("\n")[0]
                view.say(f"Out of date: {headline}", "Try Again", bad=True)

        options = self.runs.reusing(options)
        self.runs.launch(
            doing, make_recording, ended, options, partial(ended, None), gives_way, began
        )

    def again(self, view: View) -> None:
        """As soon as nothing else is running."""
        view.asked, view.follows = None, True
        view.say("Waiting to refresh…")
        self.catch_up()

    def closed(self, view: View) -> None:
        """One of its viewers is going."""
        if view is self._making and not view.open_viewers():
            self.runs.give_way()

    def _edited(self) -> None:
        document = self.document
        # Sequences go by number, so if their count changes a key may mean another node.
        renumbered = len(document.flow.sequences) != self._sequences
        for view in list(self._views):
            is_lost = document.opened != self._opened or not all(map(document.find, view.needed))
            if is_lost or (renumbered and view.asked != view.signature(document.flow)):
                self._let_go(view)
            view.edited()
        self._opened, self._sequences = document.opened, len(document.flow.sequences)
        self.catch_up()

    def _let_go(self, view: View) -> None:
        self._views.remove(view)
        for viewer in view.open_viewers():
            viewer.more_items = list
            if view.follows:
                name = node_number(*view.nodes[0])
                cut = " This is only a preview." if view.is_preview else ""
                viewer.banner.say(f"The flow no longer has node {name} as it is shown here.{cut}")
        if view is self._making and view.viewers:
            self.runs.give_way()

    def has(self, view: View) -> bool:
        """Whether its nodes are still in the flow."""
        return view in self._views

    def catch_up(self) -> None:
        """Cancel a refresh that an edit has overtaken, and start the next one that is due."""
        self._views = [v for v in self._views if v.open_viewers() or v is self._making]
        flow = self.document.flow
        due = [v for v in self._views if v.follows and v.viewers and v.asked != v.signature(flow)]
        for view in due:
            view.asked = None
            view.say("Waiting to refresh…")
        if self._making in due:
            self.runs.give_way()
        elif due and not self.runs.work:
            self.start(due[0], gives_way=True)
