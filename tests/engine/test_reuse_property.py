"""Whatever is edited, a run with reuse gives the bytes of one without."""

import contextlib
import mmap
import os
import random
import sys
import tempfile
from pathlib import Path

import pytest

from tests.engine.test_reuse import Session, rewrite
from tests.traces import made
from tkdsu.agent.machine import Machine
from tkdsu.disk import digest

USERS = """
import wave

import installed.table
from tkdsu.apps.user import program

@program(complete=True, repeatable=True)
def sumine(block):
    return block.samples * wave.GAIN * installed.table.GAIN
"""
LARGE = 600  # times four traces, which is too large to be compared by its bytes unasked


def install(gain):
    """As pip does it, with the same version each time."""
    Path("site-packages/installed/table.py").write_text(f"GAIN = {gain}")
    Path("site-packages/installed-1.dist-info/RECORD").write_text(f"installed/table.py,{gain},")


@pytest.fixture
def maps(isolated, monkeypatch):
    """The files and programs of a Work. Gives the memory maps that stay open on two inputs."""
    for folder in (
        "programs",
        "library",
        "site-packages/installed",
        "site-packages/installed-1.dist-info",
    ):
        os.makedirs(folder)
    Path("programs/mine.py").write_text(USERS)
    Path("library/wave.py").write_text("GAIN = 1")
    Path("site-packages/installed/__init__.py").touch()
    Path("gain.par").write_text("scale=3\n")
    install(1)
    path = [os.path.abspath("library"), os.path.abspath("site-packages")]
    monkeypatch.setenv("TKDSU_PROGRAMS", os.path.abspath("programs"))
    monkeypatch.setenv("PYTHONPATH", os.pathsep.join(path))
    monkeypatch.setenv("PYTHONDONTWRITEBYTECODE", "1")
    monkeypatch.setattr(sys, "path", [*path, *sys.path])
    for name in ("wave", "installed", "installed.table"):
        monkeypatch.delitem(sys.modules, name, raising=False)
    with contextlib.ExitStack() as stack:
        in_memory = tempfile.TemporaryDirectory(
            dir="/dev/shm" if os.path.isdir("/dev/shm") else None
        )
        os.symlink(stack.enter_context(in_memory), "memory")
        stack.callback(sys.modules.pop, "wave", None)
        found = {}
        for kind, name in (("map", "mapped.su"), ("memory", "memory/mapped.su")):
            Path(name).write_bytes(made.su() * LARGE)
            with open(name, "r+b") as file:
                found[kind] = stack.enter_context(mmap.mmap(file.fileno(), 0))
            found[kind][-4] = 1  # only the first write to a page moves the file's times
        yield found


class Work:
    """A flow of two sequences, and its files, which random edits change."""

    NODES = [
        "sugain scale={n}",
        "sugain par=gain.par",
        "suwind key=tracl min={n}",
        "suaddnoise seed={n}",
        "sushw key=cdp a={n}",
        "susort -tracl",
        "sugain scale=$V",
        "forkmerge n=2 sugain scale={n}",
        "cat - more.su",
        "sh -c cat",
        "cat -- - -5.su",
        "cat - mapped.su",
        "cat - memory/mapped.su",
        "cat - <({joined})",
        "sumine ",
    ]
    EDITS = [*["node"] * 3, "add", "move", "undo", "par", "data", "swap", "V"]
    HIDDEN_EDITS = ["dash", "map", "memory", "helper", "install"]

    def __init__(self, seed, maps):
        self.random, self.maps = random.Random(seed), maps
        self.nodes = [(0, "sugain < in.su")]
        for parent in (1, 2, 2, 3):
            self.nodes.append((parent, self.node(len(self.nodes))))
        self.variables, self.history = {"V": "2"}, []
        for name in ("in.su", "more.su", "-5.su"):
            Path(name).write_bytes(self.traces())

    def node(self, at):
        """It may join any node that was made before it."""
        n, joined = self.random.randint(1, 3), self.random.randint(1, at)
        return self.random.choice(self.NODES).format(n=n, joined=joined)

    def traces(self):
        return made.su(made.noise() * self.random.randint(1, 3), fldr=[1, 1, 2, 2])

    def edit(self, kind):
        pick, at = self.random.choice, self.random.randrange(1, len(self.nodes))
        self.history.append(self.nodes.copy())
        match kind:
            case "node":
                self.nodes[at] = self.nodes[at][0], self.node(at)
            case "add":
                self.nodes.append((at + 1, self.node(at)))
            case "move":
                self.nodes[at] = self.random.randint(1, at), self.nodes[at][1]
            case "undo":
                self.nodes = pick(self.history).copy()
            case "par":
                rewrite("gain.par", b"scale=%d\n" % self.random.randint(1, 9))
            case "data":
                rewrite(pick(["in.su", "more.su"]), self.traces())
            case "swap":
                for old, new in (("in.su", "x"), ("more.su", "in.su"), ("x", "more.su")):
                    os.rename(old, new)
            case "V":
                self.variables["V"] = pick("2345")
            case "dash":
                rewrite("-5.su", self.traces()[:-4] + self.random.randbytes(1) + bytes(3))
            case "map" | "memory":
                self.maps[kind][-4] = (self.maps[kind][-4] + 1) % 256
            case "helper":
                Path("library/wave.py").write_text(f"GAIN = {len(self.history) + 1}")
            case "install":
                install(len(self.history) + 1)

    @property
    def text(self):
        parents, lines = {parent for parent, _ in self.nodes}, []
        for id, (parent, node) in enumerate(self.nodes, 1):
            app, words = node.split(" ", 1)
            output = "" if id in parents else f"> out{id}.su"
            lines.append(f"{app}:{id},{parent or -1} {words} {output}")
        return " |\n".join(lines) + f"\nsugain < out{len(self.nodes)}.su | sugain | suximage\n"


SEEDS = range(int(os.environ.get("REUSE_SEEDS", 2)))


@pytest.mark.parametrize("seed", SEEDS)
def test_after_any_edits_a_run_with_reuse_gives_the_bytes_of_one_without(maps, seed):
    work = Work(seed, maps)
    assert edit_and_compare(work, work.random.choices(Work.EDITS + Work.HIDDEN_EDITS, k=10)) >= 5


@pytest.mark.parametrize("seed", SEEDS[1:])
def test_so_it_does_with_an_installed_su(real_su, maps, seed):
    work = Work(seed, maps)
    assert edit_and_compare(work, work.random.choices(Work.EDITS + Work.HIDDEN_EDITS, k=10)) >= 5


def test_so_it_does_after_each_kind_of_change_that_times_or_words_can_hide(maps):
    work = Work(0, maps)
    work.nodes[1:] = [(1, node.format(joined=2)) for node in Work.NODES[-5:]]
    assert edit_and_compare(work, ["V", *Work.HIDDEN_EDITS]) >= 20


def edit_and_compare(work, edits):
    """Gives how many nodes were reused."""
    reused = 0
    with Machine() as machine:
        session = Session(machine)
        for kind in edits:
            work.edit(kind)
            mode = work.random.choice(["local", "local", "local", "distributed"])
            seen = []
            for reuse in (True, False):
                reused += sum(session.run(work.text, work.variables, mode=mode, reuse=reuse))
                files = {path.name: digest(path) for path in Path().glob("out*.su")}
                pictures = [digest(each.path) for each in session.result.pictures]
                seen.append((files, pictures, [node.traces_out for node in session.result.nodes]))
                for name in files:
                    os.unlink(name)
            assert seen[0] == seen[1], f"after {kind}:\n{work.text}"
    return reused
