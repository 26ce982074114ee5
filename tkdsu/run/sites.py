"""Finding out which hosts can run each node of a job, and settling on one."""

from __future__ import annotations

import contextlib
import os
import re
from collections import Counter
from collections.abc import Iterator
from functools import cache
from typing import Any

from tkdsu.apps import catalog, params
from tkdsu.apps.record import Program
from tkdsu.errors import UserError
from tkdsu.flow.resolve import Command, Job
from tkdsu.hosts.client import Client
from tkdsu.hosts.machine import STAND_INS, Machine
from tkdsu.run import forking, survey
from tkdsu.run.check import filter_of
from tkdsu.run.options import Options
from tkdsu.run.placement import Capacity, Work, spread
from tkdsu.run.plan import HERE

FILE_PARAMETER = r".*(file|par|dir|list)\d*|tape|head|out.*"
DEFAULT_FILES = ("segyread", "segywrite", "segyhdrs", "segdread")  # they use files unasked
UNKNOWN_WEIGHT = 20.0  # a program that we know nothing of may well be heavy
WHOSE = {"su": "su", "builtin": "builtin", "user": "builtin"}


def named_files(command: Command, cwd: str) -> Iterator[tuple[str, str]]:
    """Each value that might be a file's name, after its parameter's name or ''."""
    words = list(filter_of(command)[1])
    with contextlib.suppress(UserError):
        words += params.read_par_files(words, cwd)
    for word in words:
        name, _, value = word.partition("=") if "=" in word else ("", "", word)
        if value and not value.startswith("/dev/") and not re.fullmatch(r"[-+\d.,eE]+", value):
            yield name, value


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
        self.program = {each.id: self._program(each) for each in job.commands}

    def agent(self, host: str) -> Client:
        return self.machine.here if host == HERE else self.agents[host]

    def ask(self, host: str, question: str, **arguments: Any) -> Any:
        if host == HERE:
            return getattr(survey, question)(**arguments)
        return self.agents[host].ask(question, **arguments)()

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
            found = (plain and Program(*plain) for plain in facts["programs"])
            self._programs[host] = dict(zip((each.id for each in commands), found, strict=True))

    def _program(self, command: Command) -> Program:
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
        if ours:  # a copy will do for an input, if it has the same bytes
            if not theirs or theirs[0] != ours[0] or ours[0] < 0 or name.startswith("out"):
                return False
            paths = [(each, os.path.join(self.facts[each]["cwd"], value)) for each in (HERE, host)]
            return bool(self._digest(*paths[0]) == self._digest(*paths[1]))
        if not (re.fullmatch(FILE_PARAMETER, name) or "/" in value):
            bare = program.origin == "path" and not value.startswith("-")
            return not bare or self._shares_folder(host)
        somewhere = any(facts["files"][value] for facts in self.facts.values())
        if somewhere and not name.startswith("out") and program.origin != "path":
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
            and (program.name not in DEFAULT_FILES or self._shares_folder(host))
            and all(self._sees(host, *pair, program) for pair in self._files[command.id])
        )

    def _work(self, command: Command) -> Work:
        pin = self.pins.get(command.id)
        alone = len(self.job.commands) == 1 and command.app != forking.NAME  # as rm or mkdir are
        ours = self._programs[HERE][command.id]
        if pin is not None:
            hosts: tuple[str, ...] = (pin,)
        elif catalog.is_display(command.app) or (alone and ours and ours.origin == "path"):
            hosts = (HERE,)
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
