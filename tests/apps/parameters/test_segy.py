"""segyread and segywrite, against files that are laid out here byte by byte."""

import struct
from pathlib import Path

import numpy as np

from tests.apps.parameters.kit import (
    assert_changes_nothing,
    assert_close,
    cases,
    covers,
    encode,
    run,
    traces,
)

X = np.arange(1, 13).reshape(4, 3)
IBM = 0x41000000 + (X << 20)  # 16 times a fraction of X/16
STORED = {1: IBM.astype(">u4"), 2: X.astype(">i4"), 3: X.astype(">i2"), 5: X.astype(">f4")}
STORED[8] = X.astype("i1")
CARDS = "C 1 A line of four traces".ljust(3200)
IDLE = ["verbose=1", "vblock=2", "buff=0", "errmax=3", "endian=0"]


def segy(code=1, marked=None, ns=3, trwf=0):
    """X in the format `code`, with a binary header that says `marked` and `ns`."""
    reel = struct.pack(">3i7h", 77, 0, 0, 0, 0, 4000, 0, ns, 0, marked or code)
    data = CARDS.encode("cp037") + reel.ljust(400, b"\0")
    for number, samples in enumerate(STORED[code], 1):
        header = bytearray(240)
        struct.pack_into(">i", header, 0, number)
        struct.pack_into(">2h", header, 114, ns, 4000)
        struct.pack_into(">h", header, 168, trwf)
        struct.pack_into(">ihbxf", header, 220, 70000 + number, -number, 5, 9.0)
        data += header + samples.tobytes()
    return data


def read(words, **layout):
    Path("in.sgy").write_bytes(segy(**layout))
    return traces(f"segyread tape=in.sgy {words}")


@covers("segyread", "tape")
def test_segyread_takes_a_file_or_its_input():
    assert_close(read("").samples, X)
    assert_close(traces("segyread tape=-", segy(5)).samples, X)


@covers("segyread", "format conv ns")
def test_parameters_overrule_headers_that_are_wrong():
    assert_close(read("format=2", code=2, marked=1).samples, X)
    assert_close(read("format=1", code=1, marked=2).samples, X)
    assert_close(read("conv=0", code=5, marked=1).samples, X)
    assert_close(read("ns=3", ns=66).samples, X)  # the file is also two traces of 66 samples


@covers("segyread", "trcwt")
def test_trcwt_halves_the_samples_trwf_times():
    assert_close(read("", code=2, trwf=2).samples, X / 4)
    assert_close(read("trcwt=0", code=2, trwf=2).samples, X)
    assert_close(read("", trwf=2).samples, X)
    assert_close(read("trcwt=1", trwf=2).samples, X / 4)


@covers("segyread", "remap byte")
def test_remap_fills_fields_from_other_bytes():
    headers = read("remap=cdp,ep,sx,gx byte=221l,225s,227b,229e").headers
    assert headers[["cdp", "ep", "sx", "gx"]].tolist() == [
        (70000 + n, -n, 5, 9) for n in (1, 2, 3, 4)
    ]


@covers("segyread", "hfile bfile")
def test_segyread_saves_the_file_headers():
    read("hfile=cards bfile=reel")
    assert Path("cards").read_text() == CARDS
    assert struct.unpack_from("=3i7h", Path("reel").read_bytes()) == (
        77,
        0,
        0,
        0,
        0,
        4000,
        0,
        3,
        0,
        1,
    )


RANGES = {"trmin=2": X[1:], "trmax=3": X[:3], "trmin=2 trmax=2": X[1:2]}


@cases("segyread tape=-", RANGES)
def test_segyread_keeps_the_range_of_traces(command, expected):
    assert_close(traces(command, segy()).samples, expected)


@cases("segyread tape=-", [*IDLE, "over=1", "ebcdic=0"])
def test_segyread_only_accepts(command):
    assert_changes_nothing(command, segy())


def stored_samples(data, width):
    return np.frombuffer(data, np.uint8, offset=3600).reshape(-1, 240 + width)[:, 240:].tobytes()


@cases("segywrite tape=-", {"": 1, "conv=0": 5} | {f"format={code}": code for code in STORED})
def test_segywrite_stores_samples_in_the_format(command, expected):
    data = run(command, encode(X))
    assert struct.unpack_from(">h", data, 3224) == (expected,)
    assert stored_samples(data, STORED[expected][0].nbytes) == STORED[expected].tobytes()


@cases("segywrite tape=- format=5", RANGES)
def test_segywrite_keeps_the_range_of_traces(command, expected):
    assert stored_samples(run(command, encode(X)), 12) == expected.astype(">f4").tobytes()


@covers("segywrite", "tape hfile bfile")
def test_segywrite_puts_the_given_headers_in_the_file():
    Path("cards").write_text(CARDS)
    Path("reel").write_bytes(struct.pack("=2i", 77, 88).ljust(400, b"\0"))
    assert run("segywrite tape=out.sgy hfile=cards bfile=reel", encode(X)) == b""
    data = Path("out.sgy").read_bytes()
    assert data[:3200].decode("cp037") == CARDS
    assert struct.unpack_from(">2i", data, 3200) == (77, 88)


@covers("segywrite", "like")
def test_segywrite_takes_the_headers_of_another_file():
    Path("in.sgy").write_bytes(segy())
    assert run("segywrite tape=- like=in.sgy", encode(X))[:3204] == segy()[:3204]


@cases("segywrite tape=-", IDLE)
def test_segywrite_only_accepts(command):
    assert_changes_nothing(command, encode(X))
