"""The table's scopes, tried on the real SU: its output for the whole input against the parts'."""

import subprocess

import numpy as np
import pytest

from tests.apps.su.test_facts import step_of
from tests.support import tkdsu
from tkdsu.apps.su import traits
from tkdsu.apps.su.installed import find_su

NEEDED = {
    "sumute": "xmute=0,500 tmute=.1,.2",
    "sudivcor": "trms=0 vrms=2000",
    "sushape": "w=1,2 d=1,0",
    "sutvband": "tf=.1,.2 f=10,20,40,50 f=5,10,20,30",
    "suhtmath": "key=offset op=mult",
    "suztot": "v=2000 dz=10",
    "suzero": "itmax=30",
    "sugethw": "cdp",
}
SPLITTABLE = [
    f"{name} {NEEDED.get(name, 'verbose=0')}"
    for name, row in traits.TABLE.items()
    if row.scope in ("trace", "gather")
]
VARIANTS = [
    "sugain tpow=2 vred=1500",
    "sugain gagc=1 wagc=.1 qbal=1 qclip=.9",
    "sunmo cdp=1,3 vnmo=1500 tnmo=0 vnmo=2500 tnmo=0 invert=1",
    "suwind j=2 tmin=.1 tmax=.8",
    "sushw key=sx a=3 d=2 j=3",
    "suascii bare=5 key=cdp",
    "susehw key1=fldr key2=tracf",
]
CARRIED_OVER = [
    "sucentsamp verbose=0",
    "sumath op=mult a=2 copy=2",
    "supef cdp=1,3 minlag=.004,.008 maxlag=.04,.08",
    "supef mix=1,1",
    "sugain panel=1 pbal=1",
    "sushw key=sx b=1",
    "suwind count=5",
]


def gathers(count, ns=128):
    """Traces of noise, four in a gather, that differ in strength and offset; one is dead."""
    mark = "<" if find_su().byte_order == "little" else ">"
    fields = {"tracl": 0, "fldr": 8, "tracf": 12, "cdp": 20, "offset": 36, "sx": 72, "gx": 80}
    layout = {name: (f"{mark}i4", at) for name, at in fields.items()}
    layout |= {"ns": (f"{mark}u2", 114), "dt": (f"{mark}u2", 116), "data": (f"{mark}{ns}f4", 240)}
    traces, i = np.zeros(4 * count, np.dtype(layout)), np.arange(4 * count)
    traces["tracl"], traces["ns"], traces["dt"] = i + 1, ns, 4000
    traces["fldr"] = traces["tracf"] = traces["cdp"] = i // 4 + 1
    traces["offset"], traces["sx"], traces["gx"] = 100 + 37 * (i % 12), 10 * i, 50 * i + 9
    traces["data"] = np.random.default_rng(1).normal(size=(len(i), ns)) * (i[:, None] + 1)
    traces["data"][6] = 0
    return traces


def run(line, traces):
    words = line.split()
    words[0] = step_of(line).program.path
    data = traces.view("u1").tobytes()  # as bytes, or the gaps between fields are not copied
    return subprocess.run(words, input=data, capture_output=True, check=True).stdout


def whole_and_parts(line, size):
    traces = gathers(3)
    return run(line, traces), b"".join(run(line, traces[i : i + size]) for i in range(0, 12, size))


@pytest.mark.parametrize("line", SPLITTABLE + VARIANTS)
def test_parts_give_what_the_whole_gives(real_su, line):
    step = step_of(line)
    whole, parts = whole_and_parts(line, {"trace": 1, "gather": 4}[step.scope])
    if line.startswith(("suvelan", "sustack", "sudivstack")):  # see docs/forkmerge.md
        size = 240 + 4 * int.from_bytes(whole[114:116], find_su().byte_order)
        start = 240 if line.startswith("suvelan") else 4
        whole, parts = (
            np.frombuffer(each, "u1").reshape(-1, size)[:, start:].tobytes()
            for each in (whole, parts)
        )
    assert whole and whole == parts


@pytest.mark.parametrize("line", CARRIED_OVER)
def test_what_may_not_be_cut_does_differ_in_parts(real_su, line):
    whole, parts = whole_and_parts(line, 1)
    assert whole != parts and step_of(line).scope in ("stream", "all")


def test_copies_of_susehw_number_each_gather_as_one_would(real_su):
    line, traces = "susehw key1=fldr key2=tracf a=1 b=1", gathers(600, ns=1000)  # three blocks
    words = ["app", "forkmerge", "n=2", "by=fldr", *line.split()]
    done = tkdsu(*words, input=traces.view("u1").tobytes(), text=False)
    assert (done.returncode, done.stderr) == (0, b"")
    assert done.stdout == run(line, traces)
