"""tkdsu run beside the shell: pipes, forks, arcs, start-up, memory and fork-and-merge."""

from __future__ import annotations

import os
import shlex
import shutil
import sys
from collections.abc import Iterator
from pathlib import Path
from statistics import median

from benchmarks import sequences
from benchmarks.measure import (
    CWPROOT,
    MEGABYTES,
    ROUNDS,
    TKDSU,
    Row,
    call,
    compared,
    not_run,
    peak_megabytes,
    race,
    rounds_within_time,
    scaled,
    seconds,
    survey,
)


def ours(text: str, *words: str) -> list[str]:
    path = Path(f"flow-{abs(hash(text))}.dsu")
    path.write_text(text)
    return [*TKDSU, "run", str(path), *words]


def shell(text: str, name: str = "sh") -> list[str]:
    return [name, "-c", f"PATH={shlex.quote(f'{CWPROOT}/bin')}:$PATH; {text}"]


def with_su(
    work: str, peer: str, target: str, mine: list[str], theirs: list[str], rounds: int = ROUNDS
) -> Row:
    return (
        race(work, peer, target, mine, theirs, rounds) if CWPROOT else not_run(work, peer, target)
    )


LINE = (
    "sugain tpow=2 < {} | sumute xmute=0,3000 tmute=.1,1.5 | supef maxlag=.12 | "
    "sufilter f=5,10,50,60 | sugain agc=1 | sunmo tnmo=0,4 vnmo=1500,3000 | sustack > stack.su"
)


def _line(data: Path) -> Iterator[Row]:
    text, work = LINE.format(data), f"Seven steps from gathers to a stack, {MEGABYTES} MB"
    ways = {"builtin": ("built-in", "<= 0.33"), "su": ("SU's", "<= 0.8")}
    if not CWPROOT:
        yield not_run(work, "SU in `sh`", "")
        return
    turns = [
        {"sh": seconds(shell(text))} | {apps: seconds(ours(text, "--apps", apps)) for apps in ways}
        for _ in rounds_within_time(least=3)
    ]
    for apps, (whose, target) in ways.items():
        pairs = [(turn[apps], turn["sh"]) for turn in turns]
        yield compared(f"{work}, {whose} programs", "SU in `sh`", target, pairs)


def _pipes(data: Path) -> Iterator[Row]:
    gain = "sugain scale=2"
    chain = f"{gain} < {data} | {gain} | {gain} | {gain} > /dev/null"
    yield with_su(
        "Four SU `sugain` in a row", "the same in `sh`", "<= 0.8", ours(chain), shell(chain)
    )
    tree = f"sugain:1,-1 scale=2 < {data}" + "".join(
        f" | sugain:{n},1 scale=2 > /dev/null" for n in (2, 3, 4)
    )
    tee = (
        f"{gain} < {data} | tee >({gain} >/dev/null) >({gain} >/dev/null) | {gain} >/dev/null; wait"
    )
    yield with_su(
        "One SU producer, three consumers",
        "bash with `tee`",
        "<= 0.75",
        ours(tree),
        shell(tee, "bash"),
    )


def _arc(work: Path) -> Row:
    from tests.hosts.network import sshd

    source = f"-c {4 * MEGABYTES}000000 /dev/zero"
    arc = ours(f"head@localhost {source} | cat@localhost-2 > /dev/null", "--mode", "distributed")
    names = "One encrypted arc between two agents", "`ssh host cat` on loopback", ">= 1.5"
    if not shutil.which("sshd", path=f"{os.defpath}:/usr/sbin"):
        return not_run(*names, "there is no sshd")
    with sshd(work) as rsh:
        return race(*names, arc, shell(f"head {source} | {rsh} 127.0.0.1 'cat > /dev/null'"))


def _arc_in_ssh(work: Path) -> Row:
    from tests.hosts.network import sshd

    names = "One arc inside the ssh link", "`ssh host cat` on loopback", ">= 0.8"
    if not shutil.which("sshd", path=f"{os.defpath}:/usr/sbin"):
        return not_run(*names, "there is no sshd")
    source = f"-c {4 * MEGABYTES}000000 /dev/zero"
    arc = ours(f"head@localhost {source} | cat@127.0.0.1 > /dev/null", "--hosts", "127.0.0.1")
    with sshd(work) as rsh:
        arc = ["env", f"TKDSU_RSH={rsh}", "TKDSU_BACKEND=ssh", *arc]
        return race(*names, arc, shell(f"head {source} | {rsh} 127.0.0.1 'cat > /dev/null'"))


def _sequence2_ways(n: int) -> tuple[list[str], list[str], list[str]]:
    """tkdsu, up to --apps; SU one branch after another; and its branches in parallel."""
    section, ends = sequences.section(n), sequences.BRANCHES[2]
    in_turn = "; ".join(f"{section} | {end}" for end in ends)
    by_hand = f"{section} > in.su; {' '.join(f'{end} < in.su &' for end in ends)} wait"
    run = [*TKDSU, "run", str(sequences.flow(2, n)), "--apps"]
    return run, shell(in_turn), shell(by_hand, "bash")


def _sequence2_built_in(n: int, target: str) -> Row:
    run, in_turn, _ = _sequence2_ways(n)
    names = f"Three migrations (sequence 2), built-in, N={n}", "SU, one branch after another"
    return with_su(*names, target, [*run, "builtin"], in_turn)


def _sequence2_with_su() -> Iterator[Row]:
    n = scaled(1000)
    name, peer = f"Sequence 2, SU's programs, N={n}", "its branches in parallel in bash"
    if not CWPROOT:
        yield not_run(name, peer, "")
        return
    (run, _, by_hand), (small, _, small_by_hand) = _sequence2_ways(n), _sequence2_ways(20)
    targets = {"local": "<= 1.02", "distributed": "<= 1.04"}
    pairs: dict[str, list[tuple[float, float]]] = {mode: [] for mode in targets}
    for _ in rounds_within_time(least=3):
        theirs = seconds(by_hand)
        for mode in targets:
            pairs[mode].append((seconds([*run, "su", "--mode", mode]), theirs))
    for mode, target in targets.items():
        row = compared(f"{name}, {mode}", peer, target, pairs[mode])
        # Runs this long vary by more than the target allows, so time tkdsu's own part as well.
        extra = median(
            seconds([*small, "su", "--mode", mode]) - seconds(small_by_hand)
            for _ in rounds_within_time(3 * ROUNDS)
        )
        yield row._replace(note=f"{row.note}; at N=20 it adds {extra:.2f} s")


def _start_up() -> Iterator[Row]:
    twenty = ours("suspike" + " | sugain scale=2" * 19 + " > tiny.su", "--apps", "builtin")
    numpy = [sys.executable, "-c", "import numpy"]
    yield race("Twenty built-in nodes, tiny data", "`import numpy`", "<= 4", twenty, numpy, 15)
    yield _call_under_exec(numpy)
    one, nothing = ours("suspike nt=8 > tiny.su"), [sys.executable, "-c", "pass"]
    yield with_su("One trivial SU program", "`python -c pass`", "<= 8", one, nothing, 25)


def _call_under_exec(numpy: list[str]) -> Row:
    """Both in a shell's loop, so that the start of `tkdsu exec` itself counts, spread over it."""

    def loop(command: str) -> list[str]:
        return ["sh", "-c", f"for n in $(seq 40); do {command}; done"]

    call([*TKDSU, "exec", "--apps", "builtin", "sh", "-c", "suplane > tiny.su"])
    calls = [*TKDSU, "exec", "--apps", "builtin", *loop("sugain scale=2 < tiny.su")]
    title = "A call of `sugain` under `tkdsu exec`"
    return race(title, "`import numpy`", "<= 1.3", calls, loop(shlex.join(numpy)))


def _memory() -> Iterator[Row]:
    peaks = []
    for size in (MEGABYTES * 4, MEGABYTES * 4 // 10):
        text = f"""head@localhost:1,-1 -c {size}000000 /dev/zero | cat@localhost:2,1 > /dev/null |
            sh@localhost-2:3,1 -c 'sleep 2; cat' > /dev/null"""
        peaks.append(peak_megabytes(ours(text, "--mode", "distributed")))
    work = "Peak memory of runner and agents, one consumer stalled"
    yield Row(work, "a tenth of the data", peaks[0] / peaks[1], "<= 1.1")
    yield Row(f"{work}, in MB", "", peaks[0], "<= 100")


def _stderr(work: Path) -> Row:
    size, folder = MEGABYTES // 5, work / "flood"
    flood = f"yes sugain: trace 12345 is all zeros | head -c {size}000000 >&2"
    call(ours(f"sh -c '{flood}'"), env={**os.environ, "DSULOG": str(folder)})
    stored = sum(path.stat().st_size for path in folder.glob("*/*"))
    shutil.rmtree(folder)
    return Row(f"Logs of {size} MB of one node's stderr", "its size", stored / size / 1e6, "<= 1.2")


def _forkmerge_ways(work: Path, words: str, size: int) -> tuple[list[str], list[str], list[str]]:
    """Two copies; the program alone; and the most that two cores give, halves cut beforehand."""
    whole, half = (f"< {survey(work, each)} > /dev/null" for each in (size, size // 2))
    program = words.removeprefix("by=cdp ")
    halves = f"{program} {half} & {program} {half}; wait"
    return ours(f"forkmerge n=2 {words} {whole}"), shell(f"{program} {whole}"), shell(halves)


def _two_copies(work: Path, words: str, size: int) -> Row:
    names = f"`forkmerge n=2 {words}`, SU's, {size} MB", "the program alone in `sh`", ">= 1.7"
    if not CWPROOT:
        return not_run(*names)
    ways = _forkmerge_ways(work, words, size)
    turns = [[seconds(way) for way in ways] for _ in rounds_within_time()]
    row = compared(*names, [turn[:2] for turn in turns])
    most = median(alone / halves for _, alone, halves in turns)
    return row._replace(note=f"{row.note}; two halves at once gain {most:.2f}")


def _against_halves(work: Path) -> Row:
    words, size = "supef maxlag=0.2", 2 * MEGABYTES // 5
    names = f"`forkmerge n=2 {words}`, SU's, {size} MB", "two halves cut by hand", "<= 1.1"
    two, _, halves = _forkmerge_ways(work, words, size)
    return with_su(*names, two, halves)


def _forkmerge(work: Path) -> Iterator[Row]:
    yield _against_halves(work)
    yield _two_copies(work, "supef maxlag=0.2", MEGABYTES)
    names = "`forkmerge n=2 sufilter`, SU's", "GNU `parallel --pipe`", ">= 1"
    words, data = "sufilter f=5,10,40,50", survey(work)
    # Whole traces of 4,240 bytes in each block.
    gnu = f"parallel -j2 -k --pipe --recend '' --block 4240000 {words} < {data} > /dev/null"
    if shutil.which("parallel"):
        yield with_su(*names, ours(f"forkmerge n=2 {words} < {data} > /dev/null"), shell(gnu))
    else:
        yield not_run(*names, "GNU parallel is not installed")


def headline(work: Path) -> Iterator[Row]:
    call(ours("suspike nt=8 | sugain > tiny.su"))  # fills the cache of what is known of SU
    yield from _line(survey(work))
    yield from _start_up()
    yield from _pipes(survey(work))
    yield _two_copies(work, "by=cdp suvelan", MEGABYTES // 5)
    yield _sequence2_built_in(scaled(1000), ">= 8")
    yield _arc(work)
    yield _arc_in_ssh(work)


def rows(work: Path) -> Iterator[Row]:
    yield from _memory()
    yield _stderr(work)
    yield from _forkmerge(work)
    yield _sequence2_built_in(scaled(500), ">= 4")
    yield from _sequence2_with_su()
