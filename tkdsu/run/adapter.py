"""What an exported script must put around each node to do as a run would."""

from __future__ import annotations

import os

from tkdsu.apps import catalog, habits, installed
from tkdsu.apps.record import Program
from tkdsu.errors import Problem, UserError
from tkdsu.flow.jobs import Command, Job, leaves
from tkdsu.flow.model import Node
from tkdsu.run import forking
from tkdsu.run.files import must_finish
from tkdsu.run.forking import filter_of
from tkdsu.run.survey import needs_of
from tkdsu.traces.header import NATIVE
from tkdsu.traces.layout import SEGY
from tkdsu.traces.probe import probe

TO_SEGY = ("app", "segywrite", "tape=-", "format=5", "hfile=/dev/null", "bfile=/dev/null")


class Adapter:
    def __init__(self) -> None:
        self.order = installed.byte_order(installed.find_su())
        self.orders: dict[int, str] = {}  # of the traces that each node writes; empty if none
        self.warnings: list[Problem] = []

    def stages(self, job: Job, command: Command, node: Node) -> list[Node]:
        name = filter_of(command)[0]
        unknown = Program(name, reads="unknown", writes="unknown")
        program = catalog.find(name, cwd=job.cwd) or unknown
        source = command.stdin and os.path.join(job.cwd, command.stdin)
        form, given = _form(source) if source else ("", self.orders.get(node.parent, ""))
        fed = "" if form == "segy" else given
        if program.reads == "traces" or (fed and needs_of(program) != "bytes"):
            fed = self.order
        own = self.order if program.writes == "traces" else ""
        order = self.orders[node.id] = fed if program.writes == "unknown" else own
        for word in node.words:
            if "$" in word and word not in command.source:
                self.warn(
                    f"the script takes {word} as it is now, whatever its variables become", command
                )
        merge = "" if node.merge_first else node.merge
        app, *rest = command.source
        node = node._replace(
            app=app, words=tuple(rest), stdout=None, merge=merge, merge_first=False
        )
        before, after = [], []
        if source and self.is_foreign(source, form, given, program):
            self.warn(f"the script needs tkdsu to read {command.stdin}", command)
            words = ("data", "cat", "--order", self.order, str(node.stdin))
            before, node = [Node(0, 0, "tkdsu", words=words)], node._replace(stdin=None)
        if must_finish(job, command, job.cwd) and command.id not in leaves(job):
            after = [Node(0, 0, "_drain")]
        elif order and (command.stdout or "").lower().endswith(SEGY):
            if command.append:
                raise UserError("SEG-Y cannot be appended to; use >", node.place)
            self.warn(f"the script needs tkdsu to write {command.stdout}", command)
            after = [Node(0, 0, "tkdsu", words=TO_SEGY)]
        target = os.path.join(job.cwd, command.stdout or "")
        if order and command.append and _form(target)[1] not in ("", order):
            remedy = f"convert it first with tkdsu data cat --order {order}"
            raise UserError(f"{command.stdout} has the other byte order; {remedy}", node.place)
        if program.entry and self.order != NATIVE:
            node = node._replace(prefix=(*node.prefix, f"TKDSU_BYTE_ORDER={self.order}"))
        app, *rest = self.words(job, command, node, program)
        return [*before, node._replace(app=app, words=tuple(rest)), *after]

    def words(self, job: Job, command: Command, node: Node, program: Program) -> list[str]:
        words = [node.app, *node.words]
        if command.app == forking.NAME:
            try:
                wanted = forking.parse(command.args)
                whole = forking.scope(wanted, program, job.cwd) not in ("trace", "gather")
            except UserError as error:
                raise UserError(error.message, command.place) from None
            if wanted.sums or wanted.by and whole or wanted.app not in words:
                self.warn(
                    f"the script needs tkdsu to run {wanted.app} on each part in turn", command
                )
                return ["tkdsu", "app", *words]
            words = words[words.index(wanted.app) :]
        known = habits.apply(Program(os.path.basename(program.name)), "")  # with or without SU here
        helpers = {
            "_show": known.display,
            "_from_file": known.seeks_stdin and node.stdin is None,
            "_to_file": known.seeks_stdout,
        }
        strict = ["bash", "-e"] if known.name in habits.HIDE_FAILURE.split() else []
        return [name for name, needed in helpers.items() if needed] + strict + words

    def is_foreign(self, path: str, form: str, order: str, program: Program) -> bool:
        if path.lower().endswith(".dff"):
            return True
        if needs_of(program) == "bytes":
            return False
        if not form:  # not made yet, or not traces: only its name can tell
            return path.lower().endswith(SEGY)
        return (form, order) != ("su", self.order)

    def warn(self, text: str, command: Command) -> None:
        self.warnings.append(Problem("warning", text, command.place))


def _form(path: str) -> tuple[str, str]:
    """A file's format and byte order, if it holds traces."""
    try:
        return probe(path)[:2]
    except UserError:
        return "", ""
