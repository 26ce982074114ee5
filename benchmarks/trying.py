"""Reuse and sweeps, after a migration that takes about ten seconds."""

from __future__ import annotations

import os
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from benchmarks import sequences
from benchmarks.measure import TKDSU, Row, call, compared, race, rounds_within_time, seconds, survey

MIGRATION_SECONDS = float(os.environ.get("BENCH_MIGRATION_SECONDS", 10))
GAINS = [str(n) for n in range(1, 9)]


def _run(name: str, text: str) -> list[str]:
    Path(name).write_text(text + "\n")
    return [*TKDSU, "run", name]


def _migration() -> str:
    """Of a section with as many traces as it takes, on this machine, to last long enough."""
    traces, migration = 256, "sugazmig tmig=0,4 vmig=1,2 dx=0.05 < trying.su"
    if os.path.exists("trying.su"):
        return migration
    for _ in range(3):
        section = sequences.section(512).replace("nxm=512", f"nxm={traces}")
        call(_run("section.dsu", f"{section} > trying.su"))
        before = os.times().children_user  # which other work on the machine does not lengthen
        call(_run("migrate.dsu", f"{migration} > /dev/null"))
        took = os.times().children_user - before
        if took > 0.9 * MIGRATION_SECONDS:
            break
        traces = round(traces * 1.1 * MIGRATION_SECONDS / took)
    return migration


def _reusing(command: list[str], store: Path | None = None) -> None:
    """By default with an empty store."""
    work = Path.cwd()
    homes = {"XDG_CACHE_HOME": str(work / "cache"), "XDG_CONFIG_HOME": str(work / "config")}
    store = store or Path(tempfile.mkdtemp(dir=work))
    store.mkdir(exist_ok=True)
    link = work / "cache/tkdsu/results"  # what tkdsu has learnt of SU stays beside it
    link.parent.mkdir(parents=True, exist_ok=True)
    link.unlink(missing_ok=True)
    link.symlink_to(store)
    call([*command, "--reuse"], env=os.environ | homes)


def _gained() -> list[str]:
    return _run("gained.dsu", f"{_migration()} | sugain scale=${{G:-1}} > out$G.su")


def headline(work: Path) -> Iterator[Row]:
    gained, pairs = _gained(), []
    _reusing(_run("warm.dsu", "suspike nt=8 | sugain > /dev/null"))  # fills the cache of facts
    for turn in rounds_within_time():
        store = work / f"store-{turn}"
        first = seconds(partial(_reusing, gained, store))
        pairs.append((seconds(partial(_reusing, [*gained, "G=2"], store)), first))
    yield compared("Rerun with a new gain after a migration", "the first run", "<= 0.05", pairs)


def rows(work: Path) -> Iterator[Row]:
    gained, without = _gained(), "the same without reuse"
    first = partial(_reusing, gained)
    yield race("First run with reuse, a migration", without, "<= 1.1", first, gained)
    chain = _run("chain.dsu", f"sugain tpow=1 < {survey(work)} | sugain | sugain > /dev/null")
    first = partial(_reusing, chain)
    yield race("First run with reuse, three gains", without, "<= 1.1", first, chain)

    branches = [f"sugain:{id},1 scale={gain} > out{gain}.su" for id, gain in enumerate(GAINS, 2)]
    by_hand = _run("tree.dsu", " |\n".join([_migration(), *branches]))
    swept = [*gained, *(f"--sweep=G={gain}" for gain in GAINS)]
    peer = "the same tree drawn by hand"
    yield race("Sweep of eight gains after a migration", peer, "<= 1.15", swept, by_hand)
