import contextlib
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import psutil
import pytest

from tests.farm.made import (
    LARGE,
    RUN,
    assert_closed_to_strangers,
    ending,
    farm,
    gone,
    ledger,
    lines,
    program,
    result,
    scaled,
    started,
    survey,
)
from tests.hosts.network import free_port, sshd
from tests.support import tkdsu, wait_until
from tkdsu.tuning import cores

pytest.importorskip("distributed")
HANGS = "echo $$ >> $HERE/pids; exec sleep 100"


def hiding(folder):
    """A command prefix under which `folder` is empty, where we have the right to do that."""
    prefix = ["unshare", "-m", "sh", "-c", 'mount -t tmpfs none "$0" && exec "$@"', str(folder)]
    able = shutil.which("unshare") and not subprocess.run([*prefix, "true"]).returncode
    return prefix if able else ()


def test_over_ssh_the_gathers_files_and_logs_need_no_shared_disk(tmp_path, monkeypatch):
    for name in ("user", "a", "b"):
        os.mkdir(name)
    monkeypatch.chdir("user")
    script = f'echo note >&2; echo $GATHER >> {tmp_path}/ran; grep -q fast "${{1#*=}}" && cat'
    flow = "./node.sh vfile=$PWD/v$GATHER | sunmo par=$PWD/nmo.par | sugazmig vfile=v.bin dx=10"
    survey(8, flow, script)
    for number in range(1, 9):
        Path(f"v{number}").write_text("fast")
    Path("nmo.par").write_text("vnmo=1600")
    np.full(32, 2000, np.float32).tofile("v.bin")
    Path("hosts").write_text("".join(f"{n} ip=127.0.0.1 wd={tmp_path / n}\n" for n in "ab"))
    farm("--output", "calm.su")
    with sshd(tmp_path, inside=hiding(tmp_path / "user")) as rsh:
        monkeypatch.setenv("TKDSU_RSH", rsh)
        farm("--hosts", "hosts", "--workers", 2, "--retries", 0)
        assert np.allclose(result(), result("calm.su"), atol=1e-5)  # BLAS may differ there
        assert "fldr=8: note" in tkdsu("log").stdout
        assert {host for (host,) in ledger("SELECT host FROM gathers")} <= {"a", "b"}


def test_hosts_join_fail_and_read_their_own_sections(monkeypatch):
    samples = survey(16, "node | sugain scale=$GATHER")
    program("bad/node", "echo $GATHER >> $HERE/spoilt; exit 1")
    for name in "ab":
        wait = "until [ -e $HERE/a.up -a -e $HERE/b.up ]; do sleep .02; done"
        program(f"{name}/node", f"touch $HERE/{name}.up; {wait}; sleep .05; cat")
    line = "{0} ip=localhost wd={0} ep=.\n".format
    Path("hosts").write_text(line("a") + line("b"))
    tkdsu("data", "split", "in.su", "in.dff", "--key", "fldr", "--hosts", "hosts", check=True)
    Path("hosts").write_text(line("a") + "&" + line("b") + line("bad"))
    with started("--input", "in.dff", "--hosts", "hosts", "--workers", 1) as run:
        wait_until(lambda: len(lines("spoilt")) >= 3 and os.path.exists("a.up"), 60)
        Path("hosts").write_text(line("a") + line("b") + line("bad"))
        assert "host bad fails every gather" in ending(run, 0)
    assert np.array_equal(result(), scaled(samples))
    assert len(lines("spoilt")) <= 5
    first = "SELECT min(start), file FROM gathers WHERE host = '{}' AND attempts = 1".format
    assert [Path(ledger(first(name))[0][1]).parent.name for name in "ab"] == ["a", "b"]


def test_a_worker_that_sees_the_input_reads_its_own_gathers_and_adds_up_their_results():
    samples = survey(6, f"sugain scale=$GATHER | {LARGE}")
    Path("hosts").write_text("node ip=localhost\n")
    code = (  # a master that can neither send a gather nor take in one gather's result
        "import sys; from tkdsu.farm import delivery, results; from tkdsu.cli.main import main; "
        "delivery.read_gather = results.Sum.add = None; sys.exit(main(sys.argv[1:]))"
    )
    words = *RUN, "--reduce", "sum", "--hosts", "hosts"
    subprocess.run([sys.executable, "-c", code, *words], check=True)
    assert np.allclose(result(), scaled(samples).sum(0), atol=1e-4)


def test_workers_on_one_machine_share_its_cores():
    meet = "until [ $(wc -l < $HERE/shares) -ge 2 ]; do sleep .02; done"
    survey(2, "./node.sh", f"echo $TKDSU_CORES >> $HERE/shares; {meet}; cat")
    Path("hosts").write_text("a ip=localhost\nb ip=localhost\n")
    farm("--hosts", "hosts", "--workers", 1)
    assert min(map(int, lines("shares"))) == max(1, cores() // 2)  # the first may have been alone


def test_nothing_is_open_to_strangers_and_with_no_workers_it_says_so(monkeypatch):
    survey(flow="./node.sh", script=HANGS)
    Path("hosts").write_text("localhost\n")
    monkeypatch.setenv("TKDSU_PORTS", "21300-21399")
    with started("--hosts", "hosts", "--workers", 1) as run:
        wait_until(lambda: lines("pids"), 60)
        (worker,) = run.children()
        assert_closed_to_strangers(run, worker.pid, 213)
        worker.kill()
        assert "no workers are left: host localhost was lost" in ending(run, 1)
    wait_until(lambda: gone(lines("pids")))


@contextlib.contextmanager
def dask(command, *words):
    argv = [sys.executable, "-m", f"distributed.cli.dask_{command}", *map(str, words)]
    argv += ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    with psutil.Popen(argv, stderr=subprocess.DEVNULL) as process:
        try:
            yield process
        finally:
            if process.poll() is None:
                process.kill()


def test_the_users_own_cluster_is_joined_and_left_running():
    samples = survey(
        flow="./node.sh | sugain scale=$GATHER", script=f"[ -e $HERE/go ] && exec cat\n{HANGS}"
    )
    words = ("--scheduler", f"tcp://127.0.0.1:{(port := free_port())}")
    worker = ("worker", words[1], "--no-nanny", "--nthreads", 1, "--name")
    with dask("scheduler", "--port", port):
        assert "no workers are left" in farm(*words, "--wait", 0.2, status=1)
        with dask(*worker, "first") as first:
            for count, number in enumerate((signal.SIGINT, signal.SIGKILL), 1):
                with started(*words) as run:
                    wait_until(lambda: len(lines("pids")) == count, 60)  # noqa: B023
                    run.send_signal(number)
                wait_until(lambda: gone(lines("pids")))
            with started(*words) as run:
                wait_until(lambda: len(lines("pids")) == 3, 60)
                Path("go").touch()
                first.kill()
                with dask(*worker, "second"):
                    assert "worker was lost" in ending(run, 0)
    assert np.array_equal(result(), scaled(samples))
    assert ledger("SELECT DISTINCT worker FROM gathers") == [("second",)]


def test_an_adaptive_cluster_sees_the_waiting_work_and_a_paused_worker_hangs_nothing():
    from distributed import Client

    def set_status(name, dask_worker):
        dask_worker.periodic_callbacks["memory_monitor"].stop()
        dask_worker.status = type(dask_worker.status)[name]

    samples = survey(
        20, "./node.sh", "touch $HERE/up; until [ -e $HERE/go ]; do sleep .05; done; cat"
    )
    address = f"tcp://127.0.0.1:{(port := free_port())}"
    with (
        dask("scheduler", "--port", port),
        Client(address, set_as_default=False) as client,
        dask("worker", address, "--no-nanny", "--nthreads", 1),
    ):
        client.wait_for_workers(1)
        with started("--scheduler", address, "--retries", 0, "--wait", 2) as run:
            wait_until(lambda: os.path.exists("up"), 60)
            wait_until(lambda: client.sync(client.scheduler.adaptive_target) > 1)
            client.run(set_status, "paused")
            Path("go").touch()
            assert "Dask has kept them paused" in ending(run, 1)
        assert ledger("SELECT key FROM gathers WHERE state = 'done'") == [(1,)]
        client.run(set_status, "running")
        farm("--scheduler", address)
        wait_until(
            lambda: not client.run_on_scheduler(lambda dask_scheduler: len(dask_scheduler.tasks))
        )
    assert np.array_equal(result(), samples)


def test_a_host_with_another_dask_is_told_apart_from_a_lost_one():
    survey()
    code = "import distributed as d; d.__version__ = '2020.1'; import tkdsu.hosts.service as s"
    program("rsh", f'echo Authorised use only >&2; exec {sys.executable} -c "{code}; s.serve()"')
    Path("hosts").write_text("far\n")
    with started("--hosts", "hosts", before=["env", "TKDSU_RSH=./rsh"]) as run:
        said = ending(run, 1)
    assert "host far: it has Dask 2020.1, and the farm has" in said and "Authorised" not in said


@pytest.mark.parametrize("old", ["scheduler", "worker"])
def test_a_joined_cluster_with_another_dask_is_told_of_both_versions(old):
    survey()
    address = f"tcp://127.0.0.1:{(port := free_port())}"
    Path("old.py").write_text(
        "import distributed.versions as v\n"
        "v.get_package_info = lambda n, f=v.get_package_info: f(n) | {'distributed': '2020.1'}\n"
    )
    other = {old: ("--preload", "old.py")}
    with (
        dask("scheduler", "--port", port, *other.get("scheduler", ())),
        dask("worker", address, "--no-nanny", "--nthreads", 1, *other.get("worker", ())),
        started("--scheduler", address, "--wait", 60) as run,
    ):
        assert any("it has Dask 2020.1, and the farm has" in line for line in run.stderr)
        if old == "scheduler":
            ending(run, 2)


def test_a_bad_scheduler_address_is_refused():
    survey()
    assert "missing port number" in farm("--scheduler", "127.0.0.1", status=2)
