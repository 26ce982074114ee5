"""The built-in programs give the answers that SU 44R24 gave, with no SU at hand.

recorded_answers.json has a few numbers for each answer: a checksum of the headers or the printed
words, and the samples' products with some fixed random vectors. Those products differ between two
answers by about the samples' relative L2 error.
"""

import json
import shlex
import subprocess
import zlib
from pathlib import Path

import numpy as np
import pytest

from tests.apps.filters import decode, encode, run
from tests.support import tkdsu

RECORDED = json.loads(Path(__file__).with_name("recorded_answers.json").read_text())
TOLERANCE = {"susynlv": 0.01, "sumigps": 0.02, "sugazmig": 0.02, "sunmo": 4e-3, "suvelan": 4e-3}
PRINTERS = ("sugethw", "surange")


def line(order):
    """Six cdp gathers of eight traces of noise. RandomState's numbers never change."""
    cdp, channel = np.divmod(np.arange(48), 8)
    offset = 100 + 90 * channel
    sx = 50 * cdp - offset // 2
    samples = np.random.RandomState(1).standard_normal((48, 151))
    return encode(samples, order, trid=1, cdp=cdp + 1, offset=offset, sx=sx, gx=sx + offset)


def summary(command, output, order):
    if command.startswith(PRINTERS):
        return {"crc32": zlib.crc32(b" ".join(output.split())), "products": []}
    headers, samples = decode(output, order)
    words = b"".join(headers[key].astype("<f8").tobytes() for key in headers.dtype.names)
    vectors = np.random.RandomState(2).standard_normal((8, samples.size))
    return {"crc32": zlib.crc32(words), "products": (vectors @ samples.ravel()).tolist()}


def assert_recorded(command, found):
    wanted = RECORDED[command]
    assert found["crc32"] == wanted["crc32"], found
    error = np.linalg.norm(np.subtract(found["products"], wanted["products"]))
    tolerance = TOLERANCE.get(command.split()[0], 1e-4)
    assert error <= tolerance * np.linalg.norm(wanted["products"]), found


@pytest.mark.parametrize("command", RECORDED)
def test_a_built_in_program_gives_the_recorded_answer(command, monkeypatch):
    monkeypatch.setenv("TKDSU_BYTE_ORDER", "little")
    assert_recorded(command, summary(command, run(command, line("little")), "little"))


def test_the_recorded_answers_are_the_installed_sus(real_su):
    Path("one.su").write_bytes(subprocess.check_output([f"{real_su}/bin/suspike", "nt=64"]))
    order = json.loads(tkdsu("data", "info", "one.su", "--json").stdout)["byte_order"]
    Path("line.su").write_bytes(line(order))
    for command in RECORDED:
        name, *words = shlex.split(command)
        with open("line.su", "rb") as stdin:
            output = subprocess.check_output([f"{real_su}/bin/{name}", *words], stdin=stdin)
        assert_recorded(command, summary(command, output, order))
