"""The files from which a view was made, and whether they have changed since."""

from __future__ import annotations

import os
from collections.abc import Sequence

from tkdsu.datasets.dff import is_dff
from tkdsu.disk.changes import Snapshot, is_unchanged, snapshot, times
from tkdsu.errors import UserError
from tkdsu.flow.model import Flow
from tkdsu.gui.editor.document import Key
from tkdsu.plan.options import Options


class ViewInputs:
    """`record` and `bytes_differ` may read whole files, so they belong in a thread."""

    def __init__(self, flow: Flow, nodes: Sequence[Key], apps: str) -> None:
        self._flow, self._options = flow, Options(view=tuple(nodes), apps=apps)
        self._snapshots: dict[str, Snapshot] = {}  # by relative names, as the folder may change
        self._is_all = False  # the nodes read nothing else

    def record(self) -> None:
        """Before the nodes run."""
        try:
            paths = self._paths()
        except (UserError, OSError):  # its run will say what is wrong
            return
        if paths is not None:
            self._snapshots = {path: taken for path in paths if (taken := snapshot(path))}
            self._is_all = self._snapshots.keys() == paths

    def _paths(self) -> set[str] | None:
        """None if a node may read a file that the flow does not name."""
        from tkdsu.plan.check import check
        from tkdsu.plan.steps import Resolver

        paths, resolver = set[str](), Resolver(self._options.apps)
        for job in check(self._flow, self._options, resolver).jobs:
            for step in resolver.steps(job):
                is_known = (step.complete or step.is_plot) and step.program.origin != "user"
                if not is_known or step.command.globs or any(map(is_dff, step.inputs)):
                    return None
                paths.update(os.path.join(job.cwd, name) for name in step.inputs)
        return paths

    def may_have_changed(self) -> bool:
        """By what can be told at once. If not, `bytes_differ` has the last word."""
        moved = (times(path) != then.times for path, then in self._snapshots.items())
        return not self._is_all or any(moved)

    def bytes_differ(self) -> bool:
        return not all(is_unchanged(path, then) for path, then in self._snapshots.items())
