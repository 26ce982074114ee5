"""All that a node's output depends on, apart from the nodes that feed it."""

from __future__ import annotations

import os
from collections.abc import Collection
from typing import Any, NamedTuple

from tkdsu.agent.plan import HERE
from tkdsu.datasets.dff import is_dff
from tkdsu.disk import is_device
from tkdsu.disk.changes import SMALL, Snapshot, snapshot
from tkdsu.engine.program_files import environment, own_version, sources
from tkdsu.plan.file_uses import Use, devices
from tkdsu.plan.host_choice import Placement, inherits_stdin
from tkdsu.plan.host_facts import HostProbe
from tkdsu.plan.steps import Step
from tkdsu.plan.travel import holder

PROGRAM = "its program"


class UsedFile(NamedTuple):
    host: str
    path: str
    label: str  # what users call it


class Dependencies(NamedTuple):
    obstacle: str  # why it must always run; then the rest is empty
    recipe: dict[str, Any] = {}  # each part under what users call it
    files: dict[UsedFile, Snapshot] = {}  # as they are before the run


def look_at(probe: HostProbe, file: UsedFile, read_up_to: float = SMALL) -> Snapshot | None:
    taken = probe.call(file.host, snapshot, file.path, read_up_to)
    return Snapshot(*taken) if taken else None


def dependencies(probe: HostProbe, placed: Placement, changing: Collection[str]) -> Dependencies:
    """`changing` are the paths that the job's programs write for themselves."""
    step = placed.step
    # What it joins counts as the nodes that make it.
    step = step.with_joins(dict.fromkeys(step.joins, os.devnull)) if step.joins else step
    if why := obstacle(probe, step, changing):
        return Dependencies(why)
    hosts = [placed.host, *(host for host in placed.copies if host != placed.host)]
    files: list[UsedFile] = []
    for host in hosts:
        code, hiding = _code(probe, host, step)
        if hiding:
            return Dependencies(f"{hiding} loads code that tkdsu cannot find; use a plain import")
        files += [UsedFile(host, path, PROGRAM) for path in code]
        for name, param, _, _ in (file for file in step.files if file.use is Use.READ):
            at = probe.pins.get(step.id, HERE) if param == "<" else holder(probe, host, step, name)
            files.append(UsedFile(at, os.path.join(probe.facts[at].cwd, name), name))
    found = {file: taken for file in files if (taken := look_at(probe, file))}
    for file in files:
        if file not in found:  # an absent one could come and go during the run, and leave no trace
            return Dependencies(f"{file.label} is missing, or no plain file that can be read")
    facts = [probe.facts[host] for host in hosts]
    of_user = step.program.origin == "user"
    copies = None if step.forkmerge is None else [placed.copies, facts[0].cores]  # sums may differ
    recipe = {
        PROGRAM: [step.app, step.program.origin, step.program.path, step.program.source],
        "its parameters": [placed.step.command.args, step.command.stderr_to_stdout],
        "its par= file": step.words,
        "its input": [step.program.reads, *(file.path for file in files)],
        "its environment": [
            step.command.env,
            *(probe.call(h, environment, of_user) for h in hosts),
        ],
        "the byte order": [probe.facts[HERE].order, *(each.order for each in facts)],
        "its host": [copies, *(each.machine for each in facts)],
        "tkdsu": sorted({probe.call(host, own_version) for host in {HERE, *hosts}}),
    }
    return Dependencies("", recipe, found)


def obstacle(probe: HostProbe, step: Step, changing: Collection[str]) -> str:
    """Why it must always run, if that is so."""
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
    written = [file.name for file in step.own_files if file.use is Use.WRITE]
    written += [command.stderr] if command.stderr not in (None, os.devnull) else []
    # A device is no file of the Step's, but writing to one is still something that users see.
    written += [name for name in devices(program, step.words, Use.WRITE) if name != "/dev/tty"]
    if written:
        return f"it writes {written[0]}"
    if inherits_stdin(probe, step) or is_device(command.stdin or ""):
        return "it reads a stream, and not a file"
    for name in step.inputs:
        if is_dff(name):
            return f"the sections of {name} may change unseen"
        if step.path(name) in changing:
            return f"another node writes {name}"
    return ""


def _code(probe: HostProbe, host: str, step: Step) -> tuple[list[str], str]:
    """As `sources` gives. The code of a built-in program counts as tkdsu's."""
    program = probe.program(host, step) or step.program
    if program.origin == "user":
        paths, hiding = probe.call(host, sources, program.source)
        return paths, hiding
    return [program.path] if program.path else [], ""
