"""The fork server that starts an agent's processes, and outlives the agent to end them.

It has no threads, so it can fork safely, and it imports numpy once for all built-in nodes.
Whichever of the two processes survives the other kills the nodes and removes unfinished files,
and a commit that has begun is finished.
"""

from __future__ import annotations

import contextlib
import errno
import fcntl
import json
import os
import resource
import select
import signal
import socket
import sys
import termios
import threading
from collections.abc import Callable, Collection, Iterator, Sequence
from typing import Any, NamedTuple, NoReturn

from tkdsu.agent.outputs import commit_drafts
from tkdsu.disk import remove
from tkdsu.entries import exit_status, find
from tkdsu.errors import UserError, explain
from tkdsu.text import say

MOST_FDS = 250  # that one message may carry
ENDINGS = (signal.SIGTERM, signal.SIGHUP, signal.SIGINT)
PR_SET_PDEATHSIG, PR_SET_NAME = 1, 15


class Exit(NamedTuple):
    code: int  # minus the signal's number if one ended it
    cpu: float


def kill_sessions(leaders: Collection[int]) -> None:
    """Kill processes that lead sessions, and all that they started, in whatever group."""
    for pid in leaders:
        with contextlib.suppress(OSError):
            os.killpg(pid, signal.SIGKILL)
    for pid in _all_pids() if leaders else []:
        with contextlib.suppress(OSError):
            if pid in leaders or os.getsid(pid) in leaders:
                os.kill(pid, signal.SIGKILL)


def _all_pids() -> list[int]:
    with contextlib.suppress(OSError):
        if sys.platform == "linux":  # where this is quicker than loading psutil
            return [int(name) for name in os.listdir("/proc") if name.isdecimal()]
        import psutil

        return list(psutil.pids())
    return []


def become(
    argv: Sequence[str], entry: str, fds: Sequence[int], first: Callable[[], None] = lambda: None
) -> NoReturn:
    """In a new child: take `fds` as 0, 1, 2, ..., call `first`, then be the program."""
    status = 1
    try:
        # Move them out of the way first, since one may have the number that another is to take.
        moved = [fcntl.fcntl(fd, fcntl.F_DUPFD, len(fds)) for fd in fds]
        for number, fd in enumerate(moved):
            os.dup2(fd, number)
        os.closerange(len(fds), min(os.sysconf("SC_OPEN_MAX"), 1 << 16))
        first()
        if entry:
            status = exit_status("tkdsu", lambda: find(entry)(list(argv)))
        else:
            for ignored in (signal.SIGPIPE, signal.SIGXFSZ):  # by Python, and so by what it starts
                signal.signal(ignored, signal.SIG_DFL)
            try:
                os.execv(argv[0], list(argv))
            except OSError as error:
                if error.errno != errno.ENOEXEC:  # a script with no #! line, as some of SU's are
                    raise
                os.execv("/bin/sh", ["sh", *argv])
    except OSError as error:
        status = 126
        say(f"cannot start {argv[0]}: {explain(error)}")
    except SystemExit as error:
        status = error.code if isinstance(error.code, int) else int(bool(error.code))
    except BaseException:
        sys.excepthook(*sys.exc_info())
    finally:
        with contextlib.suppress(OSError):
            sys.stderr.flush()
        os._exit(status)


class Spawner:
    """The agent's handle on the server. Make it before any thread starts."""

    def __init__(self) -> None:
        self._socket, theirs = socket.socketpair()
        self._receipts, receipts = os.pipe()
        self._lock = threading.RLock()
        self._killed: set[int] = set()  # jobs
        self._commit_lock = threading.Lock()
        self.unfinished: set[str] = set()
        self.pid = os.fork()
        if not self.pid:
            try:
                os.setpgid(0, 0)  # to outlive a signal to the agent's whole group, and tidy up
                os.closerange(3, theirs.fileno())  # the link, and the agent's end of the socket
                _Server(theirs, receipts).serve()
            finally:
                os._exit(0)
        theirs.close()
        os.close(receipts)

    def _send(self, op: str, *arguments: Any, fds: Sequence[int] = ()) -> None:
        """One order at a time: macOS refuses to pass descriptors once 8 KiB are queued."""
        body = json.dumps([op, *arguments]).encode()
        with self._lock:
            socket.send_fds(self._socket, [len(body).to_bytes(4, "big")], fds)
            self._socket.sendall(body)
            if not os.read(self._receipts, 1):
                raise BrokenPipeError(errno.EPIPE, "the fork server has gone")

    def spawn(self, job: int, spec: dict[str, Any], status: int, fds: Sequence[int]) -> None:
        """Start a process. Two JSON lines come down `status`: its id, and later how it ended."""
        with self._lock:
            if job not in self._killed:
                self._send("spawn", job, spec, fds=[status, *fds])

    def kill(self, job: int) -> None:
        self._killed.add(job)
        self._send("kill", job)

    def track(self, path: str, unfinished: bool = True) -> None:
        """Have `path` removed when the agent ends, or no longer."""
        if unfinished:
            self.unfinished.add(path)
            self._send("track", path)
        else:
            self.unfinished.discard(path)
            self._send("forget", path)

    @contextlib.contextmanager
    def committing(self, drafts: list[list[Any]]) -> Iterator[None]:
        """Meanwhile the agent does not end by choice. If it is killed, the server carries on."""
        with self._commit_lock:
            with contextlib.suppress(OSError):
                self._send("committing", drafts)
            try:
                yield
            finally:
                with contextlib.suppress(OSError):
                    self._send("committing", [])

    def wait(self) -> None:
        """Return once the server has gone."""
        with contextlib.suppress(OSError):
            self._socket.recv(1)

    def close(self) -> None:
        self._commit_lock.acquire()  # for good, so that no commit begins as the agent ends
        with contextlib.suppress(OSError):
            self._socket.shutdown(socket.SHUT_WR)
            os.waitpid(self.pid, 0)
        for path in self.unfinished.copy():
            remove(path)


class _Server:
    def __init__(self, agent: socket.socket, receipts: int) -> None:
        self.agent = agent
        self.receipts = receipts  # gets a byte for each order that has been read
        self.jobs: dict[int, int] = {}  # of each session that may have a process left
        self.status: dict[int, int] = {}  # where to report on each running child
        self.unfinished: set[str] = set()
        self.committing: list[list[Any]] = []
        self.open_files = resource.getrlimit(resource.RLIMIT_NOFILE)
        self.prctl: Callable[..., int] | None = None
        if sys.platform == "linux":
            with contextlib.suppress(ImportError):
                import ctypes

                self.prctl = ctypes.CDLL(None).prctl
                self.prctl(PR_SET_NAME, b"tkdsu-spawner")  # so that it outlives `killall tkdsu`

    def serve(self) -> None:
        allow_many_files()
        wake, waker = os.pipe()
        os.set_blocking(waker, False)
        signal.set_wakeup_fd(waker, warn_on_full_buffer=False)
        for number in (signal.SIGCHLD, *ENDINGS):
            signal.signal(number, lambda *_: None)  # its number comes down `wake`
        try:
            while True:
                if wake in select.select([self.agent.fileno(), wake], [], [])[0]:
                    if set(os.read(wake, 4096)) & set(ENDINGS):
                        return
                    self.reap()
                elif not self.obey():
                    with contextlib.suppress(UserError):  # the master will meet it too
                        commit_drafts(self.committing, resume=True)
                    return
        finally:
            kill_sessions(self.jobs)
            for path in self.unfinished:
                remove(path)
            for pid in self.status:
                os.waitpid(pid, 0)

    def obey(self) -> bool:
        """Carry out one order. False once the agent has gone."""
        size, fds, flags, _ = socket.recv_fds(self.agent, 4, MOST_FDS)
        if not size:
            return False
        body = bytearray()
        while left := int.from_bytes(size, "big") - len(body):
            if not (part := self.agent.recv(left)):
                return False
            body += part
        with contextlib.suppress(BrokenPipeError):  # the agent's last order still counts
            os.write(self.receipts, b".")
        match json.loads(body):
            case ["track", path]:
                self.unfinished.add(path)
            case ["forget", path]:
                self.unfinished.discard(path)
            case ["committing", drafts]:
                self.committing = drafts
            case ["spawn", *_] if flags & socket.MSG_CTRUNC:  # some descriptors did not arrive
                if not fds:
                    return False
                _report(fds[0], "failed", explain(OSError(errno.EMFILE, "no descriptors")))
            case ["kill", job]:
                kill_sessions({pid for pid, owner in self.jobs.items() if owner == job})
            case ["spawn", job, spec]:
                self.spawn(job, spec, fds[0], fds[1:])
        for fd in fds:
            os.close(fd)
        return True

    def spawn(self, job: int, spec: dict[str, Any], status: int, fds: list[int]) -> None:
        with contextlib.suppress(Exception):  # the child will meet the error, and log it
            _preload(spec)
        # A signal to the child must wait until that has dropped our handlers, or it would be lost.
        signal.pthread_sigmask(signal.SIG_BLOCK, ENDINGS)
        try:
            pid = os.fork()
            if not pid:
                become(spec["argv"], spec["entry"], fds, lambda: self.settle(spec))
        except OSError as error:
            _report(status, "failed", explain(error))
            return
        finally:
            signal.pthread_sigmask(signal.SIG_UNBLOCK, ENDINGS)
        self.jobs[pid], self.status[pid] = job, os.dup(status)
        _report(status, "started", pid)

    def settle(self, spec: dict[str, Any]) -> None:
        os.setsid()
        if self.prctl:  # for when the agent and the server are killed together
            self.prctl(PR_SET_PDEATHSIG, int(signal.SIGKILL))
        signal.set_wakeup_fd(-1)
        for number in (signal.SIGCHLD, signal.SIGTERM, signal.SIGINT):
            signal.signal(number, signal.SIG_DFL)
        # When a program ends, its terminal hangs up on children that may still be writing.
        signal.signal(signal.SIGHUP, signal.SIG_IGN)
        signal.pthread_sigmask(signal.SIG_UNBLOCK, ENDINGS)
        if spec["tty"]:
            fcntl.ioctl(os.open(spec["tty"], os.O_RDWR), termios.TIOCSCTTY, 0)
        if not spec["entry"]:
            resource.setrlimit(resource.RLIMIT_NOFILE, self.open_files)
        os.chdir(spec["cwd"])
        os.environ.update(spec["env"], PWD=spec["cwd"])

    def reap(self) -> None:
        while self.status and (ended := os.wait4(-1, os.WNOHANG))[0]:
            pid, status, usage = ended
            code, cpu = os.waitstatus_to_exitcode(status), usage.ru_utime + usage.ru_stime
            if (report := self.status.pop(pid, None)) is not None:
                _report(report, "ended", Exit(code, cpu))
                os.close(report)
        for pid in self.jobs.keys() - self.status.keys():
            try:
                os.killpg(pid, 0)
            except OSError:
                del self.jobs[pid]


def _preload(spec: dict[str, Any]) -> None:
    """Load once, for every child, what each would otherwise load for itself."""
    if spec["entry"]:
        find(spec["entry"])
    if spec["preload"]:  # one of our programs, whose record the harness will look up by name
        from tkdsu.apps.builtin.records import PROGRAMS

        PROGRAMS.get(spec["argv"][0])
        find(spec["preload"])


def _report(fd: int, what: str, detail: object) -> None:
    with contextlib.suppress(OSError):
        os.write(fd, json.dumps([what, detail]).encode() + b"\n")


def allow_many_files() -> None:
    """Each running node keeps about six open."""
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    for wanted in (1 << 16, 10240):  # macOS refuses more than the second
        with contextlib.suppress(ValueError, OSError):
            most = wanted if hard == resource.RLIM_INFINITY else min(wanted, hard)
            return resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, most), hard))
