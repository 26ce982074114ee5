"""The gathers and the files that a farm reads, and whether a ledger is of them."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Callable

from tkdsu.datasets.dff import LOCALHOST
from tkdsu.datasets.query import Gather, list_gathers
from tkdsu.disk import digest, stamp
from tkdsu.errors import Problem, UserError, WorkError
from tkdsu.farm.gather_job import File, Recipe, Work
from tkdsu.farm.ledger import Ledger
from tkdsu.farm.request import Input, Order
from tkdsu.flow.model import Flow
from tkdsu.plan.options import Options

WILDCARDS = "the list of files that a wildcard matches"


class Stopped(Exception):
    """Before any gather had started."""


def value_of(gather: Gather) -> str:
    return f"{gather.value:.7g}" if isinstance(gather.value, float) else str(gather.value)


class Survey:
    """Reads the whole input, or its index. Gathers are numbered from 0 in its order."""

    def __init__(
        self,
        flow: Flow,
        options: Options,
        order: Order,
        source: Input,
        stopping: Callable[[], bool],
    ) -> None:
        self.source, self.gathers = source, list[Gather]()
        for gather in list_gathers(source, order.key):
            if stopping():
                raise Stopped
            if not self.gathers:  # a fault in the flow should not wait for the whole input
                self.recipe = Recipe(flow, options, order, value_of(gather))
            self.gathers.append(gather)
        if not self.gathers:
            raise UserError(f"{order.input} has no traces; name another --input")
        self.values = list(map(value_of, self.gathers))
        self.names = [f"{order.key}={value}" for value in self.values]
        self.notes = self.recipe.notes + [Problem("warning", text) for text in source.warnings]
        name, times = Counter(self.names).most_common(1)[0]
        if times > 1:
            text = f"{name} comes in {times} places, and each is a gather; to join them, sort first"
            self.notes.append(Problem("warning", text))
        elif len(self.names) == 1:
            self.notes.append(Problem("warning", f"every trace has {name}, so there is one gather"))
        self.identity = {
            "the input": [
                [part.traces, *part.layout[:4], source.checksums.get(part.name)]
                for part in source.content
            ],
            "--key": order.key,
            "--reduce": order.reduce,
            "a variable": dict(options.variables),
            "the flow, or a variable in it,": self.recipe.fingerprint(self.values),
            "the choice of programs (--apps, CWPROOT)": [self.recipe.origins, source.order],
            "the choice of roots that get the gather": self.recipe.later_trials or None,
            WILDCARDS: self.recipe.matches,
        }
        self._watched: dict[str, File] = {}
        self._readers: dict[str, list[int] | None] = {}  # of each file; None means every gather
        for number, value in enumerate(self.values if self.recipe.varies else self.values[:1]):
            if stopping():
                raise Stopped
            for file in (file for file in self.recipe.work(value).files if file.watched):
                self._watched[file.path] = file
                readers = self._readers.setdefault(file.path, [] if self.recipe.varies else None)
                if readers is not None:
                    readers.append(number)

    def enter(self, ledger: Ledger) -> set[int]:
        """Begin a ledger, or refuse one that is of other work. Gives the gathers that are done."""
        digests = {path: digest(path) for path in self._watched}
        names = {p: p if file.absolute else os.path.relpath(p) for p, file in self._watched.items()}
        if not ledger.facts:
            ledger.create(self.gathers)
            ledger.note(identity=self.identity, files={names[p]: digests[p] for p in names})
        done = {row[0] for row in ledger.rows("SELECT number FROM gathers WHERE state = 'done'")}
        then = {WILDCARDS: self.recipe.matches} | ledger.facts["identity"]  # a ledger may lack it
        files = dict(ledger.facts["files"])
        changed = [what for what, value in self.identity.items() if then.get(what) != value]
        for path, name in names.items():
            readers = self._readers[path]
            if name not in files and self._watched[path].absolute:
                del self._watched[path]  # it has appeared since, so the flow may well write it
                continue
            if files.get(name, digests[path]) != digests[path] and done.intersection(
                readers or done
            ):
                changed.append(f"the file {name}")
            files[name] = digests[path]
        if changed:
            raise UserError(
                f"{changed[0]} has changed since {ledger.path} was begun; put it back to resume, "
                "or add --restart to begin again"
            )
        ledger.note(files=files)
        ledger.reopen()
        return done

    def work(self, number: int) -> Work:
        work = self.recipe.work(self.values[number])
        files = [
            self._watched[file.path]._replace(
                absolute=file.absolute,
                spared=file.spared,
                once=self._readers[file.path] == [number],
            )
            if file.path in self._watched
            else file._replace(watched=False)
            for file in work.files
        ]
        return work._replace(files=files)

    def verify(self, number: int, work: Work) -> None:
        """A result counts only if what it was made from is as it was at the start."""
        extents = [each for each in self.gathers[number].extents if each.host == LOCALHOST]
        stamps = {extent.path: self.source.stamps[extent.path] for extent in extents}
        stamps |= {file.path: file.stamp for file in work.files if file.watched}
        for path, then in stamps.items():
            if stamp(path) != then:
                raise WorkError(
                    f"{path} changed during the run; put it back and run this again. If the flow "
                    "writes it, give it a relative name that no file has"
                )
