"""From a job and its sites to a plan, with the helpers that files and byte orders call for."""

from __future__ import annotations

import os
from typing import Any, NamedTuple

from tkdsu.apps import params
from tkdsu.apps.record import Program
from tkdsu.errors import UserError
from tkdsu.flow.jobs import Command, leaves
from tkdsu.run import forking
from tkdsu.run.events import Picture, Printed
from tkdsu.run.files import must_finish, trace_files
from tkdsu.run.forking import filter_of
from tkdsu.run.logs import file_name
from tkdsu.run.plan import HERE, Arc, Plan, Task, own_file
from tkdsu.run.sites import WHOSE, Sites
from tkdsu.run.survey import command_line, needs_of
from tkdsu.traces.layout import SEGY

HARNESS = "tkdsu.apps.harness:main"
CONVERT = "tkdsu.traces.convert"


class Stream(NamedTuple):
    task: int  # that writes it
    order: str  # of its traces; empty if that is not known, or they are no traces
    traces: bool  # may hold traces


class Planner:
    """Besides `plan`, gives what each leaf without a file leaves for the user."""

    def __init__(self, sites: Sites, log_dir: str) -> None:
        self.sites, self.job, self.options = sites, sites.job, sites.options
        self.plan = Plan([], [])
        self.main: dict[int, int] = {}  # each node's own task
        self.shown: dict[int, Picture | Printed] = {}  # by the task that completes it
        self.windows: dict[int, Task] = {}  # SU's own plot programs, to start on those pictures
        self.warnings: list[str] = []
        self._log_dir, self._scratch = log_dir, ""
        if not sites.facts[HERE]["has_cwd"]:
            text = f"there is no folder {self.job.cwd} to work in; create it, or correct the cd"
            raise UserError(text, self.job.commands[0].place)
        streams: dict[int, Stream] = {}
        ends = set(leaves(self.job))
        for command in self.job.commands:
            try:
                streams[command.id] = self._node(command, streams.get(command.parent))
                viewed = (self.job.sequence, command.id) in self.options.view
                if (command.id in ends or viewed) and not sites.program[command.id].display:
                    self._leaf(command, streams[command.id], viewed)
            except UserError as error:
                raise type(error)(error.message, error.place or command.place) from None

    def _add(self, node: int, host: str, after: int | None, **fields: Any) -> int:
        self.plan.tasks.append(Task(node, host, self.sites.facts[host]["cwd"], **fields))
        if after is not None:
            self._join(after, len(self.plan.tasks) - 1)
        return len(self.plan.tasks) - 1

    def _join(self, source: int, target: int, lane: bool = False) -> None:
        hosts = [self.plan.tasks[end].host for end in (target, source)]
        if hosts[0] == hosts[1]:
            self.plan.arcs.append(Arc(source, target))
            return
        # The far end listens, so that the user's machine need open no port to the network.
        listener = min(hosts, key=lambda host: self.sites.agent(host).address.startswith("127."))
        backend = os.environ.get("TKDSU_BACKEND") or "zeromq"
        self.plan.arcs.append(Arc(source, target, backend, listener, lane))

    def _ordered(self, stream: Stream, order: str, node: int, host: str) -> Stream:
        if stream.order == order:
            return stream
        role = "converting the byte order"
        task = self._add(
            node, host, stream.task, role=role, entry=f"{CONVERT}:to_order", argv=(order,)
        )
        return Stream(task, order, True)

    def _input(self, command: Command, program: Program) -> tuple[Stream | None, str]:
        """A root's `<`: a stream from helpers, or else the file for the node to open itself."""
        node, host = command.id, self.sites.host[command.id]
        name = self.options.stdin if self.sites.inherits_stdin(command, program) else command.stdin
        if not name:
            if program.reads == "traces" and (program.entry or not filter_of(command)[1]):
                raise UserError(f"{program.name} reads traces, but has none; give it < FILE")
            return None, ""
        home = self.sites.pins.get(node, HERE) if command.stdin else HERE
        path = os.path.join(self.sites.facts[home]["cwd"], own_file(name) if home == HERE else name)
        needs = needs_of(program)
        form, order, warnings = self.sites.ask(home, "examine", path=path, needs=needs)
        self.warnings += warnings
        wanted, role = self.sites.facts[host]["order"], f"reading {name}"
        if form == "dff":
            listed = self.sites.machine.hosts_file if home == HERE else None
            argv = (path, wanted, os.path.abspath(listed) if listed else "")
            task = self._add(
                node, home, None, role=role, entry="tkdsu.datasets.collect:main", argv=argv
            )
        elif form == "segy":
            entry = f"{CONVERT}:from_segy"
            task = self._add(node, home, None, role=role, entry=entry, argv=(path, wanted))
        elif home == host and (order == wanted or (needs != "traces" and not order)):
            return None, path
        else:
            return Stream(self._add(node, home, None, role=role, stdin=path), order, True), ""
        return Stream(task, wanted, True), ""

    def _examine_arguments(self, command: Command, program: Program) -> None:
        """SU opens these itself, so they cannot be converted, and it would miss any damage."""
        host = self.sites.host[command.id]
        facts = self.sites.facts[host]
        for name in trace_files(program, command, self.sites.facts[HERE]["cwd"]):
            path = os.path.join(facts["cwd"], name)
            form, order, _ = self.sites.ask(host, "examine", path=path, needs="any")
            if form != "other" and (form, order) != ("su", facts["order"]):
                raise UserError(
                    f"{program.name} opens {name} itself, and reads only {facts['order']}-endian "
                    f"SU files; convert it with tkdsu data cat --order {facts['order']}"
                )

    def _node(self, command: Command, stream: Stream | None) -> Stream:
        node, sites = command.id, self.sites
        host, program = sites.host[node], sites.program[node]
        order, stdin = sites.facts[host]["order"], ""
        self._examine_arguments(command, program)
        if stream is None:
            stream, stdin = self._input(command, program)
        if stream and program.reads in ("traces", "unknown"):
            if program.origin == "path":  # it gets what it would in a local run
                order = sites.facts[HERE]["order"]
            # An unknown order is found by looking, which also catches damage that SU would not.
            if stream.order or (needs_of(program) == "traces" and not program.display):
                stream = self._ordered(stream, order, node, host)
        after = stream.task if stream else None
        env = {**sites.facts[host]["env"], **command.env, "TKDSU_BYTE_ORDER": order}
        if "PATH" in command.env and "CWPROOT" in env:
            env["PATH"] += f"{os.pathsep}{env['CWPROOT']}/bin"
        fields: dict[str, Any] = {"env": env, "stderr_to_stdout": command.stderr_to_stdout}
        if command.app == forking.NAME:
            task = self._forkmerge(command, program, after, stdin, fields)
        elif program.display:
            task = self._display(command, program, stream, stdin, fields)
        else:
            fields |= {"seeks_stdin": program.seeks_stdin, "seeks_stdout": program.seeks_stdout}
            if program.entry:
                fields |= {"entry": HARNESS, "preload": program.entry}
            if must_finish(self.job, command, sites.facts[HERE]["cwd"]):
                fields["stdout"] = os.devnull  # a reader that stays, so that they are finished
            argv = tuple(command_line(program, command.args, sites.facts[host]["buffers"]))
            task = self._add(node, host, after, argv=argv, stdin=stdin, **fields)
        self.main[node] = task
        if program.writes == "unknown":
            return Stream(task, "", bool(stream and stream.traces) or program.reads == "traces")
        return Stream(task, order if program.writes == "traces" else "", program.writes == "traces")

    def _forkmerge(
        self,
        command: Command,
        program: Program,
        after: int | None,
        stdin: str,
        fields: dict[str, Any],
    ) -> int:
        node, host = command.id, self.sites.host[command.id]
        apps = WHOSE.get(program.origin, "auto")
        copies = dict(self.sites.copies.get(node, {}))
        app, args = filter_of(command)
        own = list(command.args[: -len(args) - 1])
        own += [f"n={copies.pop(host)}"] if copies else []
        fields["env"] |= {"TKDSU_APPS": apps, "TKDSU_LANES": str(sum(copies.values()))}
        argv, preload = (forking.NAME, *own, app, *args), "tkdsu.run.forkmerge:main"
        task = self._add(
            node, host, after, argv=argv, entry=HARNESS, preload=preload, stdin=stdin, **fields
        )
        for other in (name for name, count in copies.items() for _ in range(count)):
            copy = self._add(
                node,
                other,
                None,
                role="running a copy",
                entry="tkdsu.run.copies:work",
                argv=(apps, app, *args),
                env={**self.sites.facts[other]["env"], **command.env},
            )
            self._join(task, copy, lane=True)
            self._join(copy, task, lane=True)
        return task

    def _spool(self, command: Command, app: str, args: list[str]) -> Picture:
        self._scratch = self._scratch or self.sites.machine.here.ask("scratch")()
        path = os.path.join(self._scratch, f"{command.id}.su")
        return Picture(self.job.sequence, command.id, app, tuple(args), path)

    def _display(
        self,
        command: Command,
        program: Program,
        stream: Stream | None,
        stdin: str,
        fields: dict[str, Any],
    ) -> int:
        cwd = self.sites.facts[HERE]["cwd"]
        args = params.read_par_files(command.args, cwd)
        picture = self._spool(command, os.path.basename(command.app), args)
        after = stream.task if stream else None
        task = self._add(command.id, HERE, after, stdin=stdin, stdout=picture.path)
        self.shown[task] = picture
        if program.path and not (self.options.headless or self.options.view):
            argv, stdout = (program.path, *command.args), command.stdout or os.devnull
            write = "append" if command.append else "replace"
            fields |= {"stdin": picture.path, "stdout": stdout, "write": write}
            self.windows[task] = Task(command.id, HERE, cwd, argv=argv, **fields)
        return task

    def _leaf(self, command: Command, stream: Stream, viewed: bool) -> None:
        node, name = command.id, command.stdout
        home = HERE if self.options.trial else self.sites.pins.get(node, HERE)
        shown: Picture | Printed | None = None
        unknown = self.sites.program[node].writes == "unknown"  # so its output must be looked at
        if name is None or name in ("/dev/stdout", "/dev/fd/1"):
            app, home, write, order = filter_of(command)[0], HERE, "direct", ""
            path = os.path.join(self._log_dir, file_name(self.job.sequence, node, app, "out"))
            shown = Printed(self.job.sequence, node, app, path, False)
            if viewed and stream.traces:
                shown = self._spool(command, app, [f"title={app}"])
            path = shown.path
        else:
            write = "append" if command.append else "replace"
            home = self.plan.tasks[stream.task].host if name == os.devnull else home
            path = own_file(name) if home == HERE else name
            path = os.path.join(self.sites.facts[home]["cwd"], path)
            write = "direct" if path.startswith("/proc/") else write
            append = command.append and (bool(stream.order) or (unknown and name.endswith(".su")))
            order = self.sites.ask(home, "examine_output", path=path, append=append)
        if (stream.traces or unknown) and path.lower().endswith(SEGY):
            fields: dict[str, Any] = {"role": f"writing {name}", "entry": f"{CONVERT}:to_segy"}
            argv = ("any" if unknown else "traces",)
            stream = Stream(self._add(node, home, stream.task, argv=argv, **fields), "", False)
        elif order or (stream.order and name != os.devnull):
            stream = self._ordered(stream, order or self.sites.facts[home]["order"], node, home)
        task = stream.task
        if self.plan.tasks[task].host != home or viewed:
            task = self._add(node, home, task, role=f"writing {name or 'its output'}")
        self.plan.tasks[task] = self.plan.tasks[task]._replace(stdout=path, write=write)
        if shown:
            self.shown[task] = shown
