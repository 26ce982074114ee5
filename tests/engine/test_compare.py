import json
import os
import shlex
from pathlib import Path

import pytest

from tests.engine.helpers import app, flow, script
from tests.flow.helpers import resolve
from tests.support import TKDSU, tkdsu
from tkdsu.engine.compare import Comparison, pipeline_time
from tkdsu.engine.events import NodeState, Result
from tkdsu.engine.report import report
from tkdsu.engine.suspects import suspects
from tkdsu.flow.load import parse
from tkdsu.plan.steps import Resolver


def compare(text, *words, status=0):
    done = tkdsu("compare", flow(text), *words)
    assert done.returncode == status, done.stderr
    return done


def test_the_thesis_figures_come_out():
    """Tables 7.4 and 7.6, for 300 traces."""
    times = [(-1, "susynlv", 0.8), (1, "sushw", 0.8), (2, "sumigps", 5), (2, "sugazmig", 51.17)]
    nodes = [
        NodeState(1, id, name, f"h{id}", "ok", 0, 0, time, time, parent=parent)
        for id, (parent, name, time) in enumerate(times, 1)
    ]
    elapsed = {"sequential": 109, "local": 100, "distributed": 58}
    comparison = Comparison(
        {way: Result("ok", t, nodes, "") for way, t in elapsed.items()}, 2, (), 300
    )
    assert comparison.figures("distributed") == pytest.approx(
        {"hosts": 4, "elapsed": 58, "speedup": 1.88, "efficiency": 0.47, "overhead": 5.23}, abs=0.01
    )
    text = report(comparison)
    assert "Ideal time: 52.77 s" in text and "Bottleneck: node 4 (sugazmig) on h4" in text
    assert "Distribution pays" in text and "#" * 39 + "." * 5 in text
    slow = comparison.results | {"local": Result("ok", 50, nodes, "")}
    text = report(comparison._replace(results=slow))
    assert "does not pay: it was 1.16 times slower" in text and "Traces passed between" in text
    late = slow | {"distributed": Result("ok", 58, [n._replace(start=6) for n in nodes], "")}
    assert "sending files took 6.00 s" in report(comparison._replace(results=late))


def test_the_pipeline_model_is_the_thesis_formula():
    n, p, tau = 500, 10, 0.01
    assert pipeline_time([n * tau] * p, n) == pytest.approx((n + p - 1) * tau)


def test_comparing_leaves_the_users_files_alone(tmp_path):
    Path("in.su").write_bytes(app("suspike"))
    Path("gain").write_text("scale=2")
    for name in ("a.su", "b.su", "junk", "side"):
        Path(name).write_text("precious")
    text = f"""sugain:1,-1 par=gain < in.su | sugain:2,1 > a.su | suximage:3,1
        sugain < a.su | tee {tmp_path}/side >> {tmp_path}/b.su
        sugain scale=3 < in.su > in.su
        rm junk {tmp_path}/gain"""
    flow(text)
    before = {file: file.read_bytes() for file in Path().iterdir()}
    result = json.loads(compare(text, "--json", "--repeat", "2").stdout)
    assert {file: file.read_bytes() for file in Path().iterdir()} == before
    assert result["identical"] and result["traces"] == 32 and result["spread"] > 0
    assert list(result["runs"]) == ["sequential", "local", "distributed"]


def test_outputs_that_differ_are_named():
    said = compare("date +%N > t\nmv t when", status=1).stdout
    assert "DIFFER" in said and "when" in said
    assert "Node 1 (date) is not known to be repeatable" in said


def test_a_failing_run_ends_the_comparison():
    script("bad", "exit 2")
    assert "in the sequential run" in compare("./bad > out", status=1).stderr
    assert sorted(os.listdir()) == ["bad", "flow.dsu"]


def test_absolute_paths_of_any_shape_are_mirrored(tmp_path):
    with open("big.sgy", "wb") as big:
        big.truncate(70 << 20)
    Path("a=b").touch()
    compare(f"suspike | segywrite tape=big.sgy\nrm {tmp_path}/a=b\nmkdir -p {tmp_path}/new/sub")
    assert sorted(os.listdir()) == ["a=b", "big.sgy", "flow.dsu"]
    assert os.path.getsize("big.sgy") == 70 << 20


def test_a_hosts_own_files_are_not_put_at_risk(tmp_path):
    os.mkdir("far")
    Path("far/keep").touch()
    Path("keep").touch()
    Path("hosts").write_text(f"far ip=localhost wd={tmp_path}/far\n")
    assert "--ignore-hosts" in compare("rm@far keep", "--hosts", "hosts", status=2).stderr
    assert Path("far/keep").exists()


@pytest.mark.parametrize(("spread", "verdict"), [(1, "pays"), (5, "does not pay")])
def test_distribution_pays_only_beyond_the_spread_of_the_repeats(spread, verdict):
    nodes = [NodeState(1, 1, "a", "h", "ok", 0, 0, 1, 1)]
    elapsed = {"sequential": 10, "local": 10, "distributed": 6}
    results = {way: Result("ok", time, nodes, "") for way, time in elapsed.items()}
    assert f"Distribution {verdict}:" in report(Comparison(results, 1, (), 0, spread))


def test_the_node_that_is_not_repeatable_is_named():
    text = "echo hello\nsuplane | suaddnoise seed=1 | suaddnoise > a\nsugain < a > b\ndate +%N > c"
    jobs, _ = resolve(parse(text), {})
    steps = {job.sequence: Resolver("builtin").steps(job) for job in jobs}
    for output, expected in (("b", [(2, 3)]), ("c", [(4, 1)])):
        assert [each[:2] for each in suspects(steps, [os.path.abspath(output)])] == expected


@pytest.mark.parametrize(
    "text",
    [
        "sugain@localhost < line.dff > out.su",
        "ls line.dff\nsugain < line.dff > out.su",
        f"{shlex.join(TKDSU)} data cat line.dff | sugain > out.su",
    ],
)
def test_a_data_set_comes_into_the_mirror_with_its_sections(text):
    Path("in.su").write_bytes(app("suplane", "ntr=12"))
    tkdsu("data", "split", "in.su", "line.dff", "--sections", "2", "--key", "tracl")
    found = json.loads(compare(text, "--json").stdout)
    assert found["identical"] and found["traces"] == 12


def test_every_branch_reads_the_input_before_one_replaces_it():
    Path("a.su").write_bytes(app("suspike"))
    text = "sugain:1,-1 scale=2 < a.su | cat:2,1 > ./a.su | cat:3,1 > b.su"
    assert json.loads(compare(text, "--json").stdout)["identical"]
