"""A beginner's mistakes are warned of once, with the remedy, and right flows are not."""

import subprocess
from pathlib import Path

import numpy as np
import pytest

from tests.apps.filters import encode, run
from tests.support import TKDSU
from tests.traces.made import noise
from tkdsu.apps.parallel import say_once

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
    monkeypatch.delenv("TKDSU_CORES", raising=False)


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
    assert not said(capsys, "sunmo vnmo=2000", encode(X))


def test_only_the_first_program_to_give_nan_is_named(capsys):
    spoilt = run("sugain epow=1000", encode(X))
    assert "sugain" in capsys.readouterr().err
    assert not said(capsys, "sufilter", spoilt)


def test_the_screen_before_sus_programs_warns_and_changes_nothing():
    data = encode(X, "big", **SHOTS | {"cdp": N // 2 % 8, "delrt": N})
    code = "from tkdsu.apps.mistakes import screen; screen(['sustack', 'cdp', 'input', 'delays'])"
    done = subprocess.run([TKDSU[0], "-c", code], input=data, capture_output=True)
    assert done.stdout == data
    assert done.stderr.count(b"susort cdp") == done.stderr.count(b"sushift") == 1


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
