"""All that a node's output depends on, and whether any of it has changed."""

from __future__ import annotations

import os
import stat
import time
from collections.abc import Sequence
from typing import Any, NamedTuple

from tkdsu.agent.plan import HERE
from tkdsu.datasets.dff import is_dff
from tkdsu.disk import digest, is_device
from tkdsu.engine.program_files import environment, own_version, sources
from tkdsu.plan.file_uses import Use
from tkdsu.plan.host_choice import Site, inherits_stdin
from tkdsu.plan.host_facts import Survey
from tkdsu.plan.steps import Step

SMALL = 1 << 20  # a file up to this size is always judged by its bytes
# The state of a folder, a pipe, or a file that cannot be seen. So too of one that is absent, since
# it could come and go during a run and leave no trace.
UNKNOWABLE = [-1]


class File(NamedTuple):
    host: str
    path: str
    label: str  # what users call it
    state: list[int]  # size, modification time, change time and inode


class Dependencies(NamedTuple):
    """Those of one node, without what is upstream."""

    obstacle: str  # why it must always run; then the rest is empty
    recipe: dict[str, Any] = {}  # each part under what users call it
    files: tuple[File, ...] = ()


def states(paths: Sequence[str], settle: bool = False) -> list[list[int]]:
    """No program can set a file's change time back, so any writing shows.

    But that clock moves in ticks. With `settle`, this returns only once the tick of the last change
    is over, so that what is read from then on is what the states stand for.
    """
    found, wait = [], 0.0
    for path in paths:
        try:
            facts = os.stat(path)
            if stat.S_ISREG(facts.st_mode):
                with open(path, "rb") as file:  # only this makes NFS ask its server
                    facts = os.fstat(file.fileno())
        except (OSError, ValueError):
            found.append(UNKNOWABLE)
            continue
        state = [facts.st_size, facts.st_mtime_ns, facts.st_ctime_ns, facts.st_ino]
        is_made_up = os.path.realpath(path).startswith(("/proc/", "/sys/"))
        found.append(state if stat.S_ISREG(facts.st_mode) and not is_made_up else UNKNOWABLE)
        tick = 0.02 if facts.st_ctime_ns % 10**9 else 2.0
        wait = max(wait, min(tick, facts.st_ctime + tick - time.time()))
    if settle:
        time.sleep(wait)
    return found


def dependencies(survey: Survey, site: Site) -> Dependencies:
    step = site.step
    if obstacle := _obstacle(survey, step):
        return Dependencies(obstacle)
    hosts = [site.host, *(host for host in site.copies if host != site.host)]
    files: list[File] = []
    if name := step.command.stdin:
        holder = survey.pins.get(step.id, HERE)
        files += _look(survey, holder, [(os.path.join(survey.facts[holder].cwd, name), name)])
    for host in hosts:
        code, hiding = _code(survey, host, step)
        if hiding:
            return Dependencies(f"{hiding} loads code that tkdsu cannot find; use a plain import")
        read = [file.name for file in step.files if file.use is Use.READ]
        named = [(os.path.join(survey.facts[host].cwd, name), name) for name in read]
        files += _look(survey, host, [*((path, "its program") for path in code), *named])
    for file in files:
        if file.state == UNKNOWABLE:
            return Dependencies(f"{file.label} is missing, or no plain file that can be read")
    facts = [survey.facts[host] for host in hosts]
    of_user = step.program.origin == "user"
    copies = None if step.forkmerge is None else [site.copies, facts[0].cores]  # sums may differ
    recipe = {
        "its program": [step.app, step.program.origin, step.program.path, step.program.source],
        "its parameters": [step.forkmerge, step.args, step.command.stderr_to_stdout],
        "its par= file": step.words,
        "its input": [step.program.reads, *(file.path for file in files)],
        "its environment": [
            step.command.env,
            *(survey.call(h, environment, of_user) for h in hosts),
        ],
        "the byte order": [survey.facts[HERE].order, *(each.order for each in facts)],
        "its host": [copies, *(each.machine for each in facts)],
        "tkdsu": sorted({survey.call(host, own_version) for host in {HERE, *hosts}}),
    }
    return Dependencies("", recipe, tuple(files))


def _obstacle(survey: Survey, step: Step) -> str:
    program, command = step.program, step.command
    if step.is_plot:
        return "it draws"
    if not step.complete:
        return f"tkdsu does not know all that {step.app} reads and writes"
    if not step.repeatable:
        if program.repeatable and program.seed:
            return f"its output is random; give it {program.seed}="
        return f"{step.app} may give another result each time"
    if step.forkmerge is not None and step.scope == "unknown":
        return f"tkdsu does not know whether {step.app} gives the same result in parts"
    written = [file.name for file in step.files if file.use is Use.WRITE]
    written += [command.stderr] if command.stderr not in (None, os.devnull) else []
    # A device is no file of the Step's, but writing to one is still something that users see.
    kinds = {param.name: param.kind for param in (*program.params, *program.unlisted)}
    for name, equals, value in (word.partition("=") for word in step.words):
        kind, path = (kinds.get(name), value) if equals else (program.bare, name)
        if kind == "outfile" and is_device(path) and path not in (os.devnull, "/dev/tty"):
            written.append(path)
    if written:
        return f"it writes {written[0]}"
    if inherits_stdin(survey, step) or is_device(command.stdin or ""):
        return "it reads a stream, and not a file"
    changing = {
        os.path.realpath(os.path.join(other.cwd, file.name))
        for other in survey.steps
        for file in other.files
        if file.use is Use.WRITE
    }
    for name in step.inputs:
        if is_dff(name):
            return f"the sections of {name} may change unseen"
        if changing and os.path.realpath(os.path.join(step.cwd, name)) in changing:
            return f"another node writes {name}"
    return ""


def _code(survey: Survey, host: str, step: Step) -> tuple[list[str], str]:
    """As `sources` gives. The code of a built-in program counts as tkdsu's."""
    program = survey.program(host, step) or step.program
    if program.origin == "user":
        paths, hiding = survey.call(host, sources, program.source)
        return paths, hiding
    return [program.path] if program.path else [], ""


def _look(survey: Survey, host: str, named: list[tuple[str, str]]) -> list[File]:
    found = survey.call(host, states, [path for path, _ in named], True) if named else []
    return [File(host, *pair, state) for pair, state in zip(named, found, strict=True)]


class Judge:
    """Tells whether files are as they were. It reads each at most once."""

    def __init__(self, survey: Survey) -> None:
        self._survey = survey
        self._digests: dict[tuple[str, str], str] = {}

    def record(self, files: Sequence[File], largest: float) -> list[Any] | None:
        """For `is_as`, of a run that is over; None if a file has changed since its state was taken.

        One up to the `largest` size will be known by its bytes too, and so when written anew.
        """
        records = []
        for file in files:
            is_read = file.state[0] <= max(SMALL, largest)
            records.append([file.state, self._digest(file) if is_read else ""])
            if self._survey.call(file.host, states, [file.path]) != [file.state]:
                return None
        return records

    def is_as(self, file: File, record: Sequence[Any]) -> bool:
        state, known = record
        is_worth_reading = state[0] <= SMALL or file.state != state
        if known and file.state[0] == state[0] and is_worth_reading:
            return bool(self._digest(file) == known)
        return bool(file.state == state)

    def _digest(self, file: File) -> str:
        if file[:2] not in self._digests:
            self._digests[file[:2]] = self._survey.call(file.host, digest, file.path)
        return self._digests[file[:2]]
