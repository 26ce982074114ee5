import os
import struct
import threading
from pathlib import Path

import numpy as np
import pytest

from tests.engine.helpers import flow, run, script
from tests.support import tkdsu, wait_until
from tests.traces import made
from tkdsu import UserError, load
from tkdsu.agent.machine import Machine
from tkdsu.engine.events import NodeState
from tkdsu.engine.sweep import Sweep, try_values
from tkdsu.flow.save import to_text
from tkdsu.plan.options import Options
from tkdsu.plan.variants import of_parameter, of_variable, values_of
from tkdsu.tuning import cores


@pytest.fixture(autouse=True)
def files(isolated):
    made.put("in.su", made.su(fldr=[1, 1, 2, 2]))
    script("counted", "echo ran >> runs; exec cat")


def gain(name):
    return round(float(made.samples_of(Path(name).read_bytes(), 64)[0, 0] / made.noise()[0, 0]), 3)


def sweep(machine, text, values, **options):
    variants = of_variable(load(flow(text)), "X", values.split())
    return Sweep("X", variants, Options(**options), machine).execute()


def statuses(swept):
    return [outcome.status for outcome in swept.outcomes]


@pytest.mark.parametrize(
    "texts, values",
    [
        ("0.1:0.3:0.1", "0.1 0.2 0.3"),
        ("10:0:-5 7", "10 5 0 7"),
        ("1500:2100:250", "1500 1750 2000"),
        ("-1:1:1", "-1 0 1"),
        ("08:10:1", "08 09 10"),
        ("1e-3:2e-3:1e-3", "0.001 0.002"),
        ("10,20,30 a:b:c 1:2", "10,20,30 a:b:c 1:2"),
    ],
)
def test_a_range_includes_its_ends_and_anything_else_is_one_value(texts, values):
    assert values_of(texts.split()) == values.split()


@pytest.mark.parametrize(
    "texts, words",
    [
        ("1:2:0", "never leads"),
        ("2:1:1", "never leads"),
        ("0:1e99:1e-99", "at most 100 values"),
        ("1:100:1 x", "at most 100 values, and this has 101"),
        ("1:3:1 2", "2 is given twice"),
    ],
)
def test_bad_values_are_refused(texts, words):
    with pytest.raises(UserError, match=words):
        values_of(texts.split())


def test_what_comes_before_runs_once_and_a_failed_value_spoils_no_other():
    text = """./counted < in.su 2> said | sugain scale=$X | sushw key=cdp a=1 > out$X.su |
        sugain:4,1 > plain.su
        sugain scale=10 < out$X.su | suximage wbox=300 hbox=280
        """
    result = run(text, "--sweep", "X=2:3:1", "--sweep", "X=bad", "--images", ".", status=1)
    assert Path("runs").read_text() == "ran\n"
    assert [gain(name) for name in ("out2.su", "out3.su", "plain.su")] == [2, 3, 1]
    values = result["sweep"]["values"]
    assert [(each["value"], each["status"]) for each in values] == [
        ("2", "ok"),
        ("3", "ok"),
        ("bad", "failed"),
    ]
    assert "scale" in values[2]["message"] and result["message"].startswith("X=bad: ")
    assert [node["value"] for node in result["nodes"] if node["id"] == 1] == [None, "2", "3"]
    assert len({node["log"] for node in result["nodes"]}) == len(result["nodes"])
    (image,) = result["images"]
    assert struct.unpack(">II", Path(image).read_bytes()[16:24]) == (3 * 300, 280)
    assert "X=3: finished" in tkdsu("log").stdout


def test_a_sweep_over_files_prints_in_the_order_of_its_values():
    for name in "ab":
        Path(name).write_text(f"{name}\n")
    text = "sh -c 'test $0 = a && sleep 0.2; cat $0' $F | cat"
    assert tkdsu("run", flow(text), "--sweep", "F=a", "--sweep", "F=b").stdout == "a\nb\n"


def test_a_shared_root_reads_the_standard_input_once_for_all():
    words = flow("cat | sugain scale=$X"), "--sweep", "X=1:2:1"
    done = tkdsu("run", *words, input=made.su(), text=False)
    assert done.stdout == made.su() + made.su(2 * made.noise())


@pytest.mark.parametrize(
    "words, message",
    [
        ("--sweep X", "write NAME=VALUE"),
        ("--sweep X=1 --sweep Y=2", "takes one variable"),
        ("X=3 --sweep X=1", "both set and swept"),
    ],
)
def test_a_bad_flag_is_refused(words, message):
    done = tkdsu("run", flow("suplane ntr=$X > out$X.su"), *words.split())
    assert done.returncode == 2 and message in done.stderr


@pytest.mark.parametrize(
    "text, words",
    [
        ("sugain scale=$X < in.su > out.su", r"both write out.su; .* as in out-\$\{X\}.su"),
        ("sugain scale=$X < in.su | sugain >> out.su", "both write out.su"),
        ("sugain scale=$X < in.su | tee out.su > $X.su", "both write out.su"),
        ("sugain scale=$X < in.su > $X.su 2> out.su", "both write out.su"),
        ("segyread tape=in.su trmax=$X > $X.su", r"give segyread .file=\w+-\$\{X\}"),
        ("sugain < in$X.su > in2.su$X\nsugain < in2.su1 > $X.su", "writes in2.su1 for the second"),
        ("sugain scale=$X < pipe > $X.su", "can be read only once"),
        ("sugain scale=$X > $X.su", "cannot have tkdsu's standard input"),
        ("sugain < in.su > out.su", r"never uses \$X"),
        ("Y=$X; sugain < in.su > out.su", "nothing that is to run depends on X"),
    ],
)
def test_what_cannot_be_swept_is_refused_before_anything_runs(machine, text, words):
    os.mkfifo("pipe")
    for name in ("in1.su", "in2.su"):
        os.link("in.su", name)
    with pytest.raises(UserError, match=words):
        sweep(machine, f"touch began < in.su\n{text}", "1 2", stdin="/dev/stdin")
    assert not {"began", "out.su", "1.su"} & set(os.listdir())


def test_values_fail_if_an_unknown_program_turns_out_to_write_one_file_for_all(machine):
    text = """sugain scale=$X < in.su > a$X.su
        cp in.su kept$X.su
        cp a$X.su work.su
        sugain < work.su > b$X.su"""
    swept = sweep(machine, text, "1 2")
    assert statuses(swept) == ["failed", "failed"] and not os.path.exists("b1.su")
    assert "work.su; put the variable in the name" in swept.result.message
    assert statuses(sweep(machine, text.replace("work", "work$X"), "1 2")) == ["ok", "ok"]
    assert gain("b2.su") == 2


@pytest.mark.parametrize("keep_going", [False, True])
def test_a_value_that_fails_goes_no_further_and_nor_does_what_gathers_all(machine, keep_going):
    text = """cat in.su | sh -c 'test $0 = 1 && cat' $X > a$X.su && touch joined
        touch between
        cat a$X.su > b$X.su
        cat b*.su > all"""
    swept = sweep(machine, text, "2 1", keep_going=keep_going)
    assert (swept.result.status, statuses(swept)) == ("failed", ["failed", "ok"])
    assert Path("b1.su").read_bytes() == Path("in.su").read_bytes()
    assert not {"a2.su", "b2.su", "joined"} & set(os.listdir())
    assert os.path.exists("between") and os.path.exists("all") == keep_going


def test_a_shared_node_that_fails_is_reported_once_and_fails_every_value(machine):
    swept = sweep(machine, "sh -c 'cat in.su; exit 3' | sugain scale=$X > $X.su", "1 2")
    assert (statuses(swept), len(swept.result.failures)) == (["failed"] * 2, 1)
    assert not os.path.exists("1.su")


def test_as_many_values_run_at_a_time_as_there_are_cores(machine):
    script("wait", f"touch $1.up; until [ $(ls *.up | wc -l) -ge {cores()} ]; do sleep 0.01; done")
    running, most = set(), []

    def hear(event):
        if isinstance(event, NodeState):
            (running.add if event.status == "running" else running.discard)(event.value)
            most.append(len(running))

    values = [str(n) for n in range(min(100, cores() + 2))]
    Sweep(
        "X", of_variable(load(flow("./wait $X")), "X", values), Options(), machine, hear
    ).execute()
    assert max(most) == cores()


def test_values_are_spread_over_the_hosts():
    Path("hosts").write_text("localhost\nsecond ip=localhost\n")
    text = "sugain < in.su | sh -c cat | sugain scale=$X | sh -c cat > $X.su"
    with Machine("hosts") as machine:
        swept = sweep(machine, text, "1 2 3", mode="distributed")
    assert [gain(f"{value}.su") for value in "123"] == [1, 2, 3]
    assert len({node.host for node in swept.result.nodes if node.id == 4}) == min(2, cores())


def test_each_values_results_are_reused_until_a_shared_input_changes(machine):
    text = "sugain < in.su | sugain scale=$X | sugain scale=${G:-1} > $X.su"
    sweep(machine, text, "2 3", reuse=True)
    swept = sweep(machine, text, "2 3 4", reuse=True, variables={"G": "5"})
    assert {(n.id, n.value) for n in swept.result.nodes if n.reused} == {
        (1, None),
        (2, "2"),
        (2, "3"),
    }
    assert [gain(f"{value}.su") for value in "234"] == [10, 15, 20]
    made.put("in.su", made.su(2 * made.noise()))
    sweep(machine, text, "2 3", reuse=True)
    assert [gain(f"{value}.su") for value in "23"] == [4, 6]


def test_an_input_that_changes_after_the_shared_job_leaves_no_stale_result(machine):
    text = "sugain < in.su | sugain scale=$X > $X.su"

    def meddle(event):
        if isinstance(event, NodeState) and (event.id, event.status) == (1, "ok"):
            made.put("in.su", made.su(2 * made.noise()))

    variants = of_variable(load(flow(text)), "X", ["2", "3"])
    Sweep("X", variants, Options(reuse=True), machine, meddle).execute()
    assert gain("3.su") == 3
    sweep(machine, text, "2 3", reuse=True)
    assert gain("3.su") == 6


def test_trying_values_shows_each_end_of_the_branch_and_writes_no_file(machine):
    text = """./counted < in.su | sugain scale=9 2> said | tee copy.su > out.su |
        suximage:4,2 | sugain:5,1 > other.su"""
    loaded = load(flow(text))
    before = sorted(os.listdir())
    values = ["2", "x", "3"]
    swept = try_values(
        loaded, Options(), machine, node=(1, 2), name="scale", values=values
    ).execute()
    assert statuses(swept) == ["ok", "failed", "ok"]
    for outcome in swept.outcomes[::2]:
        shown = {each.id: (each.value, gain(each.path)) for each in outcome.pictures}
        assert shown == dict.fromkeys((3, 4), (outcome.value, int(outcome.value)))
    assert sorted(os.listdir()) == before


def test_trying_values_refuses_a_script_that_writes_outside_the_mirror(machine):
    tried = load(flow(f"sugain < in.su | sh -c 'cat > {os.getcwd()}/out.su'"))
    swept = try_values(tried, Options(), machine, node=(1, 1), name="scale", values="12").execute()
    assert "relative name" in swept.result.message and not os.path.exists("out.su")


def test_a_parameter_is_set_in_its_place_or_added_and_forkmerges_own_is_left():
    loaded = load(flow("forkmerge n=2 sugain n=1 agc=1"))
    texts = [to_text(of_parameter(loaded, 1, 1, name, ["a b"])[0].flow) for name in ("n", "m")]
    assert [text.splitlines()[-1].replace('"', "'") for text in texts] == [
        "forkmerge n=2 sugain n='a b' agc=1",
        "forkmerge n=2 sugain n=1 agc=1 m='a b'",
    ]


def test_a_sweep_can_be_stopped(machine):
    variants = of_variable(load(flow("sh -c 'touch $0; sleep 60' $X")), "X", list("abcdefgh"))
    work = Sweep("X", variants, Options(), machine)
    threading.Thread(target=lambda: (wait_until(Path("a").exists), work.stop())).start()
    swept = work.execute()
    assert (swept.result.status, set(statuses(swept))) == ("stopped", {"stopped"})


def test_each_panel_is_the_plot_of_its_own_value(machine):
    from tests.plot.made import read_png
    from tkdsu.plot.panels import save_panels

    swept = sweep(machine, "sugain scale=$X < in.su | suximage legend=0", "1 -1")
    (path,) = save_panels(swept, ".", "flow.dsu", print)
    left, right = np.hsplit(read_png(path)[150:550].astype(int), 2)
    assert left[:, 100:600].std() > 20 and abs(left + right - 255)[:, 100:600].max() <= 1


def test_an_optional_shared_sequence_and_a_pause_do_not_stop_the_values(machine):
    swept = sweep(machine, "#!/bin/sh\nrm absent\npause\nsugain scale=$X < in.su > $X.su", "2 3")
    assert (swept.result.status, gain("2.su"), gain("3.su")) == ("ok", 2, 3)


@pytest.fixture
def scripts(isolated):
    script("hidden", "cp d$1/p.su model.su; sleep 0.05")
    script("use", "cat model.su")
    script("link", "ln -sfn d$1 now")
    script("both", "cat d$1/p.su > tmp.su; sleep 0.1; cat tmp.su; rm tmp.su")
    os.mkdir("w")
    for value in (2, 3):
        os.mkdir(f"d{value}")
        made.put(f"d{value}/p.su", made.su(value * made.noise()))


@pytest.mark.parametrize(
    "text",
    [
        "./hidden $X\nsugain < model.su > out$X.su",
        "./hidden $X && sugain < model.su | sugain > out$X.su",
        "./hidden $X\n./use > out$X.su",
        "./hidden $X\ncat mod*.su > out$X.su\nrm model.su",
        "./link $X\nsugain < now/p.su > out$X.su",
        "./both $X > out$X.su",
        "cp d$X/p.su w\nsugain < w/p.su > out$X.su",
        "./counted < in.su | ./hidden $X\nsuplane > a.su\nsugain < model.su > out$X.su",
    ],
)
def test_values_take_turns_where_one_could_read_a_file_that_another_wrote(machine, scripts, text):
    swept = sweep(machine, text, "2 3")
    assert swept.result.status == "ok", swept.result.message
    assert (gain("out2.su"), gain("out3.su")) == (2, 3)
    assert "counted" not in text or Path("runs").read_text() == "ran\n"


def test_a_file_that_might_come_from_any_value_is_refused(machine, scripts):
    with pytest.raises(UserError, match="both write t.su; .* since ./hidden may write its input"):
        sweep(machine, "./hidden $X\ncat mod*.su > t.su\nsugain < t.su > out$X.su", "2 3")
    swept = sweep(machine, "./hidden $X\nsugain < model.su > out.su", "2 3")
    assert "any value of X may have written model.su" in swept.result.message
    assert not os.path.exists("out.su")
