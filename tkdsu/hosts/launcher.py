"""What the remote shell is told to run: the host's tkdsu if it matches, and otherwise ours."""

from __future__ import annotations

import functools
import json
import os
import shlex
import sys
import zlib

import tkdsu
from tkdsu.hosts.hostfile import Host

NOT_FOUND = 127
WANTS_PROGRAM = b"tkdsu-agent wants program"
PYTHONS = ("python3", *(f"python3.{minor}" for minor in range(15, 9, -1)), "python")
IS_NEW_ENOUGH = "import sys; sys.exit(sys.version_info < (3, 10))"
# The home folder leaves the path first, since a file there may have the name of a module.
READ_PROGRAM = (
    "import sys; sys.path[:] = filter(None, sys.path); import json; "
    f'print("{WANTS_PROGRAM.decode()}", flush=True); exec(json.loads(sys.stdin.buffer.readline()))'
)
BECOME_AGENT = """
python = prepare(*{arguments!r})
from tkdsu.entries import command
os.execv(python, [python, *command("tkdsu.hosts.service:serve")[1:]])
"""


def _own_command() -> str:
    own = os.path.abspath(sys.argv[0])
    if os.path.basename(own) == "tkdsu" and os.path.isfile(own):
        return own
    return os.path.join(os.path.dirname(sys.executable), "tkdsu")


def _first_python(candidates: str) -> str:
    return (
        f'for p in {candidates}; do "$p" -c {shlex.quote(IS_NEW_ENOUGH)} </dev/null 2>/dev/null '
        f'&& exec "$p" -c {shlex.quote(READ_PROGRAM)}; done; exit {NOT_FOUND}'
    )


def names_python(host: Host) -> bool:
    return os.path.basename(host.tkdsu).startswith("python")


def script(host: Host, trust_release: bool = True) -> str:
    """For sh. It is one line with no exclamation mark, since the login shell may be a csh.

    Each tkdsu that it finds says its release first. Without `trust_release`, none is used.
    """
    # A remote shell starts in the home folder.
    path = shlex.quote(host.tkdsu.replace("$HOME/", "./", 1).replace("~/", "./", 1))
    if names_python(host):
        return _first_python(path)
    if host.tkdsu:
        return f"{path} --version </dev/null; exec {path} agent"
    use = f'test "$v" = "tkdsu {tkdsu.__version__}" && exec "$t" agent; ' if trust_release else ""
    return (
        f'for t in {shlex.quote(_own_command())} "$(command -v tkdsu)" "$HOME/.local/bin/tkdsu"; '
        f'do test -x "$t" || continue; v=$("$t" --version </dev/null); echo "$v"; {use}'
        # The Python of another release has numpy.
        'set -- "$@" "$(sed -n "1{/python/s/^#.//p;}" "$t")"; done; '
        + _first_python(f'"$@" {" ".join(PYTHONS)} "$HOME/.local/bin/python3"')
    )


@functools.cache
def _sources() -> dict[str, str]:
    from pathlib import Path

    package = Path(tkdsu.__path__[0])
    paths = sorted(package.rglob("*.py"))
    return {str(path.relative_to(package.parent)): path.read_text("utf-8") for path in paths}


def program() -> bytes:
    """The answer to WANTS_PROGRAM."""
    import hashlib

    sources = _sources()
    digest = hashlib.sha256(json.dumps(sources).encode()).hexdigest()[:16]
    sizes = {name: len(text.encode()) for name, text in sources.items()}
    ending = BECOME_AGENT.format(arguments=(digest, sizes))
    return json.dumps(sources["tkdsu/hosts/bootstrap.py"] + ending).encode() + b"\n"


@functools.cache
def code() -> bytes:
    """The answer to WANTS_CODE."""
    packed = zlib.compress(json.dumps(_sources()).encode(), 3)
    return b"%d\n%s" % (len(packed), packed)
