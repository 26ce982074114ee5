"""Before a sweep: checking the flow for each value, and finding what they share."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from tkdsu.agent.machine import Machine
from tkdsu.agent.plan import HERE
from tkdsu.errors import Problem, UserError, WorkError
from tkdsu.flow.jobs import Job
from tkdsu.plan.host_facts import HostProbe
from tkdsu.plan.options import Options
from tkdsu.plan.placement import Capacity, spread
from tkdsu.plan.prepare import Prepared, UnknownHosts, prepare
from tkdsu.plan.steps import Resolver, Step
from tkdsu.plan.sweep_files import SweepFiles, SweptStep
from tkdsu.plan.variants import Variant, varying


class Round(NamedTuple):
    """One sequence."""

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
    steps = [
        SweptStep(value if step.id in each.varying else None, job.sequence, step)
        for each in rounds
        for value, job in each.jobs.items()
        for step in resolver.steps(job, options.cwd)
        if step.id in each.varying or value == first
    ]
    files = SweepFiles(name, [] if options.view else steps)  # each viewed value has a mirror
    if options.stdin:
        notes += _without_stdin(name, [each.step for each in steps if each.value == first])
    errors = {value: str(error) for value, error in refused.items()}
    return SweepPlan(rounds, errors, notes, _slots(prepared[first].first), files)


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
