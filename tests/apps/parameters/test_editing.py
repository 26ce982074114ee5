"""sumax, suchart, suazimuth, sukill and suflip."""

from pathlib import Path

import numpy as np
import pytest

from tests.apps.parameters.kit import (
    Failed,
    assert_changes_nothing,
    assert_close,
    cases,
    covers,
    encode,
    noise,
    run,
    traces,
)

X = np.array([[0, 2, 0, 5, -1], [3, -7, 1, 0, 2]])
DATA = encode(X, cdp=[11, 12], offset=[-5, 5])


@cases(
    "sumax",
    {
        "outpar=p": "5.000000e+00 -7.000000e+00\n",
        "outpar=p mode=abs": "7.000000e+00\n",
        "outpar=p mode=rms": f"{9.3**0.5:e}\n",
        "outpar=p mode=thd": "2.000000e+00\n",
        "outpar=p mode=thd threshamp=2.5": "5.000000e+00\n",
        "outpar=p mode=thd threshtime=1 dt=.5": "5.000000e+00\n",
        "outpar=p mode=max verbose=2 key1=cdp key2=offset": (
            "11 -5 5.000000e+00 at point 3 time 1.200000e-02\n"
            "12 5 3.000000e+00 at point 0 time 0.000000e+00\n"
            "global max = 5.000000e+00, at trace = 1, at sample = 3\n"
        ),
    },
)
def test_sumax_reports(command, expected):
    assert run(command, DATA) == b""
    assert Path("p").read_text() == expected


@covers("sumax", "output")
def test_sumax_gives_each_traces_value_as_floats_or_in_place():
    assert list(np.frombuffer(run("sumax mode=min output=binary", DATA), "f4")) == [1, -1, 2, -7]
    assert_close(traces("sumax output=segy", DATA).samples, [[0, 0, 0, 5, -1], [3, -7, 0, 0, 0]])


def test_sumax_finds_a_peak_in_a_later_block(capsys):
    many = noise(600, 1000)
    many[555, 44] = -9
    run("sumax mode=abs verbose=1", encode(many))
    assert capsys.readouterr().err.endswith("9.000000e+00, at trace = 556, at sample = 44\n")


@covers("suchart", "key1 key2 outpar")
def test_suchart_writes_a_point_for_each_trace():
    points = run("suchart key1=cdp key2=offset outpar=p", DATA)
    assert list(np.frombuffer(points, "f4")) == [11, -5, 12, 5]
    assert Path("p").read_text() == "n=2 label1=cdp label2=offset\n"


@cases(
    "suazimuth",
    {
        "": {"otrav": [37, 0, 90, 0]},
        "az=-1 key=cdpt scale=10": {"cdpt": [369, 1800, 2700, 0]},
        "az=1 sector=30": {"otrav": [7, 0, 3, 0]},
        "offset=1": {"offset": [50, 20, 10, 0]},
        "offset=1 offkey=ep signedflag=1": {"ep": [50, -20, -10, 0]},
        "cmp=1 mxkey=sdel mykey=gdel": {"sdel": [250, 100, 50, 100], "gdel": [200, -100, 0, 0]},
    },
)
def test_geometry_comes_from_the_coordinates(command, expected):
    data = encode(noise(4, 3), scalco=-10, sx=100, gx=[400, 100, 0, 100], gy=[400, -200, 0, 0])
    headers = traces(command, data).headers
    assert {key: list(headers[key]) for key in expected} == expected


@cases("sukill", {"": [9], "key=cdp a=1.0": [1, 301], "min=240 count=20": range(239, 259)})
def test_sukill_zeroes_the_chosen_traces(command, expected):
    i = np.arange(400)
    samples = traces(command, encode(np.ones((400, 1000)), trid=1 + (i == 9), cdp=i % 300)).samples
    assert list(np.flatnonzero(~samples.any(axis=1))) == list(expected)
    assert samples.sum() == 1000 * (400 - len(expected))


def test_killing_traces_that_are_not_there_is_an_error():
    with pytest.raises(Failed, match="reach trace 3, but there are only 2"):
        run("sukill min=2 count=2", DATA)


@cases(
    "suflip",
    {
        "flip=1": np.rot90(X),
        "flip=-1": np.rot90(X, -1),
        "flip=0": X.T,
        "flip=2": X[::-1],
        "flip=3": X[:, ::-1],
    },
)
def test_suflip_moves_samples_and_not_headers(command, expected):
    headers, samples = traces(command, DATA)
    assert_close(samples, expected)
    assert list(headers["cdp"]) == [11] + [12] * (len(expected) - 1)
    assert list(headers["tracl"]) == [*range(1, len(expected) + 1)]


@cases("suflip", ["verbose=1", "tmpdir=."])
def test_suflip_only_accepts(command):
    assert_changes_nothing(command, DATA)
