import os
from pathlib import Path

import pytest

from tests.engine.helpers import column, flow, run, script
from tests.traces.made import noise, su
from tkdsu.agent.machine import Machine
from tkdsu.engine.events import NodeState
from tkdsu.engine.runner import Run
from tkdsu.flow.load import load
from tkdsu.plan.options import Options

TRACE = 240 + 4 * 500


@pytest.fixture(autouse=True)
def section(isolated):
    Path("in.su").write_bytes(su(noise(1200, 500), cdp=[at // 4 for at in range(1200)]))


@pytest.fixture
def su_program(monkeypatch):
    """Makes a script stand for one of SU's programs."""
    os.makedirs("su/bin")
    monkeypatch.setenv("CWPROOT", os.path.abspath("su"))
    monkeypatch.setenv("TKDSU_BYTE_ORDER", "little")
    script("su/bin/suplane", "cat in.su")
    return lambda name, body: script(f"su/bin/{name}", body)


@pytest.mark.parametrize("mode", ["local", "distributed"])
def test_every_node_has_exact_bytes_and_traces(mode):
    result = run(
        """sugain:1,-1 scale=2 < in.su | cat:2,1 | forkmerge:3,2 n=2 sufilter > a.sgy |
        suwind:4,1 key=tracl max=40 | sustack:5,4 > /dev/null | sugethw:6,4 key=cdp > cdp.txt""",
        "--mode",
        mode,
    )
    assert column(result, "traces_out") == [1200, 1200, 1200, 40, 10, None]
    sizes = [count * TRACE for count in (1200, 1200, 1200, 40, 10)]
    assert column(result, "bytes_out") == [*sizes, os.path.getsize("cdp.txt")]
    assert "1,200 traces, 2.69 MB" in result["stderr"] and "warning" not in result["stderr"]


@pytest.mark.parametrize("reader", ["> out.su", "| sugain > out.su"])
def test_a_stream_that_ends_inside_a_trace_fails_its_writer(reader):
    result = run(f"head -c {3 * TRACE + 7} < in.su {reader}", status=1)
    assert "node 1 (head) failed: its output ends 7 bytes into trace 4" in result["message"]
    assert not os.path.exists("out.su") and result["nodes"][0]["traces_out"] == 3


def test_traces_may_be_cut_for_a_reader_of_bytes():
    result = run(f"head -c {TRACE + 7} < in.su | wc -c > size")
    assert int(Path("size").read_text()) == TRACE + 7 == result["nodes"][0]["bytes_out"]


def test_a_one_for_one_program_that_loses_or_gains_traces_is_named(su_program):
    su_program("sufbpickw", f"tail -c +{TRACE + 1}")
    su_program("sufrac", "cat - in.su")
    said = run("sufbpickw < in.su | sufrac > out.su")["stderr"]
    assert "node 1 (sufbpickw) got 1,200 traces and gave 1,199" in said
    assert "node 2 (sufrac) got 1,199 traces and gave 2,399" in said


def test_a_reader_that_leaves_early_draws_no_warning():
    result = run("sugain < in.su | susort cdp | sugain | suwind count=2 > out.su")
    assert result["nodes"][3]["traces_out"] == 2 and "warning" not in result["stderr"]


def test_the_share_done_follows_the_input_file():
    script("half", f"head -c {600 * TRACE}; while [ ! -e go ]; do sleep 0.02; done; cat")
    shown = []

    def on_event(event):
        if isinstance(event, NodeState):
            shown.append((event.id, event.done_text))
            if (2, "50%") in shown or event.elapsed > 15:
                Path("go").touch()

    with Machine(None) as machine:
        text = flow("./half < in.su | cat > out.su")
        result = Run(load(text), Options(), machine, on_event).execute()
    assert {(1, "50%"), (2, "50%")} <= set(shown)
    assert [node.done for node in result.nodes] == [1, 1]
