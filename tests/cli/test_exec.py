import os
import pty
import signal
import subprocess
from pathlib import Path

import pytest

from tests.engine.helpers import app, script
from tests.support import TKDSU, tkdsu, wait_until
from tkdsu.traces.probe import probe


@pytest.fixture(autouse=True)
def scratch(isolated, monkeypatch):
    os.mkdir("it's tmp")
    monkeypatch.setenv("TMPDIR", os.path.abspath("it's tmp"))
    yield
    wait_until(lambda: not os.listdir(os.environ["TMPDIR"]))


def sh(text, *flags, **options):
    return tkdsu("exec", *flags, "sh", "-c", text, **options)


def test_a_loop_finds_the_programs_by_name_and_under_cwproot():
    done = sh('for n in 2 3; do "$CWPROOT/bin/suplane" ntr=$n; done | sugain scale=2 > a.su')
    assert (done.returncode, done.stderr) == (0, "")
    planes = app("suplane", "ntr=2") + app("suplane", "ntr=3")
    assert Path("a.su").read_bytes() == app("sugain", "scale=2", data=planes)
    assert os.listdir(os.environ["TMPDIR"]) == []


def test_the_words_the_input_and_the_status_are_the_commands_own():
    Path("job").write_text('printf "[%s]" "$@"; cat; exit 7')  # it has no #! line
    Path("job").chmod(0o755)
    done = tkdsu("exec", "--apps", "builtin", "./job", "--", "--apps", "a b", "", "-h", input="in")
    assert (done.returncode, done.stdout) == (7, "[--][--apps][a b][][-h]in")


def test_a_writer_whose_reader_has_left_ends_quietly():
    done = sh("yes | head -n 1")
    assert (done.stdout, done.stderr) == ("y\n", "")


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT])
def test_a_signal_reaches_the_command_and_ends_tkdsu_as_it_ended_that(number):
    command = [*TKDSU, "exec", "sh", "-c", "touch up; exec sleep 60"]
    with subprocess.Popen(command) as process:
        wait_until(Path("up").exists)
        process.send_signal(number)
        assert process.wait(20) == -number


def test_ctrl_c_in_a_program_ends_the_scripts_loop():
    loop = "for n in 1 2; do sugain; done; touch after"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.DEVNULL, "start_new_session": True}
    with subprocess.Popen([*TKDSU, "exec", "bash", "-c", loop], **pipes) as process:
        process.stdin.write(app("suplane") * 200)  # more than a pipe holds, so sugain is reading
        process.stdin.flush()
        os.killpg(process.pid, signal.SIGINT)
        process.stdin.close()  # Python may see a signal only when a buffered read returns
        assert process.wait(20) == -signal.SIGINT
    assert not Path("after").exists()


def test_the_folder_goes_even_if_tkdsu_is_killed():
    assert sh("kill -9 $PPID").returncode == -signal.SIGKILL


def test_what_a_script_leaves_in_the_background_still_finds_the_programs():
    os.mkfifo("go")
    assert sh("(read _ < go; suplane > a.su; touch done) > /dev/null 2>&1 &").returncode == 0
    Path("go").write_text("\n")
    wait_until(Path("done").exists)
    assert probe("a.su").traces == 32


def test_a_program_that_only_su_has_says_so_but_hides_no_other_command(monkeypatch):
    script("sulog", "echo mine")
    monkeypatch.setenv("PATH", f"{os.getcwd()}:{os.environ['PATH']}")
    done = sh("sulog; sukdmig2d")
    assert (done.returncode, done.stdout) == (127, "mine\n")
    assert "sukdmig2d: this is one of SU's programs that tkdsu does not have" in done.stderr


def test_a_command_that_cannot_be_run_is_explained():
    Path("job.sh").write_text("true")
    assert "tkdsu exec sh job.sh" in tkdsu("exec", "job.sh").stderr
    assert tkdsu("exec", "nonesuch").returncode == 127
    assert "needs an installed SU" in sh("true", "--apps", "su").stderr


def test_the_users_programs_are_there_and_plots_become_files(monkeypatch):
    Path("mine.py").write_text(
        "from tkdsu.apps.user import program\n"
        "@program()\ndef sufirst(block): return block.headers[:2], block.samples[:2]"
    )
    monkeypatch.setenv("TKDSU_PROGRAMS", os.getcwd())
    assert sh("suplane | sufirst | tee a.su | suxwigb").returncode == 0
    assert probe("a.su").traces == 2 and Path("suxwigb-1.png").read_bytes()[1:4] == b"PNG"


def test_the_name_of_a_plots_file_keeps_out_of_the_scripts_results():
    done = sh("{ suplane | suximage; suplane; } > a.su")
    assert Path("a.su").read_bytes() == app("suplane")
    assert done.stderr == "suximage-1.png\n"


def test_a_plot_that_is_killed_leaves_no_copy_of_its_input():
    with subprocess.Popen([*TKDSU, "app", "ximage", "n1=4"], stdin=subprocess.PIPE) as plot:
        wait_until(lambda: list(Path(os.environ["TMPDIR"]).rglob("*.su")))
        plot.kill()
    wait_until(lambda: not os.listdir(os.environ["TMPDIR"]))


def test_tkdsu_within_does_not_take_the_folder_for_an_su(tkdsu_on_path):
    Path("a.dsu").write_text("suplane | sulog")
    done = sh("tkdsu check a.dsu; tkdsu check a.dsu --apps su")
    assert "sulog is one of SU's" in done.stderr and "needs an installed SU" in done.stderr


def test_apps_says_whose_programs_win(real_su):
    which = 'cd "$CWPROOT/bin"; readlink suplane suxwigb'
    theirs, ours = sh(which).stdout.split("\n")[:2]
    assert theirs == f"{real_su}/bin/suplane" and os.environ["TMPDIR"] in ours
    assert real_su not in sh(which, "--apps", "builtin").stdout
    assert "leave out --apps builtin" in sh("sulog", "--apps", "builtin").stderr


def test_pause_waits_on_a_terminal_and_nowhere_else():
    assert sh("pause see n=3; cat", input="kept").stdout == "\npress return key to see n=3\nkept"
    keyboard, terminal = pty.openpty()
    command = [*TKDSU, "exec", "sh", "-c", "pause; read line; echo $line > line"]
    with subprocess.Popen(command, stdin=terminal, stdout=terminal) as process:
        os.write(keyboard, b"for pause\nfor read\n")
        assert process.wait(20) == 0
    assert Path("line").read_text() == "for read\n"
    os.close(keyboard)
    os.close(terminal)


@pytest.mark.parametrize("text", ["for n in 1 2; do suplane; done", "echo $?", "echo ${a/b/c}"])
def test_a_script_that_is_no_flow_is_told_of_exec(text):
    Path("a.sh").write_text(text)
    assert "tkdsu exec" in tkdsu("run", "a.sh").stderr
