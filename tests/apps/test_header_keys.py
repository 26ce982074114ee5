"""SEG-Y's line numbers as keys, coordinates in angles, and the values that SU's suwind takes."""

import numpy as np
import pytest

from tests.apps.filters import decode, encode, run
from tkdsu.apps.parallel import say_once
from tkdsu.traces.block import column

N = np.arange(12)
X = np.ones((12, 4))
LINES = {"d2": 100 + N // 4, "f2": 300 + N % 4}
CUBE = encode(X, **{key: values.astype("i4").view("f4") for key, values in LINES.items()})


@pytest.mark.parametrize(
    "command, key, expected",
    [
        ("suwind key=iline min=101 max=101", "tracl", [5, 6, 7, 8]),
        ("susort -xline iline", "iline", [100, 101, 102] * 4),
        ("sustack key=iline", "nhs", [4, 4, 4]),
        ("sushw key=cdpx a=457500 b=25", "cdpx", 457500 + 25 * N),
        (
            "suchw key1=cdpy key2=iline key3=xline b=1000 c=1",
            "cdpy",
            100300 + N // 4 * 1000 + N % 4,
        ),
        ("sumute key=xline xmute=300,303 tmute=0,0.012", "muts", N % 4 * 4),
    ],
)
def test_line_numbers_and_cdp_positions_are_keys(command, key, expected):
    assert column(decode(run(command, CUBE)).headers, key).tolist() == list(expected)


def test_they_are_printed_by_their_own_names():
    assert b"iline    100 102 (100 - 102)\nxline    300 303" in run("surange", CUBE)
    assert b"d2 " not in run("surange", CUBE) and b"iline" not in run("surange", encode(X, d2=5))
    assert run("sugethw iline output=geom", CUBE).split()[-1] == b"102"


@pytest.mark.parametrize(
    "counit, scalco, source, receiver",
    [
        (2, -1000, (18_000_000, 216_000_000), (18_019_413, 216_009_707)),
        (3, -10000, (50_000, 600_000), (50_054, 600_027)),
        (4, -100, (-5_001_941, 60_000_000), (-5_000_000, 60_000_971)),
    ],
)
def test_angles_give_metres(counit, scalco, source, receiver):
    places = dict(zip(("sx", "sy", "gx", "gy"), source + receiver, strict=True))
    data = encode(X, counit=counit, scalco=scalco, **places)
    header = decode(run("suazimuth offset=1", data)).headers[0]
    assert header["offset"] == pytest.approx(424, abs=1) and header["otrav"] == 45


def test_lengths_that_counit_calls_angles_stay_lengths_with_a_warning(capsys):
    say_once.cache_clear()
    assert (
        decode(run("suazimuth offset=1", encode(X, counit=2, gx=300))).headers["offset"][0] == 300
    )
    assert "counit" in capsys.readouterr().err


@pytest.mark.parametrize(
    "words, kept, warning",
    [
        ("min=10.5", [11, 12], "SU takes it as 10"),
        ("min=1e1", [10, 11, 12], "SU takes it as 1"),
        ("max=2.5", [1, 2], ""),
        ("max=5 reject=1,2,,3", [4, 5], "gap"),
    ],
)
def test_suwind_takes_fractions_and_gaps(capsys, words, kept, warning):
    say_once.cache_clear()
    assert decode(run(f"suwind {words}", encode(X))).headers["tracl"].tolist() == kept
    said = capsys.readouterr().err
    assert warning in said and bool(said) == bool(warning)
