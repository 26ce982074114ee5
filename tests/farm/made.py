"""Surveys, flows and running farms for the tests."""

import contextlib
import io
import json
import os
import socket
import sqlite3
import subprocess
from pathlib import Path

import numpy as np
import psutil

from tests.support import TKDSU
from tests.traces import made
from tkdsu.cli.main import main

NS, FOLD = 32, 3
RUN = ("farm", "run", "flow.dsu", "--input", "in.su", "--key", "fldr", "--output", "out.su")
# A node whose result, 64 copies of its input, is large enough to be summed on a worker.
LARGE = "sh -c 'cat > one; for n in 1 2 3 4 5 6; do cat one one > two; mv two one; done; cat one'"


def survey(gathers=6, flow="sugain scale=$GATHER", script=None, order="little"):
    """Write in.su, flow.dsu and node.sh. Gives the samples, by gather; fldr counts from 1."""
    samples = made.noise(gathers * FOLD, NS)
    made.put("in.su", made.su(samples, order, fldr=np.repeat(np.arange(gathers) + 1, FOLD)))
    Path("flow.dsu").write_text(flow + "\n")
    if script:
        program("node.sh", script)
    return samples.reshape(gathers, FOLD, NS)


def program(name, script):
    """A shell script, in which $HERE is the test's folder."""
    Path(name).parent.mkdir(exist_ok=True)
    Path(name).write_text(f"#!/bin/sh\nHERE='{os.getcwd()}'\n{script}\n")
    Path(name).chmod(0o755)


def scaled(samples):
    return samples * np.arange(1, len(samples) + 1, dtype=np.float32)[:, None, None]


def result(name="out.su"):
    return made.samples_of(Path(name).read_bytes(), NS).reshape(-1, FOLD, NS)


def farm(*words, status=0):
    """Gives what it said. Only Dask, which changes logging for good, needs a new process."""
    if {"--hosts", "--scheduler", "--queue"} & set(words):
        with started(*words) as run:
            return ending(run, status)
    with contextlib.redirect_stderr(io.StringIO()) as said:
        assert main([*RUN, *map(str, words)]) == status, said.getvalue()
    return said.getvalue()


@contextlib.contextmanager
def started(*words, before=()):
    argv = [*before, *TKDSU, *RUN, *map(str, words)]
    with psutil.Popen(argv, stderr=subprocess.PIPE, text=True) as run:
        try:
            yield run
        finally:
            if run.poll() is None:
                run.kill()


def ending(run, status):
    said = run.communicate(timeout=60)[1]
    assert run.returncode == status and "Traceback" not in said, (run.returncode, said)
    return said


def report():
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        assert main(["farm", "status", "out.su", "--json"]) == 0
    return json.loads(printed.getvalue())


def ledger(query, output="out.su"):
    if not os.path.exists(f"{output}.ledger"):
        return []
    with contextlib.closing(sqlite3.connect(f"{output}.ledger", timeout=20)) as db:
        return (
            db.execute(query).fetchall() if db.execute("PRAGMA user_version").fetchone()[0] else []
        )


def assert_closed_to_strangers(run, worker_id, hundred):
    """The farm and its worker have one port each, on loopback, in that hundred, and with TLS."""
    worker = psutil.Process(worker_id)
    ends = [c.laddr for p in (run, worker) for c in p.net_connections() if c.status == "LISTEN"]
    assert [(end.ip, end.port // 100) for end in ends] == [("127.0.0.1", hundred)] * 2
    for end in ends:  # without TLS, Dask would greet us
        with socket.create_connection(end, 20) as plain, contextlib.suppress(ConnectionError):
            plain.sendall(b"GET / HTTP/1.0\r\n\r\n")
            assert plain.recv(1) in (b"", b"\x15")
    assert "PRIVATE KEY" not in str((worker.cmdline(), worker.environ()))


def lines(name):
    return Path(name).read_text().split() if os.path.exists(name) else []


def gone(pids):
    def alive(pid):
        with contextlib.suppress(psutil.Error):
            return psutil.Process(int(pid)).status() != psutil.STATUS_ZOMBIE

    return not any(map(alive, pids))
