"""Before a sweep: checking the flow for each value, and finding what they share."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence
from typing import NamedTuple

from tkdsu.agent.machine import Machine
from tkdsu.agent.plan import HERE
from tkdsu.errors import Problem, UserError, WorkError
from tkdsu.flow.jobs import Job, downstream
from tkdsu.plan.file_uses import Use
from tkdsu.plan.host_facts import HostProbe
from tkdsu.plan.optional import HOUSEKEEPING
from tkdsu.plan.options import Options
from tkdsu.plan.placement import Capacity, spread
from tkdsu.plan.prepare import Prepared, UnknownHosts, prepare
from tkdsu.plan.steps import Resolver, Step
from tkdsu.plan.sweep_files import SweepFiles, SweptStep
from tkdsu.plan.variants import Variant, varying


class Round(NamedTuple):
    """One sequence, for the values that run it side by side."""

    jobs: dict[str, Job]  # by value
    varying: set[int]  # the nodes that run for each value; the others run once


class SweepPlan(NamedTuple):
    rounds: list[Round]
    refused: dict[str, str]  # the values with which the flow does not pass its check, and why
    notes: list[Problem]
    slots: list[str]  # a host for each value that may run at a time
    files: SweepFiles


def plan_sweep(
    name: str, variants: Sequence[Variant], options: Options, machine: Machine
) -> SweepPlan:
    """Raises UserError if no value can be run."""
    prepared: dict[str, Prepared] = {}
    refused: dict[str, UserError] = {}
    for value, flow, variables in variants:
        own = options._replace(variables={**options.variables, **variables})
        try:
            prepared[value] = prepare(flow, own, machine)
        except (WorkError, UnknownHosts):  # a host is at fault, and not the value
            raise
        except UserError as error:
            refused[value] = error
    if not prepared:
        raise next(iter(refused.values()), UserError(f"give at least one value for {name}"))
    notes = list(dict.fromkeys(note for each in prepared.values() for note in each.notes))
    rounds = []
    for jobs in zip(*(each.jobs for each in prepared.values()), strict=True):
        rounds.append(Round(dict(zip(prepared, jobs, strict=True)), varying(jobs)))
    if unused := [note for note in notes if note.unused_variable == name]:
        raise UserError(str(unused[0]))
    if not any(each.varying for each in rounds):
        raise UserError(f"nothing that is to run depends on {name}; use it in a node's parameters")

    resolver, first = Resolver(options.apps), next(iter(prepared))
    resolved = [{v: resolver.steps(job, options.cwd) for v, job in r.jobs.items()} for r in rounds]
    in_turn, script = _in_turn(rounds, [each[first] for each in resolved])
    why, steps = f". It runs for each {name}, since {script} may write its input", []
    for at, (each, of_values) in enumerate(zip(rounds, resolved, strict=True)):
        if at in in_turn[1:]:
            exposed = [step.id for step in of_values[first] if _is_exposed(step, ())]
            rounds[at] = each._replace(varying=downstream(of_values[first], exposed) | each.varying)
        for value, job in each.jobs.items():
            for step in of_values[value]:
                if step.id in rounds[at].varying:
                    own_why = "" if step.id in each.varying else why
                    steps.append(SweptStep(value, job.sequence, step, own_why))
                elif value == first:
                    steps.append(SweptStep(None, job.sequence, step))
    block = slice(in_turn.start, in_turn.stop)
    rounds[block] = [Round({v: r.jobs[v]}, r.varying) for v in prepared for r in rounds[block]]
    files = SweepFiles(name, [] if options.view else steps)  # each viewed value has a mirror
    if options.stdin:
        notes += _without_stdin(name, [each.step for each in steps if each.value == first])
    errors = {value: str(error) for value, error in refused.items()}
    return SweepPlan(rounds, errors, notes, _slots(prepared[first].first), files)


def _in_turn(rounds: list[Round], steps: list[list[Step]]) -> tuple[range, str]:
    """The sequences that each value must finish before the next begins, and the program at fault.

    One that nobody has described may write any file, which a later node might then read.
    """
    end = 1 + max(at for at, each in enumerate(rounds) if each.varying)
    own = [[step for step in steps[at] if step.id in rounds[at].varying] for at in range(end)]
    made = {step.path(name) for of_job in own for step in of_job for name in step.outputs}
    readers = ((at, s) for at in range(end) for s in steps[at] if s.app not in HOUSEKEEPING)
    last_exposed = max((at for at, step in readers if _is_exposed(step, made)), default=0)
    for at, of_job in enumerate(own):
        for step in (step for step in of_job if not (step.complete or step.is_plot)):
            if at < last_exposed or _writes_fixed_name(step):
                return range(at, end), step.app
    return range(0), ""


def _is_exposed(step: Step, made: Collection[str]) -> bool:
    """Whether it may read any file but those that are `made` for its own value."""
    others = any(step.path(name) not in made for name in step.inputs)
    return others or bool(step.command.globs) or not (step.complete or step.is_plot)


def _writes_fixed_name(step: Step) -> bool:
    """Whether it is a script with a line such as `sugain > tmp.su`."""
    if not any(file.use is Use.RUN for file in step.files) or not step.program.path:
        return False
    with open(step.program.path, "rb") as file:
        text = file.read(1 << 16)
    names = re.findall(rb">\s*([^\s>&;|)]+)", text) if text.startswith(b"#!") else []
    return any(b"$" not in name and not name.startswith(b"/dev/") for name in names)


def _without_stdin(name: str, varying_steps: list[Step]) -> list[Problem]:
    """Only a shared root can have the stdin of tkdsu."""
    notes = []
    for step in varying_steps:
        has_input = step.command.stdin or (step.main_inputs and not step.names_stdin)
        if step.parent >= 0 or has_input or not step.wants_stdin:
            continue
        text = f"{step.app} runs once for each {name}, so it cannot have tkdsu's standard input"
        if step.program.reads == "traces" or step.complete:
            raise UserError(f"{text}; give it < FILE, or put cat | before it", step.command.place)
        notes.append(Problem("warning", f"{text}, and gets none", step.command.place))
    return notes


def _slots(probe: HostProbe) -> list[str]:
    """As many as there are cores, with those of each host spread along the list."""
    hosts = probe.workers if probe.options.mode == "distributed" else [HERE]
    facts = {host: probe.facts[host] for host in hosts}
    cores = sum({each.machine: each.cores for each in facts.values()}.values())
    shares = spread(cores, {host: Capacity(1000, each.cores, 0) for host, each in facts.items()})
    return [host for turn in range(cores) for host, share in shares.items() if turn < share]
