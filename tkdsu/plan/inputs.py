"""Looking at a node's input files before it runs, each on the host that holds it."""

from __future__ import annotations

from tkdsu.agent.plan import HERE
from tkdsu.errors import UserError
from tkdsu.plan import segy_flow, travel
from tkdsu.plan.examine import Examined, examine, needs_of
from tkdsu.plan.host_choice import inherits_stdin
from tkdsu.plan.host_facts import HostProbe
from tkdsu.plan.job_plan import JobPlan
from tkdsu.plan.staging import DataFile
from tkdsu.plan.steps import Step
from tkdsu.plan.wiring import Content


def root_source(probe: HostProbe, made: JobPlan, root: Step) -> DataFile | None:
    """The file that is its stdin, if any."""
    program = root.program
    if root.command.stdin:
        name, host = root.command.stdin, probe.pins.get(root.id, HERE)
    elif inherits_stdin(probe, root):
        name, host = probe.options.stdin, HERE
    elif program.reads == "traces" and (program.entry or not root.args):
        raise UserError(f"{program.name} reads traces, but has none; give it < FILE")
    else:
        return None
    path = probe.path(host, name)
    found = Examined(*probe.call(host, examine, path, needs_of(program)))
    made.warnings[root.id] += found.warnings
    return DataFile(name, host, path, Content.of_file(found), found.traces)


def check_trace_files(probe: HostProbe, made: JobPlan, step: Step, host: str) -> None:
    """SU opens these itself, so they cannot be converted, and it would miss any damage."""
    order, joined = probe.facts[host].order, [made.outputs[id].path for id in step.joins]
    for name in (name for name in step.trace_files if name not in joined):
        at = travel.holder(probe, host, step, name)
        found = Examined(*probe.call(at, examine, probe.path(at, name), "any"))
        if found.format != "other" and (found.format, found.order) != ("su", order):
            raise UserError(
                f"{step.program.name} opens {name} itself, and reads only {order}-"
                f"endian SU files; convert it with tkdsu data cat --order {order}"
            )


def tape_headers(probe: HostProbe, made: JobPlan, step: Step, host: str, name: str) -> str:
    """The SegyFileHeaders of the output of a segyread, whose tape is on `host`."""
    if any(name == made.outputs[id].path for id in step.joins):
        host = HERE
    asked = probe.path(host, name), step.words, step.program.origin == "su"
    found = Examined(*probe.call(host, segy_flow.examine_tape, *asked))
    made.warnings[step.id] += found.warnings
    return segy_flow.passed_through(found.origin, step)
