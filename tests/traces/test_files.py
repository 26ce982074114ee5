import io
import json
import os
import subprocess
import sys

import numpy as np
import pytest

from tests.support import tkdsu
from tests.traces.made import ORDERS, noise, put, segy_head, su
from tkdsu.errors import UserError
from tkdsu.traces.block import Block, new_headers
from tkdsu.traces.gathers import gathers, runs, whole_gathers
from tkdsu.traces.layout import Damaged, NotTraces
from tkdsu.traces.probe import probe
from tkdsu.traces.stream import Reader, write_block


def refused(data, message):
    """By the check before a run, and by a program that reads it from a pipe."""
    with pytest.raises(Damaged, match=message):
        probe(put("a.su", data))
    with pytest.raises(Damaged, match=message):
        list(Reader(io.BytesIO(data)))


@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize(("size", "whole"), [(1884, 3), (1500, 3), (550, 1), (700, 1), (400, 0)])
def test_a_cut_file_is_refused_with_its_count_of_whole_traces(order, size, whole):
    refused(su(order=order)[:size], f"cut short.* {whole} whole trace")


def test_salvage_keeps_the_whole_traces():
    put("a.su", su(order=sys.byteorder)[:-100])
    done = tkdsu("data", "cat", "a.su", text=False)
    assert (done.returncode, done.stdout) == (2, b"")
    done = tkdsu("data", "cat", "--salvage", "a.su", text=False)
    assert (done.returncode, done.stdout) == (0, su(noise()[:3], sys.byteorder))
    assert b"first 3" in done.stderr


@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize(
    ("lengths", "trace"), [([64, 64, 32, 64], 3), ([64, 32, 64], 2), ([64, 64, 32], 3)]
)
def test_a_change_of_length_names_its_trace(order, lengths, trace):
    data = su([noise(1, ns)[0] for ns in lengths], order)
    refused(data, f"trace {trace} has 32 samples, but those before it have 64")


def test_a_change_that_the_size_hides_still_fails_when_it_is_read():
    put("a.su", su([noise(1, ns)[0] for ns in [64] * 101 + [32, 96] + [64] * 200]))
    for command in ("cat", "info", "index"):
        done = tkdsu("data", command, "a.su", text=False)
        assert done.returncode and b"trace 102 has 32" in done.stderr
    assert os.listdir() == ["a.su"]


@pytest.mark.parametrize("order", ORDERS)
def test_ns_and_dt_are_unsigned(order):
    info = probe(put("a.su", su(noise(4, 40000), order, dt=50000)))
    assert (info.traces, info.ns, info.dt) == (4, 40000, 50000)


@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize("shape", [(4, 70000), (1, 70000), (2, 65536), (2, 140000)])
def test_a_wrapped_ns_is_refused_naming_the_limit(order, shape):
    refused(su(noise(*shape), order), f"{shape[1]:,} samples.*65,535")
    refused(su(np.zeros(shape), order), f"{shape[1]:,} samples.*65,535")


def test_dt_of_zero_is_a_warning_unless_d1_gives_the_interval():
    assert "sushw key=dt" in probe(put("a.su", su(dt=0))).warnings[0]
    assert probe(put("a.su", su(dt=0, d1=12.5))).warnings == ()


def test_other_things_are_called_what_they_are():
    os.mkdir("folder.su")
    os.mkfifo("pipe.su")
    for path, kind in (
        (put("empty.su", b""), "is empty"),
        ("folder.su", "is a folder"),
        ("pipe.su", "is a pipe"),
        (put("short.su", "café\n".encode()), "is a text file"),
        (put("long.su", b"C 1 picks\n" * 5000), "is a text file"),
        (put("wide.su", ("1 2\n" * 500).encode("utf-16")), "is a text file"),
        (put("packed.su", su(noise(4, 16), ns=64, trid=201)), "suunpack1"),
    ):
        with pytest.raises(NotTraces, match=kind):
            probe(path)
    with pytest.raises(UserError, match="absent.su: No such file"):
        probe("absent.su")


def test_segy_is_known_by_its_content_whatever_its_name():
    data = segy_head(64, 5) + su(order="big")
    assert probe(put("Línea 7.SGY", data)).warnings == ()
    done = tkdsu("data", "info", "--json", put("línea 7.su", data))
    report = json.loads(done.stdout)
    assert [report[key] for key in ("format", "byte_order", "traces", "ns", "dt")] == [
        "segy",
        "big",
        4,
        64,
        4000,
    ]
    assert report["ranges"]["tracl"] == [1, 4] and "is SEG-Y" in done.stderr


def test_a_good_file_is_probed_with_few_reads_and_without_numpy():
    put("a.su", su(noise(2000, 500)))
    code = (
        "import os, sys; from tkdsu.traces.probe import probe\n"
        "read, got = os.pread, []\n"
        "os.pread = lambda *args: got.append(read(*args)) or got[-1]\n"
        "print(probe('a.su').traces, sum(map(len, got)) < 30000, 'numpy' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", code]).split() == [
        b"2000",
        b"True",
        b"False",
    ]


def test_blocks_keep_their_own_memory_and_survive_short_reads():
    class Trickle(io.RawIOBase):
        def readinto(self, buffer):
            return source.readinto(memoryview(buffer)[:1001])

    samples = noise(1500, 500)
    source = io.BytesIO(su(samples, "big"))
    blocks = list(Reader(Trickle()))
    assert len(blocks) > 2
    assert np.array_equal(np.concatenate([block.samples for block in blocks]), samples)
    out = io.BytesIO()
    for block in blocks:
        write_block(out, block, "big")
    assert out.getvalue() == source.getvalue()


def test_traces_too_long_for_their_header_are_not_written():
    with pytest.raises(UserError, match="65,535"):
        write_block(io.BytesIO(), Block(new_headers(1), noise(1, 70000)))


def test_gathers_do_not_depend_on_where_the_stream_is_cut():
    sizes = [1, 7, 1, 1, 30, 2, 5]
    values = np.repeat([3, 1, 3, 0, -2, 9, 3], sizes)
    data = su(noise(len(values), 8), "big", cdp=values)
    for step in (1, 2, 7, 8, 100):
        found = runs(values[at : at + step] for at in range(0, len(values), step))
        assert [count for _, _, count in found] == sizes
        pieces = list(whole_gathers(Reader(io.BytesIO(data)).chunks(step * 272), "cdp", "big"))
        assert b"".join(pieces) == data
        assert set(np.cumsum([len(piece) for piece in pieces])) <= set(np.cumsum(sizes))
    assert [len(each.samples) for each in gathers(Reader(io.BytesIO(data)), "cdp")] == sizes
