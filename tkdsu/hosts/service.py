"""The far end of a link: `tkdsu agent` greets, becomes the service asked for, and serves requests.

A service is a function that takes the link, and calls `serve_requests` with its own messages.
"""

from __future__ import annotations

import contextlib
import os
import threading
from collections.abc import Callable
from typing import Any

from tkdsu.entries import find
from tkdsu.errors import UserError, WorkError, explain, lacks_threads
from tkdsu.hosts.messages import (
    BEAT_SECONDS,
    PACKETS,
    PROTOCOL,
    Answer,
    Beat,
    Become,
    Link,
    Refusal,
    Vocabulary,
    vocabulary,
)

# The version follows, alone on the line. Every release reads this line, so it never changes.
GREETING = b"tkdsu-agent protocol "


def _lacks(error: ImportError) -> str:
    name = "pyzmq" if error.name == "zmq" else error.name or f"a package ({error})"
    return f"its Python lacks {name}; add it with tkdsu hosts --install"


def describe_error(error: Exception) -> str:
    """Plain words for what users can cause, and the type as well for a fault of ours."""
    if isinstance(error, ImportError):
        return _lacks(error)
    is_plain = isinstance(error, OSError | UserError) or lacks_threads(error)
    return explain(error) if is_plain else repr(error)


def serve_requests(
    link: Link,
    kinds: Vocabulary,
    answer: Callable[[Any], Any],
    is_slow: Callable[[Any], bool] = lambda request: False,
    ended: threading.Event | None = None,
) -> None:
    """Reply to each request with what `answer` returns, or refuse it with what that raises.

    Requests are served in order, but a slow one gets a thread of its own. Returns when the link
    closes, when a remote peer's beats stop, or when `ended` is set.
    """
    done = ended or threading.Event()
    expects_beats = False

    def reply(topic: int, request: Any) -> None:
        try:
            link.tell(Answer(answer(request)), topic)
        except Exception as error:
            status = error.status if isinstance(error, UserError) else WorkError.status
            link.tell(Refusal(describe_error(error), status), topic)

    def read() -> None:
        nonlocal expects_beats
        try:
            while True:
                topic, request = link.receive(kinds)
                if isinstance(request, Beat):
                    expects_beats = request.remote
                    link.tell(Answer(None), topic)
                elif topic == PACKETS:
                    answer(request)
                elif is_slow(request):
                    try:
                        threading.Thread(target=reply, args=(topic, request), daemon=True).start()
                    except RuntimeError:  # there is no thread to be had, and a Stop frees some
                        reply(topic, request)
                else:
                    reply(topic, request)
        except EOFError:
            pass
        finally:
            done.set()

    threading.Thread(target=read, daemon=True).start()
    while not done.wait(BEAT_SECONDS):
        if expects_beats and link.is_silent():
            return


def _expanded(path: str) -> str:
    return os.path.expanduser(os.path.expandvars(path))


def _settle(request: Become) -> Any:
    """Take on the host's folder and PATH, and give the service."""
    try:
        os.chdir(_expanded(request.workdir or "."))
    except OSError as error:
        raise WorkError(f"cannot work in {explain(error)}; correct wd= in the host file") from None
    if request.path:
        folders = [os.path.abspath(_expanded(folder)) for folder in request.path.split(":")]
        os.environ["PATH"] = ":".join([*folders, os.environ.get("PATH", os.defpath)])
    try:
        return find(request.service)
    except ImportError as error:
        raise WorkError(_lacks(error)) from None


def serve() -> int:
    if os.isatty(0):
        raise UserError("tkdsu starts its agents itself; try: tkdsu hosts")
    link = Link(open(os.dup(0), "rb"), open(os.dup(1), "wb"))  # noqa: SIM115
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)  # a stray print must not reach the link
    # The newline ends whatever a login script has left unfinished.
    link.writer.write(b"\n%s%d\n" % (GREETING, PROTOCOL))
    link.writer.flush()
    try:
        _, request = link.receive(vocabulary())
        service = _settle(request)
    except EOFError:  # as when the other end has another version
        return 1
    except WorkError as error:
        link.tell(Refusal(str(error)))
        return 1
    connection = os.environ.get("SSH_CONNECTION", "").split()  # their address and port, then ours
    link.tell(Answer(connection[2] if len(connection) > 2 else ""))
    with contextlib.suppress(BrokenPipeError):
        service(link)
    link.close()
    return 0
