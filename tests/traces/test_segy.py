import io
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import segyio

from tests.support import tkdsu
from tests.traces.made import ORDERS, column, noise, put, samples_of, segy_head, su
from tkdsu.apps.su.installed import find_su
from tkdsu.errors import UserError
from tkdsu.traces.convert import write_segy
from tkdsu.traces.header import NATIVE
from tkdsu.traces.layout import FORMATS
from tkdsu.traces.probe import probe
from tkdsu.traces.stream import Reader

WHOLE = np.arange(-120, 136).reshape(4, 64) % 100 - 30


def read(data):
    return b"".join(Reader(io.BytesIO(data)).chunks())


def written(samples, code):
    out = io.BytesIO()
    write_segy(out, Reader(io.BytesIO(su(samples))), code)
    return out.getvalue()


def app(*words, data=b""):
    return tkdsu("app", *words, input=data, text=False)


@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize("code", [2, 3, 5, 6, 8, 9, 10, 11, 12, 16])
def test_each_format_is_read_with_ns_and_dt_only_in_the_file_header(order, code):
    values = abs(WHOLE) if FORMATS[code][0] == "u" else WHOLE
    data = segy_head(64, code, order) + su(values, order, FORMATS[code], ns=0, dt=0)
    assert read(data) == su(values, NATIVE)


@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize(("code", "values"), [(7, [-(2**23), -1, 70000]), (15, [0, 9, 2**24 - 1])])
def test_three_byte_integers_are_read(order, code, values):
    stored = b"".join(value.to_bytes(3, order, signed=code == 7) for value in values)
    data = segy_head(3, code, order) + su([values], order)[:240] + stored
    assert read(data) == su([values], NATIVE)


@pytest.mark.parametrize("order", ORDERS)
def test_ibm_floats_are_exact_even_when_unnormalised(order):
    words = {0xC276A000: -118.625, 0x41100000: 1, 0x40000000: 0, 0x41010000: 0.0625, 0x7F000000: 0}
    data = segy_head(5, 1, order) + su([list(words)], order, "u4")
    assert samples_of(read(data), 5)[0].tolist() == list(words.values())


@pytest.mark.parametrize("code", [1, 2, 3, 5, 8])
def test_segyio_reads_what_we_write(code):
    samples = noise() * 10.0 ** np.arange(-32, 32) if code in (1, 5) else WHOLE
    data = written(samples, code)
    with segyio.open(put("a.sgy", data), ignore_geometry=True) as file:
        assert np.array_equal(file.trace.raw[:], samples_of(read(data), 64))
        assert np.allclose(file.trace.raw[:], samples, rtol=5e-7, atol=0)
        assert (segyio.tools.dt(file), file.header[3][1]) == (4000, 4)


def test_segyio_reads_our_file_header():
    with segyio.open(put("a.sgy", written(noise(), 5)), ignore_geometry=True) as file:
        text, field = file.text[0].decode(), segyio.BinField
        stated = {word: value for word, value in file.bin.items() if value}
    assert [text[at : at + 80].rstrip() for at in range(0, 3200, 80)] == [
        "C 1 WRITTEN BY TKDSU",
        "C 2 64 SAMPLES A TRACE, 4000 MICROSECONDS APART",
        *(f"C{number:2}" for number in range(3, 39)),
        "C39 SEG Y REV1",
        "C40 END TEXTUAL HEADER",
    ]
    sizes = {field.Interval: 4000, field.Samples: 64, field.Format: 5}
    assert stated == sizes | {field.SEGYRevision: 1, field.TraceFlag: 1}


def test_segy_is_written_without_segyio(monkeypatch):
    monkeypatch.setitem(sys.modules, "segyio", None)  # so that importing it fails
    assert read(written(noise(), 5)) == su(order=NATIVE)


def test_samples_that_a_format_cannot_hold_are_refused():
    for samples, code in ((WHOLE * 1000, 3), ([[np.nan]], 2), ([[2.0**31]], 2), ([[np.inf]], 1)):
        with pytest.raises(UserError, match="format=5"):
            written(samples, code)


def test_integers_are_scaled_by_their_weighting_factor():
    data = segy_head(64, 3) + su(WHOLE, "big", "i2", trwf=2)
    assert np.array_equal(samples_of(read(data), 64), WHOLE / 4)


@pytest.mark.parametrize("count", [2, -1])
def test_extended_text_headers_are_skipped(count):
    texts = b"notes".ljust(3200) + "((SEG: EndText))".ljust(3200).encode("cp037")
    assert read(segy_head(64, 5, texts=count) + texts + su(order="big")) == su(order=NATIVE)


def test_rubbish_in_the_file_header_gives_way_to_the_traces():
    for head in (segy_head(0, 5), segy_head(50, 5), segy_head(64, 5, texts=16448)):
        assert read(head + su(order="big")) == su(order=NATIVE)


@pytest.mark.parametrize("stated", [0, 1, 3, 99])
def test_a_wrong_format_code_is_noticed_and_can_be_overridden(stated):
    put("a.sgy", segy_head(64, stated) + su(noise(23), "big"))  # 23 traces also fit 31 of code 3
    assert b"--format N" in tkdsu("data", "cat", "a.sgy", text=False).stderr
    assert tkdsu("data", "cat", "a.sgy", "--format", 5, text=False).stdout == su(noise(23), NATIVE)


def test_ibm_floats_marked_as_ieee_are_noticed():
    assert probe(put("a.sgy", written(noise(4, 500), 5))).warnings == ()
    assert probe(put("a.sgy", written(noise(4, 500), 1))).warnings == ()
    data = segy_head(500, 5) + written(noise(4, 500), 1)[3600:]
    assert "look like IBM" in probe(put("a.sgy", data)).warnings[0]


def test_the_filters_of_a_flow_lose_nothing():
    data = su(noise(700, 500), "big", ntr=5, cdp=7)
    call = "from tkdsu.traces.convert import *; {}"
    with open("a.sgy", "wb") as out:
        subprocess.run([sys.executable, "-c", call.format("to_segy([])")], input=data, stdout=out)
    code = call.format("from_segy(['a.sgy', 'big'])")
    assert subprocess.check_output([sys.executable, "-c", code]) == data


def test_segyread_and_segywrite_carry_the_file_headers_across():
    original = segy_head(64, 5)[:3204] + b"\0\0\0\7" + segy_head(64, 5)[3208:] + su(order="big")
    traces = app("segyread", "tape=-", data=original).stdout
    assert Path("header").read_text().startswith("C 1 A TEST")
    assert app("segywrite", "tape=b.sgy", "format=5", data=traces).returncode == 0
    copy = Path("b.sgy").read_bytes()
    assert (copy[:3500], copy[3600:]) == (original[:3500], original[3600:])


def test_segyread_windows_and_remaps():
    put("a.sgy", segy_head(64, 5) + su(order="big", ntr=[5, 6, 7, 8]))
    done = app("segyread", "tape=a.sgy", "trmin=2", "trmax=3", "remap=cdp", "byte=205l")
    assert column(done.stdout, 64, "cdp") == [6, 7]
    assert column(app("segyclean", data=done.stdout).stdout, 64, "ntr") == [0, 0]
    assert b"only 4 traces" in app("segyread", "tape=a.sgy", "trmin=5").stderr


def test_a_failed_segywrite_leaves_the_earlier_file():
    put("a.sgy", b"earlier")
    assert app("segywrite", "tape=a.sgy", data=su(noise(900, 500))[:-9]).returncode
    assert (os.listdir(), Path("a.sgy").read_bytes()) == (["a.sgy"], b"earlier")


def test_the_installed_segyread_agrees_with_ours(real_su):
    put("a.sgy", written(noise(), 1))
    done = subprocess.run([f"{real_su}/bin/segyread", "tape=a.sgy"], capture_output=True)
    order = find_su().byte_order
    assert done.stdout == tkdsu("data", "cat", "a.sgy", "--order", order, text=False).stdout


def card(text, coding="cp037", filler=" "):
    """An extended text header."""
    return text.ljust(3200, filler).encode(coding)


def ibm(samples):
    """Whole numbers from 16 to 255 as IBM floats: 16 squared, times a fraction of 24 bits."""
    return 0x42000000 | np.asarray(samples) << 16


def revision_2(extensions):
    head = bytearray(segy_head(4, 1))
    head[3500:3502], head[3506:3510] = b"\2\1", extensions.to_bytes(4, "big")
    return bytes(head)


RAMP = 16 + np.arange(200).reshape(25, 8)
BARE = {"ns": 0, "dt": 0, "tracl": 0}  # trace headers that say next to nothing
FOUR = su(ibm(RAMP[:6, :4]), "big", "u4", **BARE, offset=1)  # six traces of four samples
STANZAS = card("((A: b (c) ))", "ascii") + card("more", "ascii")
ODD_FILES = {
    **{
        f"SU with no dt, {order}-endian": (su(RAMP, order, tracl=0, dt=0, cdp=20), RAMP)
        for order in ORDERS
    },
    **{
        f"IBM floats with bare trace headers, {order}-endian": (
            segy_head(8, 1, order) + su(ibm(RAMP), order, "u4", **BARE, offset=1),
            RAMP,
        )
        for order in ORDERS
    },
    "cropped, with the former ns in the trace headers": (
        segy_head(8, 3) + su(RAMP - 99, "big", "i2", ns=462, delrt=4, scalco=-10),
        RAMP - 99,
    ),
    "field records of unequal sizes": (
        segy_head(8, 1) + su(ibm(RAMP), "big", "u4", **BARE, fldr=[2] * 4 + [3] * 9 + [8] * 12),
        RAMP,
    ),
    "one empty trace of one sample after four text headers": (
        segy_head(1, 1, texts=4) + 4 * card("C 1 MORE") + bytes(244),
        [[0]],
    ),
    "uncounted text headers with a loosely written end": (
        segy_head(4, 1, texts=-1) + STANZAS + card("((  seg: EndTEXT ))", "ascii", "7") + FOUR,
        RAMP[:6, :4],
    ),
    "trace header extensions": (
        revision_2(1) + 6 * (FOUR[:240] + bytes(240) + FOUR[240:256]),
        RAMP[[0] * 6, :4],
    ),
    "revision 2 with none of its features": (revision_2(0) + FOUR, RAMP[:6, :4]),
}
BAD_FILES = {
    "cut short.* 3 whole traces": segy_head(4, 1, texts=2) + STANZAS + FOUR[: 3 * 256 + 68],
    "has no traces": segy_head(1, 1),
}


@pytest.mark.parametrize("name", ODD_FILES)
def test_an_odd_file_is_read(name):
    data, samples = ODD_FILES[name]
    assert probe(put("odd", data))[2:4] == np.shape(samples)
    found = np.vstack([block.samples for block in Reader(io.BytesIO(data))])
    assert np.array_equal(found, samples)


@pytest.mark.parametrize("message", BAD_FILES)
def test_a_bad_file_is_refused(message):
    with pytest.raises(UserError, match=message):
        probe(put("bad.sgy", BAD_FILES[message]))
