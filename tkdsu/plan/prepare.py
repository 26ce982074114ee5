"""Before a run: checking the flow, and starting the hosts that it needs."""

from __future__ import annotations

import os
from typing import NamedTuple

from tkdsu.agent.machine import Machine
from tkdsu.errors import Place, Problem, UserError
from tkdsu.flow.jobs import Command, Job, expand_globs
from tkdsu.flow.model import Flow
from tkdsu.hosts.hostfile import Host, is_names
from tkdsu.plan.check import check, refuse_errors
from tkdsu.plan.host_facts import HostProbe
from tkdsu.plan.options import APPS, MODES, Options
from tkdsu.plan.steps import Resolver, Step


class UnknownHosts(UserError):
    """The flow pins nodes to hosts that are not in the host file."""

    def __init__(self, names: list[str], place: Place | None) -> None:
        self.cause = f"not in the host file: {', '.join(names)}"
        remedy = "Add each to it or to --hosts, or use --ignore-hosts to let tkdsu place every node"
        super().__init__(f"{self.cause}. {remedy}", place)


class Prepared(NamedTuple):
    jobs: list[Job]
    notes: list[Problem]  # what is worth saying; none is an error
    first: HostProbe  # of the first job. A later job's must wait for the files of those before it


def probe_for(
    job: Job,
    options: Options,
    machine: Machine,
    resolver: Resolver | None = None,
    later: list[Step] | None = None,
) -> HostProbe:
    """For a job that is about to start, with its wildcards and par= files as they are now."""
    job = expand_globs(job, os.path.abspath(options.cwd))
    steps = (resolver or Resolver(options.apps)).steps(job, options.cwd)
    return HostProbe(job, steps, options, machine, later or ())


def prepare(flow: Flow, options: Options, machine: Machine) -> Prepared:
    """Raises UserError if the flow cannot be run."""
    for value, allowed in ((options.mode, MODES), (options.apps, APPS)):
        if value not in allowed:
            raise UserError(f"{value!r} is not one of {', '.join(allowed)}")
    resolver = Resolver(options.apps)
    checked = check(flow, options, resolver)
    jobs, missing, notes = checked.jobs, checked.missing, []
    if not jobs:
        refuse_errors(checked.problems)
        if any(node.off for sequence in flow.sequences for node in sequence.nodes):
            raise UserError("what was to run is switched off; switch it on")
        raise UserError(f"{flow.path or 'the flow'} has no programs to run; add one")
    commands = [command for job in jobs for command in job.commands]
    pinned = [command for command in commands if command.host and not options.ignore_hosts]
    if options.mode == "distributed":
        needed = _pinned_hosts(pinned, machine)
        # Another host may have a program that this one lacks, unless all are this very machine.
        all_here = all(h.is_local and not (h.path or h.workdir) for h in machine.hosts.values())
        refuse_errors(checked.unless_elsewhere(() if all_here else [s.app for s in missing]))
        notes = machine.start(needed)
        if is_names(machine.hosts_file) and not machine.agents():
            why = f"No host started, and there is no host file called {machine.hosts_file}"
            raise UserError("\n".join([*(note.message for note in notes), why.rstrip(",")]))
    else:
        refuse_errors(checked.problems)
        if pinned:
            notes = [Problem("info", "Everything runs on this machine: @host is not used")]
    first = probe_for(jobs[0], options, machine, resolver, missing)
    problems = checked.unless_elsewhere(first.elsewhere & {step.app for step in missing})
    refuse_errors(problems)
    return Prepared(jobs, problems + notes, first)


def _pinned_hosts(pinned: list[Command], machine: Machine) -> list[Host]:
    """Those that must be started."""
    hosts = {str(command.host): machine.named(str(command.host)) for command in pinned}
    if unknown := [name for name, host in hosts.items() if host is None]:
        first = next(command for command in pinned if command.host == unknown[0])
        raise UnknownHosts(unknown, first.place)
    return [host for host in hosts.values() if host and host.name in machine.hosts]
