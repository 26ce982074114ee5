"""One job while it runs: starting its shares, following its nodes, and naming what went wrong."""

from __future__ import annotations

import contextlib
import functools
import os
import time
from collections.abc import Callable

from tkdsu.agent.plan import own_file
from tkdsu.engine.events import Event, NodeState, Notice, Picture, Printed, describe_exit
from tkdsu.engine.logs import Entry, LogWriter, file_name, tail
from tkdsu.errors import UserError, WorkError, explain
from tkdsu.hosts.client import new_topic
from tkdsu.hosts.service import Message
from tkdsu.plan.planner import JobPlan
from tkdsu.text import size_text


def _is_binary(path: str) -> bool:
    with open(path, "rb") as file:
        return any(b"\0" in data for data in iter(lambda: file.read(1 << 20), b""))


class Monitor:
    """Agents' threads only log and `post`. All else happens in the thread that runs the flow."""

    def __init__(
        self,
        planned: JobPlan,
        log: LogWriter,
        began: float,
        emit: Callable[[Event], None],
        post: Callable[[Monitor, Message], None],
    ) -> None:
        self.planned, self.plan, self.steps = planned, planned.plan, planned.steps
        self.job, self._log, self._began = planned.job, log, began
        self._emit, self._post = emit, post
        self.status, self.message = "running", ""
        self.windows: list[int] = []  # tasks whose pictures are for SU's own programs to show
        self._topic = new_topic()
        self._agents = planned.agents
        self._ended: dict[int, Message] = {}
        self._empty: set[int] = set()  # tasks that ended well, yet wrote nothing
        self._left: dict[int, set[int]] = {command.id: set() for command in self.job.commands}
        for index, task in enumerate(self.plan.tasks):
            self._left[task.node].add(index)
        self.nodes: dict[int, NodeState] = {}
        self.log_files: dict[int, list[str]] = {}
        for each in self.job.commands:
            path = os.path.join(log.folder, file_name(self.job.sequence, each.id, each.app, "log"))
            drawn = planned.main[each.id] in planned.spools.keys() - planned.su_plots.keys()
            program = self.steps[each.id].program
            self.log_files[each.id] = [path]
            self.nodes[each.id] = NodeState(
                self.job.sequence,
                each.id,
                each.app,
                planned.host_names[self.plan.tasks[planned.main[each.id]].host],
                log=path,
                origin="builtin" if drawn and program.display else program.origin,
                parent=each.parent,
            )

    def start(self) -> None:
        try:
            self._create_logs()
            for host, agent in self._agents.items():
                agent.listen(functools.partial(self._hear, host), self._topic)
            answers = {
                host: agent.ask(
                    "prepare", job=self._topic, plan=self.plan, host=host, interface=agent.interface
                )
                for host, agent in self._agents.items()
            }
            addresses = {
                number: [address, self._agents[host].address]
                for host, answer in answers.items()
                for number, address in answer().items()
            }
        except (UserError, OSError) as error:
            self.end("failed", explain(error))
            return
        for agent in self._agents.values():
            agent.tell("start", self._topic, addresses=addresses)

    def _create_logs(self) -> None:
        for each in self.job.commands:
            open(self.nodes[each.id].log, "ab").close()
            if each.stderr:
                path = os.path.join(self.steps[each.id].cwd, own_file(each.stderr))
                open(path, "ab" if each.stderr_append or "/dev/" in each.stderr else "wb").close()
                self.log_files[each.id].append(path)

    def tags(self, node: int, host: str | None = None) -> Entry:
        state = self.nodes[node]
        return Entry(0, host or state.host, state.sequence, node, state.app, "", "")

    def _record(self, node: int, level: str, text: str) -> None:
        self._log.add(self.tags(node)._replace(time=time.time(), level=level, text=text))

    def _hear(self, host: str, message: Message) -> None:
        if "log" in message:
            node = self.plan.tasks[message["task"]].node
            tags, text = (
                self.tags(node, self.planned.host_names[host]),
                message["log"].encode("latin-1"),
            )
            self._log.stderr(tags, self.log_files[node], text)
        elif "dry" in message:
            self._empty.add(message["task"])
        else:
            self._post(self, message | {"host": host})

    def _change(self, node: int, **changes: object) -> None:
        state = self.nodes[node]._replace(**changes)  # type: ignore[arg-type]
        if state != self.nodes[node]:
            self.nodes[node] = state
            self._emit(state)

    def _now(self) -> float:
        return time.monotonic() - self._began

    def handle(self, message: Message) -> None:
        if self.status != "running":
            return
        if "lost" in message:
            for node in {task.node for task in self.plan.tasks if task.host == message["host"]}:
                if self._left[node]:
                    self._change(node, status="failed")
            self.end("failed", message["lost"])
        elif "reset" in message:
            self.end("stopped")
        elif "error" in message:
            self.end(
                "failed", f"host {self.planned.host_names[message['host']]}: {message['error']}"
            )
        elif "progress" in message:
            for index, size in message["progress"]:
                state = self.nodes[self.plan.tasks[index].node]
                if self.planned.main[state.id] == index and index not in self._ended:
                    self._change(state.id, bytes_out=size, elapsed=self._now() - state.start)
        elif "task" in message:
            self._task_news(message["task"], message)

    def _task_news(self, index: int, message: Message) -> None:
        node = self.plan.tasks[index].node
        if "fault" in message:
            self._fail(index, message["fault"])
        elif "ended" in message:
            self._task_ended(index, message["ended"])
        elif self.planned.main[node] == index:
            self._change(node, status="running", start=self._now())
            program = self.steps[node].program
            which = program.path if self.nodes[node].origin in ("su", "path") else ""
            self._record(node, "info", f"started {which or f'the built-in {program.name}'}")

    def _task_ended(self, index: int, facts: Message) -> None:
        node = self.plan.tasks[index].node
        self._ended[index] = facts
        if not (facts["exit"] or facts["bytes"] or facts.get("estimate")):
            self._empty.add(index)
        self._change(node, cpu=self.nodes[node].cpu + facts.get("cpu", 0))
        if self.planned.main[node] == index:
            self._change(
                node, exit_code=facts["exit"], elapsed=facts["elapsed"], bytes_out=facts["bytes"]
            )
            self._correct_estimate(node, facts)
        if facts["exit"] and not facts["cut"]:
            self._fail(index, describe_exit(facts["exit"]))
            return
        if self.steps[node].program.display and index in self.planned.spools and not facts["bytes"]:
            self._fail(index, "there is nothing to draw")
            return
        self._left[node].remove(index)
        if not self._left[node]:
            self._change(node, status="ok")
            self._log.flush()
            state = self.nodes[node]
            early = ", when its reader had had enough" if state.exit_code else ""
            text = f"finished{early}: {state.elapsed:.2f} s, {size_text(state.bytes_out)} out"
            self._record(node, "info", text)
        if len(self._ended) == len(self.plan.tasks):
            self._commit()

    def _correct_estimate(self, node: int, facts: Message) -> None:
        """A writer's count includes its temporary files; it cannot exceed what its reader read."""
        parent = self.nodes.get(self.nodes[node].parent)
        theirs = self._ended.get(self.planned.main[parent.id], {}) if parent else {}
        if parent and parent.origin == "su" and theirs.get("estimate") and facts.get("read"):
            self._change(parent.id, bytes_out=min(parent.bytes_out, facts["read"]))

    def _dry(self, node: int) -> NodeState | None:
        """The first node above this one that ended well, yet wrote nothing."""
        found, state = None, self.nodes.get(self.nodes[node].parent)
        while state and self.planned.main[state.id] in self._empty:
            found, state = state, self.nodes.get(state.parent)
        return found

    def _label(self, node: int) -> str:
        sequence = f" of sequence {self.job.sequence}" if self.job.sequence > 1 else ""
        return f"node {node}{sequence} ({self.nodes[node].app})"

    def _fail(self, index: int, why: str) -> None:
        task = self.plan.tasks[index]
        self._change(task.node, status="failed", elapsed=self._now() - self.nodes[task.node].start)
        self._halt()
        where = (
            f" on {self.planned.host_names[task.host]}" if len(self.planned.host_names) > 1 else ""
        )
        doing = f" while {task.role}" if task.role else ""
        place = next(each.place for each in self.job.commands if each.id == task.node)
        text = f"{self._label(task.node)} failed{where}{doing}: {why}"
        lines = [f"{place}: {text}" if place and place.line else text]
        if self.steps[task.node].program.reads != "nothing" and (dry := self._dry(task.node)):
            lines.append(f"It got no traces: {self._label(dry.id)} produced none.")
        self._log.flush()
        self._record(task.node, "error", " ".join(lines))
        path = self.nodes[task.node].log
        lines += [f"  | {line}" for line in tail(path)]
        self.end("failed", "\n".join([*lines, f"Its log is {path}"]))

    def _commit(self) -> None:
        writers = {task.host for task in self.plan.tasks if task.write != "direct"}
        try:
            for host in sorted(self._agents, key=lambda host: host not in writers):
                self._agents[host].ask("commit", job=self._topic)()
        except UserError as error:
            self.end("failed", str(error))
            return
        self.end("ok")
        for each in self.job.commands:
            if not each.stderr and (lines := tail(self.nodes[each.id].log, 5)):
                self._emit(
                    Notice("info", "\n  | ".join([f"{self._label(each.id)} said:", *lines]), False)
                )
            if self.nodes[each.id].exit_code:
                for name in self.steps[each.id].growing_files:
                    text = (
                        f"{name} may be cut short: the reader of {self._label(each.id)} left early"
                    )
                    self._emit(Notice("warning", text))
        for index, task in enumerate(self.plan.tasks):
            empty = task.write != "direct" and task.stdout != os.devnull
            empty = empty and not self._ended[index]["bytes"]
            if empty and self.steps[task.node].program.writes == "traces":
                source = self._label((self._dry(task.node) or self.nodes[task.node]).id)
                self._emit(
                    Notice("warning", f"{task.stdout} got no traces: {source} produced none")
                )
        for index, shown in self.planned.spools.items():
            if index in self.planned.su_plots:
                self.windows.append(index)
            elif shown.plot is not None:
                self._emit(
                    Picture(self.job.sequence, shown.node, shown.app, shown.plot, shown.path)
                )
            elif self._ended[index]["bytes"]:
                binary = _is_binary(shown.path)
                self._emit(Printed(self.job.sequence, shown.node, shown.app, shown.path, binary))

    def _halt(self) -> None:
        answers = [agent.ask("stop", job=self._topic) for agent in self._agents.values()]
        for answer in answers:
            with contextlib.suppress(WorkError):  # a lost agent ends its own tasks
                answer()

    def end(self, status: str, message: str = "") -> None:
        if self.status != "running":
            return
        if status != "ok":
            self._halt()
            for node, state in self.nodes.items():
                cut = state.status == "ok" and state.exit_code
                if cut or state.status in ("waiting", "running"):
                    self._change(node, status="stopped")
        for agent in self._agents.values():
            agent.forget(self._topic)
        self.status, self.message = status, message
