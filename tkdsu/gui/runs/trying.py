"""Try Values: one field of a node for each of several values, as panels to choose from."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

from tkdsu.engine.events import Swept
from tkdsu.engine.sweep import branch_ends, try_values
from tkdsu.errors import UserError
from tkdsu.flow.model import Flow
from tkdsu.gui.editor.document import Key
from tkdsu.gui.editor.form import program_name
from tkdsu.gui.runs.running import Make
from tkdsu.gui.runs.views import View, Views, discard
from tkdsu.gui.viewer.manager import data_of
from tkdsu.gui.viewer.values import ValueControls, panels_of
from tkdsu.plan.options import Options
from tkdsu.plan.variants import of_parameter
from tkdsu.text import node_number


class Trial(View):
    """It has a viewer for each end of the node's branch. `repeat` is as in `of_parameter`."""

    def __init__(
        self, views: Views, key: Key, name: str, repeat: int, values: Sequence[str]
    ) -> None:
        super().__init__(views, branch_ends(views.document.flow, key))
        self._key, self._name, self._repeat = key, name, repeat
        self._values = {f"{name}={value}": value for value in values}  # by their panels' labels
        self.controls: dict[Key, ValueControls] = {}
        self._paths: list[str] = []

    @property
    def needed(self) -> Sequence[Key]:
        return [self._key, *self.nodes]

    def _with(self, flow: Flow, value: str) -> Flow:
        return of_parameter(flow, *self._key, self._name, [value], self._repeat)[0].flow

    def signature(self, flow: Flow) -> object:
        """The field's own value does not count, so choosing one starts nothing."""
        return super().signature(self._with(flow, "0"))

    def work(self) -> tuple[str, Make, Options]:
        values = list(self._values.values())
        make = partial(
            try_values, node=self._key, name=self._name, values=values, repeat=self._repeat
        )
        doing = f"Trying {len(values)} values of {self._name}"
        return doing, make, Options(view=self.nodes, headless=True)

    def show(self, made: Swept) -> None:
        if made.result.status == "stopped" and self.viewers:
            raise UserError("the run was stopped")
        for printed in made.result.printed:
            named = printed._replace(app=f"{printed.app} for {self._name}={printed.value}")
            if offer := self.views.results.show_printed(named):
                self.views.runs.tell(offer)
        is_first = not self.viewers
        for key in self.nodes:
            results, blanks = panels_of(made, key, data_of)
            viewer = self.viewers.get(key)
            if viewer and viewer.winfo_exists() and results:
                viewer.show(results, blanks)
                viewer.banner.say("")
            elif viewer and viewer.winfo_exists():
                text = f"Out of date: no value gives traces now. {blanks[0]}"
                viewer.banner.say(text, "Try Again", partial(self.views.again, self), bad=True)
            elif is_first and results:
                viewer = self.views.results.manager.open(results, blanks=blanks)
                viewer.title(f"Node {node_number(*key)}: values of {self._name}")
                self.adopt(key, viewer)
                self.controls[key] = ValueControls(viewer, self._choose)
                self.controls[key].labels = list(self._values)
            elif is_first and made.result.status == "ok" and not made.result.printed:
                self.views.runs.warn(f"Node {node_number(*key)} has nothing to show. {blanks[0]}")
        discard(self._paths)
        self._paths = [picture.path for picture in made.result.pictures]
        self.edited()

    def edited(self) -> None:
        flow, chosen = self.views.document.flow, ""
        if is_attached := self.views.has(self):
            same = (label for label, v in self._values.items() if self._with(flow, v) == flow)
            chosen = next(same, "")
        for key, controls in self.controls.items():
            if self.viewers[key].winfo_exists():
                controls.chosen, controls.labels = chosen, controls.labels if is_attached else ()
                controls.update()

    def _choose(self, label: str) -> None:
        document = self.views.document
        node = document.flow.sequences[self._key[0] - 1].node(self._key[1])
        edit = f"set {label} in {program_name(node)}"
        document.change(edit, self._with(document.flow, self._values[label]), self._key)
        self.views.runs.say(f"{program_name(node)} (node {node.id}) now has {label}.")
