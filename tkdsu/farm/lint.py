"""What a flow that is right for one run would get wrong in a farm."""

from __future__ import annotations

import os
from collections.abc import Iterator

from tkdsu.errors import Problem
from tkdsu.farm.gather_files import NodeId, Steps, each_node
from tkdsu.farm.request import VARIABLE, Request
from tkdsu.flow.model import Flow
from tkdsu.plan.file_uses import Use
from tkdsu.plan.steps import Step


def lint(
    flow: Flow, request: Request, steps: Steps, other: Steps, fed: list[NodeId], last: NodeId
) -> list[Problem]:
    """`steps` and `other` are two gathers'. `fed` get the gather, and `last` gives its result."""
    problems = []
    if flow.path and os.path.realpath(flow.path) == os.path.realpath(request.output):
        problems.append(Problem("error", f"{request.output} is the flow; choose another --output"))
    problems += _mistaken_inputs(request, steps, fed, _may_choose_gather(steps, other))
    problems += _shared_outputs(request, steps, other, last)
    problems += _redirections(steps, fed, last)
    if not fed:
        problems.append(Problem("warning", "the flow reads no traces, so it gets only $GATHER"))
    return list(dict.fromkeys(problems))


def _may_choose_gather(steps: Steps, other: Steps) -> bool:
    """Whether a program may act on $GATHER, through its words or in a script."""
    for _, step in each_node(steps):
        is_own_script = any(file.use is Use.RUN for file in step.files)
        if is_own_script or any(VARIABLE in word for word in step.args):
            return True
    return _command_lines(steps) != _command_lines(other)


def _command_lines(steps: Steps) -> list[tuple[str, ...]]:
    return [(step.command.app, *step.command.args) for _, step in each_node(steps)]


def _mistaken_inputs(
    request: Request, steps: Steps, fed: list[NodeId], may_choose_gather: bool
) -> Iterator[Problem]:
    """Nodes that read the farm's output, all of its input, or the same traces every time."""
    source, output = os.path.realpath(request.input), os.path.realpath(request.output)
    trials = {step.command.stdin for node, step in each_node(steps) if node in fed}
    made: set[str] = set()  # by earlier jobs
    for sequence, of_job in steps.items():
        for step in of_job:
            is_fed = (sequence, step.id) in fed
            stdin, place = step.command.stdin, step.command.place
            for name in step.inputs:
                path = step.path(name)
                if path in made or (is_fed and name == stdin):
                    continue
                if path == output:
                    text = f"{name} is an input of the flow; choose another --output"
                    yield Problem("error", text, place)
                elif path == source and not stdin and name in step.main_inputs:
                    ignores_gather = is_fed and not (may_choose_gather or step.names_stdin)
                    text = (
                        f"{step.app} reads all of {name} for every gather; for one, write < {name}"
                    )
                    yield Problem("error" if ignores_gather else "warning", text, place)
                elif name == stdin and (name.endswith(".su") or name in trials):
                    text = (
                        f"< {name} is the same every time; for the gather, write < {request.input}"
                    )
                    yield Problem("warning" if name in trials or not fed else "info", text, place)
        made.update(step.path(name) for step in of_job for name in step.outputs)


def _shared_outputs(
    request: Request, steps: Steps, other: Steps, last: NodeId
) -> Iterator[Problem]:
    """Files outside the workspace that every gather writes."""
    one_at_a_time = request.workers == 1 and not request.on_cluster
    written_by_other = {name for _, step in each_node(other) for name in step.outputs}
    remedy = "give it a relative name, or put $GATHER in its name"
    for node, step in each_node(steps):
        command = step.command
        for name in _kept_outputs(step, gives_result=node == last):
            if not (os.path.isabs(name) and name in written_by_other):
                continue
            if not one_at_a_time and name in _read_after(node[0], steps):
                text = f"gathers that run at once would mix their data in {name}; {remedy}"
                yield Problem("error", text, command.place)
            elif not (command.append and name == command.stdout):
                yield Problem("warning", f"each gather writes over {name}; {remedy}", command.place)


def _kept_outputs(step: Step, gives_result: bool) -> list[str]:
    if gives_result:  # the farm takes over its `>`
        return [file.name for file in step.own_files if file.use is Use.WRITE]
    return step.outputs


def _read_after(sequence: int, steps: Steps) -> set[str]:
    """The names of all that later sequences may read."""
    names = set[str]()
    for (later, _), step in each_node(steps):
        if later > sequence:
            names.update(file.name for file in step.files if file.use is not Use.WRITE)
    return names


def _redirections(steps: Steps, fed: list[NodeId], last: NodeId) -> Iterator[Problem]:
    """What becomes of the flow's own `<` and `>`."""
    for node, step in each_node(steps):
        stdin, stdout = step.command.stdin, step.command.stdout
        if node in fed and stdin:
            yield Problem("info", f"Each gather takes the place of < {stdin}")
        if node == last and stdout:
            yield Problem("info", f"The farm's output takes the place of > {stdout}")
        elif stdout and not os.path.isabs(stdout) and node[0] == last[0]:
            text = f"{stdout} is written in a scratch folder, and is not kept"
            yield Problem("warning", text, step.command.place)
