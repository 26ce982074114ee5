"""What survives from SEG-Y to SEG-Y, and what an installed SU's programs are spared."""

import io
import subprocess
from pathlib import Path

import numpy as np
import pytest
import segyio

from tests.support import tkdsu
from tests.traces.made import ORDERS, noise, patched, put, segy, segy_head, su
from tkdsu.apps.params import for_su
from tkdsu.apps.record import Program
from tkdsu.errors import UserError
from tkdsu.flow.jobs import Command
from tkdsu.plan.examine import examine
from tkdsu.plan.segy_flow import examine_tape, stand_in, writer_warnings
from tkdsu.plan.steps import Resolver
from tkdsu.traces.convert import Heading, write_segy
from tkdsu.traces.origin import STANDS_IN, SegyFileHeaders
from tkdsu.traces.probe import probe
from tkdsu.traces.stream import Reader
from tkdsu.traces.timing import axes_of

X = np.arange(48.0).reshape(6, 8)
# The northing and inline 65, reversed, both read as everyday floats.
WORDS = [(181, "i", 45000000), (185, "i", 950000000), (189, "i", 65), (193, "i", range(63, 69))]
WORDS += [(201, "h", -10), (203, "h", 1), (205, "i", 70000), (215, "h", -10), (219, "i", 5)]
WORDS += [(223, "h", 2), (225, "i", 123456), (229, "h", 3), (231, "h", 4)]


def survey(order="big"):
    """Line 77, in feet, sorted by source."""
    data, prefix = segy(X, order, WORDS, delrt=10004, trid=1), "<" * (order == "little")
    for at, kind, value in ((3205, "i", 77), (3229, "h", 5), (3255, "h", 2), (3503, "h", 1)):
        data = patched(data, at, prefix + kind, value)
    return patched(data, 3501, "B", 1)


def run(text):
    Path("a.dsu").write_text(text + "\n")
    return tkdsu("run", "a.dsu")


def written(data, origin=None):
    out = io.BytesIO()
    write_segy(out, Reader(io.BytesIO(data)), 5, Heading(origin))
    return out.getvalue()


def fields(data):
    with segyio.open(put("out.sgy", data), ignore_geometry=True) as file:
        return {int(key): value for key, value in file.header[0].items() if value}


def as_segyread_leaves(data):
    """Little-endian SU traces, but for bytes 181 to 240."""
    rows = np.frombuffer(su(X, delrt=10004, trid=1), "u1").reshape(6, -1).copy()
    rows[:, 180:240] = np.frombuffer(data, "u1", offset=3600).reshape(6, -1)[:, 180:240]
    return rows.tobytes()


MIXTURES = """sugain < in.sgy > a.sgy
segyread tape=in.sgy | sugain > b.sgy
sugain < in.sgy | segywrite tape=c.sgy format=5
segyread tape=in.sgy | segywrite tape=d.sgy format=5"""


def assert_nothing_is_lost(order):
    put("in.sgy", survey(order))
    done = run(MIXTURES)
    assert done.returncode == 0, done.stderr
    for name in "abcd":
        assert Path(f"{name}.sgy").read_bytes() == survey(), name


@pytest.mark.parametrize("order", ORDERS)
def test_nothing_is_lost_with_our_programs(order):
    assert_nothing_is_lost(order)


def test_nothing_is_lost_with_sus_programs(real_su):
    assert_nothing_is_lost("big")


def test_the_binary_header_follows_what_the_flow_changed():
    second = patched(patched(survey(), 3501, "B", 2), 3513, "Q", 6)
    put("in.sgy", patched(second, 3269, "Id", 8, 4000))
    run(
        "sugain < in.sgy > same.sgy\n"
        "sushw < in.sgy key=dt a=2000 | suwind itmax=3 | sustack > a.sgy"
    )
    assert Path("same.sgy").read_bytes()[3512:3520] == (6).to_bytes(8, "big")
    expected = patched(second[:3600], 3213, "hxxHxxH", 1, 2000, 4)
    for at, *rest in (
        (3229, "h", 4),
        (3269, "Id", 4, 2000),
        (3297, "I", 0x01020304),
        (3513, "Q", 0),
    ):
        expected = patched(expected, at, *rest)
    assert Path("a.sgy").read_bytes()[:3600] == expected


def test_extended_text_and_a_little_endian_revision_2_header_are_kept():
    def file(order):
        prefix = "<" * (order == "little")
        head = patched(segy_head(8, 5, order, texts=1), 3501, prefix + "BBh", 2, 0, 1)
        head = patched(head, 3261, prefix + "IIIddIII", 1, 2, 8, 4000, 0.5, 6, 7, 0x01020304)
        return head + b"((A: b))".ljust(3200) + su(X, order)

    origin = SegyFileHeaders.from_text(examine(put("in.sgy", file("little")), "any").origin)
    assert written(file("little"), origin) == file("big")


def test_words_that_segyread_left_reversed_are_turned_back():
    origin = SegyFileHeaders.from_text(
        examine_tape(put("in.sgy", survey()), [], installed=True).origin
    )
    assert written(as_segyread_leaves(survey()), origin) == survey()
    assert written(as_segyread_leaves(survey()))[3600:] == survey()[3600:]  # by their values alone


@pytest.mark.parametrize(
    ("words", "stored", "axis"),
    [
        ({"trid": 130, "d1": 5, "f1": 100}, {109: 100, 117: 5000}, (5, 100, 0, 0, "depth")),
        ({"trid": 118, "d1": 0.25, "delrt": 9}, {117: 250}, (0.25, 0, 0, 0, "frequency")),
        (
            {"trid": 9, "f1": -0.2, "d2": 8, "f2": 2},
            {109: -200, 117: 4000},
            (0.004, -0.2, 0, 0, "time"),
        ),
        ({"trid": 1, "dt": 0, "d1": 0.002}, {117: 2000}, (0.002, 0, 0, 0, "time")),
    ],
)
def test_sus_axes_leave_as_interval_and_delay_and_not_as_coordinates(words, stored, axis):
    data = written(su(X, **words))
    assert fields(data) == {1: 1, 29: words["trid"], 115: 8, **stored}
    assert data[3216:3218] == stored[117].to_bytes(2, "big")
    assert axes_of(next(iter(Reader(io.BytesIO(data)))).headers[0], from_segy=True) == axis


def test_an_interval_that_segy_cannot_hold_is_warned_of(capsys):
    written(su(X, trid=130, d1=100))
    assert "d1=100 needs dt=100000" in capsys.readouterr().err


def test_a_spectrum_keeps_its_line_numbers():
    put("in.sgy", survey())
    run("suspecfx < in.sgy > a.sgy")
    found = fields(Path("a.sgy").read_bytes())
    assert (found[189], found[193], found[117], found.get(181)) == (65, 63, 31250, None)


STANZA = "((SEG: EndText))".ljust(3200).encode()
MISREAD = {
    "cut short.* 5 whole.*over=1": segy(X)[:-9],
    "not SEG-Y": su(X),
    "byte order": segy(X, "little"),
    "text headers": segy_head(8, 5, texts=-1) + STANZA + su(X, "big"),
    "8 and not 9": patched(segy(X), 3221, "H", 9),
    "padding": segy(X) + bytes(99),
}


@pytest.mark.parametrize("message", MISREAD)
def test_a_file_that_sus_segyread_would_misread_is_refused(message):
    with pytest.raises(UserError, match=message):
        examine_tape(put("in.sgy", MISREAD[message]), [], installed=True)


def test_the_words_of_sus_segyread_are_heeded():
    assert examine_tape(put("a.sgy", segy(X)[:-9]), ["trmax=5"], installed=True).traces == 5
    wrong = put("a.sgy", patched(segy(noise()), 3225, "H", 3))
    assert examine_tape(wrong, ["over=1", "format=5"], installed=True).warnings == ()


@pytest.mark.parametrize("coding", ["utf-8-sig", "utf-16", "utf-16-be"])
def test_su_gets_the_values_of_a_par_file_that_it_would_misread(coding):
    put("p", "scale=2\ntitle='a b'\n".encode(coding))
    assert for_su(["par=p", "tpow=1"]) == ["scale=2", "title=a b", "tpow=1"]
    assert for_su([f"par={put('plain', b'scale=2')}"]) == ["par=plain"]


def test_our_segywrite_stands_in_for_sus_unless_it_cannot():
    def chosen(*args, apps="auto", from_segy=False):
        step = Resolver("builtin").step(Command(1, 0, "segywrite", args=args, source=args), ".")
        step = stand_in(step.with_program(Program("segywrite", origin="su")), apps, from_segy)
        assert bool(writer_warnings(step)) == (step.program.origin == "su")
        return step.program.origin

    assert chosen("tape=a.sgy", "format=5") == "builtin"
    assert chosen("tape=/dev/null") == chosen("tape=a", "endian=1") == chosen("ebcdic=0") == "su"
    assert chosen("tape=a", "conv=2") == chosen("tape=a", "format=4") == "su"
    assert chosen("tape=a", apps="su") == "su"
    assert chosen("tape=a", apps="su", from_segy=True) == "builtin"


def test_the_stand_in_numbers_traces_and_takes_a_long_bfile_as_sus_does(monkeypatch):
    monkeypatch.setenv(STANDS_IN, "1")
    put("b", survey()[3200:3600] + b"\n")
    done = tkdsu("app", "segywrite", "tape=-", "bfile=b", "trmin=3", input=su(X), text=False)
    assert b"in place of SU's" in done.stderr
    assert fields(done.stdout)[5] == 3 and done.stdout[3204:3208] == (77).to_bytes(4, "big")


def test_what_segyhdrs_is_told_goes_into_the_kept_header():
    put("in.sgy", survey())
    done = run("segyhdrs < in.sgy lino=9 mfeet=1 | segywrite tape=a.sgy format=5")
    assert Path("a.sgy").read_bytes() == patched(patched(survey(), 3205, "i", 9), 3255, "h", 1)
    assert "add bfile=binary" in done.stderr and "add hfile=header" in done.stderr


def test_an_exported_script_keeps_the_headers(tkdsu_on_path):
    put("in 1.sgy", survey())
    put("a.dsu", b"sugain < 'in 1.sgy' > a.sgy\n")
    subprocess.run(["bash", "-c", tkdsu("export", "a.dsu").stdout], check=True)
    assert Path("a.sgy").read_bytes() == survey()


def test_a_run_guards_sus_programs(real_su):
    put("p", "scale=2\r\n".encode("utf-16"))
    put("in.su", su(X))
    put("nan.su", su(np.where(X == 20, np.nan, X)))
    put("cut.sgy", segy(X)[:-9])
    done = run(
        "sugain < in.su par=p > a.su\nsugain < in.su scale=2 > b.su\n"
        "sugain < nan.su | suspecfk > c.su\nsegyread tape=cut.sgy > d.su"
    )
    assert Path("a.su").read_bytes() == Path("b.su").read_bytes()
    assert "trace 3 has NaN" in done.stderr and "after 5 whole traces" in done.stderr
    assert done.returncode and not Path("d.su").exists()


def test_a_spectrum_that_was_stored_as_segy_gives_its_time_interval_back():
    put("in.su", su(noise(4, 64), trid=1))
    run("sufft < in.su > a.sgy\nsuifft < a.sgy > a.su")
    assert probe("a.su").dt == 4000


def test_an_f1_that_a_program_set_beside_an_easting_does_not_leave_as_a_northing():
    put("in.sgy", segy(X, words=[(181, "i", 45000000), (185, "i", 670000000)]))
    origin = SegyFileHeaders.from_text(examine("in.sgy", "any").origin)
    found = fields(written(su(X, d1=np.int32(45000000).view("f4"), f1=-0.2), origin))
    assert (found[109], found[181], found.get(185)) == (-200, 45000000, None)
