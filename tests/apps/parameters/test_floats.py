"""sustrip, suaddhead, supaste, a2b, b2a, transp, mkparfile and segyhdrs."""

import struct
from pathlib import Path

import numpy as np
import pytest

from tests.apps.parameters.kit import (
    Failed,
    assert_changes_nothing,
    cases,
    covers,
    encode,
    noise,
    run,
    run_apart,
    text,
    traces,
)
from tkdsu.apps.builtin import bare

X = noise(3, 4)
DATA = encode(X, cdp=[7, 8, 9], dt=2000)
RECORDS = b"".join(struct.pack("=i4fi", 16, *row, 16) for row in X)


@cases("sustrip", ["head=h outpar=p", "head=h outpar=p ftn=1"])
def test_sustrip_parts_headers_from_samples(command):
    assert run(command, DATA) == (RECORDS if "ftn" in command else X.tobytes())
    assert Path("h").read_bytes() == b"".join(DATA[at : at + 240] for at in (0, 256, 512))
    assert Path("p").read_text() == "n1=4 n2=3 d1=0.002000\nnt=4 ntr=3 dt=0.002000\nns=4\n"


def test_bare_floats_are_native_whatever_the_traces_were_and_the_report_needs_no_terminal(capsys):
    assert run("sustrip", encode(X, "big")) == run("sustrip", encode(X, "little")) == X.tobytes()
    assert "n1=4 n2=3" in capsys.readouterr().err


@cases("supaste", ["ns=4 head=h", "ns=4 head=h ftn=1", "ns=4 head=h verbose=1"])
def test_supaste_undoes_sustrip(command):
    stripped = run(f"sustrip head=h outpar=/dev/null ftn={int('ftn' in command)}", DATA)
    assert run(command, stripped) == DATA


@cases("suaddhead", ["ns=4", "nt=4", "n1=4", "ns=4 ftn=1", "ns=4 ntrpr=2 tsort=1"])
def test_suaddhead_numbers_the_traces(command):
    assert run(command, RECORDS if "ftn" in command else X.tobytes()) == encode(X, dt=0, trid=1)


def test_numbering_and_pasting_carry_on_from_block_to_block():
    many = noise(700, 1000)
    assert list(traces("suaddhead ns=1000", many.tobytes()).headers["tracl"]) == [*range(1, 701)]
    assert run("supaste ns=1000", run("sustrip head=headers", encode(many))) == encode(many)


@covers("a2b", "n1 outpar")
def test_a2b_reads_numbers_however_the_lines_fall():
    assert run("a2b n1=3 outpar=p", b"1 -2.5\n\n3e2\t4\r\n5 .5") == struct.pack(
        "6f", 1, -2.5, 300, 4, 5, 0.5
    )
    assert Path("p").read_text() == "n2=2\n"


def test_a2b_cuts_no_number_in_two():
    assert run("a2b n1=1", b"123456 " * 160_000) == struct.pack("f", 123456) * 160_000


@cases(
    "b2a",
    {
        "n1=1 outpar=p": "1.5000000000e+00 \n-2.0000000000e+00 \n",
        "format=1 outpar=p": "1.50000000000000000000 -2.00000000000000000000 \n",
    },
)
def test_b2a_prints_rows(command, expected):
    assert text(command, struct.pack("2f", 1.5, -2)) == expected
    assert Path("p").read_text() == f"n={len(expected.splitlines())}\n"


@cases("transp", {"n1=4": X.T, "n1=2 n2=3 nbpe=8": X.reshape(3, 2, 2).swapaxes(0, 1)})
def test_transp_swaps_the_axes(command, expected):
    assert run(command, X.tobytes()) == expected.tobytes()


@pytest.mark.parametrize("shape", [(700, 1700), (3, 50_000), (70_000, 2), (1, 5), (5, 1)])
def test_transp_turns_a_grid_of_any_shape(shape):
    grid = np.arange(np.prod(shape), dtype="f4").reshape(shape)
    assert run(f"transp n1={shape[1]}", grid.tobytes()) == grid.T.tobytes()


@cases("transp n1=4", ["verbose=1"])
def test_transp_only_accepts(command):
    assert_changes_nothing(command, X.tobytes())


@covers("mkparfile", "string1 string2")
def test_mkparfile_makes_a_list_of_each_column():
    found = text("mkparfile string1=t string2=v", b"0.10 1500 first\n1.25 2e3\n")
    assert found == "t=0.1,1.25\nv=1500,2000\n"


WORDS = """jobid lino reno ntrpr nart dt dto ns nso format fold tsort vscode hsfs hsfe hslen hstyp
schn hstas hstae htatyp hcorr bgrcv rcvm mfeet polyt vpol"""


@covers("segyhdrs", f"hfile bfile {WORDS}")
def test_segyhdrs_puts_each_word_in_its_place_and_passes_the_traces_on():
    words = " ".join(f"{name}={value}" for value, name in enumerate(WORDS.split(), 11))
    assert run(f"segyhdrs hfile=h bfile=b {words}", DATA) == DATA
    assert Path("b").read_bytes() == struct.pack("=3i24h340x", *range(11, 38))
    assert [len(card) for card in Path("h").read_text().splitlines()] == [79] * 40


def test_segyhdrs_takes_the_sampling_from_traces_or_needs_none():
    run("segyhdrs lino=77", DATA)
    run("segywrite tape=line.sgy", DATA)
    assert Path("line.sgy").read_bytes()[3204:3208] == struct.pack(">i", 77)
    assert struct.unpack_from("=3H", Path("binary").read_bytes(), 16) == (2000, 0, 4)
    assert run("segyhdrs ns=9 dt=500") == b""
    assert struct.unpack_from("=3H", Path("binary").read_bytes(), 16) == (500, 0, 9)


@pytest.mark.parametrize(
    "command, data, message",
    [
        ("suaddhead ns=5", X.tobytes(), "48 bytes do not fit ns=5"),
        ("suaddhead", X.tobytes(), "ns= is required"),
        ("suaddhead ns=4", b"", "the input is empty"),
        ("suaddhead ns=4 ftn=1", X.tobytes(), "not Fortran records"),
        ("supaste ns=2", X.tobytes(), "headers for only 3 traces"),
        ("supaste ns=6", X.tobytes(), "more than the 2 headers needed"),
        ("a2b", b"1 2 3", "3 numbers do not make whole rows of n1=2"),
        ("a2b", b"1 2\n3 1_0", "line 2 of the input: '1_0' is not a number"),
        ("b2a n1=5", X.tobytes(), "do not fit n1=5"),
        ("transp n1=5", X.tobytes(), "do not fit n1=5"),
        ("transp n1=4 n2=2", X.tobytes(), "n2=2, but the input has 3 rows"),
        ("mkparfile", b"1 2\n3\n", "line 2 of the input has one number"),
        ("segyhdrs fold=40000", DATA, "fold=40000 does not fit"),
        ("segyhdrs ns=4", b"", "both ns= and dt="),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_count_that_does_not_fit_is_an_error(command, data, message):
    Path("headers").write_bytes(bytes(3 * 240))
    with pytest.raises(Failed, match=message):
        run(command, data)


def test_a_pipe_that_ends_within_a_trace_is_an_error():
    with pytest.raises(Failed, match="do not fit ns=5"):
        run_apart("suaddhead ns=5", X.tobytes())


def test_a_grid_that_cannot_fit_in_memory_is_refused(monkeypatch):
    monkeypatch.setattr(bare, "free_memory", lambda: 1e6)
    with pytest.raises(Failed, match="MB of memory"):
        run("smooth2 n1=1000 n2=4000", np.zeros(4_000_000, "f4").tobytes())
