"""The stages of a shell pipeline that do, for each node, what the planner has a run do."""

from __future__ import annotations

import os

from tkdsu.apps.params import for_su
from tkdsu.apps.record import Program
from tkdsu.apps.su import facts, installed
from tkdsu.datasets.dff import is_dff
from tkdsu.errors import Problem, UserError
from tkdsu.flow.jobs import Command, Job, leaves
from tkdsu.flow.joins import source_word
from tkdsu.flow.model import Node
from tkdsu.lexer.quoting import quote, split_assignment
from tkdsu.plan import segy_flow
from tkdsu.plan.copies import copies_of
from tkdsu.plan.examine import Examined, examine, needs_of
from tkdsu.plan.steps import Step
from tkdsu.plan.wiring import Content, Wiring, becomes_segy, wire
from tkdsu.traces.header import NATIVE
from tkdsu.traces.layout import is_segy_name

TO_SEGY = ("app", "segywrite", "tape=-", "format=5")
NO_HEADERS = ("hfile=/dev/null", "bfile=/dev/null")


def helper(app: str, *words: str) -> Node:
    """A stage that is no node of the flow."""
    return Node(0, 0, app, words=words)


class Stages:
    """Ask for a job's nodes in pre-order. `warnings` says where a run would differ."""

    def __init__(self, steps: dict[int, list[Step]]) -> None:
        self._steps = steps
        self._order = installed.byte_order(installed.find_su())
        self._contents: dict[int, Content] = {}  # of each node's output
        self.warnings: list[Problem] = []

    def of(self, job: Job, node: Node, copy: list[Node]) -> list[Node]:
        """All that does a node's work, but for its `>`. Its output passes through `copy`."""
        steps = self._steps[job.sequence]
        step = next(each for each in steps if each.id == node.id)
        given = _file_content(step) if step.command.stdin else self._contents.get(step.parent)
        wiring = wire(step, steps[0], given, self._order)
        self._contents[step.id] = wiring.output
        self._check_append(step, wiring)

        before, after = [], []
        # Traces on a pipe are in the one order of the script, so only a file can need converting.
        if node.stdin and given and (wiring.decodes or (wiring.reorders and given.sure)):
            self._warn(step, f"the script needs tkdsu to read {step.command.stdin}")
            before = [helper("tkdsu", "data", "cat", "--order", wiring.order, node.stdin)]
            node = node._replace(stdin=None)
        if becomes_segy(step) and wiring.output.traces:
            self._warn(step, f"the script needs tkdsu to write {step.command.stdout}")
            after = [helper("tkdsu", *TO_SEGY, *_headers_from(steps[0]))]
        elif wiring.drains and step.id not in leaves(job):
            after = [helper("_drain")]
        if step.program.name == segy_flow.WRITER and _headers_from(steps[0]) != NO_HEADERS:
            self._warn(step, "in the script, segywrite takes its headers from hfile= and bfile=")
        for warning in segy_flow.writer_warnings(step):  # a run would mostly use ours in its place
            self._warn(step, f"the script runs SU's own program. {warning}, or write > FILE.sgy")
        return [*before, self._own_stage(step, node), *copy, *after]

    def gives_traces(self, command: Command) -> bool:
        """Whether it is known to. One such as `cat` is judged by the name of its file."""
        return self._contents[command.id].sure or (command.stdout or "").lower().endswith(".su")

    def _own_stage(self, step: Step, node: Node) -> Node:
        for word in node.words:
            if "$" in word and word not in step.command.source:
                text = f"the script takes {word} as it is now, whatever its variables become"
                self._warn(step, text)
        prefix = tuple(filter(split_assignment, node.prefix))  # `time` cannot run a function
        if step.program.entry and self._order != NATIVE:
            prefix += (f"TKDSU_BYTE_ORDER={self._order}",)
        app, *words = self._words(step, from_file=node.stdin is not None)
        merge = "" if node.merge_first else node.merge
        return node._replace(
            app=app, words=tuple(words), prefix=prefix, stdout=None, merge=merge, merge_first=False
        )

    def _words(self, step: Step, from_file: bool) -> list[str]:
        words = list(step.command.source)
        if step.forkmerge is not None:
            try:
                copies = copies_of(step)
            except UserError as error:
                raise UserError(error.message, step.command.place) from None
            parts_matter = copies.sums or (copies.by and step.scope not in ("trace", "gather"))
            if parts_matter or step.app not in words:
                self._warn(step, f"the script needs tkdsu to run {step.app} on each part in turn")
                return ["tkdsu", "app", *words]
            words = words[words.index(step.app) :]
        # The script prefers SU's program where it finds one, whether or not this machine has it.
        sus = facts.with_facts(Program(os.path.basename(step.app)))
        if (args := for_su(step.args, step.cwd)) != list(step.args):
            self._warn(step, "SU would misread its par= file, so the script has the values instead")
            words = [words[0], *(source_word(arg, step.command.joins) for arg in args)]
        if sus.hides_failure:
            words = ["_strictly", *words]
        if sus.seeks_stdout:
            words = ["_to_file", *words]
        if sus.seeks_stdin and not from_file:
            words = ["_from_file", *words]
        return ["_show", *words] if sus.display else words

    def _check_append(self, step: Step, wiring: Wiring) -> None:
        """A script cannot convert what it appends."""
        command, order = step.command, wiring.output.order
        if not (command.stdout and command.append and order):
            return
        found = _look(step, command.stdout)
        if found.format not in ("su", "other"):
            raise UserError(f"{command.stdout} is not an SU file; append to one", command.place)
        if found.order not in ("", order):
            remedy = f"convert it first with tkdsu data cat --order {order}"
            raise UserError(f"{command.stdout} has the other byte order; {remedy}", command.place)

    def _warn(self, step: Step, text: str) -> None:
        self.warnings.append(Problem("warning", text, step.command.place))


def _look(step: Step, name: str) -> Examined:
    """A file that is not made yet, or not fit to be read, is judged by its name."""
    # The script may yet make the folder from which a name such as ../line.su starts.
    folder, file = os.path.split(os.path.join(step.cwd, name))
    try:
        return examine(os.path.join(os.path.realpath(folder), file), "any")
    except UserError:
        if is_dff(name):
            return Examined("dff")
        return Examined("segy" if is_segy_name(name) else "other")


def _headers_from(root: Step) -> tuple[str, ...]:
    """The words that give segywrite the headers of the job's input, if that is SEG-Y."""
    name = segy_flow.tape_of(root) or root.command.stdin
    if not name or _look(root, name).format != "segy":
        return NO_HEADERS
    return (quote(f"like={name}"),)


def _file_content(step: Step) -> Content:
    found = _look(step, str(step.command.stdin))
    if needs_of(step.program) == "bytes" and found.format != "dff":  # it gets them as they are
        return Content(True, found.order) if found.format == "su" else Content()
    return Content.of_file(found)
