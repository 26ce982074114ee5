"""Built-in programs on what field data brings: coordinates in SU's words, NaN, and damage."""

from pathlib import Path

import numpy as np
import pytest

from tests.support import tkdsu
from tests.traces.made import noise, put, su
from tkdsu.traces.header import word

X = noise(16, 64)
NORTHING = 1_050_000_000  # in centimetres; as a float it is 0.29


def app(line, data):
    return tkdsu("app", *line.split(), input=data, text=False)


@pytest.mark.parametrize("line", ["suresamp tmin=10 dt=2 nt=20", "suwind tmin=10"])
def test_a_northing_is_not_taken_for_the_first_depth(line):
    words = {"trid": 130, "d1": 5, "sy": NORTHING, "gy": NORTHING}
    done = app(line, su(X, f1=np.int32(NORTHING).view("f4"), **words))
    assert done.stdout and done.stdout == app(line, su(X, **words)).stdout


@pytest.mark.parametrize("line", ["suvelan nv=3", "supef mix=1,1"])
def test_a_program_that_spreads_a_nan_says_so_once(line):
    x = noise(600, 500)
    x[[3, 599], 30] = np.nan
    assert app(line, su(x, cdp=1)).stderr.count(b"NaN") == 1


def test_a_file_on_stdin_has_its_samples_judged_though_some_traces_are_dead():
    x = X[:9].copy()
    x[::4] = 0
    rows = np.frombuffer(su(x), "<u4").reshape(9, -1).copy()
    rows[:, 60:] = rows[:, 60:].byteswap()
    with open(put("a.su", rows.tobytes()), "rb") as file:
        assert "bytes swapped" in tkdsu("app", "surange", stdin=file).stderr
    assert "bytes swapped" in tkdsu("data", "info", "a.su").stderr


@pytest.mark.parametrize(
    "line", ["sumax outpar=side", "sunmo voutfile=side", "supef wienerout=1 outpar=side"]
)
def test_a_program_that_fails_leaves_its_earlier_side_file(line):
    Path("side").write_text("earlier")
    whole = su(noise(600, 500))
    assert app(line, whole[:-9]).returncode and Path("side").read_text() == "earlier"
    assert not app(line, whole).returncode and Path("side").read_bytes() != b"earlier"


@pytest.mark.parametrize("order", ["little", "big"])
@pytest.mark.parametrize(
    "line, d1, f1",
    [
        ("sugain", 0.00025, -0.0105),
        ("suresamp rf=2", 0.000125, -0.0105),
        ("suresamp tmin=-0.005", 0.00025, -0.005),
        ("suwind tmin=0", 0.00025, 0),
        ("suvelan nv=2 dtratio=4", 0.001, -0.0105),
        ("sushw key=dt a=500", 0.00025, -0.0105),  # which sets only what it is told to
        ("suchw key1=delrt key2=delrt a=20", 0.00025, -0.0105),
    ],
)
def test_d1_and_f1_that_repeat_the_time_axis_follow_it(line, d1, f1, order):
    done = app(line, su(X, order, dt=250, d1=0.00025, delrt=-10, f1=-0.0105))
    last = np.frombuffer(done.stdout, "<f4" if order == "little" else ">f4")
    last = last.reshape(-1, 60 + word(done.stdout, "ns", order))[-1]
    assert last[45:47] == pytest.approx([d1, f1], rel=1e-5)


def test_d1_and_f1_with_a_meaning_of_their_own_stay():
    done = app("suresamp rf=2 tmin=0.02", su(X, d1=5, f1=100))
    assert np.frombuffer(done.stdout, "f4")[45:47].tolist() == [5, 100]
