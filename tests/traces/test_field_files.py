"""SEG-D, records joined by cat, and SEG-Y whose traces vary in length or are too long."""

import io
import os
import struct
import threading

import numpy as np
import pytest

from tests.apps.parameters.kit import traces
from tests.support import tkdsu
from tests.traces.made import column, noise, patched, put, samples_of, seg2, segy, segy_head, su
from tkdsu.errors import UserError
from tkdsu.plan.segy_flow import examine_tape
from tkdsu.plot.readers import TraceFile
from tkdsu.traces.probe import probe
from tkdsu.traces.stream import Reader

X = np.arange(15, dtype=np.float32).reshape(3, 5) - 4


def segd(sets, code="8058", file="0012", revision=2, stated_ns=5, power=b"\0\0"):
    """`sets` are (channel type, each trace's bytes). 4 ms long at 1 ms, from 10 ms."""
    head = bytes.fromhex(f"{file}{code}{'00' * 6}21 1032 091530 13 {'00' * 5} 10 0000 8fff 01")
    head += bytes.fromhex(f"{len(sets):02} 00 01 ff")
    second = struct.pack(">x H 2x 2x H x B", 12345, 2, revision).ljust(32, b"\0")
    descriptors, body = b"", b""
    for number, (kind, data) in enumerate(sets, 1):
        fields = struct.pack(">BBHH", 1, number, 5, 7) + power + bytes.fromhex(f"{len(data):04}")
        descriptors += (fields + bytes([kind << 4])).ljust(32, b"\0")
        for channel, samples in enumerate(data, 1):
            body += bytes.fromhex(f"{file} 01 {number:02} {channel:04} 000000").ljust(9, b"\0")
            body += bytes([bool(stated_ns)]).ljust(11, b"\0")
            body += struct.pack(">8xH22x", stated_ns) if stated_ns else b""
            body += samples
    return head + second + descriptors + b"\x55" * 96 + body


def floats(samples):
    return [trace.astype(">f4").tobytes() for trace in samples]


def read(data):
    blocks = list(Reader(io.BytesIO(data)))
    return np.concatenate([b.headers for b in blocks]), np.vstack([b.samples for b in blocks])


def through_a_pipe(data):
    def feed():
        with open(writing, "wb") as file:
            file.write(data)

    reading, writing = os.pipe()
    threading.Thread(target=feed, daemon=True).start()
    with open(reading, "rb") as file:
        return np.vstack([block.samples for block in Reader(file)])


def test_segd_gives_sus_words_and_millivolts():
    sets = [(2, [b"\xff" * 20]), (1, floats(X[:2])), (1, floats(X[2:]))]
    data = segd(sets, file="ffff", power=b"\0\x88")
    headers, samples = read(data)
    assert np.array_equal(samples, np.vstack([np.zeros(5), X / 4]))
    assert headers[["tracf", "trid"]].tolist() == [(1, 2), (1, 1), (2, 1), (3, 1)]
    keys = ["fldr", "dt", "delrt", "year", "day", "hour", "minute", "sec"]
    assert headers[keys][1].item() == (12345, 1000, 10, 2021, 32, 9, 15, 30)
    auxiliary, unset = probe(put("a.segd", data)).warnings
    assert "auxiliary traces, 1 of 4" in auxiliary and "nothing was recorded on 1" in unset


@pytest.mark.parametrize(
    ("code", "stored", "expected"),
    [
        ("8015", "f100 4000 bfff 0001 0000", [2**14, -1, 2**-15, 0]),
        ("8022", "18 97 7f 00", [2, -2, 15 * 4**7 / 16, 0]),
        ("8024", "1800 97ff 0001 0000", [2, -2, 2**-12, 0]),
        ("8036", "000001 ffffff 7fffff 800000", [1, -1, 2**23 - 1, -(2**23)]),
        ("8038", "00000001 ffffffff 00010000 80000000", [1, -1, 65536, -(2**31)]),
        ("8042", "30 b0 01 00", [8, -8, 2**-5, 0]),
        ("8044", "3000 b000 0001 0000", [8, -8, 2**-13, 0]),
        ("8048", "41f00000 c1100000 40800000 00000000", [15, -1, 0.5, 0]),
    ],
)
def test_each_segd_sample_format(code, stored, expected):
    assert read(segd([(1, [bytes.fromhex(stored)])], code, stated_ns=4))[1].tolist() == [expected]


@pytest.mark.parametrize("ns", [4, 5])
def test_segd_that_states_no_length_may_have_a_sample_at_its_end_time_or_not(ns):
    assert np.array_equal(read(segd([(1, floats(X[:, :ns]))], stated_ns=0))[1], X[:, :ns])


WHOLE = segd([(1, floats(X))])


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (segd([(1, floats(X))], "0015"), r"SEG-D with multiplexed samples \(format code 0015"),
        (segd([(1, floats(X))], "8080"), "SEG-D with the format code 8080"),
        (segd([(1, floats(X))], revision=3), "SEG-D with the headers of revision 3"),
        (patched(WHOLE, 28, "B", 2), "SEG-D with more than one scan type"),
        (WHOLE[:50], "cut short inside its SEG-D headers"),
        (WHOLE[:-1], "cut short: it ends in trace 3 of 3, after 2 whole traces"),
        (WHOLE + WHOLE[:-1], r"\(record 2\) is cut short"),
        (seg2(X) + seg2(X)[:20], r"\(record 2\) is cut short"),
        (seg2(X) + seg2(X[:, :4]), "record 2 has ns=4 dt=1000, but those before it have ns=5"),
        (segy_head(70, 5) + su(noise(3, 65606), "big"), "65,606 samples"),
        (segy_head(0, 5) + su(noise(1, 65536), "big"), r"65,536 samples.*wrapped round to 0"),
    ],
    ids=range(11),
)
def test_a_refusal_names_its_cause(data, message):
    with pytest.raises(UserError, match=message):
        probe(put("a.dat", data))


def test_a_folder_of_segd_keeps_its_file_numbers_in_a_flow():
    os.mkdir("line")
    for number in (7, 11):
        put(f"line/{number}.segd", segd([(1, floats(X))], file=f"{number:04}"))
    put("a.dsu", b"suwind < line > all.su\nsuwind < line/7.segd > one.su\n")
    assert tkdsu("run", "a.dsu").returncode == 0
    assert TraceFile("all.su").columns(["fldr"])[0].tolist() == [7] * 3 + [11] * 3
    assert np.array_equal(TraceFile("one.su").read(np.arange(3)).samples, X)
    assert "FILE_NUMBER 7" in tkdsu("data", "info", "--text", "line").stdout


def test_seg2_need_declare_no_terminator():
    headers, samples = read(patched(seg2(X), 9, "B", 0))
    assert np.array_equal(samples, X) and headers["dt"][0] == 1000


@pytest.mark.parametrize("record", [seg2(X), seg2(X, "big") + bytes(50) + b"\x1a", WHOLE])
def test_records_joined_by_cat_are_all_read(record):
    headers, samples = read(record * 3)
    assert np.array_equal(samples, np.vstack([X] * 3))
    assert headers["fldr"].tolist() == [1, 1, 1, 2, 2, 2, 3, 3, 3]
    assert headers["tracl"].tolist() == list(range(1, 10))


def test_joined_records_can_be_salvaged_and_other_data_is_warned_of():
    assert probe(put("a.dat", seg2(X) + seg2(X)[:-1]), salvage=True).traces == 5
    assert "is left out" in probe(put("a.dat", seg2(X) + noise(9, 99).tobytes())).warnings[0]


def test_a_long_pipe_of_records_is_not_held_in_memory(monkeypatch):
    monkeypatch.setattr("tkdsu.traces.stream.MOST_HELD", 1 << 20)
    samples = noise(24, 8000)
    assert np.array_equal(through_a_pipe(seg2(samples) * 4), np.vstack([samples] * 4))


def varying(lengths):
    rows = [np.full((1, ns), number, np.float32) for number, ns in enumerate(lengths, 1)]
    return segy_head(lengths[0], 5) + b"".join(
        su(row, "big", fldr=row[0, 0].astype(int)) for row in rows
    )


@pytest.mark.parametrize("lengths", [[20, 30], [30] * 9 + [20], [20] * 9 + [30], [20, 100, 20, 20]])
@pytest.mark.parametrize("ending", [b"", bytes(100)])
def test_segy_of_varying_length_is_padded(lengths, ending):
    data, most = varying(lengths) + ending, max(lengths)
    expected = [[number] * ns + [0] * (most - ns) for number, ns in enumerate(lengths, 1)]
    assert through_a_pipe(data).tolist() == expected
    file = TraceFile(put("a.sgy", data))
    assert file.read(np.arange(len(lengths))).samples.tolist() == expected
    assert file.source.warnings == [
        f"a.sgy has traces of 20 to {most} samples; zeros fill the shorter"
    ]
    assert traces("segyread tape=a.sgy").samples.tolist() == expected


def test_segy_of_varying_length_is_kept_from_sus_reader_and_may_be_cut_short():
    data = varying([20, 30, 30, 20])
    with pytest.raises(UserError, match="would misread a.sgy for its traces of varying length"):
        examine_tape(put("a.sgy", data), [], installed=True)
    with pytest.raises(UserError, match="varying length, and is cut short after the first 3"):
        probe(put("a.sgy", data[:-5]))
    kept = tkdsu("data", "cat", "--salvage", "a.sgy", text=False).stdout
    assert column(kept, 30, "fldr") == [1, 2, 3] and samples_of(kept, 30)[2, -1] == 3


def test_remap_takes_f_for_an_ibm_float_as_su_does(capfd):
    put("a.sgy", segy(X, words=[(189, "I", 0x41F00000)]))
    assert traces("segyread tape=a.sgy remap=offset byte=189f").headers["offset"][0] == 15
    assert "for an IEEE float, write e" in capfd.readouterr().err
    assert traces("segyread tape=a.sgy remap=offset byte=189f conv=0").headers["offset"][0] == 30


def test_a_radars_own_number_in_trwf_does_not_wipe_out_the_samples():
    head = b"All times in PICOseconds".ljust(3200) + segy_head(5, 3, interval=97)[3200:]
    data = head + su(X, "big", "i2", trwf=[850, 3, 860], dt=97)
    assert np.array_equal(read(data)[1], X)
    weight, unit = probe(put("a.sgy", data)).warnings
    assert "trwf=850" in weight and "dt=9.7e-11" in unit


def test_a_summit_x_counts_its_delay_back_from_the_shot():
    strings = ["SAMPLE_INTERVAL 0.001", "DELAY 0.2"]
    assert read(seg2(X, strings=strings))[0]["delrt"][0] == 200
    data = seg2(X, common=["INSTRUMENT SUMMIT X One", "UNITS METER"], strings=strings)
    assert read(data)[0]["delrt"][0] == -200
    assert probe(put("a.seg2", data)).layout.measurement == 1
