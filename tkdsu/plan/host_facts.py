"""What each host has for a job: its programs, its files and its strength. One probe asks."""

from __future__ import annotations

import functools
import os
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from tkdsu.agent.machine import Machine
from tkdsu.agent.plan import HERE
from tkdsu.agent.protocol import Call, Scratch
from tkdsu.apps import catalog
from tkdsu.apps.params import for_su, par_file
from tkdsu.apps.record import Program
from tkdsu.apps.su.installed import byte_order, find_su
from tkdsu.disk import stamp
from tkdsu.disk.inherited import own_file
from tkdsu.errors import UserError
from tkdsu.flow.jobs import Job
from tkdsu.hosts.client import Client
from tkdsu.hosts.hostfile import from_anywhere
from tkdsu.hosts.install import has_numpy
from tkdsu.plan.command_line import wide_buffers
from tkdsu.plan.file_uses import FileUse, Use
from tkdsu.plan.options import Options
from tkdsu.plan.steps import Step
from tkdsu.tuning import cores

# The value of --apps that finds, on another host, a program of each origin.
APPS_OF_ORIGIN = {"su": "su", "builtin": "builtin", "user": "builtin"}


class HostFacts(NamedTuple):
    cwd: str  # the job's folder there; if it has none, the one from which that should lead on
    has_cwd: bool
    cwd_stamp: list[int]
    machine: str  # two hosts may be one machine
    cores: int
    load: float
    has_numpy: bool  # which built-in programs need, and the helpers that convert traces
    order: str  # the byte order in which its programs work
    env: dict[str, str]  # what its programs need
    buffers: list[str]  # see `wide_buffers`
    programs: list[dict[str, Any] | None]  # those asked for, as plain data
    files: dict[str, list[int]]  # the stamp of each that was asked for


class WantedProgram(NamedTuple):
    app: str
    apps: str
    env: dict[str, str]


def host_facts(
    start: str, cwd: str, programs: Sequence[WantedProgram], files: Sequence[str]
) -> HostFacts:
    """`start` is the user's folder, to be used if it exists here, and `cwd` leads on from it."""
    base = start if os.path.isdir(start) else os.getcwd()
    folder = os.path.join(base, cwd).rstrip("/") or "/"
    has_cwd = os.path.isdir(folder)
    if not has_cwd:
        folder = base
    found = [catalog.locate(app, apps, folder, env) for app, apps, env in programs]
    su, env = find_su(), {}
    if su:  # SU's programs call one another by name
        env = {"CWPROOT": su.root, "PATH": os.pathsep.join([*os.get_exec_path(), su.bin])}
    return HostFacts(
        cwd=folder,
        has_cwd=has_cwd,
        cwd_stamp=list(stamp(folder)),
        machine=os.uname().nodename,
        cores=cores(),
        load=os.getloadavg()[0],
        has_numpy=not programs or has_numpy(),  # none are asked of the user's machine, which has
        order=byte_order(su),
        env=env,
        buffers=wide_buffers(),
        programs=[each._replace(doc="").plain() if each else None for each in found],
        files={name: list(stamp(os.path.join(folder, name))) for name in files},
    )


class HostProbe:
    """The hosts that can take part in one job, and their facts. The user's machine is HERE."""

    def __init__(
        self,
        job: Job,
        steps: list[Step],
        options: Options,
        machine: Machine,
        later: Sequence[Step] = (),
    ) -> None:
        """`later` are steps of other jobs, whose programs are looked for too."""
        self.job, self.steps, self.options, self.machine = job, steps, options, machine
        self.names = {HERE: "localhost"}  # as users know the hosts
        self.workers = [HERE]  # the hosts that share the work
        self.pins: dict[int, str] = {}  # the host of each node that names one
        self.facts: dict[str, HostFacts] = {}
        self.elsewhere: set[str] = set()  # the programs that other hosts have
        self._agents: dict[str, Client] = {}
        self._programs: dict[tuple[str, int], Program] = {}
        if options.mode == "distributed":
            self._enlist()
        self._ask_all(later)

    def agent(self, host: str) -> Client:
        return self.machine.here if host == HERE else self._agents[host]

    def call(self, host: str, function: Callable[..., Any], *arguments: Any) -> Any:
        """What `function` gives on that host. From another, a record comes as a list."""
        if host == HERE:
            return function(*arguments)
        return self._agents[host].ask(Call.of(function, *arguments))()

    def path(self, host: str, name: str) -> str:
        """What a file's name in the flow means on that host."""
        return os.path.join(self.facts[host].cwd, own_file(name) if host == HERE else name)

    def scratch(self, host: str) -> str:
        """A new private folder there, which lasts as long as its agent."""
        folder: str = self.agent(host).ask(Scratch())()
        return folder

    @property
    def hosts_file(self) -> str:
        """What the user gave to --hosts, for a task that reads a data set; else ""."""
        listed = self.machine.hosts_file
        return from_anywhere(listed) if listed else ""

    @functools.cached_property
    def uses(self) -> dict[str, list[FileUse]]:
        """All that the job does to each of the user's files, by its real path."""
        uses: dict[str, list[FileUse]] = {}
        for step in self.steps:
            for file in step.files:
                uses.setdefault(step.path(file.name), []).append(file)
        return uses

    def program(self, host: str, step: Step) -> Program | None:
        """What the step's name means on that host."""
        if host == HERE:
            return None if step.program.origin == "missing" else step.program
        return self._programs.get((host, step.id))

    def arguments(self, host: str, step: Step) -> list[str]:
        """The step's, with any par= file read in that one of SU's programs would misread.

        `host` is the one that has that file.
        """
        if step.program.origin != "su" or not par_file(step.args):
            return list(step.args)
        return list(self.call(host, for_su, step.args, self.facts[host].cwd))

    def _enlist(self) -> None:
        running = {}  # the key of each host, by its name
        for name, agent in self.machine.agents().items():
            if agent is self.machine.here:
                running[name], self.names[HERE] = HERE, name
            else:
                running[name] = self.names[name] = name
                self._agents[name] = agent
        if "localhost" in self._agents:
            self.names[HERE] = "here"
        listed = self.machine.hosts
        started = [running[name] for name in listed if name in running and listed[name].start]
        self.workers = started or [HERE]
        for step in self.steps:
            pin = step.command.host
            if not pin or self.options.ignore_hosts:
                continue
            host = self.machine.named(pin)
            if host is None or (host.name in listed and host.name not in running):
                raise UserError(f"host {pin} is no longer running", step.command.place)
            if not step.is_plot:
                self.pins[step.id] = running.get(host.name, HERE)

    def _wanted(self, step: Step) -> WantedProgram:
        """So that results do not depend on placement, other hosts run the same kind of program."""
        apps = self.options.apps
        if step.id not in self.pins:
            apps = APPS_OF_ORIGIN.get(step.program.origin, apps)
        return WantedProgram(step.app, apps, step.command.env)

    def _ask_all(self, later: Sequence[Step]) -> None:
        start, cwd = os.path.abspath(self.options.cwd), self.job.cwd
        wanted = [self._wanted(step) for step in (*self.steps, *later)]
        files = []
        if self.options.mode == "distributed":
            named = (file for step in self.steps for file in step.own_files)
            files = sorted({file.name for file in named if file.use is not Use.RUN})
        answers = {
            host: agent.ask(
                Call.of(host_facts, "" if agent.host.workdir else start, cwd, wanted, files)
            )
            for host, agent in self._agents.items()
        }
        self.facts[HERE] = host_facts(start, cwd, [], files)
        for host, answer in answers.items():
            facts = self.facts[host] = HostFacts(*answer())
            for step, plain in zip(self.steps, facts.programs, strict=False):
                if plain:
                    self._programs[host, step.id] = Program.from_plain(plain)
            pairs = zip(wanted, facts.programs, strict=True)
            self.elsewhere.update(each.app for each, plain in pairs if plain)
