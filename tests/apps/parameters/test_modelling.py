"""susynlv."""

import numpy as np
import pytest

from tests.apps.parameters.kit import (
    assert_changes_nothing,
    assert_recorded,
    cases,
    covers,
    traces,
)

SMALL = "susynlv nxm=3 fxm=1.5 dxm=0.5 fxo=0.4"
BENT = "ref='0,1;2,1.6;4,1'"


@cases(
    SMALL,
    {
        "": [0.3152, -0.2008, -0.4486, 0.4842, -0.4971],
        BENT: [0.6334, -0.04618, 0.8061, 0.0008945, 1.092],
        f"{BENT} smooth=1": [0.5207, 0.147, -0.5571, -0.4264, 0.02494],
        "ref='2:0,1;4,1' ref='-1:0,2;4,3'": [1.215, -0.8645, -1.698, -0.8051, -0.9917],
        "v00=2.6": [0.4055, -0.07146, 0.2362, -0.2567, 0.5966],
        "dvdx=0.2": [0.3716, -0.5931, -0.1426, -0.3348, -0.4779],
        "dvdx=0.2 x0=1.5": [0.3203, -0.1432, -0.3436, 0.3761, -0.3329],
        "dvdz=0.4": [0.3634, 0.4134, 0.1132, 0.1255, 0.3289],
        "dvdz=0.4 z0=1": [0.3019, -0.2116, -0.3648, 0.238, -0.428],
        "fpeak=3": [0.397, -0.4626, -0.7699, 0.6582, -0.4996],
        "er=1": [0.8985, -0.5889, -1.257, 1.392, -1.444],
        "ls=1": [0.8953, -0.579, -1.264, 1.381, -1.425],
        "ref='4,2;1,2' ob=0": [0.3179, -0.2088, -0.4449, 0.4926, -0.5109],  # seen from behind
        "ndpfz=1": [0.3867, -0.4854, -0.3077, 0.7202, -0.2922],
        "ndpfz=1 tmin=3": [0.5904, -1.195, -0.153, 0.4577, -0.6843],
    },
)
def test_the_reflections_are_as_recorded_from_su(command, expected):
    assert_recorded(traces(command).samples, expected, 0.02)


@covers("susynlv", "nt dt ft")
def test_the_time_axis_places_the_reflection():
    headers, (samples,) = traces("susynlv nxm=1 fxm=2.5 nt=61 dt=0.015625 ft=1.5")
    assert headers[["ns", "dt", "delrt"]].tolist() == [(61, 15625, 1500)]
    assert 1.5 + 0.015625 * samples.argmax() == 2  # 2 km down and up again, at 2 km/s


@cases(
    "susynlv nt=11",
    {
        "nxm=3 fxm=1 dxm=0.25": [(1000, 1000), (1250, 1250), (1500, 1500)],
        "nxm=1 nxo=3 fxo=0.2 dxo=0.4": [(-100, 100), (-300, 300), (-500, 500)],
        "nxm=1 xo=0.6,-0.2": [(-300, 300), (100, -100)],
        "nxs=2 fxs=1 dxs=0.5 xo=0.1,0.3": [(1000, 1100), (1000, 1300), (1500, 1600), (1500, 1800)],
        "nxs=2 fxs=10 dxs=5 fxo=2 kilounits=0": [(10, 12), (15, 17)],
    },
)
def test_sources_and_receivers_are_where_the_survey_puts_them(command, expected):
    headers = traces(command).headers
    assert headers[["sx", "gx"]].tolist() == expected
    assert headers["offset"].tolist() == [gx - sx for sx, gx in expected]


@covers("susynlv", "xo")
def test_a_flat_reflector_arrives_on_a_hyperbola():
    samples = traces("susynlv nxm=1 fxm=2.5 xo=0,1.5,3").samples
    assert 0.04 * samples.argmax(axis=1) == pytest.approx(np.hypot(4, [0, 1.5, 3]) / 2, abs=0.025)


@cases(SMALL, ["verbose=1"])
def test_susynlv_only_accepts(command):
    assert_changes_nothing(command)
