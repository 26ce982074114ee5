"""From a job's steps and their hosts to a plan: a task for each, and the helpers round it."""

from __future__ import annotations

import contextlib
import itertools
import os
from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import Any

from tkdsu.agent.plan import HERE, Arc, Task, Write
from tkdsu.apps import params
from tkdsu.apps.builtin.records import PROGRAMS
from tkdsu.disk import is_device
from tkdsu.disk.inherited import lent_descriptor
from tkdsu.errors import UserError
from tkdsu.hosts.install import REMEDY
from tkdsu.plan import drawing, inputs, preview, segy_flow, travel
from tkdsu.plan.command_line import command_line
from tkdsu.plan.copies import APPS_VARIABLE, FAR_COPY, LANES_VARIABLE
from tkdsu.plan.examine import examine_output
from tkdsu.plan.host_choice import Placement
from tkdsu.plan.host_facts import APPS_OF_ORIGIN
from tkdsu.plan.job_plan import JobPlan, Spool
from tkdsu.plan.staging import DataFile, Staging, output_of
from tkdsu.plan.steps import Step
from tkdsu.plan.transfers import Transfers
from tkdsu.plan.wiring import Content, Wiring, becomes_segy, counting, wire
from tkdsu.plan.wrapping import FORKMERGE

HARNESS = "tkdsu.apps.harness:main"
COPIER = "tkdsu.agent.copier:main"
TO_ORDER = "tkdsu.traces.convert:to_order"
TO_SEGY = "tkdsu.traces.convert:to_segy"
SCREEN = "tkdsu.apps.su.screen:main"
DECODERS = dict.fromkeys(("segy", "seg2", "segd"), "tkdsu.traces.convert:from_segy")
DECODERS["dff"] = "tkdsu.datasets.collect:main"
NEED_NUMPY = {TO_ORDER, TO_SEGY, SCREEN, *DECODERS.values()}


class Planner:
    """A stage is planned only when those before it have ended, since its files must be there."""

    def __init__(
        self, staging: Staging, printed_path: Callable[[Step], str], followed: bool
    ) -> None:
        """`printed_path` names the file for a leaf with no `>`. `followed`: later jobs exist."""
        self.staging, self._probe = staging, staging.probe
        self._facts, self._options = self._probe.facts, self._probe.options
        self._printed_path, self._scratch, self._followed = printed_path, "", followed
        self.made = JobPlan(staging)
        self._tasks, self._arcs = self.made.plan
        self._root, self._stages = staging.placements[0].step, iter(staging.stages)
        self._outlets: dict[int, int] = {}  # the task that gives each output of this stage
        self._transfers = Transfers(staging, self._add)
        self._turns = {id: turn for turn, id in enumerate(self.made.steps)}
        self._children: dict[int, list[Step]] = defaultdict(list)
        for step in self.made.steps.values():
            self._children[step.parent].append(step)
        for placed in itertools.chain(*staging.stages[1:]):  # before the long work, not after it
            if (name := placed.step.command.stdout) and not is_device(name):
                host = self._file_host(placed.step, placed.host)
                with _at_node(placed.step):
                    self._probe.call(host, examine_output, self._probe.path(host, name), False)

    def add_stage(self) -> bool:
        """False if there is none left."""
        stage, self._outlets, first_arc = next(self._stages, []), {}, len(self._arcs)
        for placed in stage:
            with _at_node(placed.step):
                self._add_node(placed)
        while not stage and self._transfers.side_files:
            side_file = self._transfers.side_files.pop(0)
            with _at_node(side_file.step):
                self._transfers.bring_back(side_file)
        self._choose_backends(first_arc)
        return bool(stage) or len(self._arcs) > first_arc

    def _add_node(self, placed: Placement) -> None:
        """Parents come before their children."""
        id, made = placed.step.id, self.made
        if file := self.staging.ready.get(id):  # it need not run, but its output is wanted
            counts = counting(placed.step, (), file.content.order)
            made.main[id] = self._add(placed.step, HERE, None, stdin=file.path, **counts)
        else:
            made.main[id] = self._add_work(placed)
        step, self._outlets[id] = made.steps[id], made.main[id]
        if copy := self.staging.copies.get(id):
            argv = copy.path, str(copy.limit or ""), "drain" if copy.drains else ""
            fields = {"entry": COPIER, "argv": argv, "role": "copying its output"}
            self._outlets[id] = self._add(step, HERE, made.main[id], **fields)
            made.outputs[id] = made.outputs[id]._replace(path=copy.path)
        viewed = (self._probe.job.sequence, step.id) in self._options.view
        if step.id in self.staging.delivered and not step.is_plot:
            self._add_output(step, made.outputs[id].content, viewed)
        if viewed and self._options.preview:
            self._cut_short(step)

    def _add_work(self, placed: Placement) -> int:
        """The node's own task, and those that bring it its input."""
        step, host, made, probe = placed.step, placed.host, self.made, self._probe
        if step.joins:
            step = step.with_joins({id: self.made.outputs[id].path for id in step.joins})
        inputs.check_trace_files(probe, made, step, host)
        made.warnings[step.id] += travel.check_namesakes(probe, host, step)
        if step.parent < 0:
            source = inputs.root_source(probe, made, step)
        else:
            source = made.outputs[step.data_source]
        given = source.content if source else None
        if self._facts[host].has_numpy:
            step = segy_flow.stand_in(step, self._options.apps, bool(given and given.origin))
        placed, made.steps[step.id] = placed._replace(step=step), step
        made.warnings[step.id] += segy_flow.writer_warnings(step)
        # An ordinary command gets what it would in a local run.
        order = self._facts[HERE if step.program.origin == "path" else host].order
        wiring = wire(step, self._root, given, order, self._facts[host].has_numpy)
        content = wiring.output
        if tape := segy_flow.tape_of(step):
            at = travel.holder(probe, host, step, tape)
            if source and source.name == tape:
                at = source.host
            content = content._replace(origin=inputs.tape_headers(probe, made, step, at, tape))
        made.outputs[step.id] = output_of(step.id, content)

        made.first[step.id] = len(self._tasks)
        feeder, stdin = self._outlets.get(step.parent), ""
        if step.data_source != step.parent:
            feeder = None
        elif source and feeder is None:
            made.inputs[step.id], stdin = source, source.path
            screens_here = wiring.screen and not self._facts[host].has_numpy
            if wiring.decodes or wiring.reorders or screens_here or source.host != host:
                feeder, stdin = self._add_reader(step, source, wiring), ""
        if wiring.reorders and feeder is not None:
            feeder = self._add_reordering(step, host, feeder, order)
        if wiring.screen:
            fields = {"entry": SCREEN, "argv": wiring.screen, "stdin": stdin, "writes": "unknown"}
            feeder, stdin = self._add(step, host, feeder, role="checking input", **fields), ""

        if step.is_plot:
            return self._add_plot(step, wiring, feeder, stdin)
        own = counting(step, self._children[step.id], order)
        own |= {"stdin": stdin, "stderr_to_stdout": step.command.stderr_to_stdout}
        if step.forkmerge is not None:
            return self._add_forkmerge(placed, order, feeder, own)
        return self._add_process(step, host, feeder, order, own | self._program(placed, wiring))

    def _add_process(
        self, step: Step, host: str, feeder: int | None, order: str, fields: dict[str, Any]
    ) -> int:
        """A task that runs the step's words. It waits for its copies of outputs and files."""
        argv, copies = fields.pop("argv"), []
        for id in step.joins:
            file = self.made.outputs[id]
            content = file.content
            reorders = content.order != order if content.sure else file.path in step.trace_files
            # A program that nobody has described might change the file, which others read too.
            if host != HERE or reorders or not step.complete:
                task = self._add(step, HERE, None, role=f"reading {file.name}", stdin=file.path)
                if reorders:
                    task = self._add_reordering(step, host, task, order)
                path = self.staging.new_path(host, self.made.steps[id])
                copies.append(self._add(step, host, task, role=f"copying {file.name}", stdout=path))
                argv = tuple(word.replace(file.path, path) for word in argv)
        argv, senders = self._transfers.arrange(step, host, argv)
        copies += senders
        return self._add(step, host, feeder, argv=tuple(argv), after=tuple(copies), **fields)

    def _cut_short(self, viewed: Step) -> None:
        """The last task copies the node's output to its spool. Make it the filter, if that pays."""
        if source := preview.large_source(viewed, self.made.steps, self.made.inputs):
            last = self._tasks[-1]
            argv = (last.stdout, source, str(preview.LARGE_BYTES), self._probe.hosts_file)
            self._tasks[-1] = last._replace(entry=self._options.preview, argv=argv)

    def _add(self, step: Step, host: str, feeder: int | None, **fields: Any) -> int:
        """A new task, which reads what the task `feeder` writes."""
        if fields.get("entry") in NEED_NUMPY and not self._facts[host].has_numpy:
            if feeder is None:
                name = self._probe.names[host]
                raise UserError(f"host {name} needs numpy for {fields['role']}; {REMEDY}")
            host = HERE
        self._tasks.append(Task(step.id, host, self._facts[host].cwd, **fields))
        task = len(self._tasks) - 1
        if feeder is not None:
            self._arcs.append(Arc(feeder, task))
        return task

    def _choose_backends(self, first: int) -> None:
        """For the arcs from this index on that join two hosts."""
        agent, machine, pairs = self._probe.agent, self._probe.machine, {}
        for number, arc in enumerate(self._arcs[first:], first):
            ends = [self._tasks[arc.target].host, self._tasks[arc.source].host]
            if ends[0] != ends[1]:
                # The far end listens, so that the user's machine need open no port to the network.
                listener, caller = sorted(ends, key=lambda h: agent(h).interface.startswith("127."))
                pairs[number, listener] = agent(listener), agent(caller)
        self.made.notes += machine.find_crossings(pairs.values())
        for (number, listener), pair in pairs.items():
            backend, address, _ = machine.crossings[pair]
            arc = self._arcs[number]
            self._arcs[number] = arc._replace(backend=backend, listener=listener, address=address)

    def _add_reader(self, step: Step, source: DataFile, wiring: Wiring) -> int:
        role = f"reading {source.name}"
        if not wiring.decodes:
            return self._add(step, source.host, None, role=role, stdin=source.path)
        argv = [source.path, wiring.order]
        if wiring.decodes == "dff":  # whose sections may lie on the hosts of the user's host file
            argv.append(self._probe.hosts_file if source.host == HERE else "")
        decoder = {"entry": DECODERS[wiring.decodes], "argv": tuple(argv)}
        traces = {"writes": "even", "order": wiring.order}
        return self._add(step, source.host, None, role=role, **decoder, **traces)

    def _add_reordering(self, step: Step, host: str, feeder: int | None, order: str) -> int:
        fields = {"entry": TO_ORDER, "argv": (order,), "writes": "unknown"}
        return self._add(step, host, feeder, role="converting the byte order", **fields)

    def _environment(self, step: Step, host: str, order: str) -> dict[str, str]:
        env = {**self._facts[host].env, **step.command.env, "TKDSU_BYTE_ORDER": order}
        if "PATH" in step.command.env and "CWPROOT" in env:
            env["PATH"] += f"{os.pathsep}{env['CWPROOT']}/bin"
        return env

    def _program(self, placed: Placement, wiring: Wiring) -> dict[str, Any]:
        """The fields of a task that runs one copy."""
        step, program = placed.step, placed.step.program
        at = travel.holder(self._probe, placed.host, step, params.par_file(step.args))
        arguments = self._probe.arguments(at, step)
        env = self._environment(step, placed.host, wiring.order)
        if program.name == segy_flow.WRITER:
            env |= segy_flow.environment(wiring.output.origin, wiring.output.history)
        return {
            "argv": command_line(program, arguments, self._facts[placed.host].buffers),
            "entry": HARNESS if program.entry else "",
            "preload": program.entry,
            "env": env,
            "stdout": os.devnull if wiring.drains else "",  # a reader that never leaves
            "seeks_stdin": program.seeks_stdin,
            "seeks_stdout": program.seeks_stdout,
        }

    def _add_forkmerge(
        self, placed: Placement, order: str, feeder: int | None, own: dict[str, Any]
    ) -> int:
        step, record, numbers = placed.step, PROGRAMS[FORKMERGE], placed.copies
        far = [host for host, n in numbers.items() if host != placed.host for _ in range(n)]

        def add(host: str, feeder: int | None, lanes: str, fields: dict[str, Any]) -> int:
            number = [f"n={numbers[host]}"] if numbers else []
            words = (*(step.forkmerge or ()), *number, step.app, *step.args)
            start: dict[str, Any] = {"entry": record.entry, "argv": words}
            if step.program.entry:  # only then is the harness worth the time that it takes to load
                start = {"entry": HARNESS, "argv": (FORKMERGE, *words), "preload": record.entry}
            start["env"] = env = self._environment(step, host, order)
            env[APPS_VARIABLE] = APPS_OF_ORIGIN.get(step.program.origin, "auto")
            env[LANES_VARIABLE] = lanes
            return self._add_process(step, host, feeder, order, fields | start)

        task = add(placed.host, feeder, str(len(far)), own)
        for host in far:
            copy = add(host, None, FAR_COPY, {"role": "running a copy"})
            self._arcs += [Arc(task, copy, lane=True), Arc(copy, task, lane=True)]
        return task

    def _plot_spool(self, step: Step, app: str) -> Spool:
        self._scratch = self._scratch or self._probe.scratch(HERE)
        return Spool(step.id, app, os.path.join(self._scratch, f"{step.id}.su"), ())

    def _add_plot(self, step: Step, wiring: Wiring, feeder: int | None, stdin: str) -> int:
        words = params.read_par_files(step.args, step.cwd)  # by now the file must be there
        spool = self._plot_spool(step, os.path.basename(step.app))
        task = self._add(step, HERE, feeder, stdin=stdin, stdout=spool.path)
        env = self._environment(step, HERE, wiring.order)
        draws = drawing.window_task(step, self._facts[HERE].cwd, env, spool.path)
        if drawing.is_drawn_by_su(step, self._options):
            draws = draws._replace(argv=(step.program.path, *self._probe.arguments(HERE, step)))
            self.made.windows[task] = drawing.su_window(step, words, draws)
        else:
            plot = drawing.for_viewer(step, words, spool.path)
            spool = spool._replace(plot=plot)
            if drawing.needs_own_viewer(step, words, self._options, self._followed):
                draws = draws._replace(argv=(spool.app, *plot), entry=HARNESS)
                self.made.windows[task] = drawing.PlotWindow(draws, takes_picks=True)
        self.made.spools[task] = spool
        return task

    def _add_output(self, step: Step, content: Content, viewed: bool) -> None:
        """Bring a node's output to its file, or to a spool if it has none."""
        name, task = step.command.stdout, self._outlets[step.id]
        spool, file_order = None, ""
        write: Write
        if name is None or name in ("/dev/stdout", "/dev/fd/1"):
            spool = Spool(step.id, step.app, self._printed_path(step), None)
            if viewed and (content.traces or step.program.name == "suchart"):
                spool = self._plot_spool(step, step.app)
            host, path, write = HERE, spool.path, "direct"
        else:
            host = self._file_host(step, self._tasks[task].host)
            path = self._probe.path(host, name)
            write = "append" if step.command.append else "replace"
            if path.startswith("/proc/") or lent_descriptor(path):  # a file that the user has open
                write = "direct"
            may_be_traces = step.program.writes == "unknown" and name.endswith(".su")
            joins_traces = step.command.append and (content.sure or may_be_traces)
            file_order = self._probe.call(host, examine_output, path, joins_traces)

        role = f"writing {name or 'its output'}"
        order = file_order or self._facts[host].order
        may_differ = content.order != order if content.sure else bool(file_order)
        if becomes_segy(step):
            argv = ("traces" if content.sure else "any",)
            env = segy_flow.environment(content.origin, content.history)
            task = self._add(step, host, task, role=role, entry=TO_SEGY, argv=argv, env=env)
        elif may_differ and name != os.devnull:
            task = self._add_reordering(step, host, task, order)
        if self._tasks[task].host != host or viewed:
            task = self._add(step, host, task, role=role)
        turn = self._turns[step.id]
        self._tasks[task] = self._tasks[task]._replace(stdout=path, write=write, turn=turn)
        if spool:
            self.made.spools[task] = spool
        elif write != "direct" and path != os.devnull:
            self.made.redirected.append(task)

    def _file_host(self, step: Step, nearest: str) -> str:
        """The host that keeps a node's `>` file."""
        if step.command.stdout == os.devnull:
            return nearest
        return HERE if self._options.trial else self._probe.pins.get(step.id, HERE)


@contextlib.contextmanager
def _at_node(step: Step) -> Iterator[None]:
    """Give an error the node's place, if it has none."""
    try:
        yield
    except UserError as error:
        raise type(error)(error.message, error.place or step.command.place) from None
