"""From a job's steps and their hosts to a plan: a task for each, and the helpers round it."""

from __future__ import annotations

import os
from collections.abc import Callable
from typing import Any, NamedTuple

from tkdsu.agent.plan import HERE, Arc, Plan, Task
from tkdsu.agent.protocol import Scratch
from tkdsu.apps import params
from tkdsu.apps.builtin.records import PROGRAMS
from tkdsu.disk.inherited import lent_descriptor, own_file
from tkdsu.errors import UserError
from tkdsu.flow.jobs import Job, leaves
from tkdsu.hosts.client import Client
from tkdsu.plan import drawing, preview, segy_flow
from tkdsu.plan.command_line import command_line
from tkdsu.plan.copies import APPS_VARIABLE, FAR_COPY, LANES_VARIABLE
from tkdsu.plan.counting import counting
from tkdsu.plan.examine import Examined, examine, examine_output, needs_of
from tkdsu.plan.host_choice import Site, choose_sites, inherits_stdin
from tkdsu.plan.host_facts import APPS_OF_ORIGIN, Survey
from tkdsu.plan.steps import Step
from tkdsu.plan.wiring import Content, Wiring, wire
from tkdsu.plan.wrapping import FORKMERGE

HARNESS = "tkdsu.apps.harness:main"
TO_ORDER = "tkdsu.traces.convert:to_order"
TO_SEGY = "tkdsu.traces.convert:to_segy"
SCREEN = "tkdsu.traces.convert:warn_of_nan"
DECODERS = dict.fromkeys(("segy", "seg2"), "tkdsu.traces.convert:from_segy")
DECODERS["dff"] = "tkdsu.datasets.collect:main"


class Spool(NamedTuple):
    """A file on the user's machine that takes what a node has for the user to see."""

    node: int
    app: str
    path: str
    plot: tuple[str, ...] | None  # the parameters to draw it with; None if it is only printed


class JobPlan(NamedTuple):
    """A plan, and what its tasks mean in terms of the flow. Tasks go by their indexes."""

    job: Job
    steps: dict[int, Step]  # by node, each with the program of its host
    plan: Plan
    main: dict[int, int]  # each node's own task
    spools: dict[int, Spool]  # by the task that fills each
    windows: dict[int, drawing.PlotWindow]  # to start on those tasks' spools
    warnings: list[str]
    host_names: dict[str, str]  # as users know them
    agents: dict[str, Client]  # of the hosts that have a task
    input_traces: int | None = None  # in the root's `<` file, if that is known


class Source(NamedTuple):
    """A root's input file."""

    name: str  # as the user wrote it
    host: str
    path: str
    content: Content


def plan_job(
    survey: Survey,
    printed_path: Callable[[Step], str],
    choose: Callable[[Survey], list[Site]] = choose_sites,
    followed: bool = False,
) -> JobPlan:
    """`printed_path` names the file for a leaf with no `>`. `followed`: there are later jobs."""
    job = survey.job
    if not survey.facts[HERE].has_cwd:
        text = f"there is no folder {job.cwd} to work in; create it, or correct the cd"
        raise UserError(text, job.commands[0].place)
    sites = choose(survey)
    planner = _Planner(survey, sites, printed_path, followed)
    for site in sites:
        try:
            planner.add_node(site)
        except UserError as error:
            raise type(error)(error.message, error.place or site.step.command.place) from None
    agents = {task.host: survey.agent(task.host) for task in planner.made.plan.tasks}
    return planner.made._replace(agents=agents)


class _Planner:
    def __init__(
        self, survey: Survey, sites: list[Site], printed_path: Callable[[Step], str], followed: bool
    ) -> None:
        self._survey, self._facts, self._options = survey, survey.facts, survey.options
        self._printed_path, self._scratch, self._followed = printed_path, "", followed
        self._root, self._leaves = sites[0].step, set(leaves(survey.job))
        self._contents: dict[int, Content] = {}  # of each node's output
        self._outlets: dict[int, int] = {}  # the task from which each node's output is taken
        steps = {site.step.id: site.step for site in sites}
        self.made = JobPlan(survey.job, steps, Plan([], []), {}, {}, {}, [], survey.names, {})
        self._tasks, self._arcs = self.made.plan

    def add_node(self, site: Site) -> None:
        """Parents come before their children."""
        self._examine_trace_files(site)
        source = self._source(site.step) if site.step is self._root else None
        given = source.content if source else self._contents.get(site.step.parent)
        step = segy_flow.stand_in(site.step, self._options.apps, bool(given and given.origin))
        self.made.steps[step.id] = step
        self.made.warnings.extend(segy_flow.writer_doubts(step))
        # An ordinary command gets what it would in a local run.
        order = self._facts[HERE if step.program.origin == "path" else site.host].order
        wiring = wire(step, self._root, given, order)
        if tape := segy_flow.tape_of(step):
            output = wiring.output._replace(origin=self._examine_tape(site, tape, source))
            wiring = wiring._replace(output=output)

        if step.stored:
            counts = counting(step, self.made.steps.values(), wiring.order)
            task = self._add(step, HERE, None, stdin=step.stored, held=step.held, **counts)
        else:
            task = self._add_work(site._replace(step=step), wiring, source)
        self.made.main[step.id], self._contents[step.id] = task, wiring.output
        if step.keeper:
            entry, argv = step.keeper[0], step.keeper[1:]
            task = self._add(step, HERE, task, role="keeping its output", entry=entry, argv=argv)
        self._outlets[step.id] = task

        viewed = (self._survey.job.sequence, step.id) in self._options.view
        if step.copy_to:
            self._add(step, HERE, task, role="copying its output", stdout=step.copy_to)
        elif (step.id in self._leaves or viewed) and not step.is_plot:
            self._add_output(step, wiring, viewed)
        if viewed and self._options.preview:
            preview.cut_short(step, self._survey, self.made.steps, self._tasks)

    def _add_work(self, site: Site, wiring: Wiring, source: Source | None) -> int:
        """The node's own task, and those that bring it its input."""
        step, order = site.step, wiring.order
        feeder, stdin = self._outlets.get(step.parent), ""
        if source and (wiring.decodes or wiring.reorders or source.host != site.host):
            feeder = self._add_reader(step, source, wiring)
        elif source:
            stdin = source.path
        if wiring.reorders:
            feeder = self._add_reordering(step, site.host, feeder, order)
        if wiring.screens:
            fields = {"entry": SCREEN, "argv": (step.app,), "stdin": stdin, "writes": "unknown"}
            feeder, stdin = self._add(step, site.host, feeder, role="seeking NaN", **fields), ""

        if step.forkmerge is not None:
            return self._add_forkmerge(site, wiring, feeder, stdin)
        if step.is_plot:
            return self._add_plot(site, wiring, feeder, stdin)
        return self._add_program(site, wiring, feeder, stdin)

    def _add(self, step: Step, host: str, after: int | None, **fields: Any) -> int:
        """A new task, which reads what the task `after` writes."""
        self._tasks.append(Task(step.id, host, self._facts[host].cwd, **fields))
        task = len(self._tasks) - 1
        if after is not None:
            self._join(after, task)
        return task

    def _join(self, source: int, target: int, lane: bool = False) -> None:
        writer, reader = self._tasks[source].host, self._tasks[target].host
        if writer == reader:
            self._arcs.append(Arc(source, target))
            return
        # The far end listens, so that the user's machine need open no port to the network.
        near = [self._survey.agent(host).address.startswith("127.") for host in (writer, reader)]
        listener = writer if near == [False, True] else reader
        backend = os.environ.get("TKDSU_BACKEND") or "zeromq"
        self._arcs.append(Arc(source, target, backend, listener, lane))

    def _path(self, host: str, name: str) -> str:
        return os.path.join(self._facts[host].cwd, own_file(name) if host == HERE else name)

    def _examine(self, host: str, path: str, needs: str) -> Examined:
        return Examined(*self._survey.call(host, examine, path, needs))

    def _examine_trace_files(self, site: Site) -> None:
        """SU opens these itself, so they cannot be converted, and it would miss any damage."""
        facts = self._facts[site.host]
        for name in site.step.trace_files:
            found = self._examine(site.host, os.path.join(facts.cwd, name), "any")
            if found.format != "other" and (found.format, found.order) != ("su", facts.order):
                raise UserError(
                    f"{site.step.program.name} opens {name} itself, and reads only {facts.order}-"
                    f"endian SU files; convert it with tkdsu data cat --order {facts.order}"
                )

    def _examine_tape(self, site: Site, name: str, source: Source | None) -> str:
        """Gives the Origin of a segyread's output."""
        step, host = site.step, source.host if source and name == source.name else site.host
        asked = self._path(host, name), step.words, step.program.origin == "su"
        found = Examined(*self._survey.call(host, segy_flow.examine_tape, *asked))
        self.made.warnings.extend(found.warnings)
        return segy_flow.passed_through(found.origin, step)

    def _source(self, root: Step) -> Source | None:
        program = root.program
        if root.command.stdin:
            name, host = root.command.stdin, self._survey.pins.get(root.id, HERE)
        elif inherits_stdin(self._survey, root):
            name, host = self._options.stdin, HERE
        elif program.reads == "traces" and (program.entry or not root.args):
            raise UserError(f"{program.name} reads traces, but has none; give it < FILE")
        else:
            return None
        path = self._path(host, name)
        found = self._examine(host, path, needs_of(program))
        self.made.warnings.extend(found.warnings)
        self.made = self.made._replace(input_traces=found.traces)
        return Source(name, host, path, Content.of_file(found))

    def _add_reader(self, step: Step, source: Source, wiring: Wiring) -> int:
        role = f"reading {source.name}"
        if not wiring.decodes:
            return self._add(step, source.host, None, role=role, stdin=source.path)
        argv = [source.path, wiring.order]
        if wiring.decodes == "dff":  # whose sections may lie on the hosts of the user's host file
            argv.append(self._survey.hosts_file if source.host == HERE else "")
        decoder = {"entry": DECODERS[wiring.decodes], "argv": tuple(argv)}
        traces = {"writes": "even", "order": wiring.order}
        return self._add(step, source.host, None, role=role, **decoder, **traces)

    def _add_reordering(self, step: Step, host: str, after: int | None, order: str) -> int:
        fields = {"entry": TO_ORDER, "argv": (order,), "writes": "unknown"}
        return self._add(step, host, after, role="converting the byte order", **fields)

    def _environment(self, step: Step, host: str, order: str) -> dict[str, str]:
        env = {**self._facts[host].env, **step.command.env, "TKDSU_BYTE_ORDER": order}
        if "PATH" in step.command.env and "CWPROOT" in env:
            env["PATH"] += f"{os.pathsep}{env['CWPROOT']}/bin"
        return env

    def _add_program(self, site: Site, wiring: Wiring, after: int | None, stdin: str) -> int:
        step, program = site.step, site.step.program
        arguments = self._survey.arguments(site.host, step)
        env = self._environment(step, site.host, wiring.order)
        if program.name == segy_flow.WRITER:
            env |= segy_flow.environment(wiring.output.origin)
        return self._add(
            step,
            site.host,
            after,
            argv=tuple(command_line(program, arguments, self._facts[site.host].buffers)),
            entry=HARNESS if program.entry else "",
            preload=program.entry,
            env=env,
            stdin=stdin,
            stdout=os.devnull if wiring.drains else "",  # a reader that never leaves
            seeks_stdin=program.seeks_stdin,
            seeks_stdout=program.seeks_stdout,
            stderr_to_stdout=step.command.stderr_to_stdout,
            **counting(step, self.made.steps.values(), wiring.order),
        )

    def _add_forkmerge(self, site: Site, wiring: Wiring, after: int | None, stdin: str) -> int:
        step, record = site.step, PROGRAMS[FORKMERGE]
        assert step.forkmerge is not None
        own = step.forkmerge
        far = [host for host, n in site.copies.items() if host != site.host for _ in range(n)]

        def add(host: str, after: int | None, lanes: str, **fields: Any) -> int:
            number = [f"n={site.copies[host]}"] if site.copies else []
            words = (*own, *number, step.app, *step.args)
            start: dict[str, Any] = {"entry": record.entry, "argv": words}
            if step.program.entry:  # only then is the harness worth the time that it takes to load
                start = {"entry": HARNESS, "argv": (FORKMERGE, *words), "preload": record.entry}
            env = self._environment(step, host, wiring.order)
            env[APPS_VARIABLE] = APPS_OF_ORIGIN.get(step.program.origin, "auto")
            env[LANES_VARIABLE] = lanes
            return self._add(step, host, after, env=env, **start, **fields)

        merges = step.command.stderr_to_stdout
        counts = counting(step, self.made.steps.values(), wiring.order)
        task = add(site.host, after, str(len(far)), stdin=stdin, stderr_to_stdout=merges, **counts)
        for host in far:
            copy = add(host, None, FAR_COPY, role="running a copy")
            self._join(task, copy, lane=True)
            self._join(copy, task, lane=True)
        return task

    def _plot_spool(self, step: Step, app: str) -> Spool:
        self._scratch = self._scratch or self._survey.machine.here.ask(Scratch())()
        return Spool(step.id, app, os.path.join(self._scratch, f"{step.id}.su"), ())

    def _add_plot(self, site: Site, wiring: Wiring, after: int | None, stdin: str) -> int:
        step = site.step
        words = params.read_par_files(step.args, step.cwd)  # by now the file must be there
        spool = self._plot_spool(step, os.path.basename(step.app))
        task = self._add(step, HERE, after, stdin=stdin, stdout=spool.path)
        env = self._environment(step, HERE, wiring.order)
        draws = drawing.window_task(step, self._facts[HERE].cwd, env, spool.path)
        if drawing.is_drawn_by_su(step, self._options):
            draws = draws._replace(argv=(step.program.path, *self._survey.arguments(HERE, step)))
            self.made.windows[task] = drawing.su_window(step, words, draws)
        else:
            plot = drawing.for_viewer(step, words, spool.path)
            spool = spool._replace(plot=plot)
            if drawing.needs_own_viewer(step, words, self._options, self._followed):
                draws = draws._replace(argv=(spool.app, *plot), entry=HARNESS)
                self.made.windows[task] = drawing.PlotWindow(draws, takes_picks=True)
        self.made.spools[task] = spool
        return task

    def _add_output(self, step: Step, wiring: Wiring, viewed: bool) -> None:
        """Bring a node's output to its file, or to a spool if it has none."""
        name, content, task = step.command.stdout, wiring.output, self._outlets[step.id]
        spool, file_order = None, ""
        if name is None or name in ("/dev/stdout", "/dev/fd/1"):
            spool = Spool(step.id, step.app, self._printed_path(step), None)
            if viewed and (content.traces or step.program.name == "suchart"):
                spool = self._plot_spool(step, step.app)
            host, path, write = HERE, spool.path, "direct"
        else:
            host = self._file_host(step)
            path, write = self._path(host, name), "append" if step.command.append else "replace"
            if path.startswith("/proc/") or lent_descriptor(path):  # a file that the user has open
                write = "direct"
            may_be_traces = step.program.writes == "unknown" and name.endswith(".su")
            joins_traces = step.command.append and (content.sure or may_be_traces)
            file_order = self._survey.call(host, examine_output, path, joins_traces)

        role = f"writing {name or 'its output'}"
        order = file_order or self._facts[host].order
        may_differ = content.order != order if content.sure else bool(file_order)
        if wiring.to_segy:
            argv = ("traces" if content.sure else "any",)
            env = segy_flow.environment(content.origin)
            task = self._add(step, host, task, role=role, entry=TO_SEGY, argv=argv, env=env)
        elif may_differ and name != os.devnull:
            task = self._add_reordering(step, host, task, order)
        if self._tasks[task].host != host or viewed:
            task = self._add(step, host, task, role=role)
        self._tasks[task] = self._tasks[task]._replace(stdout=path, write=write)
        if spool:
            self.made.spools[task] = spool

    def _file_host(self, step: Step) -> str:
        """The host that keeps a node's `>` file."""
        if step.command.stdout == os.devnull:
            return self._tasks[self._outlets[step.id]].host
        return HERE if self._options.trial else self._survey.pins.get(step.id, HERE)
