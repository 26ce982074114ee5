import itertools
import os
import random
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

from tests.farm.made import LARGE, RUN, ending, farm, gone, ledger, result, scaled, started, survey
from tests.support import wait_until

# The master, killed on the verge of its Nth step that changes the disk for good.
DIES = """
import os, sys
from tkdsu.cli.main import main
from tkdsu.farm import dispatcher, ledger, results
dispatcher.CHECKPOINT_SHARE, dispatcher.TICK, left = 1e9, 60, int(sys.argv[1])
def mortal(step):
    def call(*args):
        global left
        left -= 1
        return step(*args) if left else os.kill(os.getpid(), 9)
    return call
os.replace, results.clear = mortal(os.replace), mortal(results.clear)
results._flush, ledger.Ledger.commit = mortal(results._flush), mortal(ledger.Ledger.commit)
sys.exit(main(sys.argv[2:]))
"""
# The last gather does not end until the killing is over.
SLOW = "while [ -e $HERE/slow ]; do sleep .1; [ $GATHER = 24 ] || break; done; cat"


def assert_right(reduce, undisturbed):
    if reduce == "concat":
        assert Path("out.su").read_bytes() == Path(undisturbed).read_bytes()
    else:
        assert np.abs(result() - result(undisturbed)).max() <= 1e-6 * np.abs(result()).max()
        assert Path("out.su").read_bytes()[:240] == Path(undisturbed).read_bytes()[:240]


@pytest.mark.parametrize("reduce", ["concat", "sum"])
def test_a_kill_at_any_step_of_merging_or_publishing_counts_each_gather_once(reduce):
    wanted = survey(2, "cat")
    wanted = wanted.sum(0, keepdims=True) if reduce == "sum" else wanted
    for step in itertools.count(1):
        words = ["--reduce", reduce, "--workers", "1", "--output", (output := f"{step}.su")]
        status = subprocess.run([sys.executable, "-c", DIES, str(step), *RUN, *words]).returncode
        if status != -signal.SIGKILL:
            break
        assert not os.path.exists(output) or np.array_equal(result(output), wanted)
        assert len(list(Path(f"{output}.farm").glob("partial-sum-*"))) <= 2
        farm(*words)
        assert np.array_equal(result(output), wanted)
        assert os.listdir(f"{output}.farm") == ["lock"]
    assert status == 0 and step > 10


@pytest.mark.parametrize("reduce", ["concat", "sum"])
@pytest.mark.parametrize("engine", ["local", "dask"])
def test_workers_and_the_master_die_at_random_and_the_result_is_the_same(engine, reduce):
    if engine == "dask":
        pytest.importorskip("distributed")
    on_workers = (engine, reduce) == ("dask", "sum")
    flow = "./node.sh | sugain scale=$GATHER" + (f" | {LARGE}" if on_workers else "")
    samples = survey(24, flow, SLOW)
    farm("--reduce", reduce, "--workers", 1, "--output", "calm.su")
    total = result("calm.su") if on_workers else result("calm.su").sum(0)
    assert np.allclose(total, scaled(samples).sum(0), atol=1e-3)
    Path("hosts").write_text("a ip=localhost\nb ip=localhost\n")
    Path("slow").touch()
    words = ["--workers", 1, "--hosts", "hosts"] if engine == "dask" else ["--workers", 2]
    chance = random.Random(f"{engine} {reduce}")

    def progress():
        query = "SELECT * FROM gathers WHERE state = 'done'"
        last = "SELECT * FROM gathers WHERE key = 24 AND attempts"
        before = len(ledger(query))
        wait_until(lambda: len(ledger(query)) > before or ledger(last), 60)
        time.sleep(chance.uniform(0, 0.1))

    for _ in range(1 if engine == "dask" else 2):
        with started("--reduce", reduce, *words) as run:
            progress()
            chance.choice(wait_until(run.children)).kill()
            progress()
            family = [each.pid for each in run.children(recursive=True)]
            run.kill()
            ending(run, -signal.SIGKILL)
        wait_until(lambda: gone(family))  # noqa: B023
        assert not os.path.exists("out.su")
    os.unlink("slow")
    assert "Resuming" in farm("--reduce", reduce, *words)
    assert_right(reduce, "calm.su")
