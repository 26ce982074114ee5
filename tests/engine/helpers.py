import contextlib
import json
import subprocess
from pathlib import Path

import psutil

from tests.support import TKDSU, tkdsu, wait_until


def flow(text, name="flow.dsu"):
    Path(name).write_text(text)
    return name


def script(name, body):
    Path(name).write_text(f"#!/bin/sh\n{body}\n")
    Path(name).chmod(0o755)


def run(text, *words, status=0, **options):
    """Run a flow, and give its JSON result with stderr added."""
    done = tkdsu("run", flow(text), "--json", *words, **options)
    assert done.returncode == status, done.stderr
    return (json.loads(done.stdout) if done.stdout else {}) | {"stderr": done.stderr}


def column(result, key):
    return [node[key] for node in result["nodes"]]


def app(*words, data=b""):
    done = tkdsu("app", *words, input=data, text=False)
    assert done.returncode == 0, done.stderr
    return done.stdout


def drafts(folder="."):
    return list(Path(folder).glob(".*tkdsu-*"))


@contextlib.contextmanager
def started(text, *words, before=()):
    command = [*before, *TKDSU, "run", flow(text), *map(str, words)]
    pipe, nothing = subprocess.PIPE, subprocess.DEVNULL
    with psutil.Popen(command, stdin=nothing, stdout=pipe, stderr=pipe, text=True) as process:
        try:
            yield process
        finally:
            if process.poll() is None:
                process.kill()


def is_alive(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def family_once(process, name, count=1):
    """All its descendants, once `count` of them are the program `name`."""

    def family():
        with contextlib.suppress(psutil.Error):
            members = process.children(recursive=True)
            return members if [each.name() for each in members].count(name) >= count else None

    return wait_until(family)


def all_end(processes):
    return wait_until(lambda: not any(map(is_alive, processes)))
