"""Flows with an installed SU: a mock that is big-endian, as SU is by default, and the real one."""

import io
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from tests.engine.helpers import app, column, run, script, started
from tests.plot.made import read_png
from tests.support import tkdsu, wait_until
from tkdsu.traces.stream import Reader

BIG = f"TKDSU_BYTE_ORDER=big exec {sys.executable} -m tkdsu app"
# Passes on only big-endian traces of 64 samples.
STRICT = """cat > $0.in; [ "$(od -An -tx1 -j114 -N2 $0.in)" = " 00 40" ] && cat $0.in"""


@pytest.fixture
def big_su(tmp_path):
    (folder := tmp_path / "su/bin").mkdir(parents=True)
    script(folder / "sunull", f'{BIG} sunull "$@"')
    script(folder / "sushw", STRICT)
    script(folder / "susort", "[ -f /dev/stdin ] && cat")
    script(folder / "suximage", "cat > seen; while [ ! -e closed ]; do sleep .02; done; exit $#")
    return folder.parent


def read(name):
    reader = Reader(io.BytesIO(Path(name).read_bytes()))
    return reader.order, np.concatenate([block.samples for block in reader]).tolist()


@pytest.mark.parametrize(
    "root", ["sushw < in.su", "cat in.su | sushw", "suspike | sushw", "sushw < in.sgy"]
)
def test_traces_reach_su_in_its_own_order(big_su, monkeypatch, root):
    run("suspike > in.su\nsuspike > in.sgy")
    monkeypatch.setenv("CWPROOT", str(big_su))
    result = run(f"{root} | sugain | susort cdp > out.su")
    assert read("out.su") == ("big", read("in.su")[1])
    assert column(result, "origin")[-3:] == ["su", "builtin", "su"]


def test_the_order_changes_between_hosts_and_back(big_su):
    Path("hosts").write_text(f"big ip=localhost ep={big_su}/bin\n")
    text = """suspike@localhost:1,-1 | sushw@big:2,1 |
        cat@localhost:3,2 > a.su | sugain@localhost:4,2 > b.su"""
    run(text, "--mode", "distributed", "--hosts", "hosts")
    assert Path("a.su").read_bytes() == Path("b.su").read_bytes() == app("suspike")


def test_what_is_not_traces_passes_untouched(big_su, monkeypatch):
    monkeypatch.setenv("CWPROOT", str(big_su))
    Path("raw").write_bytes(raw := np.arange(999, dtype="f4").tobytes())
    run("cat < raw | susort > out")
    assert Path("out").read_bytes() == raw


def test_appended_traces_take_the_files_order(big_su, monkeypatch):
    run("suspike > out.su")
    monkeypatch.setenv("CWPROOT", str(big_su))
    run("suspike >> out.su")
    assert Path("out.su").read_bytes() == app("suspike") * 2


def test_sus_own_plot_opens_after_the_clock_has_stopped(big_su, monkeypatch, display):
    monkeypatch.setenv("CWPROOT", str(big_su))
    for args, status in (("", 0), ("a=1", 1)):
        with started(f"suspike | suximage {args}") as process:
            next(line for line in process.stderr if line.startswith("Finished"))
            wait_until(lambda: Path("seen").exists() and Path("seen").stat().st_size)
            Path("closed").touch()
            assert process.wait() == status
    assert read("seen")[0] == "big"
    monkeypatch.delenv("DISPLAY")
    assert run("suspike | suximage")["images"]


def test_real_su_matches_its_shell_pipeline(real_su):
    text = (
        "suplane nt=64 | sugain tpow=1 | sustrip outpar=n | suaddhead ns=64 | sushw key=dt a=4000"
    )
    for mode in ("local", "distributed"):
        run(f"{text} > out.su", "--mode", mode)
        shell = subprocess.check_output(f"PATH={real_su}/bin; {text}", shell=True)
        assert Path("out.su").read_bytes() == shell


def test_real_sus_habits_are_handled(real_su):
    result = run(
        """suplane:1,-1 | sushw:2,1 key=cdp a=1 b=1 | susort:3,2 -cdp | sugain:4,3 scal=2 > a.su |
        sumax:5,1"""
    )
    assert "did you mean scale" in result["stderr"]
    assert Path(result["nodes"][4]["log"]).read_text().split() == ["3.000000e+00", "0.000000e+00"]
    assert (
        tkdsu("app", "sugethw", "cdp", input=Path("a.su").read_bytes(), text=False).stdout.split()[
            0
        ]
        == b"cdp=32"
    )
    said = run("suplane | suwind key=tracl min=99 | sugain > a.su", status=1)["message"]
    assert "node 2 (suwind) produced none" in said


def test_damage_that_real_su_would_miss_fails_the_run(real_su):
    Path("cut.su").write_bytes(app("suspike")[:-100])
    message = run("cat cut.su | sugain > a.su", status=1)["message"]
    # The count of cat's output and the check before sugain race to find it.
    assert "into trace 32" in message or "31 whole traces" in message


def test_a_wrapper_script_cannot_hide_a_failure(big_su, monkeypatch):
    monkeypatch.setenv("CWPROOT", str(big_su))
    script(big_su / "bin/susum", "cat $1 $2\n[ ! -e broken ]\nexit 0")
    run("suspike > a.su\nsusum a.su a.su > sum.su")
    run("touch broken\nsusum a.su > sum.su", status=1)
    assert Path("sum.su").read_bytes() == Path("a.su").read_bytes() * 2


def test_trace_files_that_su_opens_itself_are_checked(big_su, monkeypatch):
    Path("little.su").write_bytes(app("suspike"))
    monkeypatch.setenv("CWPROOT", str(big_su))
    script(big_su / "bin/suop2", "cat $1 $2")
    run("suspike > a.su")
    Path("cut").write_bytes(Path("a.su").read_bytes()[:-100])
    assert "31 whole traces" in run("suop2 a.su cut > out.su", status=2)["stderr"]
    assert "data cat --order big" in run("suop2 a.su little.su > out.su", status=2)["stderr"]


def test_an_unknown_programs_traces_suit_the_file_they_go_to(big_su, monkeypatch):
    run("suspike > little.su\ncat little.su > a.sgy\ncat a.sgy > b.sgy")
    assert Path("a.sgy").read_bytes() == Path("b.sgy").read_bytes()
    assert Path("a.sgy").stat().st_size == Path("little.su").stat().st_size + 3600
    monkeypatch.setenv("CWPROOT", str(big_su))
    run("suspike > big.su\ncat little.su >> big.su")
    assert read("big.su") == ("big", read("little.su")[1] * 2)


# As SU's does, it empties the file of picks as it starts.
PICKER = """[ $# = 0 ] && exit; for word; do file=${word#mpicks=}; done; : > $file; : > opened
while [ ! -e closed ]; do sleep .02; done; cat closed >> $file"""


@pytest.mark.parametrize("picked, expected", [("new", "new"), ("", "old")])
@pytest.mark.parametrize("words", ["mpicks=picks", "par=words", "mpicks=/dev/stdout > picks"])
def test_the_next_sequence_waits_for_picks_and_none_leave_the_old(
    big_su, monkeypatch, display, words, picked, expected
):
    monkeypatch.setenv("CWPROOT", str(big_su))
    script(big_su / "bin/suxwigb", PICKER)
    Path("picks").write_text("old")
    Path("words").write_text("mpicks=picks")
    with started(f"suspike | suxwigb {words}\ncat picks") as process:
        next(line for line in process.stderr if line.startswith("Make your picks"))
        wait_until(Path("opened").exists)
        assert Path("picks").read_text() == "old"
        Path("closing").write_text(picked)
        Path("closing").rename("closed")
        assert process.stdout.read().strip() == expected


def test_the_next_sequence_waits_for_picks_in_our_viewer(display):
    def xdotool(words):
        return subprocess.run(["xdotool", *words.split()], capture_output=True, text=True).stdout

    if not shutil.which("xdotool"):
        pytest.skip("xdotool is not installed")
    Path("sub").mkdir()
    Path("sub/picks").write_text("0.1 5\n")
    with started("cd sub\nsuplane | suximage mpicks=picks title=Picking\ncat picks") as process:
        wait_until(lambda: xdotool("search --onlyvisible --name Picking"))
        window = xdotool("search --onlyvisible --name Picking").split()[0]

        def picked():
            xdotool(f"mousemove --window {window} 300 300 windowfocus --sync {window} key s")
            return Path("sub/picks").read_text() != "0.1 5\n"

        wait_until(picked)
        xdotool("key q")
        old, new, *_ = process.stdout.read().splitlines()
    assert old == "0.1 5" and 0 < float(new.split()[0]) < 0.25


def test_a_curve_is_drawn_as_it_was_when_its_plot_ran():
    Path("sub").mkdir()
    Path("sub/c").write_text("0 1\n0.2 30\n")
    text = "cd sub\nsuplane | sustrip | ximage n1=64 d1=0.004 curve=c curvecolor=red\nrm c"
    with started(text, "--images", "out") as process:
        assert process.wait() == 0
    (picture,) = Path("out").glob("*.png")
    assert (read_png(picture) == (255, 0, 0)).all(axis=2).any()


def test_floats_that_do_not_fit_fail_a_run_that_has_a_display(display):
    with started("suplane | sustrip | ximage n1=63") as process:
        assert "do not fit n1=63" in process.stderr.read()
        assert process.wait() == 1


def test_real_su_packs_unpacks_and_evens_out_lengths(real_su):
    run("suplane nt=32 > short.su\nsuplane | supack2 > p.su\nsuunpack2 < p.su > long.su")
    run("cat long.su short.su > both.su\nsuvlength ns=64 < both.su > even.su")
    assert len(read("even.su")[1]) == 64


def test_real_sus_side_files_stay_with_the_user(real_su, tmp_path):
    (far := tmp_path / "far").mkdir()
    Path("hosts").write_text(f"far ip=localhost wd={far}\n")
    for folder in (tmp_path, far):
        (folder / "h").write_text("stale")
    text = "suplane | sustrip head=h > d.bin\nsuplane | sucleave key=offset size=100"
    run(text, "--mode", "distributed", "--hosts", "hosts")
    assert [file.read_text() for file in far.iterdir()] == ["stale"]
    assert Path("h").stat().st_size == 32 * 240 and list(Path().glob("cleave*"))


def test_a_plot_whose_drawing_program_crashes_is_reported(big_su, monkeypatch, display):
    monkeypatch.setenv("CWPROOT", str(big_su))
    script(big_su / "bin/suxmovie", "sh -c 'kill -SEGV $$'\nexit 0")
    assert "--apps builtin" in run("suspike | suxmovie", status=1)["stderr"]
