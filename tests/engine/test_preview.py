from pathlib import Path

import numpy as np
import pytest

from tests.engine.helpers import flow
from tests.plot.made import shots
from tkdsu import load
from tkdsu.engine.runner import Run
from tkdsu.gui.runs.views import PREVIEW_FILTER
from tkdsu.plan.options import Options
from tkdsu.plot.first_gathers import cut_at

TRACE = 240 + 4 * 500


@pytest.fixture(autouse=True)
def survey(isolated, monkeypatch):
    monkeypatch.setattr("tkdsu.plan.preview.LARGE_BYTES", 100_000)
    shots(count=6, fold=60, ns=500)


def view(machine, text, preview=PREVIEW_FILTER):
    """The last node's output, the key by which it was cut short, and the run's nodes."""
    loaded = load(flow(text))
    node = (1, loaded.sequences[0].nodes[-1].id)
    notices = []
    options = Options(view=(node,), preview=preview, reuse=True)
    result = Run(loaded, options, machine, notices.append).execute()
    assert result.status == "ok", result.message
    assert not [each for each in notices if getattr(each, "level", "") == "warning"]
    path = result.pictures[0].path
    return Path(path).read_bytes(), cut_at(path), result.nodes


@pytest.mark.parametrize("count", [6, 150])  # all within a pipe, and cut while it flows
def test_a_preview_is_the_first_gather_of_the_whole_and_is_never_reused_for_it(machine, count):
    shots(count=count, fold=60, ns=500)
    text = "sugain tpow=1 < shots.su | sushw key=tracl a=1 b=1 | sugain scale=3 | suximage"
    preview, key, _ = view(machine, text)
    whole, no_key, _ = view(machine, text, preview="")
    assert (key, no_key, len(whole)) == ("fldr", "", count * 60 * TRACE)
    assert preview == whole[: 60 * TRACE]


def test_a_line_of_rising_fold_gives_whole_gathers(machine):
    shots(count=6, fold=60, ns=500, cdp=np.repeat(np.arange(1, 28), np.arange(1, 28))[:360])
    preview, key, _ = view(machine, "sugain < shots.su")
    assert (key, len(preview)) == ("cdp", 55 * TRACE)


@pytest.mark.parametrize(
    "text, traces",
    [
        ("sugain panel=1 pbal=1 < shots.su | sugain", 360),
        ("cat < shots.su | sugain", 360),
        ("sustack key=fldr < shots.su", 6),
        ("sushw key=fldr a=1 b=1 < shots.su", 360),
        ("sushw key=fldr a=1 < shots.su", 360),
        ("suwind key=fldr max=11 < shots.su", 60),
        ("sugain < twice.su", 720),
        ("sugain < small.su", 100),
    ],
)
def test_what_has_no_first_gather_to_give_early_is_made_whole(machine, text, traces):
    Path("twice.su").write_bytes(2 * Path("shots.su").read_bytes())
    shots("small.su", count=2, fold=50)
    made, key, _ = view(machine, text)
    size = 240 + 4 * 50 if "small" in text else TRACE
    assert (key, len(made)) == ("", traces * size)
