"""The programs that set and print headers."""

import numpy as np

from tests.apps.parameters.kit import (
    assert_changes_nothing,
    assert_close,
    cases,
    covers,
    encode,
    floats_file,
    run,
    text,
    traces,
)

CDP, SX, GX = np.array([[2, 3, 5, 7, 11], [10, 20, 30, 40, 50], [4, 1, 6, 2, 8]])
DATA = encode(np.ones((5, 2)), cdp=CDP, sx=SX, gx=GX)


def assert_fields(command, expected):
    headers = traces(command, DATA).headers
    assert {key: headers[key].tolist() for key in expected} == {
        key: list(values) for key, values in expected.items()
    }


@cases(
    "sushw",
    {
        "a=7": {"cdp": [7] * 5},
        "key=ep a=7 b=3": {"ep": [7, 10, 13, 16, 19], "cdp": CDP},
        "key=ep b=3 d=2": {"ep": [6, 9, 12, 15, 18]},
        "key=ep b=1 c=100 j=2": {"ep": [0, 1, 100, 101, 200]},
        "key=ep,sy a=1,2 b=1,0 c=10,-5 d=1,0 j=3,4": {
            "ep": [2, 3, 11, 12, 13],
            "sy": [2, 2, 2, 2, -3],
        },
    },
)
def test_sushw_counts_within_and_between_groups(command, expected):
    assert_fields(command, expected)


@covers("sushw", "infile")
def test_infile_gives_a_value_for_each_key_and_trace():
    floats_file("values", range(10))
    assert_fields("sushw key=ep,sy infile=values", {"ep": range(0, 10, 2), "sy": range(1, 10, 2)})


@cases(
    "suchw",
    {
        "key1=ep": {"ep": CDP},
        "key2=sx": {"cdp": SX},
        "key3=gx c=3": {"cdp": CDP + 3 * GX},
        "a=100": {"cdp": 100 + CDP},
        "b=-4": {"cdp": -4 * CDP},
        "a=1 d=2": {"cdp": (1 + CDP) // 2},
        "b=2 e=3": {"cdp": 2 * CDP**3},
        "key3=gx c=5 f=2": {"cdp": CDP + 5 * GX**2},
        "key1=ep,sy key2=sx,ep key3=gx,gx b=2,3": {"ep": 2 * SX, "sy": 6 * SX},
    },
)
def test_suchw_follows_its_formula(command, expected):
    assert_fields(command, expected)


PAIR = encode([[1, 2, 3], [4, 5, 6.5]], cdp=[7, 9], sx=[100, 300], gx=[300, 700])


@cases(
    "sugethw",
    {
        "key=sx,cdp": b"    sx=100\t   cdp=7\t\n\n    sx=300\t   cdp=9\t\n\n",
        "key=sx,cdp output=geom": b"100 7 \n300 9 \n",
        "key=sx,cdp output=binary": np.float32([100, 7, 300, 9]).tobytes(),
    },
)
def test_sugethw_prints_the_keys_in_the_form_asked_for(command, expected):
    assert run(command, PAIR) == expected


@covers("surange", "key")
def test_surange_reports_only_the_keys():
    lines = text("surange key=cdp,gx", DATA).strip().split("\n")
    assert lines == ["5 traces:", "cdp      2 11 (2 - 11)", "gx       1 8 (4 - 8)"]


@cases("surange", {"dim=1": ("ft", f"{300 / 5280:g} miles"), "dim=2": ("m", "0.3 km")})
def test_dim_adds_the_spacing_and_length_of_the_line(command, expected):
    (unit, length), report = expected, text(command, PAIR)
    assert f"Max CMP interval = 300 {unit}\n" in report
    assert f"Line length = {length} " in report


HEADERS = [f"tracl={n} cdp={5 + 2 * n} sx={200 * n - 100} gx={400 * n - 100}" for n in (1, 2)]
ONE, TWO = (f"{header} ns=3 dt=4000" for header in HEADERS)


def read(printed):
    """The lines that are not blank, as words, with numbers as numbers."""
    lines = [line.replace(",", " , ").split() for line in printed.split("\n") if line.strip()]
    return [[float(word) if word[0].isdigit() else word for word in line] for line in lines]


@cases(
    "suascii",
    {
        "bare=0": f"{ONE}|1 1|2 2|3 3|{TWO}|1 4|2 5|3 6.5",
        "bare=1": "1|2|3|4|5|6.5",
        "option=1": "1|2|3|4|5|6.5",
        "bare=2": f"{ONE}|{TWO}",
        "bare=3": "1,4|2,5|3,6.5",
        "bare=4": "1 4|2 5|3 6.5",
        "bare=4 ntr=1": "1|2|3",
        "bare=4 index=1": "0 1 4|0.004 2 5|0.008 3 6.5",
        "bare=5": "0 0 1|0 0.004 2|0 0.008 3|1 0 4|1 0.004 5|1 0.008 6.5",
        "bare=5 key=cdp sep=end": "7 0 1|7 0.004 2|7 0.008 3|end|9 0 4|9 0.004 5|9 0.008 6.5|end",
    },
)
def test_suascii_lays_out_what_is_asked_for(command, expected):
    assert read(text(command, PAIR)) == read(expected.replace("|", "\n"))


@covers("suascii", "dt")
def test_dt_gives_times_to_traces_without_one():
    table = read(text("suascii bare=4 index=1 dt=0.5", encode([7, 8, 9], dt=0)))
    assert_close(table, [[0, 7], [0.5, 8], [1, 9]])
    table = read(text("suascii bare=5 dt=0.5", encode([7, 8], dt=0)))
    assert_close(table, [[0, 0, 7], [0, 0.5, 8]])


@covers(["sushw", "suchw", "sugethw", "surange", "suascii"], "verbose")
def test_verbose_is_only_accepted(program):
    key = "key1" if program == "suchw" else "key"
    assert_changes_nothing(f"{program} {key}=sx verbose=1", DATA)
