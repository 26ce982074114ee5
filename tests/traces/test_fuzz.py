"""Seeded damage to files of each format. Set FUZZ_ROUNDS for a longer campaign."""

import io
import os
import random
import tracemalloc

import numpy as np
import pytest

from tests.traces.made import ORDERS, noise, patched, put, seg2, segy, segy_head, su
from tkdsu.datasets import summary
from tkdsu.datasets.source import TraceSource
from tkdsu.errors import UserError
from tkdsu.plan.examine import examine
from tkdsu.traces.convert import Heading, write_segy
from tkdsu.traces.origin import SegyFileHeaders
from tkdsu.traces.segy_header import text_header
from tkdsu.traces.stream import Reader

ROUNDS = int(os.environ.get("FUZZ_ROUNDS", 60))
X = noise(5, 12) * 100
STRINGS = ["SAMPLE_INTERVAL 0.001", "DELAY -0.01", "DESCALING_FACTOR 1e-3", "RECEIVER_LOCATION {}"]
DATE = ["ACQUISITION_DATE 7/MAR/2018", "ACQUISITION_TIME 3:12:45", "SOURCE_LOCATION 1 2 3"]
TEXT = "((SEG: EndText))".ljust(3200).encode()
SOUND = {
    "su": [su(X, order, trid=1, d1=0.004) for order in ORDERS] + [su(noise(2, 257))],
    "segy": [
        *(segy(X, order, [(189, "i", 7), (215, "h", -10)], delrt=100) for order in ORDERS),
        patched(segy(X), 3501, "H", 0x0200),
        segy_head(12, 3, texts=-1) + TEXT + su(X, "big", "i2", trwf=1, trid=130),
    ],
    "seg2": [
        *(seg2(X, order, code, DATE, STRINGS) for order in ORDERS for code in (1, 2, 4, 5)),
        seg2([(8, bytes(range(20)))] * 3, code=3),
    ],
}
# Where the words lie that decide how the rest is read.
WEAK = {
    "su": [28, 114, 116, 180, 402],
    "segy": [3216, 3220, 3224, 3268, 3272, 3296, *range(3500, 3532, 2), 3714, 3716, 3768, 3814],
    "seg2": range(300),
}
EXTREMES = [b"\0\0\0\0", b"\xff\xff\xff\xff", b"\x7f\xff\xff\xff", b"\0\1\0\2", b"9e99", b"nan "]


def damaged(kind, rng):
    data = bytearray(rng.choice(SOUND[kind]))
    for _ in range(rng.randint(1, 4)):
        at = rng.choice(WEAK[kind]) if rng.random() < 0.7 else rng.randrange(len(data) + 1)
        new = (rng.choice(EXTREMES) if rng.random() < 0.5 else rng.randbytes(4))[
            : rng.randint(1, 4)
        ]
        how = rng.random()
        if how < 0.8:
            data[at : at + len(new)] = new
        elif how < 0.9:
            del data[rng.randrange(len(data) + 1) :]
        else:
            data[at : at + rng.randrange(9)] = new * rng.randrange(3)
    return bytes(data)


def as_stream(data):
    return sum(rows.nbytes for rows in Reader(io.BytesIO(data)).chunks())


def as_file(data):
    with TraceSource(put("a", data), salvage=True) as source:
        size = sum(rows.nbytes for rows in source.chunks())
        assert size == source.traces * (240 + 4 * source.ns)
        list(summary.lines(summary.summarise(source)))
    text_header("a")
    return size


def as_flow(data):
    found, out = examine(put("a", data), "traces"), io.BytesIO()
    origin = SegyFileHeaders.from_text(found.origin) if found.origin else None
    with TraceSource("a") as source:
        blocks = list(Reader(io.BytesIO(data), layout=source.stored))
    write_segy(out, blocks, 5, Heading(origin))
    again = np.vstack([block.samples for block in Reader(io.BytesIO(out.getvalue()))])
    assert again.tobytes() == np.vstack([block.samples for block in blocks]).tobytes()
    return again.nbytes


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", SOUND)
def test_a_damaged_file_gives_traces_or_a_refusal_in_little_memory(kind):
    outcomes = set()
    for way in (as_stream, as_file, as_flow):
        way(SOUND[kind][0])  # so that nothing is imported while memory is measured
    for seed in range(ROUNDS):
        data = damaged(kind, random.Random(seed))
        tracemalloc.start()
        try:
            for way in (as_stream, as_file, as_flow):
                try:
                    assert way(data) <= 16 * len(data), seed
                    outcomes.add("read")
                except UserError as error:
                    assert str(error).startswith(("a ", "a:", "the input")), seed
                    outcomes.add("refused")
            assert tracemalloc.get_traced_memory()[1] < 8 << 20, seed  # a few fixed buffers
        finally:
            tracemalloc.stop()
    assert outcomes == {"read", "refused"}
