"""Flows across three hosts that share only a network."""

import contextlib
import getpass
import json
import os
import re
import subprocess
from pathlib import Path

import numpy as np
import psutil
import pytest

from tests.engine.helpers import column, drafts, is_alive, run, started
from tests.hosts.network import Network, bare_python
from tests.support import wait_until

TREE = """susynlv:1,-1 nt=80 nxm=60 dxm=.05 v00=1 ref="0,.5;3,.7" | sushw:2,1 key=d2 a=.05 |
sumigps:3,2 tmig=0 vmig=1 > a.su | sugazmig:4,2 tmig=0 vmig=1 > b.su |
sugazmig:5,2 tmig=0 vmig=1.2 > c.su
suplane nt=500 ntr=3000 | forkmerge n=3 sufilter f=5,10,40,50 > d.su"""
ENDLESS = "sh@alpha -c 'while echo; do sleep .1; done' | cat@beta | cat@gamma | tail -c 1 > out"


@pytest.fixture
def network(tmp_path_factory, monkeypatch):
    with Network(tmp_path_factory.mktemp("net")).up() as network:
        monkeypatch.setenv("TKDSU_RSH", network.rsh)
        yield network


def across(network, text):
    words = "--json", "--mode", "distributed", "--hosts", network.hosts_file
    return started(text, *words, before=network.inside("user"))


def tasks(network, host):
    """What runs on a host besides sshd."""
    found = []
    for pid in network.processes(host):
        with contextlib.suppress(psutil.Error):
            if is_alive(each := psutil.Process(pid)) and not each.name().startswith("sshd"):
                found.append((each.name(), each))
    return found


def test_outputs_match_a_local_run_and_heavy_branches_part(network):
    run(TREE)
    local = {file: file.read_bytes() for file in Path().glob("*.su")}
    for file in local:
        file.unlink()
    with across(network, TREE) as process:
        result = json.load(process.stdout)
        assert result["status"] == "ok", process.stderr.read()
    assert len(local) == 4 and [file for file in local if file.read_bytes() != local[file]] == []
    assert sorted(column(result, "host")[2:5]) == ["alpha", "beta", "gamma"]
    assert not any(os.listdir(network.folder / host) for host in network.addresses)


@pytest.mark.parametrize("fault", ["killed agent", "cut network", "cut data ports"])
def test_a_lost_host_fails_the_run_and_leaves_nothing(network, fault):
    with across(network, ENDLESS) as process:
        cat = wait_until(lambda: dict(tasks(network, "beta")).get("cat"))
        wait_until(lambda: cat.io_counters().write_chars > 3 and drafts())
        # The user's machine connects, and so opens no port.
        sockets = subprocess.check_output([*network.inside("user"), "ss", "-Htln"], text=True)
        assert all("127.0.0.1:" in line for line in sockets.splitlines())
        if fault == "killed agent":
            cat.parents()[1].kill()
        elif fault == "cut network":
            network.ip("user", "link set beta down")
        else:
            network.block_data_ports("beta")
        result = json.load(process.stdout)
        assert process.wait() == 1 and "beta" in result["message"]
    wait_until(lambda: not any(tasks(network, host) for host in network.addresses))
    assert not Path("out").exists() and not drafts()


def test_silence_and_a_slow_reader_are_not_death(network):
    quiet = "sh@alpha -c 'sleep 13; echo late' | cat@beta | cat > a &\n"
    slow = "head@beta -c 50000000 /dev/zero | sh@gamma -c 'sleep 13; wc -c' | cat > b"
    with across(network, quiet + slow) as process:
        assert process.wait() == 0, process.stderr.read()
    assert Path("a").read_text() + Path("b").read_text() == "late\n50000000\n"


def test_arcs_go_through_ssh_only_where_a_port_is_blocked(network):
    network.block_data_ports("beta")
    with across(network, "echo@alpha hello | cat@gamma | cat@beta > a") as process:
        said = process.stderr.read()
        assert process.wait() == 0, said
    assert (network.folder / "beta/a").read_text() == "hello\n"
    assert re.findall("between (.*) goes through ssh", said) == ["beta and gamma"]


BRANCHES = """susynlv:8,-1 nt=60 dt=.004 nxs=1 fxs=.2 nxo=20 dxo=.01 |
sufdshot@{a}:1,8 vfile=models/salt.vel nz=40 nx=60 dx=10 fpeak=15 kernel=numpy |
sugain@{b}:2,1 par=gain | sumax@{a}:3,2 mode=abs output=ascii outpar=peaks.txt > /dev/null |
sufilter@{b}:4,1 f=5,10,40,50 | cat:6,4 > b.su | sugain:5,2 agc=1 wagc=.1 > c.su"""


def test_hosts_with_no_tkdsu_no_shared_disk_and_no_route_give_a_local_runs_bytes(
    tmp_path_factory, tmp_path, monkeypatch
):
    (work := tmp_path / "line").mkdir()
    monkeypatch.chdir(work)
    os.mkdir("models")
    np.linspace(1500, 2500, 2400, dtype="f4").tofile("models/salt.vel")
    Path("gain").write_text("tpow=1")
    a, b = "10.213.0.2", "10.213.0.3"
    text, outputs = BRANCHES.format(a=a, b=b), ["b.su", "c.su", "peaks.txt"]
    run(text)
    local = [Path(name).read_bytes() for name in outputs]
    assert all(local)

    python = bare_python(tmp_path_factory.mktemp("python"), "numpy", "zmq")
    with Network(tmp_path_factory.mktemp("net"), python, [tmp_path]).up() as network:
        monkeypatch.setenv("TKDSU_RSH", network.rsh)
        network.part("alpha", "beta")
        for name in outputs:
            os.remove(name)
        hosts = "--hosts", f"{getpass.getuser()}@{a},{b}"
        with started(text, "--json", *hosts, before=network.inside("user")) as process:
            result, said = process.communicate()
        assert process.returncode == 0, said
        assert [Path(name).read_bytes() for name in outputs] == local
        assert set(column(json.loads(result), "host")) == {a, b}
        assert re.findall("between (.*) goes through ssh", said) == [f"{a} and {b}"]
        wait_until(lambda: not (tasks(network, "alpha") or tasks(network, "beta")))
        for host in ("alpha", "beta"):
            assert os.listdir(network.folder / host) == [".cache"]
            assert len(os.listdir(network.folder / host / ".cache/tkdsu/host/files")) == 1
