"""Running flows in which a node takes another's output as a file."""

import os
import tempfile
from pathlib import Path

import numpy as np
import pytest

from tests.engine.helpers import column, drafts, flow, run, script
from tests.support import tkdsu
from tests.traces import made
from tkdsu import load
from tkdsu.engine.compare import Comparer
from tkdsu.engine.runner import Run
from tkdsu.engine.sweep import try_values
from tkdsu.plan.options import Options

JOINED = """sugain:1,-1 scale=${A:-5} < in.su |
    sugain:2,1 scale=${B:-0.4} |
    sudiff:3,1 <(1) <(2) > out$B.su"""
MODES = pytest.mark.parametrize("mode", ["local", "distributed", "main-branch"])


@pytest.fixture(autouse=True)
def files(isolated, monkeypatch):
    made.put("in.su", made.su(fldr=[1, 1, 2, 2]))
    os.mkdir("tmp")
    monkeypatch.setenv("TMPDIR", os.path.abspath("tmp"))
    monkeypatch.setattr(tempfile, "tempdir", None)


def gain(name="out.su"):
    ratios = made.samples_of(Path(name).read_bytes(), 64) / made.noise()
    assert np.allclose(ratios, ratios[0, 0], rtol=1e-4)
    return round(float(ratios[0, 0]), 3)


@MODES
def test_a_node_reads_two_others_as_files_and_only_it_gives_output(mode):
    done = tkdsu("run", flow(JOINED), "--mode", mode)
    assert (done.returncode, done.stdout, gain(), os.listdir("tmp")) == (0, "", 3, [])


@pytest.mark.parametrize("mode", ["local", "distributed"])
def test_so_does_one_of_an_installed_su(real_su, mode):
    assert column(run(JOINED, "--mode", mode), "origin") == ["su"] * 3
    assert gain() == 3


def test_a_joined_node_may_write_its_own_file_too_and_appends_keep_the_nodes_order():
    text = "sugain:1,-1 < in.su | cat:2,1 <(3) - >> all.su | sugain:3,1 scale=2 >> all.su"
    run(text)
    once, twice = Path("in.su").read_bytes(), made.su(2 * made.noise(), fldr=[1, 1, 2, 2])
    assert Path("all.su").read_bytes() == twice + once + twice


@pytest.mark.parametrize("host", ["", "@localhost-2"])
@pytest.mark.parametrize("node", ["sugain{} par=<(3)", "forkmerge{} n=2 sugain par=<(3)"])
def test_a_par_file_may_be_joined_on_any_host(node, host):
    text = f"sugain:1,-1 < in.su | {node.format(host + ':2,1')} > out.su | echo:3,1 scale=7"
    run(text, "--mode", "distributed")
    assert gain() == 7


def test_large_data_behind_a_sort_do_not_deadlock():
    text = "sunull nt=1000 ntr=5000 | susort -tracl | susort tracl | sudiff <(1) <(3) > out.su"
    assert column(run(text), "traces_out") == [5000] * 4


def test_a_joined_node_runs_to_its_end_though_its_child_leaves():
    text = "sunull:1,-1 nt=1000 ntr=2000 | suwind:2,1 count=1 > one.su | cat:3,1 <(1) > all.su"
    run(text)
    assert (os.path.getsize("one.su"), os.path.getsize("all.su")) == (4240, 2000 * 4240)


@pytest.mark.parametrize("mode", ["local", "distributed"])
@pytest.mark.parametrize("side, end", [("./fail", "cat"), ("cat", "./fail")])
def test_if_either_side_fails_nothing_is_committed(mode, side, end):
    script("fail", "cat; exit 3")
    text = f"cat:1,-1 < in.su | cat:2,1 > a.su | {side}:3,1 | {end}:4,1 <(3) > b.su"
    assert "exit status 3" in run(text, "--mode", mode, status=1)["message"]
    assert not list(Path().glob("?.su")) and not drafts() and not os.listdir("tmp")


def test_a_program_that_changes_its_joined_file_spoils_no_other_nor_the_store():
    script("spoil", 'cat "$1" "$1" > x; cat x > "$1"')
    text = "sugain:1,-1 < in.su | ./spoil:2,1 <(1) | cat:3,1 <(2) <(1) > out.su"
    for _ in range(2):
        run(text, "--reuse")
        assert Path("out.su").read_bytes() == Path("in.su").read_bytes()


@pytest.mark.parametrize(
    "text, words",
    [
        ("suplane | tee <(1) > a.su", "tee would write to <(1)"),
        ("suplane:1,-1 | suximage:2,1 | cat:3,1 <(2)", "suximage only draws"),
        ("sh -c 'touch ran' | cat <(1) > no/a.su", "there is no folder"),
    ],
)
def test_a_bad_join_is_refused_before_anything_runs(text, words):
    assert words in run(text, status=2)["stderr"] and not os.path.exists("ran")


def test_reuse_sees_a_change_on_either_side():
    def reused(*words):
        return column(run(JOINED.replace("out$B", "out"), "--reuse", *words), "reused"), gain()

    assert reused() == ([False] * 3, 3)
    assert reused() == ([True] * 3, 3)
    assert reused("B=0.2") == ([True, False, False], 4)
    assert reused("A=10") == ([False] * 3, 6)


def test_a_joined_par_file_is_reused_unless_it_names_a_file():
    text = "sugain:1,-1 < in.su | {}:2,1 par=<(3) > out.su | cat:3,1 some.par"
    Path("some.par").write_text("scale=2")
    run(text.format("sugain"), "--reuse")
    assert column(run(text.format("sugain"), "--reuse"), "reused") == [True] * 3
    Path("some.par").write_text("key=cdp infile=cdps")
    for cdp in (5, 6):
        np.full(4, cdp, np.float32).tofile("cdps")
        run(text.format("sushw"), "--reuse")
        assert Path("out.su").read_bytes()[20] == cdp


@pytest.mark.parametrize("mode", ["local", "distributed"])
def test_a_sweep_of_the_joined_side_shares_the_rest(mode):
    result = run(JOINED, "--sweep", "B=2:3:1", "--mode", mode)
    assert column(result, "value") == [None, "2", "2", "3", "3"]
    assert (gain("out2.su"), gain("out3.su"), os.listdir("tmp")) == (-5, -10, [])


def test_trying_values_of_the_joined_side_shows_what_joins_it(machine):
    loaded = load(flow(JOINED))
    swept = try_values(loaded, Options(), machine, node=(1, 2), name="scale", values="23").execute()
    assert [(each.id, gain(each.path)) for each in swept.result.pictures] == [(3, -5), (3, -10)]


def test_viewing_a_node_runs_what_it_joins(machine):
    result = Run(load(flow(JOINED)), Options(view=((1, 3),)), machine).execute()
    assert [gain(each.path) for each in result.pictures] == [3] and not os.path.exists("out.su")


def test_a_comparison_finds_the_same_output_every_way(machine):
    text = "sugain < in.su | sugain >> a.su | sudiff:3,1 <(1) <(2) > b.su | cat:4,1 <(2) > c.su"
    comparison = Comparer(load(flow(text)), Options(), machine, lambda event: None).execute()
    assert (comparison.outputs, comparison.differing) == (3, ())


def test_a_file_that_an_earlier_stage_may_write_is_read_afresh():
    script("update", "if test -e new.su; then mv new.su model.su; fi")
    text = "sugain:1,-1 < in.su | ./update:2,1 | susum:3,1 <(1) model.su > out.su"
    made.put("model.su", made.su())
    run(text, "--reuse")
    made.put("new.su", made.su(4 * made.noise()))
    run(text, "--reuse")
    assert gain() == 5


def test_a_node_that_reads_only_joins_takes_their_segy_headers_and_not_its_parents_data():
    run("sugain < in.su > in.sgy")
    for node, sorting in (("sudiff:3,2 <(1) <(1)", 0), ("cat:3,1 <(2)", 4)):
        run(f"sugain:1,-1 < in.sgy | sustack:2,1 key=fldr | {node} > out.sgy")
        assert (Path("out.sgy").read_bytes()[3229] == 4) == bool(sorting)
    run("yes:1,-1 | head:2,1 -1 | cat:3,1 <(2) > out")
    assert Path("out").read_text() == "y\n"
