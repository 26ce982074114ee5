"""Built-in programs on what field data brings: coordinates in SU's words, NaN, and damage."""

from pathlib import Path

import numpy as np
import pytest

from tests.support import tkdsu
from tests.traces.made import noise, put, su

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
