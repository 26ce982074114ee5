"""SEG-Y as it is found: what is read, what is warned of, and what is refused."""

import io
import json
import re

import numpy as np
import pytest

from tests.support import tkdsu
from tests.traces.made import column, noise, patched, put, samples_of, segy, segy_head, su
from tkdsu.errors import UserError
from tkdsu.traces.probe import probe
from tkdsu.traces.stream import Reader

X = noise(6, 50)
PLAIN = segy(X)
SECOND = patched(PLAIN, 3501, "H", 0x0200)


def scaled(scalar, revision=1, **columns):
    return patched(segy(X, words=[(215, "h", scalar)], **columns), 3501, "B", revision)


LATE = noise(40, 50)


def read(data):
    """As a flow reads a file: the traces, and the warnings."""
    info = probe(put("a.sgy", data))
    return b"".join(Reader(io.BytesIO(data), layout=info.layout).chunks()), " ".join(info.warnings)


def filled(byte):
    return PLAIN[:3260] + byte * 340 + PLAIN[3600:]


READ = {
    **{f"unassigned bytes of {byte}": (filled(byte), "") for byte in (b"0", b"@", b"\xff", b"\2")},
    "no text, and unassigned bytes in use": (bytes(3200) + filled(b"\1")[3200:], ""),
    "noise for text": (np.random.default_rng(1).bytes(3200) + PLAIN[3200:], ""),
    "a tape label": (b"   1SY1.0RECORD".ljust(128) + PLAIN, ""),
    "a count of absent text headers": (patched(PLAIN, 3505, "h", 1), ""),
    "an empty extended text": (segy_head(50, 5, texts=1) + bytes(3200) + PLAIN[3600:], ""),
    "a gap before the traces": (
        patched(SECOND[:3600], 3521, "Q", 3700) + bytes(100) + PLAIN[3600:],
        "",
    ),
    "zeros at the end": (PLAIN + bytes(300), "300 bytes of padding"),
    "an editor's end": (PLAIN + b"\r\n\x1a", "3 bytes of padding"),
    "a trailer": (patched(SECOND, 3529, "i", 1) + b"((A))".ljust(3200), "trailer records"),
    "junk for ns": (segy(X, ns=[0, 1234, 7, 50, 9, 9]), "trace 2 gives ns as 1234"),
    "a wrong ns in the file header": (patched(PLAIN, 3221, "H", 160), "ns of 160 is wrong"),
    "fewer traces than it counts": (patched(SECOND, 3513, "Q", 9), "counts 9 traces"),
    "two intervals": (segy(X, dt=4), "4000 microseconds, but the traces give 4.*a=4000"),
    "intervals that vary": (segy(X, dt=[4000] * 5 + [2000]), "another has 2000"),
    "a fraction of a microsecond": (patched(SECOND, 3273, "d", 4000.25), "4000.25.*rounded"),
    "a fraction of a millisecond": (scaled(-10, delrt=15), "1.5 ms.*rounded"),
    "a long delay": (scaled(10, delrt=5000), "50000 ms.*at most 32,767"),
}


@pytest.mark.parametrize("name", READ)
def test_a_file_whose_traces_fit_is_read(name):
    data, warning = READ[name]
    traces, said = read(data)
    assert np.array_equal(samples_of(traces, 50), X)
    assert re.search(warning, said) if warning else not said


def test_junk_for_ns_is_forgiven_however_late_it_starts():
    traces, said = read(segy(LATE, ns=[50] * 39 + [3]))
    assert np.array_equal(samples_of(traces, 50), LATE) and "trace 40" in said


REFUSED = {
    "cut short.* 6 whole": PLAIN + b"\0\0",
    "dd conv=swab": patched(SECOND, 3297, "I", 0x02010403),
    "format code 4": patched(PLAIN, 3225, "H", 4),
    "70,000 samples": patched(SECOND[:3600], 3269, "I", 70000) + su(noise(2, 70000), "big"),
}


@pytest.mark.parametrize("message", REFUSED)
def test_a_refusal_names_the_true_cause(message):
    with pytest.raises(UserError, match=message):
        read(REFUSED[message])


def test_the_time_scalar_and_the_extended_interval_are_applied():
    traces, said = read(scaled(-10, delrt=10000, muts=250))
    assert (column(traces, 50, "delrt")[0], column(traces, 50, "muts")[0], said) == (1000, 25, "")
    traces, said = read(patched(SECOND, 3273, "d", 125))
    assert (column(traces, 50, "dt"), said) == ([125] * 6, "")


WAVE = (100 * np.sin(np.arange(400) / 3)).reshape(2, 200)
IMPLAUSIBLE = {
    "bytes swapped": su(WAVE.astype("f4").byteswap().view("u4"), kind="u4"),
    "look like integers": segy_head(200, 5) + su(WAVE, "big", "i4"),
    "look like floats": segy_head(200, 2) + su(WAVE, "big"),
    "NaN or infinite": su(np.where(WAVE > 99, np.nan, WAVE)),
}


@pytest.mark.parametrize("message", IMPLAUSIBLE)
def test_implausible_samples_are_warned_of_by_their_cause(message):
    (warning,) = probe(put("a.sgy", IMPLAUSIBLE[message])).warnings
    assert message in warning


@pytest.mark.parametrize("scale", [0, 1e-30, 1, 1e30])
def test_sound_samples_draw_no_warning(scale):
    for samples in (WAVE, WAVE.round(), np.ones((2, 200)), np.eye(2, 200)):
        assert probe(put("a.su", su(samples * scale))).warnings == ()


def test_a_program_that_would_spread_a_nan_says_so():
    data = su(np.where(np.arange(6)[:, None] == 4, np.nan, X))
    done = tkdsu("app", "sugain", "panel=1", "pbal=1", input=data, text=False)
    assert b"trace 5 has NaN" in done.stderr


@pytest.mark.parametrize("kind", ["segy", "as SU's segyread leaves it"])
def test_line_numbers_and_coordinates_are_keys_and_have_ranges(kind):
    words = [(181, "i", 45000000), (185, "i", -250), (189, "i", 65), (193, "i", range(63, 69))]
    data = segy(X, words=words)
    if kind != "segy":
        rows = np.frombuffer(su(X), "u1").reshape(6, -1).copy()
        rows[:, 180:240] = np.frombuffer(data, "u1", offset=3600).reshape(6, -1)[:, 180:240]
        data = rows.tobytes()
    ranges = json.loads(tkdsu("data", "info", "--json", put("a", data)).stdout)["ranges"]
    found = [ranges[key] for key in ("cdpx", "cdpy", "iline", "xline")]
    assert found == [[45000000] * 2, [-250] * 2, [65, 65], [63, 68]]
    done = tkdsu("data", "cat", "a", "--where", "xline=64:66", "--sort=-xline", text=False)
    assert column(done.stdout, 50, "tracl") == [4, 3, 2]


def test_info_shows_the_text_on_request_and_no_coordinate_as_d1():
    out = tkdsu("data", "info", "--text", put("a.sgy", segy(X, words=[(181, "i", 9)]))).stdout
    assert "cdpx      9" in out and "d1" not in out and out.endswith("\nC 1 A TEST\n")


def test_info_does_not_give_a_depth_interval_as_time():
    said = tkdsu("data", "info", put("a.sgy", segy(X, trid=130, dt=5000))).stdout
    assert "depth" in said and "microseconds" not in said
