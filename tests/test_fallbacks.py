"""The main job with nothing that is particular to Linux: an imitation of macOS, with no /proc."""

import json
import os
import shlex
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

from tests.support import ROOT, TKDSU, missing, require, tkdsu, wait_until

HIDE_PROC = 'mount --rbind /proc "$REAL_PROC" && mount -t tmpfs none /proc && exec bash -ec "$0"'
LINE = "susynlv nt=200 nxm=30 nxo=4"


@pytest.fixture
def plainly(tmp_path_factory):
    """Runs a shell script, in which `tkdsu` is the command, on the plain system."""
    unshare = [require("unshare"), "--map-root-user", "--mount", "sh", "-c", HIDE_PROC]
    env = os.environ | {"REAL_PROC": str(tmp_path_factory.mktemp("proc"))}
    if subprocess.run([*unshare, "test ! -e /proc/self"], env=env).returncode:
        missing("a mount namespace")
    env["PYTHONPATH"] = str(ROOT / "tests/plain_system")

    def run(script, flow):
        Path("flow.dsu").write_text(flow)
        script = f'tkdsu() {{ {shlex.join(TKDSU)} "$@"; }}; {script}'
        done = subprocess.run(
            [*unshare, script], env=env, stdin=subprocess.DEVNULL, capture_output=True, text=True
        )
        assert done.returncode == 0 and "Traceback" not in done.stderr, done.stderr
        return done

    return run


def test_the_main_job_gives_the_same_traces_on_the_fallbacks_alone(plainly):
    Path("line.su").write_bytes(tkdsu("app", *LINE.split(), text=False).stdout)
    flow = """sugain:1,-1 tpow=1 < ${IN:-line.su} | forkmerge:2,1 n=2 sufilter f=5,10,40,50 |
        sugain:3,2 scale=${G} >> $TO-all.su | susort@localhost-2:4,1 offset > $TO-sorted.su
        """
    plainly("tkdsu data split line.su line.dff --sections=2 --pattern=spread --key=cdp", flow)
    for gain in (2, 3):
        done = tkdsu("run", "flow.dsu", "TO=linux", f"G={gain}", "--ignore-hosts")
        assert done.returncode == 0, done.stderr
    run = "tkdsu run flow.dsu TO=plain"
    plainly(f"{run} G=2 IN=line.dff --mode distributed", flow)
    reusing = "--reuse --ignore-hosts --json"
    done = plainly(f"{run}-first G=2 {reusing} > /dev/null; {run} G=3 {reusing}", flow)
    nodes = json.loads(done.stdout)["nodes"]
    assert {1, 2} <= {node["id"] for node in nodes if node["reused"]}
    size = os.path.getsize("line.su")
    for name, copies in (("all", 2), ("sorted", 1)):
        plain = Path(f"plain-{name}.su").read_bytes()
        assert len(plain) == copies * size and plain == Path(f"linux-{name}.su").read_bytes()


@pytest.mark.parametrize(
    "script, source, wanted",
    [
        ("cat in | tkdsu run flow.dsu", "< /dev/stdin", "one\ntwo\n"),
        ("{ read -r first; tkdsu run flow.dsu; } < in", "", "two\n"),
        ("tkdsu run flow.dsu 7< in", "< /dev/fd/7", "one\ntwo\n"),
    ],
)
def test_a_root_reads_the_users_own_open_files(plainly, script, source, wanted):
    Path("in").write_text("one\ntwo\n")
    plainly(script, f"cat {source} > out")
    assert Path("out").read_text() == wanted


def test_each_sequence_gets_the_whole_of_a_file_that_is_stdin(plainly):
    Path("in").write_text("whole\n")
    plainly("tkdsu run flow.dsu < in", "cat < /dev/stdin > a; cat < /dev/stdin > b")
    assert Path("a").read_text() == Path("b").read_text() == "whole\n"


def test_nodes_write_to_the_users_own_open_files_and_empty_none(plainly):
    flow = "sh -c 'echo said >&2; echo made' 2> /dev/stderr > /dev/fd/5; echo last > /dev/stderr"
    plainly("{ echo first >&2; tkdsu run flow.dsu; } 2> err 5> out", flow)
    lines = Path("err").read_text().splitlines()
    assert [line for line in lines if " " not in line] == ["first", "said", "last"]
    assert Path("out").read_text() == "made\n"


def test_a_long_chain_passes_no_descriptors_behind_a_full_queue(plainly):
    plainly("tkdsu run flow.dsu", "suspike nt=64 ntr=32" + " | sugain scale=2" * 30 + " > out.su")
    assert os.path.getsize("out.su") == 32 * (240 + 4 * 64)


def test_a_child_in_another_process_group_ends_with_its_failed_job(plainly):
    Path("leave.py").write_text(
        "import os, pathlib, subprocess\n"
        "child = subprocess.Popen(['sleep', '60'], preexec_fn=os.setpgrp)\n"
        "pathlib.Path('pid').write_text(str(child.pid))\n"
        "print(flush=True)\n"
        "child.wait()"
    )
    plainly("! tkdsu run flow.dsu", f"{sys.executable} leave.py | sh -c 'read line; exit 1'")
    pid = int(Path("pid").read_text())
    wait_until(lambda: not psutil.pid_exists(pid) or psutil.Process(pid).status() == "zombie")
