import json
import os
import stat
import subprocess
import sys
from pathlib import Path

import pytest

from tests.engine.helpers import column, family_once, flow, run, started
from tests.support import tkdsu, wait_until
from tkdsu import load
from tkdsu.engine import store
from tkdsu.engine.compare import Comparer
from tkdsu.engine.runner import Run
from tkdsu.engine.store import Store
from tkdsu.plan.options import Options
from tkdsu.plan.placement import place

FLOW = "sunull nt=940 ntr=$N > out.su"  # 4 kB a trace


def usage(*words):
    return json.loads(tkdsu("cache", *words, "--json").stdout)


def test_the_store_is_private_drops_the_least_recently_used_and_can_be_emptied():
    assert usage("--limit", "1MB") == usage() | {"results": 0, "limit": 10**6}
    for traces in (100, 101, 100, 102):
        run(FLOW, "--reuse", f"N={traces}")
    found = usage()
    assert found["results"] == 2 and 800_000 < found["size"] < 10**6
    assert stat.S_IMODE(os.stat(found["folder"]).st_mode) == 0o700
    assert column(run(FLOW, "--reuse", "N=100"), "reused") == [True]
    assert column(run(FLOW, "--reuse", "N=101"), "reused") == [False]
    assert tkdsu("cache", "clear").stdout.startswith("0 results, 0 B of at most 1 MB, in ")


def test_a_run_without_reuse_makes_no_store():
    assert column(run(FLOW, "N=1"), "reused") == [False]
    assert not os.path.exists(Store().root)


def test_a_limit_that_is_no_size_is_refused():
    done = tkdsu("cache", "--limit", "lots")
    assert done.returncode == 2 and "like 500MB or 20GB" in done.stderr


def test_what_a_killed_run_leaves_is_never_used_and_is_removed(monkeypatch):
    with started("sunull nt=940 ntr=1900 | sleep 60", "--reuse") as process:
        family_once(process, "sleep")
        wait_until(lambda: len(list(Path(Store().root).glob("runs/*/*"))) > 1)
    monkeypatch.setattr(store, "YOUNG_SECONDS", 0)
    (emptied := Store()).open()
    emptied.trim_if_full()
    emptied.close()
    assert os.listdir(Store().folder) == os.listdir(f"{Store().root}/runs") == []


@pytest.mark.parametrize(
    "draft, room, before, is_kept",
    [
        ("draft", 10**7, "", True),
        ("draft", 2 * 10**6, "", False),
        ("gone/draft", 10**7, "", False),
        ("draft", 10**7, "copier.spare_space = lambda folder: 2 * 10**6", False),
        ("draft", 10**7, "resource.setrlimit(resource.RLIMIT_FSIZE, (10**6, 10**6))", False),
    ],
    ids=["kept", "too large", "no folder", "disk nearly full", "write fails"],
)
def test_a_copier_passes_everything_on_whatever_becomes_of_its_copy(draft, room, before, is_kept):
    data, draft = os.urandom(3 * 10**6), os.path.abspath(draft)
    code = f"import resource, sys\nfrom tkdsu.agent import copier\n{before}\n"
    argv = draft, str(room), ""
    python = [sys.executable, "-c", code + "sys.exit(copier.main(sys.argv[1:]))", *argv]
    assert subprocess.run(python, input=data, capture_output=True, check=True).stdout == data
    assert sorted(os.listdir()) == (["draft"] if is_kept else [])


def test_a_comparison_neither_reuses_nor_keeps(machine):
    loaded = load(flow("suplane > out.su"))
    Comparer(loaded, Options(reuse=True), machine, lambda event: None).execute()
    assert not os.path.exists(Store().root)


def test_only_an_unedited_node_of_a_distributed_run_is_held_to_its_host(machine):
    loaded, offered = load(flow("suplane | sugain scale=$S > out.su")), []

    def spy(nodes, hosts):
        offered.append([len(node.hosts) for node in nodes])
        return place(nodes, hosts)

    for mode, scale in (("local", "1"), ("distributed", "1"), ("distributed", "2")):
        Run(loaded, Options(mode, {"S": scale}, reuse=True, place=spy), machine).execute()
    assert offered == [[2, 2], [1, 2]]


def test_a_run_lists_the_store_only_when_that_may_be_full(machine, monkeypatch):
    loaded, listings = load(flow(FLOW)), []
    listed = Store._files
    monkeypatch.setattr(Store, "_files", lambda store: listings.append(1) or listed(store))
    usage("--limit", "1MB")
    counts = []
    for traces in (100, 101, 10, 102):
        Run(loaded, Options(variables={"N": str(traces)}, reuse=True), machine).execute()
        counts.append(len(listings))
    assert counts == [1, 1, 1, 2] and usage()["size"] < 10**6
