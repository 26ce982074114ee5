"""suwind and sumute."""

import numpy as np

from tests.apps.parameters.kit import (
    assert_changes_nothing,
    assert_close,
    cases,
    covers,
    encode,
    floats_file,
    traces,
)

# A trace's samples hold their own numbers, from 0.
LINE = encode(np.tile(np.arange(20), (8, 1)), offset=[-3, -2, -1, 0, 1, 2, 3, -1], delrt=100)


@cases(
    "suwind",
    {
        "min=6": [6, 7, 8],
        "max=3": [1, 2, 3],
        "key=offset min=2": [6, 7],
        "key=offset min=2 abs=1": [1, 2, 6, 7],
        "j=3": [3, 6],
        "j=3 s=1": [1, 4, 7],
        "skip=5": [6, 7, 8],
        "min=3 count=2": [3, 4],
        "reject=2,5,6": [1, 3, 4, 7, 8],
        "max=1 accept=4,7": [1, 4, 7],
        "key=offset max=0": [1, 2, 3, 4, 8],
        "key=offset max=0 ordered=1": [1, 2, 3, 4],
    },
)
def test_suwind_keeps_the_traces_that_pass(command, expected):
    assert traces(command, LINE).headers["tracl"].tolist() == expected


@covers("suwind", "ordered")
def test_a_falling_key_ends_the_search_below_min():
    data = encode(np.ones((4, 2)), cdp=[9, 8, 2, 9])
    assert traces("suwind key=cdp min=8 ordered=-1", data).headers["tracl"].tolist() == [1, 2]


@cases(
    "suwind",
    {
        "tmin=0.12": range(5, 20),
        "tmax=0.131": range(9),
        "itmin=3": range(3, 20),
        "itmax=6": range(7),
        "itmin=2 itmax=4 tmin=0.14 tmax=0.16": range(2, 5),
        "itmin=3 nt=4": range(3, 7),
        "itmin=18 nt=4": [18, 19, 0, 0],
        "tmin=0.12 tmax=0.15 dt=0.01": range(2, 6),
        "tmin=0.02 tmax=0.04 f1=0": range(5, 11),
    },
)
def test_suwind_keeps_the_samples_in_the_window(command, expected):
    assert traces(command, LINE).samples.tolist() == [list(expected)] * 8


@cases("suwind min=3", ["verbose=1"])
def test_suwind_only_accepts(command):
    assert_changes_nothing(command, LINE)


ONES = encode(np.ones((3, 40)), offset=[-100, 0, 100], sx=[100, 0, -100], laga=[12, 20, 60])
CURVE = "xmute=-100,100 tmute=0.04,0.12"  # at samples 10, 20 and 30 of the three traces
BAND = "xmute=-100,100 tmute=0.016,0.016"  # four samples wide


def assert_muted(command, spans):
    """Each trace is 0 from the start of its span to just before the end, and elsewhere is 1."""
    expected = np.ones((3, 40))
    for row, (start, end) in zip(expected, spans, strict=True):
        row[start:end] = 0
    assert_close(traces(command, ONES).samples, expected)


@cases(
    "sumute",
    {
        CURVE: [(0, 10), (0, 20), (0, 30)],
        "xmute=-100,300 tmute=0.04,0.12": [(0, 10), (0, 15), (0, 20)],
        f"{CURVE} key=sx": [(0, 30), (0, 20), (0, 10)],
        f"{CURVE} mode=1": [(10, 40), (20, 40), (30, 40)],
        f"{CURVE} below=1": [(10, 40), (20, 40), (30, 40)],
        f"{CURVE} mode=4 twindow=0.016,0.048": [(8, 12), (16, 24), (24, 36)],
        f"{BAND} mode=2 linvel=2500 tm0=0.08": [(28, 32), (18, 22), (28, 32)],
        f"{BAND} mode=2 linvel=2500 tm0=0.08 absolute=0": [(8, 12), (18, 22), (28, 32)],
        f"{BAND} mode=3 linvel=1250 tm0=0.06": [(23, 27), (13, 17), (23, 27)],
        "hmute=laga": [(0, 3), (0, 5), (0, 15)],
    },
)
def test_sumute_zeroes_the_samples_that_its_mode_names(command, expected):
    assert_muted(command, expected)


@covers("sumute", "ntaper")
def test_the_edge_of_a_mute_is_a_squared_sine():
    taper = np.sin(np.pi / 2 * np.arange(1, 6) / 5) ** 2
    top, bottom = (traces(f"sumute {CURVE} mode={mode} ntaper=5", ONES).samples for mode in (0, 1))
    assert_close(top[1], np.r_[np.zeros(20), taper, np.ones(15)])
    assert_close(bottom[1], np.r_[np.ones(15), taper[::-1], np.zeros(20)])


@covers("sumute", "ntaper")
def test_a_band_is_tapered_on_both_sides():
    taper = np.sin(np.pi / 2 * np.arange(1, 6) / 5) ** 2
    found = traces(f"sumute {BAND} mode=2 linvel=2500 tm0=0.08 ntaper=5", ONES).samples
    above = taper[:0:-1]  # as in SU, its weakest step falls inside the band
    assert_close(found[1], np.r_[np.ones(14), above, np.zeros(4), taper, np.ones(13)])


@covers("sumute", "nmute xfile tfile twfile")
def test_files_give_the_first_nmute_points_of_the_curve():
    floats_file("x", [-100, 0, 100])
    floats_file("t", [0.04, 0.08, 0.12])
    floats_file("w", [0.016, 0.032, 0.048])
    assert_muted("sumute xfile=x tfile=t nmute=2", [(0, 10), (0, 20), (0, 20)])
    assert_muted("sumute xfile=x tfile=t twfile=w nmute=3 mode=4", [(8, 12), (16, 24), (24, 36)])


@cases(f"sumute {CURVE}", ["verbose=1"])
def test_sumute_only_accepts(command):
    assert_changes_nothing(command, ONES)
