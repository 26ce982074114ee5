"""Reuse and sweeps, after a migration that takes about ten seconds."""

from __future__ import annotations

import itertools
import os
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from benchmarks import sequences
from benchmarks.measure import ROUNDS, TKDSU, Row, call, race, survey

MIGRATION_SECONDS = float(os.environ.get("BENCH_MIGRATION_SECONDS", 10))
GAINS = [str(n) for n in range(1, 9)]


def _run(name: str, text: str) -> list[str]:
    Path(name).write_text(text + "\n")
    return [*TKDSU, "run", name]


def _migration() -> str:
    """Of a section with as many traces as it takes, on this machine, to last long enough."""
    traces, migration = 256, "sugazmig tmig=0,4 vmig=1,2 dx=0.05 < section.su"
    for _ in range(3):
        section = sequences.section(512).replace("nxm=512", f"nxm={traces}")
        call(_run("section.dsu", f"{section} > section.su"))
        before = os.times().children_user  # which other work on the machine does not lengthen
        call(_run("migrate.dsu", f"{migration} > /dev/null"))
        took = os.times().children_user - before
        if took > 0.9 * MIGRATION_SECONDS:
            break
        traces = round(traces * 1.1 * MIGRATION_SECONDS / took)
    return migration


def rows(work: Path) -> Iterator[Row]:
    stores = (work / f"cache-{n}" for n in itertools.count())
    warm, rounds = next(stores), min(3, ROUNDS)

    def reusing(command: list[str], store: Path | None = None) -> None:
        """By default with an empty store."""
        homes = {"XDG_CACHE_HOME": str(work / "cache"), "XDG_CONFIG_HOME": str(work / "config")}
        store = store or next(stores)
        store.mkdir(exist_ok=True)
        link = work / "cache/tkdsu/results"  # what tkdsu has learnt of SU stays beside it
        link.parent.mkdir(parents=True, exist_ok=True)
        link.unlink(missing_ok=True)
        link.symlink_to(store)
        call([*command, "--reuse"], env=os.environ | homes)

    migration = _migration()
    gained = _run("gained.dsu", f"{migration} | sugain scale=${{G:-1}} > out$G.su")
    gains = (f"G={n}" for n in itertools.count(2))
    reusing(gained, warm)
    yield race(
        "Rerun with a new gain after a migration",
        "the first run",
        "<= 0.05",
        lambda: reusing([*gained, next(gains)], warm),
        partial(reusing, gained),
        rounds,
    )
    without = "the same without reuse"
    first = partial(reusing, gained)
    yield race("First run with reuse, a migration", without, "<= 1.1", first, gained, rounds)
    chain = _run("chain.dsu", f"sugain tpow=1 < {survey(work)} | sugain | sugain > /dev/null")
    first = partial(reusing, chain)
    yield race("First run with reuse, three gains", without, "<= 1.1", first, chain)

    branches = [f"sugain:{id},1 scale={gain} > out{gain}.su" for id, gain in enumerate(GAINS, 2)]
    by_hand = _run("tree.dsu", " |\n".join([migration, *branches]))
    swept = [*gained, *(f"--sweep=G={gain}" for gain in GAINS)]
    peer = "the same tree drawn by hand"
    yield race("Sweep of eight gains after a migration", peer, "<= 1", swept, by_hand, rounds)
