"""Text tables and par= files as programs read them, and text where floats belong."""

import struct
from pathlib import Path

import numpy as np
import pytest

from tests.apps.parameters.kit import Failed, encode, noise, run, text, traces
from tests.traces.made import put
from tkdsu.apps.params import for_su, read_par_files
from tkdsu.lexer.floats import refuse_text
from tkdsu.plot.lines import read_pairs
from tkdsu.plot.pick_file import PickFile

PAIRS = [[0.25, 1500], [1.5, 2400]]
SAVED = [
    b"0.25 1500\r1.5 2400\r",
    b"\xef\xbb\xbf0.25,1500\r\n1.5,2400",
    b"Line 7\ntime;velocity\n0,25;1500\n\n1,5;2400;\n",
    "# picks\n0,25\t1500\n1,5\t2400 # deep\n".encode("utf-16"),
]


@pytest.mark.parametrize("data", SAVED)
def test_every_reader_of_columns_takes_the_same_tables(data):
    assert run("a2b", data) == np.float32(PAIRS).tobytes()
    assert text("mkparfile", data) == "par1=0.25,1.5\npar2=1500,2400\n"
    assert read_pairs("curve", put("picks", data)).tolist() == PAIRS
    picks = PickFile("picks")
    picks.add(2.5, 3000)
    assert [point.tolist() for point in picks.points().values()] == [*PAIRS, [2.5, 3000]]


@pytest.mark.parametrize(
    ("command", "data", "message"),
    [
        ("a2b", b"1 2\n3\n4 5\n6\n7 8\n", "line 2 of the input: this row has one number"),
        ("a2b", b"1,2\n3,\n4,5\n", "line 2 of the input: a cell is empty"),
        ("a2b", b"t,v\n1,\n3,\n", "line 2 of the input: a cell is empty"),
        ("a2b n1=1", b"1,5\n2,5\n", "1,5 may be one number or two"),
        ("a2b", b"1 1,500\n2 2,500\n", "may mark thousands"),
        ("a2b", b"1 2\n" * 50_000 + b"3\n4\n", "line 50001 of the input"),
        ("a2b", b"1 2,5\n" * 50_000 + b"3 4.5\n", "other numbers have a decimal point"),
        ("a2b", bytes(range(64)), "binary file"),
        ("b2a", b"1 2\n3 4\n", "the input is text"),
        ("suaddhead ns=2", b"time velocity\n0.25 1500\n", "the input is text"),
    ],
    ids=range(10),
)
def test_doubtful_input_is_refused(command, data, message):
    with pytest.raises(Failed, match=message):
        run(command, data)


def test_floats_that_look_like_letters_are_not_taken_for_text():
    for value in (1, 12.3456, 1500.37, 3.14159, 0.3, *struct.unpack("4f", b"1234abcd12.5 1AB")):
        for count in (1, 2, 300):
            refuse_text("it", struct.pack("f", value) * count)
    for seed in range(200):
        refuse_text("it", np.random.default_rng(seed).uniform(8, 4000, 8).astype("f").tobytes())
    with pytest.raises(Exception, match="is text"):
        refuse_text("it", b"125\n")


def test_a_long_table_gives_what_a_short_one_does():
    values = np.arange(90_000).reshape(-1, 3) / 4
    plain = "".join(f"{a} {b} {c}\n" for a, b, c in values.tolist())
    for data in (plain, plain.replace(" ", ","), plain.replace(" ", ";").replace(".", ",")):
        assert run("a2b n1=3", data.encode()) == values.astype(np.float32).tobytes()


def test_lost_digits_are_warned_of_or_kept(capfd):
    run("a2b", b"0.123456789 1e20\n1.2345679481e+15 16777216\n")
    assert capfd.readouterr().err == ""
    put("table", run("a2b", b"41250130 553907710\n"))
    assert "41250130 becomes 41250128" in capfd.readouterr().err
    traces("sushw key=sx,sy infile=table", encode(noise(1, 4)))
    assert "last digits may be lost" in capfd.readouterr().err
    assert text("mkparfile", b"553907710.25 2\n") == "par1=553907710.25\npar2=2\n"


def test_sushw_refuses_text_and_warns_of_values_left_over(capfd):
    put("table", b"100 0 125 0\n100 0 150 0\n")
    with pytest.raises(Failed, match="infile=table is text"):
        traces("sushw key=sx,sy,gx infile=table", encode(noise(2, 4)))
    put("table", np.arange(8, dtype=np.float32).tobytes())
    traces("sushw key=sx,sy,gx,gy infile=table", encode(noise(2, 4)))
    assert "left over" not in capfd.readouterr().err
    traces("sushw key=sx,sy,gx infile=table", encode(noise(2, 4)))
    assert "values left over" in capfd.readouterr().err


def test_unif2_fills_short_lists_with_a_warning(capfd):
    layers = b"x,z\n0,0\n1,-99999\n0,15\n1,-99999\n0,25\n1,-99999\n"
    model = run("unif2 ninf=2 nx=1 nz=4 v00=1000,2000 dvdz=1", layers)
    assert struct.unpack("4f", model) == (1000, 1010, 2000, 2000)
    assert "v00= has 2 of the 3 values" in capfd.readouterr().err


def test_a_pick_file_names_a_row_that_it_cannot_show():
    assert "picks:2: " in PickFile(put("picks", b"1 2\n3\n4 5\n")).warnings()[0]


@pytest.mark.parametrize(
    ("content", "words", "su_reads_it"),
    [
        ("a=1,2 b=3\n", ["a=1,2", "b=3"], True),
        ("title='a # b' color=#00f\n", ["title=a # b", "color=#00f"], False),
        ("tnmo = 0,1\nvnmo =2000, 2600 ,\n  3000\n", ["tnmo=0,1", "vnmo=2000,2600,3000"], False),
        ("nt=100\n# nt=50\ndt=2 #it's not dt=4\nn=1\n", ["nt=100", "dt=2", "n=1"], False),
        ("a= b=2 c = # none\nd=\ne= 5", ["a=", "b=2", "c=", "d=", "e=5"], False),
    ],
)
def test_a_par_file_may_have_spaces_and_comments(content, words, su_reads_it):
    Path("a.par").write_text(content)
    assert read_par_files(["par=a.par"]) == words
    assert for_su(["par=a.par"]) == (["par=a.par"] if su_reads_it else words)


def test_a_remark_after_a_pick_may_have_commas():
    picks = b"0.5 1500 weak, unsure\n1 2000 good; water bottom\n"
    assert run("mkparfile", picks) == b"par1=0.5,1\npar2=1500,2000\n"
