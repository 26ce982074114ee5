import os
import signal
import subprocess
import sys
import threading
from pathlib import Path

import psutil
import pytest

import tkdsu as package
from tests.engine.helpers import (
    all_end,
    app,
    column,
    drafts,
    family_once,
    flow,
    run,
    script,
    started,
)
from tests.support import TKDSU, tkdsu, wait_until

TREE = """susynlv:1,-1 nt=60 nxm=40 dxm=.05 v00=1 ref="0,.5;2,.7" | sushw:2,1 key=d2 a=.05 |
sumigps:3,2 tmig=0 vmig=1 > a.su | sugazmig:4,2 tmig=0 vmig=1 > b.su | cat:5,1 > c.su"""


def test_every_mode_writes_what_the_filters_do():
    section = app("susynlv", "nt=60", "nxm=40", "dxm=.05", "v00=1", "ref=0,.5;2,.7")
    spaced = app("sushw", "key=d2", "a=.05", data=section)
    wanted = [app(name, "tmig=0", "vmig=1", data=spaced) for name in ("sumigps", "sugazmig")]
    for mode, count in (("main-branch", 1), ("local", 3), ("distributed", 3)):
        result = run(TREE, "--mode", mode)
        files = sorted(Path().glob("*.su"))
        assert [file.read_bytes() for file in files] == [*wanted, section][:count]
        assert set(column(result, "bytes_out")) == {len(section)}
        for file in files:
            file.unlink()
    assert set(column(result, "host")) == {"localhost", "localhost-2"}
    assert "two agents on this machine, on loopback only" in result["stderr"]
    assert result["nodes"][0].keys() >= {
        "id",
        "app",
        "status",
        "exit_code",
        "elapsed",
        "cpu",
        "log",
    }


def test_three_migrations_with_a_varying_velocity_are_the_same_in_both_modes():
    text = """susynlv nt=$N nxm=$N v00=1 dvdz=.3 smooth=1 ref="0,.4;1.5,.9;3,.4" |
    sushw key=d2 a=.05 | sumigps:3,2 tmig=0,3 vmig=1,1.8 > a.su |
    sugazmig:4,2 tmig=0,3 vmig=1,1.8 > b.su | sugazmig:5,2 tmig=0,3 vmig=1,2 > c.su"""
    files = []
    for mode in ("local", "distributed"):
        run(text, "N=64", "--mode", mode)
        files.append({file.name: file.read_bytes() for file in Path().glob("*.su")})
        for name in files[-1]:
            os.unlink(name)
    assert len(files[0]) == 3 and files[0] == files[1]


def test_agents_can_be_joined_by_another_backend(monkeypatch):
    monkeypatch.setenv("TKDSU_BACKEND", "pipe")
    run("suspike | sugain > a.su", "--mode", "distributed")
    assert Path("a.su").read_bytes() == app("suspike")
    monkeypatch.setenv("TKDSU_BACKEND", "pigeon")
    assert "no backend" in run("suspike | cat", "--mode", "distributed", status=1)["message"]


def test_a_failure_names_its_cause_and_keeps_earlier_files(mode):
    script("bad", "head -c 100000; echo no such velocity >&2; exit 3")
    Path("old").write_text("precious")
    result = run("yes@a:1,-1 | ./bad@b:2,1 | cat@a:3,2 > old | cat@b:4,1 > new", *mode, status=1)
    assert column(result, "status") == ["stopped", "failed", "stopped", "stopped"]
    for part in (
        "node 2 (./bad) failed",
        "status 3",
        "no such velocity",
        result["nodes"][1]["log"],
    ):
        assert part in result["stderr"]
    assert Path("old").read_text() == "precious" and not Path("new").exists() and not drafts()


def test_a_reader_never_takes_a_failure_upstream_for_the_end(mode):
    script("bad", "echo half; exec >&-; sleep 0.3; exit 1")
    script("trusting", "cat; touch complete")
    run("./bad@a | ./trusting@b > out", *mode, status=1)
    assert not Path("complete").exists() and not Path("out").exists()


SLOW_TO_KILL = """
import sys, time
from tkdsu.agent.fork_server import Spawner
from tkdsu.cli.main import main
Spawner.kill = lambda self, job, kill=Spawner.kill: (time.sleep(0.5), kill(self, job))
sys.exit(main())
"""


@pytest.mark.parametrize("text", ["./bad | ./trusting", "./bad | cat | ./trusting"])
def test_a_reader_sees_no_end_however_late_it_is_killed(text):
    script("bad", "echo half; until [ -e reading ]; do sleep 0.02; done; exit 1")
    script("trusting", "touch reading; cat; touch complete")
    done = subprocess.run([sys.executable, "-c", SLOW_TO_KILL, "run", flow(text)], input=b"")
    assert done.returncode == 1 and not Path("complete").exists()


def test_a_broken_pipe_of_a_programs_own_is_a_failure(mode):
    script("bad", "echo half; kill -PIPE $$")
    assert "node 1 (./bad) failed" in run("./bad@a | cat@b > out", *mode, status=1)["message"]


def test_a_child_that_stops_early_is_fine_and_its_siblings_get_everything(mode):
    text = "seq@a:1,-1 2000000 | cat@b:2,1 | head@a:3,2 -n 1 > one | cat@b:4,1 > all"
    assert column(run(text, *mode), "status") == ["ok"] * 4
    assert Path("one").read_text() == "1\n"
    assert Path("all").read_bytes() == subprocess.check_output(["seq", "2000000"])
    run("sunull@a nt=50 ntr=100000000 | sugain@b | suwind@a count=1 > one", *mode)
    assert Path("one").stat().st_size == 240 + 4 * 50


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_no_process_or_draft_outlives_tkdsu(mode, number):
    script("deep", "timeout 300 sleep 300 & sleep 300")
    with started("./deep@a | cat@b > out", *mode) as process:
        family = family_once(process, "sleep", 2)
        wait_until(drafts)
        process.send_signal(number)
        assert process.wait() == (-number if number == signal.SIGKILL else 130)
    all_end(family)
    assert not drafts() and not Path("out").exists()


@pytest.mark.parametrize("depth", [1, 2], ids=["agent", "fork server"])
def test_a_killed_agent_fails_the_run_and_leaves_nothing(mode, depth):
    with started("sleep@b 300 | cat@b > out", *mode) as process:
        family = family_once(process, "sleep")
        wait_until(drafts)
        next(each for each in family if each.name() == "sleep").parents()[2 - depth].kill()
        assert process.wait() == 1
        assert ("host b" if "distributed" in mode else "host localhost") in process.stderr.read()
    all_end(family)
    assert not drafts() and not Path("out").exists()


def test_a_stalled_child_holds_its_parent_back(mode):
    script("stall", "while [ ! -e go ]; do sleep 0.05; done; cat")
    text = "head@a:1,-1 -c 300000000 /dev/zero | ./stall@b:2,1 > /dev/null | wc@a:3,1 -c"
    with started(text, *mode) as process:
        family = family_once(process, "head")
        names = {each.pid: each.info["name"] for each in psutil.process_iter(["name"])}
        head = next(each for each in family if names.get(each.pid) == "head")
        threading.Event().wait(1)
        assert head.io_counters().write_chars < 20e6
        runners = [process, *process.children(), *head.parents()[:2]]
        assert max(each.memory_info().rss for each in runners) < 100e6
        Path("go").touch()
        assert process.stdout.read().strip() == "300000000"


def test_segy_on_stdin_is_not_said_to_have_the_wrong_name():
    run("suplane > a.sgy")
    with open("a.sgy", "rb") as file:
        result = run("sugain > a.su", stdin=file)
    assert column(result, "traces_out") == [32] and "despite" not in result["stderr"]


@pytest.mark.parametrize(
    "text, words",
    [
        ("suspik > out", "did you mean suspike"),
        ("sugain < absent.su > out", "absent.su does not exist"),
        ("sugain < empty > out", "has no files of traces"),
        ("sugain < flow.dsu > out", "text"),
        ("sugain < cut.su > out", "31 whole traces"),
        ("sugain > out", "give it < FILE"),
        ("suspike > no/out", "there is no folder"),
        ("suspike:1,-1 | cat:2,1 > out | cat:3,1 > ./out", "node 2 writes"),
        ("suspike | suximage | cat > out", "make it a leaf"),
        ("suspike > out.dff", "tkdsu data split"),
        ("# nothing", "no programs"),
    ],
)
def test_bad_input_is_refused_before_anything_starts(text, words):
    Path("cut.su").write_bytes(app("suspike")[:-100])
    os.mkdir("empty")
    said = run(text, status=2)["stderr"]
    assert words in said and "flow.dsu" in said
    assert not os.path.exists(os.environ["DSULOG"])


def test_sequences_stop_at_a_failure_unless_told_to_go_on():
    text = "echo 1 > a\nfalse && echo 2 > b\necho 3 > c"
    assert column(run(text, status=1), "status") == ["ok", "failed", "skipped", "skipped"]
    assert column(run(text, "--keep-going", status=1), "status") == [
        "ok",
        "failed",
        "skipped",
        "ok",
    ]
    assert sorted(file.name for file in Path().glob("?")) == ["a", "c"]


def test_a_background_sequence_runs_beside_the_next_until_wait():
    script("late", "while [ ! -e go ]; do sleep 0.02; done; echo late")
    text = "./late > a && cat a > b &\ntouch go\nwait\ncat b"
    assert tkdsu("run", flow(text)).stdout == "late\n"


def test_a_script_may_make_the_folders_files_and_programs_it_uses():
    text = "mkdir d\ncd d\nexport WHO=me\nprintenv WHO > x.txt\ncp /bin/cat kitten\n./kitten *.txt"
    assert tkdsu("run", flow(text)).stdout == "me\n"


def test_stderr_and_the_terminal_go_to_the_nodes_own_log(mode):
    script("talk", "echo to stderr >&2; echo to tty > /dev/tty; read x < /dev/tty; echo out")
    result = run("./talk@b 2> copy | cat@a > out", *mode)
    said = [sorted(Path(log).read_text().splitlines()) for log in column(result, "log")]
    assert said == [["to stderr", "to tty"], []]
    assert "to stderr" in Path("copy").read_text() and result["nodes"][0]["bytes_out"] == 4


def test_words_reach_programs_as_text():
    words = ["$(touch hacked)", "`touch hacked`", "a b;c|d", 'é"', "-x"]
    text = "printf '%s\\n' " + " ".join(f"'{word}'" for word in words)
    assert tkdsu("run", flow(text)).stdout.splitlines() == words


def test_traces_are_not_poured_onto_a_terminal():
    master, slave = os.openpty()
    with subprocess.Popen(
        [*TKDSU, "run", flow("suspike\nprintf 'a\\033[2Jb'")], stdout=slave, stderr=slave
    ) as process:
        assert process.wait() == 0
    os.close(slave)
    shown = os.read(master, 1 << 16)
    os.close(master)
    assert b"\0" not in shown and b"binary data" in shown and b"a\\x1b[2Jb" in shown


def test_a_flow_is_a_filter_when_redirected():
    spikes = app("suspike")
    done = tkdsu("run", flow("sugain scale=2 | sugain"), input=spikes, text=False)
    assert done.stdout == app("sugain", "scale=2", data=spikes)


def test_the_node_that_produced_no_traces_is_named(mode):
    text = "suspike@a | suwind@b key=tracl min=999"
    for ending in (" | sugain@a > out", " | suximage"):
        assert "node 2 (suwind) produced none" in run(text + ending, *mode, status=1)["message"]
    assert "node 2 (suwind) produced none" in run(text + " > out", *mode)["stderr"]


def test_plots_become_png_files_without_a_display():
    result = run("suspike:1,-1 | suximage:2,1 title=One | suxwigb:3,1")
    assert result["images"] == [
        "tkdsu-images/flow-2-suximage.png",
        "tkdsu-images/flow-3-suxwigb.png",
    ]
    assert all(Path(name).read_bytes().startswith(b"\x89PNG") for name in result["images"])
    assert all(name in result["stderr"] for name in result["images"])


def test_python_programs_can_load_and_run():
    loaded = package.load(flow("suspike ntr=$N | sugain > a.su"))
    last = lambda nodes, hosts: {node.id: node.hosts[node.id - 1] for node in nodes}  # noqa: E731
    result = package.run(loaded, mode="distributed", variables={"N": 8}, place=last)
    assert result.status == "ok" and [node.host for node in result.nodes] == [
        "localhost",
        "localhost-2",
    ]
    assert Path("a.su").read_bytes() == app("suspike", "ntr=8")
    with pytest.raises(package.UserError, match="not one of local"):
        package.run(loaded, mode="remote")
    assert not [each for each in psutil.Process().children() if "tkdsu" in str(each.cmdline())]


def test_a_users_module_cannot_stand_in_for_one_of_ours():
    Path("json.py").write_text("raise SystemExit('shadowed')")
    command = os.path.join(os.path.dirname(TKDSU[0]), "tkdsu")
    assert subprocess.run([command, "run", flow("suspike > a.su")]).returncode == 0


def test_any_root_gets_what_is_left_of_stdin(mode):
    Path("in").write_text("used\nleft\n")
    with open("in", "rb", 0) as stdin:
        stdin.read(5)
        run("cat | cat@b > out", *mode, stdin=stdin)
    assert Path("out").read_text() == "left\n"
    idle, writer = os.pipe()
    run("echo | cat@b > out", *mode, stdin=idle)
    os.close(idle)
    os.close(writer)


def test_what_a_successful_node_said_is_shown():
    script("talk", "echo 27 traces were left over >&2")
    assert "node 1 (./talk) said:\n  | 27 traces" in run("./talk")["stderr"]


def test_closed_standard_streams_do_no_harm():
    command = ["sh", "-c", '"$@" <&- >&- 2>&-', "sh", *TKDSU, "run", flow("suspike > a.su")]
    assert subprocess.run(command).returncode == 0 and Path("a.su").read_bytes() == app("suspike")


def test_a_host_need_not_have_the_folder_of_a_cd(tmp_path):
    for name in ("sub", "far"):
        os.mkdir(name)
    Path("hosts").write_text(f"far ip=localhost wd={tmp_path}/far\n")
    words = "--mode", "distributed", "--hosts", "hosts"
    assert column(run("cd sub; suspike > a.su", *words), "host") == ["far"]
    assert Path("sub/a.su").exists()
    assert "has no folder sub" in run("cd sub; suspike@far > a.su", *words, status=2)["stderr"]


def test_a_long_chain_reports_its_progress_without_recursion():
    text = "sh -c 'cat in.su; sleep 0.5'" + " | cat" * 400 + " > out.su"
    Path("in.su").write_bytes(app("suplane"))
    code = "import sys, tkdsu; sys.setrecursionlimit(150)\n"
    code += "print(tkdsu.run(tkdsu.load(sys.argv[1])).status)"
    assert subprocess.check_output([sys.executable, "-c", code, flow(text)], text=True) == "ok\n"
    assert Path("out.su").read_bytes() == Path("in.su").read_bytes()


def test_running_out_of_threads_gets_a_plain_message():
    code = """
import sys, threading
from tkdsu.cli.main import main
start = threading.Thread.start
def limited(thread):
    if threading.active_count() > 12:
        raise RuntimeError("can't start new thread")
    start(thread)
threading.Thread.start = limited  # the agent is a fork of this process
sys.exit(main())
"""
    words = [sys.executable, "-c", code, "run", flow("suplane" + " | cat" * 20 + " > out.su")]
    done = subprocess.run(words, capture_output=True, text=True, stdin=subprocess.DEVNULL)
    assert done.returncode == 1 and "no more processes or threads" in done.stderr
    assert "Traceback" not in done.stderr and not os.path.exists("out.su")
