"""Before a sweep: checking the flow for each value, and finding what they share."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from tkdsu.agent.machine import Machine
from tkdsu.agent.plan import HERE
from tkdsu.errors import Problem, UserError, WorkError
from tkdsu.flow.jobs import Job
from tkdsu.plan.host_facts import Survey
from tkdsu.plan.options import Options
from tkdsu.plan.placement import Capacity, spread
from tkdsu.plan.prepare import Prepared, UnknownHosts, prepare
from tkdsu.plan.steps import Resolver, Step
from tkdsu.plan.sweep_files import Common, common_files
from tkdsu.plan.variants import Variant, varying

# Light values take longer to start than to run. So many nodes of theirs may be under way at once.
LIGHT_WEIGHT, MOST_LIGHT_NODES = 10, 24


class Round(NamedTuple):
    """One sequence."""

    jobs: dict[str, Job]  # by value
    varying: set[int]  # the nodes that run for each value; the others run once
    is_light: bool = False  # all the values may run at once, and start with the shared nodes


class SweepPlan(NamedTuple):
    rounds: list[Round]
    refused: dict[str, str]  # the values with which the flow does not pass its check, and why
    notes: list[Problem]
    slots: list[str]  # a host for each value that may run at a time
    doubtful: list[Common]  # files that the values share, which must turn out to be only read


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

    resolver = Resolver(options.apps)
    steps: dict[str, list[Step]] = {value: [] for value in prepared}
    for at, each in enumerate(rounds):
        of_round: list[Step] = []
        for value, job in each.jobs.items():
            own_steps = [s for s in resolver.steps(job, options.cwd) if s.id in each.varying]
            steps[value] += own_steps
            of_round += own_steps
        if options.mode != "distributed" and 0 < len(of_round) <= MOST_LIGHT_NODES:
            rounds[at] = each._replace(is_light=all(map(_is_light, of_round)))
    doubtful = [] if options.view else common_files(name, steps)
    if options.stdin:
        notes += _without_stdin(name, next(iter(steps.values())))
    errors = {value: str(error) for value, error in refused.items()}
    slots = _slots(next(iter(prepared.values())).first)
    return SweepPlan(rounds, errors, notes, slots, doubtful)


def _is_light(step: Step) -> bool:
    """It costs little, and does nothing but wait until its parent gives it traces."""
    command = step.command
    if step.parent < 0 or step.files or command.globs or command.stderr:
        return False
    if step.is_plot:
        return True
    streams = step.scope in ("trace", "stream", "gather") and step.forkmerge is None
    return streams and step.complete and step.program.weight <= LIGHT_WEIGHT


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


def _slots(survey: Survey) -> list[str]:
    """As many as there are cores, with those of each host spread along the list."""
    hosts = survey.workers if survey.options.mode == "distributed" else [HERE]
    facts = {host: survey.facts[host] for host in hosts}
    cores = sum({each.machine: each.cores for each in facts.values()}.values())
    shares = spread(cores, {host: Capacity(1000, each.cores, 0) for host, each in facts.items()})
    return [host for turn in range(cores) for host, share in shares.items() if turn < share]
