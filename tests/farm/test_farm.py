import contextlib
import os
import re
import signal
import sqlite3
import sys
from pathlib import Path

import numpy as np
import pytest

from tests.farm.made import (
    NS,
    RUN,
    ending,
    farm,
    gone,
    ledger,
    lines,
    report,
    result,
    scaled,
    started,
    survey,
)
from tests.support import ROOT, tkdsu, wait_until
from tests.traces import made
from tkdsu.cli.main import main
from tkdsu.farm.engine import Local
from tkdsu.farm.worker import AttemptOutcome

FAILS_ON_3 = """echo $GATHER >> $HERE/ran
[ $GATHER = 3 -a ! -e $HERE/mended ] && echo bad shot >&2 && exit 7
cat"""
HANGS = "echo $$ >> $HERE/pids; exec sleep 100"
FIRST_IS_LATE = """touch $HERE/ran$GATHER
[ $GATHER = 1 ] && until [ -e $HERE/ran6 ]; do sleep .02; done
cat"""


def test_concat_keeps_the_input_order_and_the_ledger_tells_the_story():
    samples = survey(flow="./node.sh | sugain scale=$GATHER", script=FIRST_IS_LATE, order="big")
    farm("--workers", 3)
    assert np.array_equal(result(), scaled(samples))
    rows = ledger("SELECT key, file, offset, host, attempts, end > start FROM gathers")
    size = 3 * (240 + 4 * NS)
    assert rows == [
        (n + 1, os.path.abspath("in.su"), n * size, "localhost", 1, 1) for n in range(6)
    ]
    facts = report()
    assert (facts["total"], facts["done"], facts["failed"]) == (6, 6, 0)
    assert sum(worker["gathers"] for worker in facts["workers"]) == 6
    assert "s/gather" in tkdsu("farm", "status", "out.su").stdout
    assert os.listdir("out.su.farm") == ["lock"]
    assert "complete already" in farm()
    assert ledger("SELECT sum(attempts) FROM gathers") == [(6,)]


def test_a_sum_is_in_double_precision_and_has_the_first_gathers_headers():
    survey(flow="./node.sh", script=FIRST_IS_LATE)
    values = np.repeat(np.float32([1, 2**26, 1, 1, -(2**26), 1])[:, None], NS, 1)
    made.put("in.su", made.su(values, fldr=range(1, 7)))
    farm("--reduce", "sum", "--workers", 2)
    image = Path("out.su").read_bytes()
    assert made.samples_of(image, NS).tolist() == [[4] * NS]
    assert made.column(image, NS, "fldr") == [1]


def test_segy_goes_in_and_comes_out():
    samples = survey()
    made.put(
        "in.sgy",
        made.segy_head(NS, 5)
        + made.su(samples.reshape(-1, NS), "big", fldr=np.repeat(range(1, 7), 3)),
    )
    farm("--input", "in.sgy", "--output", "out.sgy")
    made.put("out.su", tkdsu("data", "cat", "out.sgy", text=False).stdout)
    assert Path("out.sgy").read_bytes()[:3226] == Path("in.sgy").read_bytes()[:3226]
    assert np.array_equal(result(), scaled(samples))


def test_text_results_are_joined_too():
    survey(3, "sugethw key=fldr output=geom")
    farm("--output", "out.txt")
    assert lines("out.txt") == list("111222333")


def test_each_task_has_its_own_folder_yet_finds_its_inputs(monkeypatch):
    os.makedirs("job/sub")
    monkeypatch.chdir("job")
    script = (
        'echo $GATHER >> side; sleep .05; [ "$(cat side ${1#*=})" = "$GATHER\nv$GATHER" ] && cat'
    )
    samples = survey(4, "./node.sh vfile=../v$GATHER | sugain par=sub/gain.par", script)
    for number in range(1, 5):
        Path(f"../v{number}").write_text(f"v{number}\n")
    Path("sub/gain.par").write_text("scale=2\n")
    farm("--workers", 4)
    assert np.array_equal(result(), 2 * samples)
    assert not os.path.exists("side")


def test_the_farm_takes_over_a_flows_files_and_leaves_out_its_plots():
    samples = survey(
        2, "sugain:1,-1 scale=2 < one.su | sugain:2,1 scale=3 > mine.su | suximage:3,1"
    )
    assert "takes the place of > mine.su" in farm()
    assert np.array_equal(result(), samples * 2 * 3)
    assert not os.path.exists("mine.su")


def test_several_sequences_share_a_scratch_folder():
    samples = survey(
        2,
        "suximage < in.su && mkdir d\nsugain scale=2 < in.su > d/a.su\ncd d\nsugain scale=2 < a.su",
    )
    farm()
    assert np.array_equal(result(), 4 * samples)


def test_a_gather_that_keeps_failing_is_named_and_alone_runs_again():
    samples = survey(flow="./node.sh", script=FAILS_ON_3)
    Path("out.su").write_text("old")
    said = farm("--retries", 1, status=1)
    log = os.path.abspath("out.su.farm/logs/3-fldr=3.log")
    assert (
        "\ngather fldr=3: " in said and "(./node.sh) failed: exit status 7" in said and log in said
    )
    assert Path(log).read_text().count("bad shot") == 2
    assert Path("out.su").read_text() == "old"
    assert (report()["done"], report()["failed"]) == (5, 1)
    assert "fldr=3: bad shot" in tkdsu("log").stdout
    Path("mended").touch()
    farm()
    assert sorted(lines("ran")) == list("12333456")
    assert np.array_equal(result(), samples)


@pytest.mark.parametrize(
    "reduce, damage, words",
    [
        ("concat", "head -c 1000", "whole trace"),
        ("concat", "echo hello", "text file"),
        ("concat", "cat $HERE/short.su", "traces of 20 samples"),
        ("sum", f"head -c {240 + 4 * NS}", "cannot be added"),
        ("sum", "cat $HERE/nan.su", "NaN"),
    ],
)
def test_a_damaged_result_fails_its_gather(reduce, damage, words):
    survey(3, "./node.sh", f"if [ $GATHER = 2 ]; then {damage}; else cat; fi")
    made.put("short.su", made.su(made.noise(3, 20)))
    made.put("nan.su", made.su(made.noise(3, NS) * np.nan))
    said = farm("--reduce", reduce, "--workers", 1, "--retries", 0, status=1)
    assert "1 of 3 gathers failed" in said and "gather fldr=2: its result" in said and words in said
    assert not os.path.exists("out.su")


@pytest.mark.parametrize("reduce", ["concat", "sum"])
def test_empty_results_are_named_and_no_result_at_all_is_a_failure(reduce):
    samples = survey(3, "suwind key=fldr min=$LEAST")
    assert "2 of 3 gathers gave an empty result: fldr=1, fldr=2" in farm(
        "LEAST=3", "--reduce", reduce
    )
    assert np.array_equal(result(), samples[2:])
    assert "no gather gave a result" in farm("LEAST=9", "--reduce", reduce, "--restart", status=1)


def test_every_change_is_refused_until_restart(monkeypatch):
    flow = "./node.sh | sugain par=gain.par tpow=${POWER:-0} epow=$E"
    samples = survey(4, flow, FAILS_ON_3)
    Path("gain.par").write_text("scale=2")
    farm("E=0", "--retries", 0, status=1)

    def refused(what, *words):
        said = farm("E=0", *words, status=2)
        assert what in said and "--restart" in said

    data = Path("in.su").read_bytes()
    for name, changed, what in [
        ("flow.dsu", flow.replace("tpow", "gpow").encode(), "the flow"),
        ("gain.par", b"scale=3", "gain.par"),
        ("in.su", data[:-1] + b"\1", "the input"),
    ]:
        before, times = Path(name).read_bytes(), os.stat(name)
        made.put(name, changed)
        os.utime(name, ns=(times.st_atime_ns, times.st_mtime_ns))
        refused(what)
        made.put(name, before)
    refused("a variable", "E=1")
    refused("--reduce", "--reduce", "sum")
    with monkeypatch.context() as patch:
        patch.setenv("POWER", "2")
        refused("variable")
    Path("mended").touch()
    Path("flow.dsu").write_text(f"# A comment changes nothing.\n{flow}\n")
    assert "Resuming: 3 of 4" in farm("E=0")
    Path("gain.par").write_text("scale=4")
    farm("E=0", "--restart")
    assert np.array_equal(result(), 4 * samples)


def test_an_input_that_changes_during_the_run_ends_it():
    survey(3, "./node.sh vfile=v", "echo more >> $HERE/v; cat")
    Path("v").touch()
    assert "changed during the run" in farm(status=1)
    assert report()["done"] == 0


@pytest.mark.parametrize("reduce", ["concat", "sum"])
def test_damage_to_the_kept_results_is_noticed(reduce):
    survey(4, "./node.sh", FAILS_ON_3)
    farm("--reduce", reduce, "--retries", 0, status=1)
    (kept,) = Path("out.su.farm").glob("partial-*")
    data = bytearray(kept.read_bytes())
    data[len(data) // 2] ^= 1
    kept.write_bytes(data)
    Path("mended").touch()
    assert "damaged; add --restart" in farm("--reduce", reduce, status=1 + (reduce == "sum"))
    assert not os.path.exists("out.su")


def test_a_ledger_of_a_later_format_or_of_none_is_refused():
    survey(2)
    with sqlite3.connect("out.su.ledger") as db:
        db.execute("PRAGMA user_version = 2")
    db.close()
    assert "upgrade tkdsu" in farm(status=2)
    Path("out.su.ledger").write_text("something else entirely")
    assert "--restart" in farm(status=2)


@pytest.mark.parametrize(
    "flow, words, said",
    [
        ("sugian", (), "did you mean sugain"),
        ("sugain", ("--key", "fdlr"), "fldr"),
        ("sugain", ("--output", "./in.su"), "the input too"),
        ("sugain", ("GATHER=3",), "leave out GATHER="),
        ("suximage", (), "no programs"),
    ],
)
def test_bad_input_is_refused_and_leaves_nothing(flow, words, said):
    survey(flow=flow)
    assert said in farm(*words, status=2)
    assert sorted(os.listdir()) == ["flow.dsu", "in.su"]


def test_a_cluster_without_dask_is_refused_and_leaves_nothing(monkeypatch, capsys):
    survey()
    monkeypatch.setitem(sys.modules, "tkdsu.farm.batch", None)
    assert main([*RUN, "--queue", "slurm"]) == 2 and "needs Dask" in capsys.readouterr().err
    assert sorted(os.listdir()) == ["flow.dsu", "in.su"]


def test_under_nohup_a_lost_login_stops_nothing():
    script = "touch $HERE/up; until [ -e $HERE/go ]; do sleep .02; done; cat"
    samples = survey(2, "./node.sh", script)
    with started(before=["sh", "-c", 'trap "" HUP; exec "$@"', "sh"]) as run:
        wait_until(Path("up").exists)
        run.send_signal(signal.SIGHUP)
        Path("go").touch()
        ending(run, 0)
    assert np.array_equal(result(), samples)


def test_workers_that_never_outlast_a_gather_end_the_farm_before_each_has_had_its_turn(monkeypatch):
    samples = survey(9, "cat")
    with monkeypatch.context() as patch:
        patch.setattr(Local, "run", lambda *_: AttemptOutcome("its job ended", lost=True))
        assert "a longer walltime, and run this again" in farm("--workers", 2, status=1)
    assert ledger("SELECT attempts FROM gathers WHERE key = 9") == [(0,)]
    farm()
    assert np.array_equal(result(), samples)


def test_a_gather_that_was_held_on_a_worker_is_made_again():
    samples = survey(4, "./node.sh", FAILS_ON_3)
    farm("--reduce", "sum", "--retries", 0, status=1)
    with contextlib.closing(sqlite3.connect("out.su.ledger")) as db, db:
        db.execute("UPDATE gathers SET state = 'held', result_bytes = 1104 WHERE key = 3")
    assert (report()["done"], report()["held"]) == (3, 0)
    Path("mended").touch()
    farm("--reduce", "sum")
    assert np.allclose(result(), samples.sum(0), atol=1e-5)


def test_the_time_limit_ends_the_programs():
    survey(2, "./node.sh", HANGS)
    assert "time limit of 2 s" in farm("--time-limit", 2, "--workers", 2, "--retries", 0, status=1)
    assert lines("pids") and gone(lines("pids"))


def test_a_second_run_is_refused_and_ctrl_c_stops_the_programs():
    survey(flow="./node.sh", script=HANGS)
    with started("--workers", 2) as run:
        wait_until(lambda: len(lines("pids")) == 2 and report()["running"] == 2)
        assert "another run" in farm("--restart", status=2)
        run.send_signal(signal.SIGINT)
        assert "resume" in ending(run, 130)
    assert gone(lines("pids"))
    assert (report()["state"], report()["running"]) == ("unfinished", 0)


def test_the_prestack_example_focuses_the_syncline():
    examples = ROOT / "tkdsu/examples"
    tkdsu("run", examples / "offset-sections.dsu", check=True)
    words = ["--input", "offsets.su", "--key", "offset", "--reduce", "sum", "--output", "image.su"]
    done = tkdsu("farm", "run", examples / "prestack.dsu", *words, check=True)
    assert "warning" not in done.stderr
    image = made.samples_of(Path("image.su").read_bytes(), 376)
    # At 2 km/s, 1.05 km is 1.05 s. Unmigrated, the bow tie's strongest event is well above it.
    assert abs(0.004 * (150 + np.abs(image[100, 150:]).argmax()) - 1.05) < 0.02


def test_the_manuals_depth_migration_images_the_syncline(real_su):
    model, shot, commands = re.findall(
        r"```sh\n(.*?)```", (ROOT / "docs/farm.md").read_text(), re.S
    )[-3:]
    Path("model.dsu").write_text(model)
    Path("shot.dsu").write_text(shot)
    for line in commands.splitlines():
        tkdsu(*line.split()[1:], check=True)
    image = made.samples_of(
        tkdsu("data", "cat", "depth.su", "--order", sys.byteorder, text=False).stdout, 120
    )
    assert abs(10 * (70 + image[100, 70:].argmax()) - 850) <= 10


def test_a_single_gather_is_counted_in_the_singular():
    survey(flow="sugain")
    assert "Finished 1 gather in" in farm("--key", "ep")
