"""A beginner's mistakes are warned of once, with the remedy, and right flows are not."""

import subprocess
from pathlib import Path

import numpy as np
import pytest

from tests.apps.filters import decode, encode, run
from tests.support import TKDSU
from tests.traces.made import noise
from tkdsu.apps.checks import check_words
from tkdsu.apps.parallel import say_once
from tkdsu.apps.record import Program

N = np.arange(48)
X = noise(48, 32)
SHOTS = {"fldr": 1 + N // 12, "offset": 50 * (N % 12), "cdp": 1 + N // 12 * 2 + N % 12}
CMPS = {"cdp": 1 + N // 6, "offset": 100 * (N % 6), "fldr": 1 + N % 6 + N // 6}
STACK = {"cdp": 1 + N, "nhs": 6, "fldr": 1 + N // 8, "sx": N // 8, "gx": N}
ONE_SHOT = {"sx": 100, "gx": 50 * N, "offset": 50 * N - 100}
CUBE = {"cdp": 1 + N // 3 % 4, "d2": (100 + N // 12).astype("i4").view("f4")}
GAZDAG, STOLT = "sugazmig dx=10", "sustolt cdpmin=1 cdpmax=48 dxcdp=10"

WRONG = [
    ("sustack", SHOTS, "put susort cdp before it"),
    ("sustack key=offset", CMPS, "put susort offset before it"),
    ("sunmo vnmo=2000", STACK, "every offset is 0"),
    (GAZDAG, CMPS, "prestack"),
    (GAZDAG, ONE_SHOT, "prestack"),
    ("sumigps dx=10", SHOTS, "prestack"),
    (STOLT, CMPS, "susort offset cdp"),
    ("sugain epow=1000", CMPS, "makes NaN or infinite samples, first in trace 1"),
]
RIGHT = [
    ("sustack", CMPS),
    ("sustack", CUBE),
    ("sustack key=fldr", SHOTS),
    ("sustack", CMPS | {"cdp": 9 - N // 6}),
    ("sunmo vnmo=2000", {"offset": 50 * (N == 47)}),
    (GAZDAG, STACK),
    (GAZDAG, STACK | {"offset": 50 * (N % 8)}),
    (GAZDAG, {"offset": 10 * N}),
    (GAZDAG, {"offset": 400, "cdp": N}),
    (STOLT, {"offset": 100 * (N // 24), "cdp": 1 + N % 24}),
]


@pytest.fixture(autouse=True)
def whole_input(monkeypatch):
    monkeypatch.delenv("TKDSU_PART", raising=False)


def said(capsys, command, data):
    say_once.cache_clear()
    run(command, data)
    return capsys.readouterr().err.splitlines()


@pytest.mark.parametrize("command, fields, text", WRONG)
def test_a_mistake_is_warned_of_once(capsys, command, fields, text):
    (line,) = said(capsys, command, encode(X, **fields))
    assert text in line


@pytest.mark.parametrize("command, fields", RIGHT)
def test_a_right_flow_is_silent(capsys, command, fields):
    assert not said(capsys, command, encode(X, **fields))


def test_an_offset_far_into_the_input_shows_that_nmo_is_right(capsys):
    data = encode(np.zeros((3000, 200)), offset=np.arange(3000) // 2990)
    assert not said(capsys, "sunmo vnmo=2000", data)


def test_a_farms_zero_offset_section_is_no_mistake(capsys, monkeypatch):
    monkeypatch.setenv("TKDSU_CORES", "1")
    assert said(capsys, "sunmo vnmo=2000", encode(X))
    monkeypatch.setenv("TKDSU_PART", "1")
    assert not said(capsys, "sunmo vnmo=2000", encode(X))


def test_only_the_first_program_to_give_nan_is_named(capsys):
    spoilt = run("sugain epow=1000", encode(X))
    assert "sugain" in capsys.readouterr().err
    assert not said(capsys, "sufilter", spoilt)


def screened(data, *words):
    code = f"from tkdsu.apps.su.screen import main; main({list(words)})"
    done = subprocess.run([TKDSU[0], "-c", code], input=data, capture_output=True, check=True)
    assert done.stdout == data
    return done.stderr


def test_the_screen_before_sus_programs_warns_and_changes_nothing():
    data = encode(X, "big", **SHOTS | {"cdp": N // 2 % 8, "delrt": N})
    warnings = screened(data, "sustack", "cdp", "input", "delays")
    assert warnings.count(b"susort cdp") == warnings.count(b"sushift") == 1


@pytest.mark.parametrize("fold, warns", [(10, False), (7, True)])
def test_the_screen_finds_delays_that_change_far_into_a_long_line(fold, warns):
    n = np.arange(40_000)
    delrt = np.where(n < 25_000, 0, n // 10)
    data = encode(noise(len(n), 8), cdp=n // fold, delrt=delrt)
    assert (b"sushift" in screened(data, "sustack", "cdp", "input", "delays")) == warns


@pytest.mark.parametrize(
    "text, cause",
    [
        (b"1 2\r3 4\r", b"CR line ends"),
        (b"\xef\xbb\xbf1 2\n", b"byte-order mark"),
        (b"1 2\n3 4,5\n", b"commas"),
        (b"1 2\r\n3 4 # weak, at 3,5\r\n", b""),
    ],
)
def test_a_table_that_su_misreads_is_warned_of(text, cause):
    warnings = screened(text, "mkparfile", "", "text")
    assert cause in warnings and bool(warnings) == bool(cause)


def test_sus_suazimuth_is_warned_of_for_angles():
    assert b"counit" in screened(encode(X, counit=2, sy=900, gy=N), "suazimuth", "", "input")


def test_sus_suwind_keeps_the_file_in_which_it_skips(real_su):
    Path("in.su").write_bytes(encode(X))
    Path("a.dsu").write_text("suwind skip=40 tmin=0.02 < in.su > out.su")
    subprocess.run([*TKDSU, "run", "--apps", "su", "a.dsu"], capture_output=True, check=True)
    assert len(decode(Path("out.su").read_bytes()).headers) == 8


def test_an_installed_sus_programs_get_the_same_warnings(real_su):
    Path("shots.su").write_bytes(encode(X, **SHOTS))
    Path("late.su").write_bytes(encode(X, delrt=N // 24 * 8))
    Path("a.dsu").write_text(
        "sustack < shots.su | sunmo vnmo=2000 > a.su\n"
        "sugazmig dx=10 < shots.su > b.su\n"
        "sudipfilt dx=1 slopes=0,1 amps=0,1 < shots.su > e.su\n"
        "suwind tmin=0.02 < late.su > c.su\n"
        "forkmerge by=offset sugazmig dx=10 < shots.su > d.su\n"
    )
    done = subprocess.run([*TKDSU, "run", "--apps", "su", "a.dsu"], capture_output=True, text=True)
    assert not done.returncode
    for text in ("susort cdp before", "every offset is 0", "prestack", "sushift", "by=fldr"):
        assert done.stderr.count(text) == 1


def test_text_given_to_sus_program_as_floats_is_warned_of():
    Path("table").write_text("10 20\n30 40\n")
    (problem,) = check_words(Program("sushw", origin="su"), ["infile=table"])
    assert "is text" in problem.message


@pytest.mark.parametrize("other, warns", [("early", False), ("late", True), ("unmade", False)])
def test_sus_difference_of_files_with_other_delays_is_warned_of(other, warns):
    Path("early").write_bytes(encode(X, delrt=N))
    Path("late").write_bytes(encode(X, delrt=N + N // 40))
    problems = check_words(Program("sudiff", origin="su"), ["early", other])
    assert any("sushift" in problem.message for problem in problems) == warns
