import os
import signal
import subprocess
from pathlib import Path

import psutil
import pytest

from tests.gui.driver import words
from tests.support import TKDSU, require, tkdsu, wait_until
from tkdsu.canvas.look import FILLS
from tkdsu.traces.probe import probe


def finish(user):
    user.until(lambda: user.window.runs.work is None)
    return user.status


def test_a_whole_piece_of_work_with_the_mouse_and_keys(user):
    # Build a forked flow, and set its parameters.
    user.choose("Add", "suplane")
    form = user.form(1)
    user.fill(form, "ntr", "20\n")
    user.choose("Add", "sugain")
    user.click_at(*user.spot(1))
    user.choose("Fork", "suwind")
    assert user.tree == [(1, -1, "suplane"), (2, 1, "sugain"), (3, 1, "suwind")]
    for id, name, value, file in ((2, "scale", "3", "gained.su"), (3, "count", "5", "a few.su")):
        form = user.form(id)
        user.fill(form, name, value)
        user.answer(form, "stdout", file)
        user.press("Save", form)

    # Save it, start afresh, and load it again.
    built = user.document.flow
    user.name_file("work.dsu")
    user.press("Save")
    user.key("ctrl+n")
    assert user.tree == []
    user.name_file("work.dsu")
    user.pick("Load", "Open…")
    assert user.document.flow == built

    # Run it both ways.
    user.pick("Execute", "Reuse results")
    outputs = []
    for way in ("Local", "Distributed"):
        user.pick("Execute", way)
        assert finish(user).startswith("Finished. Elapsed time:")
        assert (probe("gained.su").traces, probe("a few.su").traces) == (20, 5)
        assert "> a few.su" in user.box(3)[1] and "✓ done 5 traces" in user.box(3)[1]
        outputs.append([Path(name).read_bytes() for name in ("gained.su", "a few.su")])
        os.remove("gained.su")
    assert outputs[0] == outputs[1] and "two agents" in words(user.root)

    # Stop a run that would go on and on.
    user.click_at(*user.spot(2))
    user.key("ctrl+a")
    user.dialog("Add after")
    user.type("sleep\n")
    user.until(lambda: len(user.tree) == 4)
    form = user.form(4)
    user.answer(form, "Options", "600")
    user.key("Return", "F5")
    user.until(lambda: "running" in user.box(4)[1])
    user.press("Stop")
    assert finish(user).startswith("Stopped") and "stopped" in user.box(4)[1]
    assert not os.path.exists("gained.su")
    assert "sleep" not in [child.name() for child in psutil.Process().children(recursive=True)]

    # Make that node fail, and read its log with one click.
    form = user.form(4)
    user.answer(form, "Options", "soon")
    user.key("Return", "F5")
    assert " s: node 4 (sleep) failed" in finish(user) and user.box(4)[0] == FILLS["failed"]
    user.click_at(*user.spot(4, down=46))
    log = user.dialog("Log")
    user.until(lambda: "soon" in log.text.get("1.0", "end"))
    assert "suplane" not in log.text.get("1.0", "end")


def test_main_branch_only_leaves_the_other_branches_alone(user):
    user.open("suplane:1,-1 | sugain:2,1 > main.su | sugain:3,1 > side.su\n")
    user.pick("Execute", "Main branch only")
    finish(user)
    assert os.path.exists("main.su") and not os.path.exists("side.su")
    user.key("Right", "Delete")
    assert "done" not in user.box(1)[1]


def test_plots_and_text_open_and_any_node_can_be_viewed_without_writing_files(user):
    user.open(
        "suplane:1,-1 | suwind:2,1 count=3 | sugain:3,2 > out.su | surange:4,1 | suximage:5,1"
    )
    user.key("Right", "F4")
    finish(user)
    (viewer,) = user.window.results.viewers()
    assert "Node 2" in viewer.title() and not os.path.exists("out.su")
    user.window.runs.execute("local")
    finish(user)
    assert "32 traces" in words(user.window.printed)
    assert len(user.window.results.viewers()) == 2
    user.window.results.close_plots()
    assert not user.window.results.viewers()


def test_a_flow_with_errors_is_refused_by_node_and_said_once(user):
    user.open("suplane nt=many | sugian\n")
    user.until(lambda: user.window.board.problems)
    user.key("F5")
    assert finish(user).startswith("Failed: node 1: suplane")
    user.until(lambda: words(user.window.board).count("did you mean sugain") == 1)


def test_unknown_hosts_are_asked_about_and_can_be_ignored(user):
    user.open("suplane@nowhere | sugain > out.su\n")
    user.key("F6")
    question = user.dialog("Unknown hosts")
    assert "nowhere" in words(question) and not os.path.exists("out.su")
    user.press("Ignore Hosts", question)
    assert finish(user).startswith("Finished") and probe("out.su").traces == 32


def test_the_log_follows_a_run_and_filters(user):
    os.mkfifo("gate")
    user.open("""sh -c 'echo first >&2; cat gate; echo "warning: [second]" >&2' | cat > out\n""")
    user.key("F5")
    user.until(lambda: "running" in user.box(1)[1])
    user.press("Log")
    log = user.dialog("Log")

    def shown():
        return log.text.get("1.0", "end")

    user.until(lambda: "first" in shown())
    assert "second" not in shown()
    Path("gate").write_text("")
    user.until(lambda: "warning: [second]" in shown())
    user.type("FIRST")
    assert "first" in shown() and "second" not in shown()
    user.key("ctrl+a", "BackSpace")
    user.click(log.filters["Level"])
    user.key("Down", "Return")
    assert "first" not in shown() and "second" in shown()


def test_hosts_start_are_added_deleted_and_halted(user):
    user.pick("Hosts", "Start")
    table = user.dialog("Hosts")

    def wait_for(**states):
        user.until(lambda: {h.name.replace("-", "_"): h.state for h in table.hosts} == states)

    wait_for(localhost="up", localhost_2="up")
    assert int(table.view.set(0, "Cores")) >= 1
    user.press("Add Host…", table)
    user.type("-oops\n")
    assert "cannot be a host's name" in words(user.dialog("Add Host"))
    user.key("ctrl+a")
    user.type("me@third ip=localhost\n")
    wait_for(localhost="up", localhost_2="up", third="up")
    user.press("Delete Host…", table)
    user.key("Return")
    wait_for(localhost="up", localhost_2="up")
    user.press("Halt", table)
    wait_for(localhost="halted", localhost_2="halted")


def test_reset_kills_the_tasks_of_a_run(user):
    user.open("sleep 600 | cat\n")
    user.key("F6")
    user.until(lambda: "running" in user.box(1)[1])
    user.pick("Hosts", "Reset")
    finish(user)
    assert "stopped" in user.box(1)[1]


def test_compare_shows_its_figures_and_a_gantt_chart_and_writes_no_file(user):
    user.open("suplane:1,-1 | sugain:2,1 > out.su | suximage:3,1\n")
    user.pick("Execute", "Compare")
    window = user.dialog("Comparison")
    assert "identical" in words(window) and "Bottleneck" in words(window)
    user.press("local", window)
    chart = window.chart
    names = [
        chart.itemcget(item, "text") for item in chart.find_all() if chart.type(item) == "text"
    ]
    assert {"localhost", "1 suplane", "2 sugain", "3 suximage"} <= set(names)
    assert os.listdir() == ["flow.dsu"] and not user.window.results.viewers()


def test_the_demo_opens_three_plots_and_ctrl_c_leaves_no_process(display):
    def plots():
        search = [require("xdotool"), "search", "--name", "^Node [0-9] "]
        return subprocess.run(search, capture_output=True).stdout.split()

    with subprocess.Popen([*TKDSU, "demo"], stderr=subprocess.PIPE, text=True) as demo:
        try:
            wait_until(lambda: len(plots()) == 3, 60)
            family = psutil.Process(demo.pid).children(recursive=True)
        finally:
            demo.send_signal(signal.SIGINT)
        assert (demo.stderr.read(), demo.wait()) == ("", 130)
    assert not psutil.wait_procs(family, timeout=10)[1]


def test_ctrl_c_asks_once_before_unsaved_work_is_dropped(display):
    def shown(title):
        search = [require("xdotool"), "search", "--onlyvisible", "--name", title]
        return subprocess.run(search, capture_output=True, text=True).stdout.split()

    def edited():
        keys = ["mousemove", "--window", window, "600", "400", "click", "1", "key", "Delete"]
        subprocess.run([require("xdotool"), *keys])
        return shown(r"^\*mine.dsu")

    Path("mine.dsu").write_text("suplane | sugain")
    with subprocess.Popen([*TKDSU, "mine.dsu"], stderr=subprocess.PIPE, text=True) as program:
        try:
            [window] = wait_until(lambda: shown("^mine.dsu"))
            wait_until(edited)
            program.send_signal(signal.SIGINT)
            wait_until(lambda: shown("^Unsaved changes"))
        finally:
            program.send_signal(signal.SIGINT)
        assert "unsaved changes" in program.stderr.read() and program.wait() == 130


@pytest.mark.parametrize(
    "flags, folder", [((), "tkdsu-images"), (("--mode=distributed", "--images=p"), "p")]
)
def test_with_no_display_the_demo_writes_three_pictures(flags, folder):
    assert tkdsu("demo", *flags).returncode == 0
    assert len(list(Path(folder).glob("*.png"))) == 3


@pytest.mark.parametrize("name", ["", "not a display"])
def test_with_no_display_the_window_gives_one_sentence(name, monkeypatch):
    monkeypatch.setenv("DISPLAY", name)
    done = tkdsu()
    assert done.returncode == 2 and done.stderr.count("\n") == 1 and "tkdsu run" in done.stderr


def test_the_window_starts_without_the_heavy_libraries(display):
    code = (
        "import sys, tkinter; tkinter.Tk.mainloop = tkinter.Tk.update\n"
        "from tkdsu.cli.main import main; main([]); print(*sys.modules)"
    )
    modules = subprocess.check_output([TKDSU[0], "-c", code], text=True).split()
    assert "tkdsu.gui.window" in modules
    assert not {"numpy", "zmq", "pygments", "psutil"} & set(modules)


def test_quitting_during_a_run_asks_and_then_leaves_no_process_and_no_file(display):
    def send(*words):
        return subprocess.run([require("xdotool"), *words], capture_output=True).stdout

    Path("slow.dsu").write_text("sh -c 'touch begun; exec sleep 600' | cat > out\n")
    with subprocess.Popen([*TKDSU, "slow.dsu"], stderr=subprocess.PIPE, text=True) as window:
        try:
            wait_until(lambda: send("search", "--onlyvisible", "--name", "slow.dsu"))
            click_and_run = ("mousemove", "600", "450", "click", "1", "key", "F5", "sleep", "0.2")
            wait_until(lambda: os.path.exists("begun") or send(*click_and_run))
            family = psutil.Process(window.pid).children(recursive=True)
            send("key", "ctrl+q")
            wait_until(lambda: send("search", "--onlyvisible", "--name", "^Quit$"))
            wait_until(lambda: window.poll() is not None or send("key", "Return", "sleep", "0.2"))
        finally:
            window.terminate()
        assert (window.stderr.read(), window.wait()) == ("", 0)
    assert not psutil.wait_procs(family, timeout=10)[1]
    assert sorted(os.listdir()) == ["begun", "slow.dsu"]


def test_a_flow_edited_during_its_run_is_not_shown_as_done(user):
    os.mkfifo("gate")
    user.open("cat gate | cat > out\n")
    user.key("F5")
    user.until(lambda: "running" in user.box(1)[1])
    user.answer(user.form(1), "Options", "other")
    user.key("Return")
    Path("gate").write_text("")
    finish(user)
    assert "done" not in user.box(2)[1] and "edited during the run" in words(user.root)


def test_variables_sets_the_arguments_and_pause_asks(user):
    user.open("pause make it\nsuplane ntr=$2 > $1\n")
    user.key("ctrl+e")
    user.dialog("Variables")
    user.key("ctrl+a", "a", "Tab", "3", "Return")
    for answer, status in (("Stop", "Stopped"), ("Continue", "Finished")):
        user.pick("Execute", "Local")
        question = user.dialog("Paused")
        assert "Continue to make it" in words(question) and not Path("a").exists()
        user.press(answer, question)
        assert finish(user).startswith(status)
    assert probe("a").traces == 3
