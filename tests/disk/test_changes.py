import mmap
import os
import tempfile
from pathlib import Path

import pytest

from tkdsu.disk.changes import SMALL, is_unchanged, is_untouched, snapshot


@pytest.fixture(params=["disk", "memory"])
def path(request):
    if request.param == "memory" and not os.path.isdir("/dev/shm"):
        pytest.skip("there is no tmpfs")
    with tempfile.TemporaryDirectory(dir="/dev/shm" if request.param == "memory" else ".") as home:
        yield f"{home}/data"


@pytest.mark.parametrize("size", [100, 2 * SMALL])
def test_a_write_through_a_memory_map_that_stays_open_is_a_change(path, size):
    Path(path).write_bytes(bytes(size))
    with open(path, "r+b") as file, mmap.mmap(file.fileno(), 0) as data:
        data[-1] += 1
        before = snapshot(path)
        assert is_unchanged(path, before) and is_untouched(before, snapshot(path))
        data[-1] += 1
        assert not is_unchanged(path, before) and not is_untouched(before, snapshot(path))


def test_a_file_written_anew_is_unchanged_if_its_bytes_were_read_but_is_not_untouched(path):
    Path(path).write_bytes(bytes(2 * SMALL))
    before = snapshot(path, read_up_to=2 * SMALL)
    Path(path).write_bytes(bytes(2 * SMALL))
    assert is_unchanged(path, before) and not is_untouched(before, snapshot(path))


@pytest.mark.parametrize("name", ["absent", ".", "/dev/zero", "/proc/uptime"])
def test_what_cannot_be_examined_always_counts_as_changed(name):
    assert snapshot(name) is None and not is_unchanged(name, None)
