"""Which hosts can run each step of a job, and the one that does."""

from __future__ import annotations

import os
from typing import NamedTuple

from tkdsu.agent.machine import STAND_INS
from tkdsu.agent.plan import HERE
from tkdsu.errors import UserError
from tkdsu.hosts.install import REMEDY
from tkdsu.plan.copies import MOST_COPIES, copies_of
from tkdsu.plan.examine import needs_of
from tkdsu.plan.file_uses import Use
from tkdsu.plan.host_facts import HostProbe
from tkdsu.plan.placement import Capacity, Demand, Placer, spread
from tkdsu.plan.steps import Step
from tkdsu.plan.travel import files_on, shares_folder

UNKNOWN_WEIGHT = 20.0  # a program that we know nothing of may well be heavy


class Placement(NamedTuple):
    step: Step  # with the program that its name means on this host
    host: str
    copies: dict[str, int] = {}  # of a forkmerge node, on each host; empty if it is left to decide


def choose_hosts(probe: HostProbe, place: Placer | None = None) -> list[Placement]:
    """One for each step, in pre-order. `place` stands in for that of the options."""
    if probe.options.mode != "distributed":
        return [_placement(probe, step, HERE) for step in probe.steps]
    return _HostChooser(probe).placements(place or probe.options.place)


def inherits_stdin(probe: HostProbe, step: Step) -> bool:
    """Whether, as in a shell, it is given the stdin of the user's tkdsu."""
    free = step.parent < 0 and not (step.command.stdin or probe.job.background)
    at_home = step.program.reads == "traces" or probe.pins.get(step.id, HERE) == HERE
    may_read = step.program.reads != "nothing" or step.program.origin == "path"  # as rm -i does
    return bool(probe.options.stdin) and free and at_home and may_read


def _placement(probe: HostProbe, step: Step, host: str) -> Placement:
    program = probe.program(host, step)
    if program is None and not step.is_plot:
        remedy = "install it there, or name its folder with ep= in the host file"
        if host == HERE:
            remedy = "check its name, and that it is executable"
        text = f"host {probe.names[host]} has no program {step.app}; {remedy}"
        raise UserError(text, step.command.place)
    step = step.with_program(program) if program and host != HERE else step
    if program and step.program.entry and not probe.facts[host].has_numpy:
        text = f"host {probe.names[host]} has no numpy, which {step.app} needs; {REMEDY}"
        raise UserError(text, step.command.place)
    return Placement(step, host)


class _HostChooser:
    def __init__(self, probe: HostProbe) -> None:
        self._probe, self._facts = probe, probe.facts
        listed = probe.machine.hosts
        self._capacities = {}
        for host, facts in probe.facts.items():
            name = probe.names[host]
            speed = listed[name].speed if name in listed else 1000
            self._capacities[host] = Capacity(speed, facts.cores, facts.load)

    def placements(self, place: Placer) -> list[Placement]:
        probe = self._probe
        demands = [self._demand(step) for step in probe.steps]
        chosen = place(demands, self._capacities)
        for node in demands:
            if chosen.get(node.id) not in node.hosts:
                raise UserError(f"the placement must give node {node.id} one of {node.hosts}")
        movable = [node for node in demands if len(node.hosts) > 1]
        only_stand_ins = list(probe.machine.hosts.values()) == STAND_INS
        if only_stand_ins and movable and len(set(chosen.values())) == 1:
            # These two exist to try out a distributed run, so some data should cross.
            last = movable[-1]
            chosen[last.id] = next(host for host in last.hosts if host != chosen[last.id])
        placements = []
        for step in probe.steps:
            placed = _placement(probe, step, chosen[step.id])
            if step.forkmerge is not None:
                placed = placed._replace(copies=self._copies(placed))
            placements.append(placed)
        return placements

    def _demand(self, step: Step) -> Demand:
        hosts, command = self._candidates(step), step.command
        if not hosts:
            raise UserError(
                f"no host has both {step.app} and the files that its parameters name; "
                "copy them to a host that has the program",
                command.place,
            )
        program = self._probe.program(hosts[0], step)
        if program is None or step.forkmerge is not None:
            weight = 1.0
        else:
            weight = UNKNOWN_WEIGHT if program.origin == "path" else program.weight
        files = [HERE for name in (command.stdin, command.stdout) if name not in (None, os.devnull)]
        return Demand(step.id, step.parent, weight, hosts, (*files, *[HERE] * len(step.joins)))

    def _candidates(self, step: Step) -> tuple[str, ...]:
        probe, program = self._probe, step.program
        if (pin := probe.pins.get(step.id)) is not None:
            self._check_pin(pin, step)
            return (pin,)
        alone = len(probe.steps) == 1 and step.forkmerge is None
        if step.is_plot or (alone and program.origin == "path"):  # as rm or mkdir are
            return (HERE,)
        may_never_read = program.origin != "missing" and program.reads != "traces"
        if may_never_read and inherits_stdin(probe, step):  # a relay would wait for ever
            return (HERE,)
        workers = probe.workers
        if step.forkmerge is not None and copies_of(step).by:  # numpy finds the gathers
            workers = [host for host in workers if self._facts[host].has_numpy]
        able = self._able(step, workers)
        suited = tuple(host for host in able if not self._is_better_at_home(host, step))
        return suited or self._able(step, [HERE]) or able

    def _check_pin(self, host: str, step: Step) -> None:
        probe, place = self._probe, step.command.place
        redirected = {step.command.stdin, step.command.stdout} - {None, os.devnull}
        uses_folder = redirected or not step.complete or not self._has_files(host, step)
        if uses_folder and not self._facts[host].has_cwd:
            text = f"host {probe.names[host]} has no folder {probe.job.cwd}; create it there"
            raise UserError(text, place)
        program = probe.program(host, step)
        if probe.options.trial and program and not self._has_files(host, step):
            raise UserError(
                f"{step.command.app} uses files of host {probe.names[host]}'s own, which "
                "comparing could change; use --ignore-hosts",
                place,
            )

    def _copies(self, placed: Placement) -> dict[str, int]:
        probe, step = self._probe, placed.step
        others = () if step.id in probe.pins else self._able(step, probe.workers)
        able = {host: self._capacities[host] for host in (placed.host, *others)}
        cores_by_machine = {self._facts[host].machine: able[host].cores for host in able}
        number = copies_of(step).number or sum(cores_by_machine.values())
        return spread(min(number, MOST_COPIES), able)

    def _able(self, step: Step, hosts: list[str]) -> tuple[str, ...]:
        """Those of `hosts` on which the step would do what it does where it was resolved."""
        able = []
        for host in hosts:
            program = self._probe.program(host, step)
            same_kind = program and step.program.origin in (program.origin, "missing")
            if program and program.entry and not self._facts[host].has_numpy:
                continue
            if same_kind and self._has_files(host, step) and self._order_suits(host, step):
                able.append(host)
        return tuple(able)

    def _order_suits(self, host: str, step: Step) -> bool:
        """Only plain streams of traces can be converted for an SU of the other byte order."""
        program = step.program
        if program.origin != "su" or self._facts[host].order == self._facts[HERE].order:
            return True
        plain_input = program.reads == "nothing" or needs_of(program) == "traces"
        return plain_input and program.writes == "traces" and not step.trace_files

    def _has_files(self, host: str, step: Step) -> bool:
        program = self._probe.program(host, step) or step.program
        if program.needs_folder and not shares_folder(self._probe, host):
            return False
        return not files_on(self._probe, host, step).apart

    def _is_better_at_home(self, host: str, step: Step) -> bool:
        """Whether all its data would be copied there first, or its side files are guessed."""
        is_guessed = not step.complete and step.program.origin != "su"
        return any(
            file.name in step.main_inputs or (file.use is not Use.READ and is_guessed)
            for file in files_on(self._probe, host, step).travelling
        )
