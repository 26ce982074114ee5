"""What was asked for, read and checked: the gathers, the flow, and whether a ledger is of them."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

from tkdsu.datasets.dff import HERE, is_dff
from tkdsu.datasets.query import Gather, list_gathers
from tkdsu.datasets.source import Part, Source
from tkdsu.disk import digest, stamp
from tkdsu.errors import Problem, UserError, WorkError
from tkdsu.farm.ledger import Ledger
from tkdsu.farm.recipe import File, Recipe, Work
from tkdsu.flow.model import Flow
from tkdsu.run.options import Options
from tkdsu.run.survey import examine_output

RETRIES, WAIT = 3, 30.0


class Order(NamedTuple):
    input: str
    key: str
    output: str
    reduce: str
    workers: int | None = None  # on each host; by default its cores
    hosts: str | None = None
    scheduler: str | None = None
    retries: int = RETRIES
    time_limit: float | None = None  # seconds for one attempt
    wait: float = WAIT  # seconds that the user's own cluster may be without workers
    restart: bool = False


class Stopped(Exception):
    """Before any gather had started."""


class Input(Source):
    """Keeps the checksums that listing the gathers finds."""

    def __init__(self, order: Order) -> None:
        super().__init__(order.input, order.hosts)
        self.checksums: dict[str, int] = {}
        self.stamps = {part.path: stamp(part.path) for part in self.parts if part.host == HERE}
        output = os.path.realpath(order.output)
        if output in map(os.path.realpath, [order.input, *self.stamps]):
            raise UserError(f"{order.output} is the input too; choose another --output")
        examine_output(order.output, append=False)
        if is_dff(output) or (os.path.exists(output) and not os.path.isfile(output)):
            raise UserError(f"the output must be a plain SU or SEG-Y file, unlike {order.output}")

    def check_sum(self, part: Part, crc32: int) -> None:
        super().check_sum(part, crc32)
        self.checksums[part.name] = crc32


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
                output, elsewhere = os.path.realpath(order.output), order.hosts or order.scheduler
                self.recipe = Recipe(
                    flow, options, value_of(gather), order.input, output, bool(elsewhere)
                )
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
        then, files = ledger.facts["identity"], dict(ledger.facts["files"])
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
                absolute=file.absolute, once=self._readers[file.path] == [number]
            )
            if file.path in self._watched
            else file._replace(watched=False)
            for file in work.files
        ]
        return work._replace(files=files)

    def verify(self, number: int, work: Work) -> None:
        """A result counts only if what it was made from is as it was at the start."""
        extents = [each for each in self.gathers[number].extents if each.host == HERE]
        stamps = {extent.path: self.source.stamps[extent.path] for extent in extents}
        stamps |= {file.path: file.stamp for file in work.files if file.watched}
        for path, then in stamps.items():
            if stamp(path) != then:
                raise WorkError(
                    f"{path} changed during the run; put it back and run this again. If the flow "
                    "writes it, give it a relative name that no file has"
                )
