"""Exported scripts when processes are killed and disks are full."""

import contextlib
import os
import subprocess
from pathlib import Path

import psutil
import pytest

from tests.engine.helpers import all_end, app, drafts, family_once, flow, run, script
from tests.support import require, tkdsu, wait_until
from tkdsu.disk.files import hidden_name

OLD = "earlier\n" * 100


def export(text):
    done = tkdsu("export", flow(text))
    assert done.returncode == 0, done.stderr
    Path("f.sh").write_text(done.stdout)
    Path("out").write_text(OLD)
    return [require("bash"), "f.sh"]


@contextlib.contextmanager
def running(command):
    with psutil.Popen(command, stdin=subprocess.DEVNULL, start_new_session=True) as process:
        try:
            yield process
        finally:
            with contextlib.suppress(OSError):
                os.killpg(process.pid, 9)


@pytest.mark.parametrize(
    "text", ["seq:1,-1 9 | ./stall:2,1 > out | cat:3,1 > other", "./stall | cat > out &"]
)
def test_a_killed_subshell_fails_the_script(text):
    script("stall", "echo $$ > pid~; mv pid~ pid; while [ ! -e go ]; do sleep 0.05; done")
    with running(export(text)) as process:
        wait_until(Path("pid").exists)
        ancestors = psutil.Process(int(Path("pid").read_text())).parents()
        next(each for each in ancestors if each.ppid() == process.pid).kill()
        Path("go").touch()
        assert process.wait(20) == 1
    assert Path("out").read_text() == OLD


@pytest.mark.parametrize(
    ("end", "pgrep"), [("terminate", True), ("terminate", False), ("kill", False)]
)
def test_a_signal_frees_branches_that_wait_for_their_pipe(monkeypatch, end, pgrep):
    command = export("cat:1,-1 /dev/null | cat:2,1 > out | cat:3,1 > other")
    if pgrep:
        require("pgrep")
    else:
        script("pgrep", "exit 127")
        monkeypatch.setenv("PATH", f"{os.getcwd()}:{os.environ['PATH']}")
    held = Path("f.sh").read_text().replace("\ncat /dev/null", "\nsleep 60\ncat /dev/null")
    Path("f.sh").write_text(held)
    with running(command) as process:
        wait_until(lambda: len(drafts()) == 2)
        family = family_once(process, "sleep")
        getattr(process, end)()
        assert process.wait(20) != 0
        all_end([each for each in family if pgrep or not is_sleep(each)])
        wait_until(lambda: not drafts())
    assert Path("out").read_text() == OLD


def is_sleep(process):
    with contextlib.suppress(psutil.Error):
        return process.name() == "sleep"


@pytest.mark.parametrize("text", ["seq 200 >> link", "seq 2000 > link"])
def test_a_full_disk_leaves_the_earlier_file(text):
    bash, name = export(text)
    os.symlink("out", "link")
    assert subprocess.run([bash, "-c", f"ulimit -f 1; exec {bash} {name}"]).returncode == 1
    assert Path("out").read_text() == OLD and not drafts()


def test_a_link_is_followed_and_its_file_is_replaced_in_one_step():
    command = export("seq 2 > sub/link")
    os.mkdir("sub")
    os.symlink("../out", "sub/link")
    with open("out") as earlier:
        subprocess.run(command, check=True)
        assert earlier.read() == OLD
    assert Path("out").read_text() == "1\n2\n" and os.path.islink("sub/link")


def test_appends_at_once_take_turns():
    require("flock")
    subprocess.run(export("seq 200000 >> out &\n" * 4), check=True)
    assert Path("out").read_text() == OLD + "".join(f"{n}\n" for n in range(1, 200001)) * 4


def test_a_script_heeds_the_lock_of_a_run_on_a_file_with_a_long_name():
    command = export(f"seq 3 >> {(name := 'n' * 200)}")
    assert run(f"seq 2 >> {name}") and Path(name).read_text() == "1\n2\n"
    Path(hidden_name(name, "lock")).write_text("a note of half an append")
    assert "half an append" in subprocess.run(command, capture_output=True, text=True).stderr


def test_an_unset_variable_fails_though_bash_3_2_hides_the_status_from_the_trap():
    command = export("seq ${HOME:?} > out")
    text = Path("f.sh").read_text()
    assert "_s=$?" in text
    Path("f.sh").write_text(text.replace("_s=$?", "_s=0"))
    assert subprocess.run(command, env={"PATH": os.environ["PATH"]}).returncode == 1


@pytest.mark.parametrize("text", ["sunull nt=9 >> out", "cat < nine.su >> out.su"])
def test_traces_of_another_length_are_not_appended(text, tkdsu_on_path):
    command, out = export(text), Path(text.split()[-1])
    Path("nine.su").write_bytes(nine := app("sunull", "nt=9"))
    out.write_bytes(eight := app("sunull", "nt=8"))
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 1 and "another trace length" in done.stderr
    assert out.read_bytes() == eight and not drafts()
    out.write_bytes(nine)
    subprocess.run(command, check=True)
    assert out.read_bytes() == nine * 2


@pytest.mark.parametrize("tool", ["dirname", "readlink", "ln", "mv", "mktemp", "od", "wc", "chmod"])
@pytest.mark.parametrize("sign", [">", ">>"])
def test_the_status_is_true_whichever_helper_is_killed(monkeypatch, tool, sign):
    command, old = export(f"seq 200 {sign} link.su"), "".join(f"{n}\n" for n in range(1, 201))
    Path("out").write_text(old + OLD)
    os.symlink("out", "link.su")
    os.mkdir("bin")
    script(f"bin/{tool}", "kill -9 $$")
    monkeypatch.setenv("PATH", f"{os.getcwd()}/bin:{os.environ['PATH']}")
    failed = subprocess.run(command).returncode
    complete = old if sign == ">" else old + OLD + old
    assert Path("out").read_text() == (old + OLD if failed else complete)
