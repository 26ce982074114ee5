"""Finding out which hosts can run each node of a job, and settling on one."""

from __future__ import annotations

import os
import re
from collections import Counter
from functools import cache
from typing import Any

from tkdsu.apps import catalog
from tkdsu.apps.record import Param, Program
from tkdsu.errors import UserError
from tkdsu.flow.jobs import Command, Job
from tkdsu.hosts.client import Client
from tkdsu.hosts.machine import STAND_INS, Machine
from tkdsu.run import forking, survey
from tkdsu.run.files import FILE_PARAMETER, named_files, only_reads, trace_files, uses_files_unasked
from tkdsu.run.forking import filter_of
from tkdsu.run.options import Options
from tkdsu.run.placement import Capacity, Work, spread
from tkdsu.run.plan import HERE

UNKNOWN_WEIGHT = 20.0  # a program that we know nothing of may well be heavy
WHOSE = {"su": "su", "builtin": "builtin", "user": "builtin"}


def _program(name: str, summary: str, category: str, plain: list[Any], *rest: Any) -> Program:
    return Program(name, summary, category, tuple(Param(*each) for each in plain), *rest)


class Sites:
    """`host[id]` is where each node runs, and `program[id]` what its name means there."""

    def __init__(self, job: Job, options: Options, machine: Machine) -> None:
        self.job, self.options, self.machine = job, options, machine
        self.agents: dict[str, Client] = {}  # those of the other hosts
        self.names = {HERE: "localhost"}
        self.workers = [HERE]  # the hosts that share the work
        self.pins: dict[int, str] = {}
        self.copies: dict[int, dict[str, int]] = {}
        self._start = os.path.abspath(options.cwd)
        self._digest = cache(lambda host, path: self.ask(host, "digest", path=path))
        distributed = options.mode == "distributed"
        if distributed:
            self._enlist()
        cwd = os.path.join(self._start, job.cwd)
        self._files = {c.id: list(named_files(c, cwd)) if distributed else [] for c in job.commands}
        self.facts: dict[str, dict[str, Any]] = {}
        self._programs: dict[str, dict[int, Program | None]] = {}
        self._survey()
        self.host = self._place() if distributed else {each.id: HERE for each in job.commands}
        self.program = {each.id: self._chosen(each) for each in job.commands}

    def agent(self, host: str) -> Client:
        return self.machine.here if host == HERE else self.agents[host]

    def ask(self, host: str, question: str, **arguments: Any) -> Any:
        if host == HERE:
            return getattr(survey, question)(**arguments)
        return self.agents[host].ask(question, **arguments)()

    def inherits_stdin(self, command: Command, program: Program) -> bool:
        """Whether, as in a shell, it is given the stdin of the user's tkdsu."""
        free = command.parent < 0 and not (command.stdin or self.job.background)
        at_home = program.reads == "traces" or self.pins.get(command.id, HERE) == HERE
        return bool(self.options.stdin) and free and at_home and program.reads != "nothing"

    def _enlist(self) -> None:
        keys, here = {}, self.machine.here
        for name, agent in self.machine.agents().items():
            key = keys[name] = HERE if agent is here else name
            self.names[key] = name
            if key != HERE:
                self.agents[key] = agent
        if "localhost" in self.agents:
            self.names[HERE] = "here"
        listed = self.machine.hosts
        self.workers = [keys[name] for name in listed if name in keys and listed[name].start]
        self.workers = self.workers or [HERE]
        for command in self.job.commands:
            if command.host and not self.options.ignore_hosts:
                host = self.machine.named(command.host)
                if host is None or (host.name in listed and host.name not in keys):
                    raise UserError(f"host {command.host} is no longer running", command.place)
                if not catalog.is_display(command.app):
                    self.pins[command.id] = keys.get(host.name, HERE)

    def _survey(self) -> None:
        commands = self.job.commands
        files = sorted({value for named in self._files.values() for _, value in named})
        asked = [(filter_of(each)[0], self.options.apps, each.env) for each in commands]
        self.facts[HERE] = survey.survey(self._start, self.job.cwd, asked, files)
        # So that results do not depend on placement, other hosts run the same kind of program.
        for at, ours in enumerate(self.facts[HERE]["programs"]):
            if ours and commands[at].id not in self.pins:
                asked[at] = (asked[at][0], WHOSE.get(ours.origin, asked[at][1]), asked[at][2])
        answers = {
            host: agent.ask(
                "survey",
                start="" if agent.host.workdir else self._start,
                cwd=self.job.cwd,
                programs=asked,
                files=files,
            )
            for host, agent in self.agents.items()
        }
        self.facts |= {host: answer() for host, answer in answers.items()}
        for host, facts in self.facts.items():
            found = (plain and _program(*plain) for plain in facts["programs"])
            self._programs[host] = dict(zip((each.id for each in commands), found, strict=True))

    def _chosen(self, command: Command) -> Program:
        host, app = self.host[command.id], filter_of(command)[0]
        if program := self._programs[host][command.id]:
            return program
        if catalog.is_display(app):
            return Program(app, display=True, reads="traces" if app[:2] == "su" else "other")
        remedy = "install it there, or name its folder with ep= in the host file"
        if host == HERE:
            remedy = "check its name, and that it is executable"
        raise UserError(f"host {self.names[host]} has no program {app}; {remedy}", command.place)

    def _shares_folder(self, host: str) -> bool:
        ours, theirs = self.facts[HERE], self.facts[host]
        same_path = ours["cwd"] == theirs["cwd"]
        return same_path and (self.agent(host).host.is_local or ours["stamp"] == theirs["stamp"])

    def _sees(self, host: str, name: str, value: str, program: Program) -> bool:
        """Whether a value means the same on `host` as for the user, should it name a file."""
        ours, theirs = self.facts[HERE]["files"][value], self.facts[host]["files"][value]
        if ours and theirs and (ours == theirs or host == HERE):
            return True
        is_input = only_reads(program.name, name)
        if ours:  # a copy will do for an input, if it has the same bytes
            if not (theirs and is_input and theirs[0] == ours[0] >= 0):
                return False
            paths = [(each, os.path.join(self.facts[each]["cwd"], value)) for each in (HERE, host)]
            return bool(self._digest(*paths[0]) == self._digest(*paths[1]))
        if not (is_input or re.fullmatch(FILE_PARAMETER, name) or "/" in value):
            bare = program.origin == "path" and not value.startswith("-")
            return not bare or self._shares_folder(host)
        somewhere = any(facts["files"][value] for facts in self.facts.values())
        if somewhere and is_input:
            return bool(theirs)
        # It is yet to be written, and the user must get it.
        return self._shares_folder(host) and (self.agent(host).host.is_local or value[0] != "/")

    def _able(self, command: Command, hosts: list[str], like: str = HERE) -> tuple[str, ...]:
        model = self._programs[like][command.id]
        return tuple(
            host
            for host in hosts
            if (program := self._programs[host][command.id])
            and (model is None or model.origin == program.origin)
            and self._has_files(host, command, program)
            and self._order_suits(host, command, program)
        )

    def _has_files(self, host: str, command: Command, program: Program) -> bool:
        given = {word.partition("=")[0] for word in command.args}
        if uses_files_unasked(program, given) and not self._shares_folder(host):
            return False
        return all(self._sees(host, *pair, program) for pair in self._files[command.id])

    def _order_suits(self, host: str, command: Command, program: Program) -> bool:
        """Only plain streams of traces can be converted for an SU of the other byte order."""
        ours = self._programs[HERE][command.id]
        if (
            program.origin != "su"
            or not ours
            or self.facts[host]["order"] == self.facts[HERE]["order"]
        ):
            return True
        plain = program.reads == "nothing" or survey.needs_of(program) == "traces"
        files = trace_files(program, command, self.facts[HERE]["cwd"])
        return plain and program.writes == "traces" and not files

    def _check_pin(self, host: str, command: Command) -> None:
        if not self.facts[host]["has_cwd"]:
            text = f"host {self.names[host]} has no folder {self.job.cwd}; create it there"
            raise UserError(text, command.place)
        program = self._programs[host][command.id]
        if self.options.trial and program and not self._has_files(host, command, program):
            raise UserError(
                f"{command.app} uses files of host {self.names[host]}'s own, which comparing "
                "could change; use --ignore-hosts",
                command.place,
            )

    def _work(self, command: Command) -> Work:
        pin = self.pins.get(command.id)
        alone = len(self.job.commands) == 1 and command.app != forking.NAME  # as rm or mkdir are
        ours = self._programs[HERE][command.id]
        if pin is not None:
            hosts: tuple[str, ...] = (pin,)
            self._check_pin(pin, command)
        elif catalog.is_display(command.app) or (alone and ours and ours.origin == "path"):
            hosts = (HERE,)
        elif ours and ours.reads != "traces" and self.inherits_stdin(command, ours):
            hosts = (HERE,)  # it may never read, and a relay would wait for input for ever
        else:
            hosts = self._able(command, self.workers) or self._able(command, [HERE])
        if not hosts:
            raise UserError(
                f"no host has both {filter_of(command)[0]} and the files that its parameters "
                "name; copy them to a host that has the program",
                command.place,
            )
        program = self._programs[hosts[0]][command.id]
        weight = (
            UNKNOWN_WEIGHT if program and program.origin == "path" else program and program.weight
        )
        files = [HERE for name in (command.stdin, command.stdout) if name not in (None, os.devnull)]
        weight = 1.0 if command.app == forking.NAME else weight or 1.0
        return Work(command.id, command.parent, weight, hosts, tuple(files))

    def _place(self) -> dict[int, str]:
        listed = self.machine.hosts
        hosts = {
            host: Capacity(
                listed[name].speed if (name := self.names[host]) in listed else 1000,
                facts["cores"],
                facts["load"],
            )
            for host, facts in self.facts.items()
        }
        work = [self._work(command) for command in self.job.commands]
        placed = self.options.place(work, hosts)
        for node in work:
            if placed.get(node.id) not in node.hosts:
                raise UserError(f"the placement must give node {node.id} one of {node.hosts}")
        if list(listed.values()) == STAND_INS and len(set(placed.values())) == 1:
            # These two exist to try out a distributed run, so some data should cross.
            for node in [node for node in work if len(node.hosts) > 1][-1:]:
                placed[node.id] = next(host for host in node.hosts if host != placed[node.id])
        for command in self.job.commands:
            if command.app == forking.NAME:
                home = placed[command.id]
                others = () if command.id in self.pins else self._able(command, self.workers, home)
                able = {host: hosts[host] for host in (home, *others)}
                machines = Counter({self.facts[h]["machine"]: able[h].cores for h in able})
                copies = forking.parse(command.args).copies or machines.total()
                self.copies[command.id] = spread(min(copies, forking.MOST_COPIES), able)
        return placed
