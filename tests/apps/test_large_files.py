"""Files of many blocks."""

from pathlib import Path

from tests.engine.helpers import app
from tests.support import tkdsu


def from_file(*words):
    with open("big.su", "rb") as file:
        return tkdsu("app", *words, stdin=file, text=False)


def test_a_large_file_gives_what_a_pipe_does_and_its_damage_is_found():
    data = app("sushw", "key=cdp", "b=1", data=app("sunull", "nt=1000", "ntr=9000"))
    Path("big.su").write_bytes(data)
    assert from_file("sugain").stdout == data
    first = from_file("suwind", "count=1")
    assert (first.returncode, first.stdout, first.stderr) == (0, data[:4240], b"")
    Path("big.su").write_bytes(data[:-100])
    cut = from_file("sugain")
    assert cut.returncode and b"8999 whole traces" in cut.stderr
