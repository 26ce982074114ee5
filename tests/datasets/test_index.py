import io
import json
import mmap
import os
import tempfile

import numpy as np
import pytest

from tests.support import tkdsu
from tests.traces.made import column, noise, put, segy_head, su
from tkdsu.datasets import index, query
from tkdsu.datasets import source as sources
from tkdsu.datasets.source import TraceSource
from tkdsu.datasets.split import split
from tkdsu.disk import changes
from tkdsu.errors import UserError
from tkdsu.traces.header import NATIVE
from tkdsu.traces.stack import Stack
from tkdsu.traces.stream import Reader

RANDOM = np.random.default_rng(3)
WORDS = {key: RANDOM.integers(-4, 5, 300) for key in ("fldr", "cdp", "offset", "scalco")}
WORDS["f2"] = RANDOM.integers(-4, 5, 300) / 10
LINE = su(noise(300), NATIVE, **WORDS)


def selected(path, where=(), sort=()):
    with TraceSource(path) as source:
        return b"".join(query.select(source, where, sort)), source.warnings


def traces(numbers):
    return b"".join(LINE[496 * number :][:496] for number in numbers)


@pytest.mark.parametrize("path", ["a.su", "a.sgy", "a.dff"])
@pytest.mark.parametrize("indexed", [False, True])
def test_selections_match_a_plain_stable_sort(path, indexed, monkeypatch):
    put("a.sgy", segy_head(64, 5) + su(noise(300), "big", ns=0, dt=0, **WORDS))
    split(put("a.su", LINE), "a.dff", 3, "fldr", "spread", None, "")
    assert not indexed or tkdsu("data", "index", path).returncode == 0
    fldr, cdp, offset, scalco, f2 = WORDS.values()
    wanted = np.flatnonzero((fldr >= -1) & (fldr <= 2) & (f2 <= 0.1))
    for budget in (1 << 20, 500):  # the second makes the sort spill
        monkeypatch.setattr(query, "SORT_BYTES", budget)
        monkeypatch.setattr(sources, "READ_AHEAD", 20 * budget)
        assert selected(path, ["fldr=-1:2", "f2=:0.1"]) == (traces(wanted), [])
        order = sorted(wanted, key=lambda at: (cdp[at], -offset[at]))
        assert selected(path, ["fldr=-1:2", "f2=:0.1"], ["cdp", "-offset"])[0] == traces(order)
        order = sorted(range(300), key=lambda at: (-f2[at], scalco[at]))
        assert selected(path, sort=["-f2", "+scalco"])[0] == traces(order)


def test_with_an_index_only_the_delivered_traces_are_read(monkeypatch):
    monkeypatch.setattr(changes, "times_will_do", lambda path: True)  # as for a large file on disk
    tkdsu("data", "index", put("a.su", LINE))
    read, got = index.read_spans, []

    def counted(path, spans):
        got.extend(length for _, length in spans if path.endswith(".su"))
        return read(path, spans)

    monkeypatch.setattr(index, "read_spans", counted)
    assert 0 < len(selected("a.su", ["fldr=2"], ["cdp"])[0]) == sum(got) < len(LINE) / 4


@pytest.mark.parametrize("change", ["same size and time", "longer", "index cut", "index garbled"])
def test_a_stale_index_is_noticed_and_not_used(change):
    tkdsu("data", "index", put("a.su", su(order=NATIVE, fldr=[1, 1, 2, 2])))
    before, wanted = os.stat("a.su"), [3, 4]
    if change == "same size and time":
        put("a.su", su(order=NATIVE, fldr=[2, 2, 1, 1]))
        os.utime("a.su", ns=(before.st_atime_ns, before.st_mtime_ns))
        wanted = [1, 2]
    elif change == "longer":
        put("a.su", su(noise(5), NATIVE, fldr=[1, 1, 2, 2, 2]))
        wanted = [3, 4, 5]
    else:
        os.truncate("a.su.index", 900 if change == "index cut" else 20)
    data, (warning,) = selected("a.su", ["fldr=2"])
    assert column(data, 64, "tracl") == wanted and "stale" in warning


def test_info_reports_the_same_ranges_with_and_without_an_index():
    put("a.su", su(order="big", offset=[-5, 9, 0, 2], d1=0.004, f1=[np.nan, 1, 2, np.inf]))
    plain = tkdsu("data", "info", "a.su", "--json").stdout
    tkdsu("data", "index", "a.su")
    assert tkdsu("data", "info", "a.su", "--json").stdout == plain
    assert json.loads(plain)["ranges"] == {
        "tracl": [1, 4],
        "offset": [-5, 9],
        "ns": [64, 64],
        "dt": [4000, 4000],
        "d1": [0.004, 0.004],
        "f1": [1, None],
    }
    assert "offset    -5 to 9" in tkdsu("data", "info", "a.su").stdout


@pytest.mark.parametrize("where", ["fldr", "fldr=", "fldr=a", "fldr=5:2", "fldr=1:2:3", "flder=1"])
def test_a_bad_condition_is_refused(where):
    with pytest.raises(UserError, match="KEY=LOW:HIGH|did you mean fldr"):
        selected(put("a.su", LINE), [where])


def test_an_empty_selection_is_announced():
    done = tkdsu("data", "cat", put("a.su", LINE), "--where", "fldr=99", "--sort", "cdp")
    assert done.stdout == "" and "no traces" in done.stderr


def test_a_stack_is_unchanged_by_an_image_that_it_refuses():
    stack, image = Stack(), su(noise(700, 500))
    for data in (b"", image, image):
        stack.add(Reader(io.BytesIO(data)), "an image")
    for data in (image[:-2240], image[:-1]):
        with pytest.raises(UserError):
            stack.add(Reader(io.BytesIO(data)), "an image")
    assert np.array_equal(stack.result().samples, 2 * noise(700, 500))
    assert stack.result().headers["tracl"].tolist() == list(range(1, 701))


@pytest.mark.parametrize("place", [".", "/dev/shm"])
@pytest.mark.parametrize("copies", [1, 8], ids=["small", "large"])
def test_a_write_through_a_memory_map_makes_an_index_stale(place, copies):
    if not os.path.isdir(place):
        pytest.skip("there is no tmpfs")
    with tempfile.TemporaryDirectory(dir=place) as folder:
        path = put(f"{folder}/a.su", LINE * copies)
        with open(path, "r+b") as file, mmap.mmap(file.fileno(), 0) as data:
            data[:496] = LINE[:496]
            assert tkdsu("data", "index", path).returncode == 0
            assert selected(path, ["fldr=99"]) == (b"", [])
            data[8:12] = np.int32(99).tobytes()
            found, (warning,) = selected(path, ["fldr=99"])
            assert found == data[:496] and "is stale" in warning
