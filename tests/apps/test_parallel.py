"""The same bytes, messages and errors from any number of cores."""

import errno
import os
import re
import subprocess
import sys

import numpy as np
import psutil
import pytest

from tests.apps.filters import Failed, decode, gathers, run
from tests.apps.test_user import HEAD, save
from tests.support import ROOT, wait_until
from tkdsu.apps import harness, in_memory, parallel

BY_GATHER = HEAD + "@program(Param('key', 'cdp', kind='key'), scope='gather'%s)\n"


@pytest.fixture
def on(monkeypatch):
    """Runs a command as if the machine had so many cores. `on.forks` counts its workers."""
    fork = os.fork

    def counted():
        on.forks += 1
        return fork()

    def on(cores, command, data):
        on.forks = 0
        parallel.say_once.cache_clear()
        monkeypatch.setattr(harness, "cores", lambda: cores)
        return run(command, data)

    monkeypatch.setattr(os, "fork", counted)
    return on


@pytest.mark.parametrize(
    "command, count",
    [
        ("sufilter", 2500),
        ("supef", 2500),
        ("suacor", 2500),
        ("sufft", 2500),
        ("suspecfx", 2500),
        ("suresamp rf=2", 1200),
        ("suttoz", 1200),
        ("suop op=despike", 1200),
        ("sugain agc=1", 2500),
        ("sunmo vnmo=1800", 2500),
        ("suvelan nv=5", 300),
        ("sudipfilt slopes=-1,0,1 amps=0,1,0", 300),
        ("suspecfk", 300),
        ("sugazmig vmig=2000 dx=10", 140),
        ("sumigps vmig=2000 dx=10", 140),
        ("sustolt cdpmin=10 cdpmax=999 dxcdp=10 vmig=2000", 6),
    ],
)
def test_the_bytes_do_not_depend_on_the_number_of_cores(on, command, count):
    data = gathers(count, 1000, "big", delrt=0)
    alone = on(1, command, data)
    assert alone and not on.forks
    for cores in (2, 3, 9):
        assert on(cores, command, data) == alone
        assert on.forks > 1


def test_every_core_has_a_worker_and_few_items_are_read_ahead():
    items = iter(range(100))
    with parallel.using(12):
        results = parallel.parallel_map(lambda item: (item, os.getpid()), items)
        first = next(results)
        assert items.__length_hint__() == 100 - 13
        numbers, pids = zip(first, *results, strict=True)
    assert numbers == tuple(range(100)) and len(set(pids) - {os.getpid()}) == 12
    assert not any(map(psutil.pid_exists, pids))


def test_a_small_job_and_a_preview_start_no_process(on):
    on(8, "sufilter", gathers())
    in_memory.apply("sugazmig", ["vmig=2000", "dx=10"], decode(gathers(140, delrt=0)))
    assert not on.forks


def test_arrays_too_large_for_the_shared_memory_arrive_whole():
    items = [[np.full(size, n, np.uint8) for size in (5, 9 << 20, 7)] for n in range(3)]
    with parallel.using(2):
        results = list(parallel.parallel_map(lambda arrays: (os.getpid(), arrays), items))
    for (pid, arrays), item in zip(results, items, strict=True):
        assert pid != os.getpid() and all(map(np.array_equal, arrays, item))


def test_a_warning_is_given_once(on, capsys):
    on(3, "suspecfx", gathers(2000, 1000, dt=0))
    assert capsys.readouterr().err.count("dt is 0") == 1


def test_an_error_in_a_worker_is_reported_in_full(on):
    with pytest.raises(Failed, match="^sunmo: .*dt is 0"):
        on(3, "sunmo vnmo=1800", gathers(2500, 1000, dt=4000 * (np.arange(2500) != 2000)))


def test_damaged_input_is_reported_after_the_results_before_it():
    def items():
        yield from range(5)
        raise OSError("damaged")

    results = []
    with parallel.using(3), pytest.raises(OSError, match="damaged"):
        results.extend(parallel.parallel_map(str, items()))
    assert results == list("01234")


def test_the_share_of_a_worker_that_dies_or_cannot_start_is_still_done(monkeypatch):
    parent = os.getpid()

    def work(item):
        if item == 4 and os.getpid() != parent:
            os._exit(9)
        return item

    def refuse():
        raise OSError(errno.EAGAIN, "no more processes")

    with parallel.using(3):
        assert list(parallel.parallel_map(work, range(20))) == list(range(20))
        monkeypatch.setattr(os, "fork", refuse)
        assert list(parallel.parallel_map(work, range(20))) == list(range(20))


def test_messages_are_the_same_on_any_number_of_cores():
    script = """import sys, warnings
from tkdsu.apps.parallel import parallel_map, say_once, using
def work(n):
    print("mine: warning: a dead trace", file=sys.stderr)
    say_once("said once")
    warnings.warn("warned once")
    print(n, "é", end=" ", file=sys.stderr)
with using(int(sys.argv[1])):
    list(parallel_map(work, range(9)))"""
    one, three = (
        subprocess.run([sys.executable, "-c", script, n], capture_output=True, check=True).stderr
        for n in "13"
    )
    assert three == one
    assert (three.count(b"a dead trace"), three.count(b"said once")) == (9, 1)


@pytest.mark.parametrize("work", ["str", "lambda n: time.sleep(60 * n)"], ids=["idle", "busy"])
def test_workers_end_when_their_program_is_killed(work):
    script = "import time\nfrom tkdsu.apps.parallel import *\nwith using(3):\n"
    script += f" for _ in parallel_map({work}, range(9)): print(flush=True); input()"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", script], **pipes) as program:
        program.stdout.readline()
        workers = psutil.Process(program.pid).children()
        program.kill()

    def has_ended(worker):
        try:
            return worker.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    assert len(workers) == 3
    wait_until(lambda: all(map(has_ended, workers)))


def test_the_users_parallel_program_in_the_docs_works_on_whole_gathers(on):
    page = (ROOT / "docs/programs.md").read_text()
    save("sudemedian.py", re.findall(r"```python\n(.*?)```", page, re.S)[2])
    data = gathers(700, 1000)
    by_cdp = decode(data).samples.reshape(100, 7, -1)
    expected = by_cdp - np.median(by_cdp, axis=1, keepdims=True)
    for cores in (1, 2, 3, 8):
        assert (decode(on(cores, "sudemedian", data)).samples == expected.reshape(700, -1)).all()
    assert on.forks == 8


def test_a_users_parallel_program_prints_in_order_and_fails_with_its_line(on, capsys):
    body = "def sutell(block, key):\n print(block.headers[key][0])\n"
    body += " 1 / int(block.headers['tracl'][0])\n return block\n"
    save("sutell.py", BY_GATHER % ", parallel=True" + body)
    on(3, "sutell", gathers(700, 1000))
    assert capsys.readouterr().err.split() == [str(cdp) for cdp in range(10, 110)]
    with pytest.raises(Failed, match="sutell.py:5: ZeroDivisionError"):
        on(3, "sutell", gathers(700, 1000, tracl=np.arange(700) - 350))


def test_a_users_program_that_does_not_say_parallel_keeps_its_state(on):
    body = "def sucount(block, key, seen=[]):\n seen.append(0)\n"
    body += " block.headers['ep'] = len(seen)\n return block\n"
    save("sucount.py", BY_GATHER % ", repeatable=True" + body)
    counted = decode(on(8, "sucount", gathers(700, 1000)))
    assert counted.headers["ep"].tolist() == np.repeat(range(1, 101), 7).tolist()
