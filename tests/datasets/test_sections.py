import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import psutil
import pytest

from tests.support import tkdsu
from tests.traces.made import noise, put, samples_of, segy_head, su
from tkdsu.datasets import source as sources
from tkdsu.datasets.dff import read_dff
from tkdsu.datasets.query import list_gathers, read_gather
from tkdsu.datasets.source import TraceSource
from tkdsu.datasets.split import join, split
from tkdsu.errors import UserError
from tkdsu.traces.header import NATIVE

SIZES = [1, 7, 2, 30, 1, 1, 5, 3]
CDPS = np.repeat(np.arange(len(SIZES)) + 10, SIZES)
LINE = su(noise(len(CDPS)), NATIVE, cdp=CDPS)


def cut(data=LINE, count=3, pattern="block", out="line.dff", hosts=None, folder=""):
    split(put("in.su", data), out, count, "cdp", pattern, hosts, folder)
    return read_dff(out)


def collected(path="line.dff", hosts=None):
    with TraceSource(path, hosts) as source:
        return b"".join(source.chunks())


def two_hosts():
    for name in "ab":
        os.mkdir(name)
    lines = "".join(f'{name} ip=localhost wd="{Path.cwd() / name}"\n' for name in "ab")
    return put("hosts", lines.encode())


def test_block_gives_runs_and_spread_deals_round():
    assert [each.traces for each in cut().sections] == [10, 32, 8]
    assert Path("line.dff.001.su").read_bytes() == LINE[: 10 * 496]
    assert [each.traces for each in cut(pattern="spread").sections] == [36, 11, 3]


@pytest.mark.parametrize("pattern", ["block", "spread", "copy"])
def test_collecting_gives_back_the_original_bytes(pattern, monkeypatch):
    random = np.random.default_rng(2)
    for _ in range(25):
        monkeypatch.setattr(sources, "READ_AHEAD", int(random.choice([1, 9000, 1 << 20])))
        sizes = random.integers(1, 6, random.integers(1, 30))
        values = np.repeat(random.integers(0, 3, len(sizes)), sizes)  # so values come back
        data = su(noise(len(values), 8), random.choice(["little", "big"]), cdp=values)
        cut(data, random.integers(1, 6), pattern)
        assert collected() == data


def test_a_description_stays_small_when_values_alternate():
    data = su(noise(4000, 1), cdp=np.arange(4000) % 2)
    cut(data, 2, "spread")
    assert collected() == data and os.path.getsize("line.dff") < 400


def test_sections_live_on_their_hosts():
    hosts = two_hosts()
    words = ("--sections", 3, "--key", "cdp", "--pattern", "spread", "--hosts", hosts)
    assert tkdsu("data", "split", put("in.su", LINE), "line.dff", *words).returncode == 0
    assert (len(os.listdir("a")), len(os.listdir("b"))) == (2, 1)
    assert tkdsu("data", "cat", "line.dff", "--hosts", hosts, text=False).stdout == LINE
    report = json.loads(tkdsu("data", "info", "line.dff", "--hosts", hosts, "--json").stdout)
    assert [(each["host"], each["problem"]) for each in report["sections"]] == [
        ("a", None),
        ("b", None),
        ("a", None),
    ]
    assert (report["traces"], report["ranges"]["cdp"]) == (50, [10, 17])
    assert tkdsu("data", "index", "line.dff", "--hosts", hosts).returncode == 0
    done = tkdsu("data", "cat", "line.dff", "--hosts", hosts, "--where", "cdp=11:12", text=False)
    assert done.stdout == LINE[496 : 10 * 496]
    code = "from tkdsu.datasets.collect import main; main(['line.dff', 'big', 'hosts'])"
    assert subprocess.check_output([sys.executable, "-c", code]) == su(noise(50), "big", cdp=CDPS)


def test_a_host_that_is_not_in_the_host_file_is_refused_and_not_contacted(monkeypatch):
    cut()
    monkeypatch.setenv("TKDSU_RSH", "sh -c 'touch contacted'")
    Path("line.dff").write_text(Path("line.dff").read_text().replace("localhost", "c", 1))
    with pytest.raises(UserError, match="section 1 .*host c is not in the host file"):
        collected(hosts=two_hosts())
    assert not os.path.exists("contacted")


def test_a_host_that_cannot_start_is_named():
    cut(hosts=two_hosts())
    shutil.rmtree("b")
    with pytest.raises(UserError, match="section 2 .*host b"):
        collected(hosts="hosts")


def test_a_host_that_dies_while_it_is_read_is_named(monkeypatch):
    monkeypatch.setattr(sources, "READ_AHEAD", 1)
    cut(hosts=two_hosts())
    others = set(psutil.Process().children())
    with TraceSource("line.dff", "hosts") as source:
        chunks = source.chunks()
        for host in set(psutil.Process().children()) - others:
            host.kill()
        with pytest.raises(UserError, match="connection to host a was lost"):
            list(chunks)


def test_more_sections_than_gathers_gets_a_warning():
    (warning,) = split(put("in.su", LINE), "line.dff", 10, "cdp", "block", None, "")
    assert "empty sections: 2" in warning and collected() == LINE


def test_copy_broadcasts_even_bare_floats_to_every_host():
    model = np.full(5000, 1500, np.float32).tobytes()
    split(put("v.bin", model), "v.dff", None, "", "copy", two_hosts(), "models")
    assert [path.read_bytes() for path in Path().glob("?/models/*")] == [model, model]
    assert collected("v.dff", "hosts") == model


@pytest.mark.parametrize(
    ("pattern", "harm"),
    [("block", "missing"), ("spread", "short"), ("block", "altered"), ("spread", "altered")],
)
def test_a_harmed_section_is_named_by_everything_that_reads_it(pattern, harm):
    cut(pattern=pattern)
    tkdsu("data", "index", "line.dff")
    section = Path("line.dff.002.su")
    data = section.read_bytes()
    section.write_bytes(data[:-496] if harm == "short" else data[:-1] + b"\1")
    if harm == "missing":
        section.unlink()
    for words in (["cat"], ["info"], ["cat", "--where", "cdp=10"]):
        done = tkdsu("data", *words, "line.dff", text=False)
        assert done.returncode and f"section 2 ({section}) is {harm}".encode() in done.stderr
    with TraceSource("line.dff") as source, pytest.raises(UserError, match=harm):
        list(list_gathers(source, "cdp"))


def test_a_folder_can_be_moved():
    os.mkdir("old")
    cut(out="old/línea 7.DFF", folder="old/the parts")
    os.rename("old", "new")
    os.symlink("new/línea 7.DFF", "link.dff")
    assert collected("new/línea 7.DFF") == collected("link.dff") == LINE


def test_a_failed_split_leaves_the_earlier_data_set_and_no_drafts():
    cut(hosts=two_hosts())
    bad = su([noise(1, ns)[0] for ns in [64] * 101 + [32, 96] + [64] * 200])
    with pytest.raises(UserError, match="trace 102"):
        cut(bad, pattern="spread", hosts="hosts")
    assert collected(hosts="hosts") == LINE and not list(Path().rglob(".*tkdsu-*"))


def test_a_split_replaces_its_own_sections_and_no_others():
    cut(count=4, folder="parts")
    split("line.dff", "line.dff", 2, "cdp", "spread", None, "parts")
    assert collected() == LINE and len(os.listdir("parts")) == 2
    os.mkdir("other")
    with pytest.raises(UserError, match="is not a section of other/line.dff"):
        cut(su(), out="other/line.dff", folder="parts")
    assert collected() == LINE


def test_any_cut_or_garbled_description_is_refused():
    cut()
    text = Path("line.dff").read_text()
    faults = [
        ("dff 1", "dff 2"),
        ("=3", "=2"),
        ("traces=10", "traces=9"),
        ("ns=", "n="),
        ("=b", "='"),
    ]
    for bad in [text[:end] for end in range(len(text) - 1)] + [text.replace(*f) for f in faults]:
        with pytest.raises(UserError, match="bad.dff"):
            read_dff(put("bad.dff", bad.encode()))


def test_files_are_joined_where_they_lie():
    hosts = two_hosts()
    put("one.su", su(order=NATIVE, cdp=[1, 1, 2, 2]))
    put("a/two.su", su(order="big", cdp=[2, 3, 3, 3]))
    assert tkdsu("data", "join", "one.su", "a:two.su", "all.dff", "--hosts", hosts).returncode == 0
    whole = su(order=NATIVE, cdp=[1, 1, 2, 2]) + su(order=NATIVE, cdp=[2, 3, 3, 3])
    assert collected("all.dff", hosts) == whole
    with TraceSource("all.dff", hosts) as source:
        _, across, _ = list_gathers(source, "cdp")
        assert [extent.host for extent in across.extents] == ["localhost", "a"]
        assert read_gather(source, across) == whole[2 * 496 : 5 * 496]
    with pytest.raises(UserError, match="short.su has ns=32"):
        join(["one.su", put("short.su", su(noise(4, 32)))], "bad.dff", None)


@pytest.mark.parametrize("path", ["in.su", "in.sgy", "line.dff"])
def test_gathers_are_listed_in_input_order_and_can_be_read(path, monkeypatch):
    monkeypatch.setattr(sources, "READ_AHEAD", 6000)
    cut(pattern="spread")
    put("in.sgy", segy_head(64, 5) + su(noise(50), "big", cdp=CDPS))
    with TraceSource(path) as source:
        found = list(list_gathers(source, "cdp"))
        assert b"".join(read_gather(source, gather) for gather in found) == LINE
    assert [(value, one.traces) for value, (one,) in found] == list(enumerate(SIZES, 10))
    assert b"".join(gather.extents[0].read(NATIVE) for gather in found) == LINE


def test_sums_are_in_double_precision_with_the_first_headers():
    for name, value, order in (("a.su", 1e8, NATIVE), ("b.su", 1, "big"), ("c.su", -1e8, "big")):
        put(name, su(np.full((700, 500), value), order, cdp=ord(name[0])))
    done = tkdsu("data", "sum", "a.su", "b.su", "c.su", text=False)
    assert done.stdout == su(np.ones((700, 500)), NATIVE, cdp=97)


def test_sections_are_summed_if_their_shapes_agree():
    cut(su(noise(6), cdp=[1, 1, 2, 2, 3, 3]))
    total = noise(6).astype(float).reshape(3, 2, 64).sum(0).astype(np.float32)
    assert np.array_equal(
        samples_of(tkdsu("data", "sum", "line.dff", text=False).stdout, 64), total
    )
    for other in (su(noise(3)), su(noise(2, 32)), su(noise(2), dt=2000)):
        done = tkdsu("data", "sum", "line.dff", put("odd.su", other))
        assert (done.returncode, done.stdout) == (2, "") and "odd.su has" in done.stderr


@pytest.mark.parametrize("name", ["line.dff.raw.su", "line.dff.009.su"])
def test_a_split_keeps_the_files_that_an_earlier_join_listed(name):
    join([put(name, LINE)], "line.dff", None)
    cut()
    assert Path(name).read_bytes() == LINE == collected()


def test_a_file_that_is_no_description_is_not_replaced_by_one():
    put("line.dff", LINE)
    for make in (cut, lambda: join([put("in.su", LINE)], "line.dff", None)):
        with pytest.raises(UserError, match="describes no data set"):
            make()
    assert Path("line.dff").read_bytes() == LINE
