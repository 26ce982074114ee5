"""Starting tkdsu on a host, directly or through the remote shell, and saying why it failed."""

from __future__ import annotations

import atexit
import contextlib
import itertools
import os
import re
import shlex
import signal
import subprocess
import sys
import threading
import time
from collections import deque
from typing import NamedTuple

from tkdsu import __version__
from tkdsu.disk.inherited import descriptors_to_lend
from tkdsu.entries import command
from tkdsu.errors import WorkError, explain
from tkdsu.hosts import launcher
from tkdsu.hosts.bootstrap import WANTS_CODE
from tkdsu.hosts.hostfile import Host
from tkdsu.hosts.launcher import NOT_FOUND, WANTS_PROGRAM
from tkdsu.hosts.messages import PROTOCOL, Become, Link, Refusal, vocabulary
from tkdsu.hosts.route import locked_key, login_command, route_to
from tkdsu.hosts.service import GREETING, serve

START_SECONDS = 20
RETRY_PAUSES = (0.5, 1.5, 4.0)
TURNED_AWAY = ("exchange_identification", "Connection reset by", "Connection closed by")
NO_BANNER = ("exchange_identification", "UNKNOWN port 65535", "during banner exchange")


class Fault(NamedTuple):
    """Why a host did not start."""

    text: str
    is_busy: bool = False  # sshd turned us away, and may not do so again


def remote_command(host: Host, trust_release: bool = True) -> list[str]:
    return [*login_command(host), f"sh -c {shlex.quote(launcher.script(host, trust_release))}"]


def _serve_here() -> None:
    """In Popen's child, be the far end at once rather than start another Python."""
    try:
        kept = sorted(descriptors_to_lend().values())
        for below, above in itertools.pairwise([2, *kept, 1 << 16]):
            os.closerange(below + 1, above)  # among them the pipe on which Popen waits for the exec
        serve()
    except BaseException:
        sys.excepthook(*sys.exc_info())
    finally:
        os._exit(1)


class HostLink(Link):
    """The near end. The far end exits when this closes, however that comes about."""

    def __init__(self, host: Host, fork: bool, lend: bool, trust_release: bool) -> None:
        argv = command("tkdsu.hosts.service:serve")
        if not host.is_local:
            argv = remote_command(host, trust_release)
        pipe = subprocess.PIPE
        lent = descriptors_to_lend() if lend else {}
        try:
            # Its own session keeps Ctrl-C from it, and gives ssh no terminal to prompt on.
            self.process = subprocess.Popen(
                argv,
                stdin=pipe,
                stdout=pipe,
                stderr=pipe,
                pass_fds=list(lent.values()),
                start_new_session=True,
                preexec_fn=_serve_here if fork else None,
                restore_signals=not fork,
            )
        except OSError as error:
            if not error.filename or host.is_local:  # so ssh is not to blame
                raise WorkError(f"host {host.name}: {explain(error)}") from None
            remedy = "install ssh, or set TKDSU_RSH"
            raise WorkError(f"host {host.name}: cannot run {explain(error)}; {remedy}") from None
        assert self.process.stdout and self.process.stdin
        super().__init__(self.process.stdout, self.process.stdin)
        self.host = host
        self.address = ""  # where ssh reached it, as it sees that
        self.release = self.protocol = ""  # of its tkdsu, once it has said
        self._said: deque[str] = deque(maxlen=20)
        self._listener = threading.Thread(target=self._listen, daemon=True)
        self._listener.start()

    def _listen(self) -> None:
        assert self.process.stderr
        with self.process.stderr as lines:
            self._said.extend(line.decode(errors="replace").strip() for line in lines)

    def last_words(self) -> list[str]:
        self._listener.join(0.3)
        return [line for line in self._said.copy() if line]

    def kill(self) -> None:
        if self.process.poll() is None:
            with contextlib.suppress(OSError):
                os.killpg(self.process.pid, signal.SIGKILL)

    def close(self) -> None:
        # A writer stuck on a dead network holds the file's lock until the process is gone.
        timer = threading.Timer(3, self.kill)
        timer.start()
        super().close()
        self.process.wait()
        timer.cancel()

    def _greeting(self) -> str:
        """Its protocol's version, or '' if it went first. Meanwhile it may ask for our code."""
        while line := self.reader.readline(1 << 16):
            if GREETING in line:
                return line.partition(GREETING)[2].strip().decode(errors="replace") or "?"
            if release := re.search(rb"tkdsu (\d\S*)$", line):
                self.release = release[1].decode(errors="replace")
            for request, reply in ((WANTS_PROGRAM, launcher.program), (WANTS_CODE, launcher.code)):
                if request in line:
                    self.writer.write(reply())
                    self.writer.flush()
        return ""

    def handshake(self, service: str) -> str | None:
        """Have the far end become `service`. Returns why not, or '' if it went without a word."""
        try:
            self.protocol = self._greeting()
            if self.protocol != str(PROTOCOL):
                return self.protocol and _other_version(self.release, self.protocol)
            self.send(Become(service, self.host.workdir, self.host.path))
            _, reply = self.receive(vocabulary())
        except (OSError, EOFError):
            return ""
        if isinstance(reply, Refusal):
            return reply.reason
        self.address = reply.value
        return None


def _other_version(release: str, protocol: str) -> str:
    is_newer = protocol.isdecimal() and int(protocol) > PROTOCOL
    return (
        f"it has tkdsu {release or 'of another release'} and this is {__version__}: that speaks "
        f"protocol version {protocol} and this one version {PROTOCOL}; remove its dx=, so that "
        f"this release is sent there, or upgrade tkdsu {'here' if is_newer else 'there'}"
    )


def _not_found(link: HostLink, last: str) -> Fault:
    host = link.host
    if host.tkdsu and not launcher.names_python(host):
        return Fault(f"tkdsu is missing there ({last}); correct dx=, or remove it")
    lacks = f"{host.tkdsu} is not" if host.tkdsu else "found no"
    other = f"it has tkdsu {link.release} and this is {__version__}, and " if link.release else ""
    remedy = "install one there, or give its path with dx= in a host file"
    return Fault(f"{other}{lacks} Python 3.10 or later; {remedy}")


def _gateway_fault(host: Host, said: list[str]) -> Fault | None:
    """If ssh never heard from the host, and goes there by way of another."""
    never_heard = any(sign in line for line in said for sign in NO_BANNER)
    if not (never_heard and (gateway := route_to(host).gateway)):
        return None
    causes = [line for line in said if not any(sign in line for sign in NO_BANNER)]
    if any("forwarding failed" in line or "open failed" in line for line in causes):
        remedy = "check its name, and that the jump host allows forwarding"
        return Fault(
            f"its jump host {gateway} cannot reach it ({'; '.join(causes[-2:])}); {remedy}"
        )
    cause = (causes or said)[-1]
    text = f"its jump host {gateway} failed ({cause}); check that you can log in to that first"
    return Fault(text, any(sign in cause for sign in TURNED_AWAY))


def _diagnose(link: HostLink) -> Fault:
    said, status, host = link.last_words(), link.process.returncode, link.host
    text, last = "\n".join(said), said[-1] if said else f"exit status {status}"
    ssh = f"`ssh {host.address or host.name}`"
    if status == -signal.SIGKILL:
        return Fault(f"unreachable: no answer in {START_SECONDS} s; check that {ssh} logs in")
    if status in (NOT_FOUND, NOT_FOUND - 1):
        return _not_found(link, last)
    if status == 255 and (fault := _gateway_fault(host, said)):
        return fault
    if "Host key verification failed" in text:
        return Fault(f"its host key is unknown or has changed; run {ssh} once and check it")
    if status == 255 and ("Permission denied" in text or "authentication failures" in text):
        remedy = "use ssh-copy-id, and check the login in lo="
        if key := locked_key(host):
            return Fault(
                f"your key needs its passphrase, which tkdsu cannot ask for; run "
                f"`ssh-add {shlex.quote(key)}`. If you have, it was refused: {remedy}"
            )
        return Fault(f"your key was refused ({last}); {remedy}")
    if status == 255:
        is_busy = any(sign in last for sign in TURNED_AWAY)
        return Fault(
            f"unreachable ({last}); check its name or ip=, and that sshd runs there", is_busy
        )
    return Fault(f"tkdsu did not start ({last}); check that {ssh} runs commands, and any dx=")


def connect(host: Host, service: str, fork: bool = False, lend: bool = False) -> HostLink:
    """Start tkdsu on `host` and have it call `service` with its end of the link.

    `fork` is quicker, but only for this machine, and a process with no threads and no window.
    `lend` is for the user's own agent, which may need the files that this process was started with.
    """
    pauses, trust_release = iter(RETRY_PAUSES), True
    while True:
        link = HostLink(host, fork, lend, trust_release)
        limit = threading.Timer(START_SECONDS, link.kill)
        limit.daemon = True
        limit.start()
        atexit.register(link.kill)  # an ssh that is still connecting does not notice our end
        refusal = link.handshake(service)
        atexit.unregister(link.kill)
        limit.cancel()
        if refusal is None:
            return link
        link.close()
        link.reader.close()
        if link.protocol not in ("", str(PROTOCOL)) and trust_release and not host.tkdsu:
            trust_release = False  # another build with our release's number
            continue
        fault = Fault(refusal) if refusal else _diagnose(link)
        if not fault.is_busy or (pause := next(pauses, None)) is None:
            raise WorkError(f"host {host.name}: {fault.text}")
        time.sleep(pause * (1 + os.urandom(1)[0] / 256))  # so that a burst does not return as one
