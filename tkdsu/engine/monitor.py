"""One job while it runs: starting it on its hosts, following their news, and ending it."""

from __future__ import annotations

import contextlib
import functools
import os
import time
from collections.abc import Callable
from typing import NamedTuple

from tkdsu.agent import protocol
from tkdsu.agent.plan import HERE
from tkdsu.disk import is_device
from tkdsu.disk.inherited import open_own, own_file
from tkdsu.engine import counts, job_end
from tkdsu.engine.commit import commit_job
from tkdsu.engine.events import Event, Failure, describe_exit
from tkdsu.engine.job_state import JobState
from tkdsu.engine.logs import Entry, LogWriter, tail
from tkdsu.errors import UserError, WorkError, explain
from tkdsu.hosts.client import Lost, new_topic
from tkdsu.hosts.messages import Refusal
from tkdsu.plan.planner import JobPlan


class Monitor:
    """Agents' threads only log and `post`. All else happens in the thread that runs the flow."""

    def __init__(
        self,
        planned: JobPlan,
        log: LogWriter,
        began: float,
        emit: Callable[[Event], None],
        post: Callable[[Callable[[], None]], None],
    ) -> None:
        """`post` has a function called in the thread that runs the flow."""
        self.planned = planned
        self.state = JobState(planned, log, emit)
        self.status = "running"  # then ok, failed or stopped
        self.failure: Failure | None = None
        self._log, self._began, self._emit, self._post = log, began, emit, post
        self._number = new_topic()
        self._agents = planned.agents
        self._log_files = {node.id: [node.log] for node in self.state.nodes.values()}

    def start(self) -> None:
        try:
            self._create_logs()
            listeners = self._prepare_hosts()
        except (UserError, OSError) as error:
            self.end("failed", Failure(explain(error)))
            return
        for agent in self._agents.values():
            agent.tell(protocol.Start(self._number, listeners), self._number)

    def release(self) -> None:
        """The files of its `held` steps are whole now."""
        if self.status == "running":
            self._agents[HERE].tell(protocol.Release(self._number), self._number)

    def end(self, status: str, failure: Failure | None = None) -> None:
        if self.status != "running":
            return
        if status != "ok":
            self._stop_tasks()
            for node in self.state.nodes.values():
                was_cut = node.status == "ok" and node.exit_code
                if was_cut or node.status in ("waiting", "running"):
                    self.state.change(node.id, status="stopped")
        for agent in self._agents.values():
            agent.forget(self._number)
        self.status, self.failure = status, failure

    def _create_logs(self) -> None:
        for command in self.planned.job.commands:
            open(self.state.nodes[command.id].log, "ab").close()
            if command.stderr:
                path = os.path.join(self.planned.steps[command.id].cwd, own_file(command.stderr))
                appends = command.stderr_append or is_device(command.stderr)
                open(path, "ab" if appends else "wb", opener=open_own).close()
                self._log_files[command.id].append(path)

    def _prepare_hosts(self) -> list[tuple[int, str, str]]:
        """Hand each host the plan, all at once. Gives the listeners that Start needs."""
        answers = {}
        for host, agent in self._agents.items():
            agent.listen(functools.partial(self._hear, host), self._number)
            request = protocol.Prepare(self._number, self.planned.plan, host, agent.interface)
            answers[host] = agent.ask(request)
        return [
            (arc, address, self._agents[host].address)
            for host, answer in answers.items()
            for arc, address in answer()
        ]

    def _hear(self, host: str, news: NamedTuple) -> None:
        """In the agent's thread, so that a failure finds the log and the dry tasks up to date."""
        match news:
            case protocol.TaskSaid(index, text):
                node = self.state.tasks[index].node
                tags = self._tags(node)._replace(host=self.planned.host_names[host])
                self._log.stderr(tags, self._log_files[node], text)
            case protocol.TaskDry(index):
                self.state.empty.add(index)
            case _:
                self._post(functools.partial(self._handle, host, news))

    def _handle(self, host: str, news: NamedTuple) -> None:
        if self.status != "running":
            return
        match news:
            case protocol.TaskStarted(index):
                self._task_started(index)
            case protocol.Progress():
                self._progress(news)
            case protocol.TaskEnded():
                self._task_ended(news)
            case protocol.TaskFault(index, reason):
                self._task_failed(index, reason)
            case protocol.JobReset():
                self.end("stopped")
            case Refusal(reason):  # of Start
                self.end("failed", Failure(f"host {self.planned.host_names[host]}: {reason}"))
            case Lost(reason):
                for task in self.state.tasks:
                    if task.host == host and self.state.unfinished[task.node]:
                        self.state.change(task.node, status="failed")
                self.end("failed", Failure(reason))

    def _task_started(self, index: int) -> None:
        if not self.state.is_main(index):
            return
        node = self.state.tasks[index].node
        self.state.change(node, status="running", start=self._now())
        program = self.planned.steps[node].program
        if self.planned.steps[node].stored:
            self._record(node, "info", "not run: its result is there already")
        elif self.state.nodes[node].origin in ("su", "path") and program.path:
            self._record(node, "info", f"started {program.path}")
        else:
            self._record(node, "info", f"started the built-in {program.name}")

    def _progress(self, progress: protocol.Progress) -> None:
        state = self.state
        self._log.catch_up()
        state.shares_read.update(progress.shares_read)
        for index, size, traces in sorted(progress.counts):  # parents first
            state.traces[index] = traces
            if state.is_main(index) and index not in state.ended:
                node = state.tasks[index].node
                elapsed = self._running_time(node)
                state.change(node, bytes_out=size, traces_out=traces, elapsed=elapsed)
                state.change(node, done=counts.share_done(state, node))

    def _task_ended(self, ended: protocol.TaskEnded) -> None:
        state, index = self.state, ended.task
        node = state.tasks[index].node
        self._take_figures(node, ended)
        is_plot = self.planned.steps[node].program.display and index in self.planned.spools
        if ended.failed:
            self._task_failed(index, describe_exit(ended.exit_code))
        elif is_plot and not ended.bytes_out:
            self._task_failed(index, "there is nothing to draw")
        else:
            state.unfinished[node].remove(index)
            if not state.unfinished[node]:
                self._node_finished(node)
            if len(state.ended) == len(state.tasks):
                self._succeed()

    def _take_figures(self, node: int, ended: protocol.TaskEnded) -> None:
        state = self.state
        state.ended[ended.task] = ended
        state.change(node, cpu=state.nodes[node].cpu + ended.cpu)
        if state.is_main(ended.task):
            state.change(
                node,
                exit_code=ended.exit_code,
                elapsed=ended.elapsed,
                bytes_out=ended.bytes_out,
                traces_out=ended.traces_out,
            )

    def _node_finished(self, node: int) -> None:
        self.state.change(node, status="ok", done=1.0)
        self._log.flush(node)
        state = self.state.nodes[node]
        early = ", when its reader had had enough" if state.exit_code else ""
        text = f"finished{early}: {state.elapsed:.2f} s, {state.output_text} out"
        self._record(node, "info", text)

    def _task_failed(self, index: int, why: str) -> None:
        node = self.state.tasks[index].node
        self.state.change(node, status="failed", elapsed=self._running_time(node))
        self._stop_tasks()  # first, so that the log has the task's last words
        cause = job_end.failure_cause(self.state, index, why)
        self._log.flush(node)
        self._record(node, "error", cause.replace("\n", " "))
        log = self.state.nodes[node].log
        self.end("failed", Failure(cause, tuple(tail(log)), log))

    def _succeed(self) -> None:
        try:
            self._commit()
        except UserError as error:
            self.end("failed", Failure(str(error)))
            return
        self.end("ok")
        for remark in job_end.remarks(self.state):
            self._emit(remark)
        for shown in job_end.to_show(self.state):
            self._emit(shown)

    def _commit(self) -> None:
        hosts = {task.host for task in self.state.tasks if task.write != "direct"}
        writers = [agent for host, agent in self._agents.items() if host in hosts]
        others = [agent for host, agent in self._agents.items() if host not in hosts]
        commit_job(self._number, writers, others)

    def _stop_tasks(self) -> None:
        answers = [agent.ask(protocol.Stop(self._number)) for agent in self._agents.values()]
        for answer in answers:
            with contextlib.suppress(WorkError):  # a lost agent ends its own tasks
                answer()

    def _now(self) -> float:
        return time.monotonic() - self._began

    def _running_time(self, node: int) -> float:
        return self._now() - self.state.nodes[node].start

    def _tags(self, node: int) -> Entry:
        state = self.state.nodes[node]
        return Entry(0, state.host, state.sequence, node, state.app, "", "")

    def _record(self, node: int, level: str, text: str) -> None:
        self._log.add(self._tags(node)._replace(time=time.time(), level=level, text=text))
