"""Files that change through a memory map while a farm runs, or between its runs."""

import mmap
import os
import tempfile

import numpy as np
import pytest

from tests.farm.made import FOLD, NS, farm, result, survey
from tests.support import tkdsu
from tkdsu.disk import changes
from tkdsu.farm import delivery, inventory

GATHER = FOLD * (240 + 4 * NS)  # bytes
ONE_AT_A_TIME = ("--workers", 1, "--retries", 0)


@pytest.fixture(params=["disk", "memory"], autouse=True)
def folder(request, isolated, monkeypatch):
    if request.param == "memory" and not os.path.isdir("/dev/shm"):
        pytest.skip("there is no tmpfs")
    with tempfile.TemporaryDirectory(dir="/dev/shm" if request.param == "memory" else ".") as home:
        monkeypatch.chdir(home)
        yield request.param
        monkeypatch.undo()


def mapped(name):
    """Its pages have been written to, so that a further write need not move its times."""
    with open(name, "r+b") as file:
        data = mmap.mmap(file.fileno(), 0)
    data[:] = bytes(data)
    return data


def flipping(patch, data, offset, before):
    """Flip a bit before each of these gathers is attempted."""
    attempt = delivery.Delivery.attempt

    def meddle(self, slot, number, *others):
        if number in before:
            data[offset] ^= 1
        return attempt(self, slot, number, *others)

    patch.setattr(delivery.Delivery, "attempt", meddle)


@pytest.mark.parametrize("changed, before", [(2, [2, 3]), (0, [3])], ids=["briefly", "once used"])
def test_a_change_to_the_input_ends_the_run_and_spoils_no_result(changed, before):
    samples = survey(4, "cat")
    with mapped("in.su") as data, pytest.MonkeyPatch.context() as patch:
        original = bytes(data)
        flipping(patch, data, changed * GATHER + 242, before)
        assert "in.su changed during the run" in farm(*ONE_AT_A_TIME, status=1)
        data[:] = original
    assert not os.path.exists("out.su")
    farm()
    assert np.array_equal(result(), samples)


@pytest.mark.parametrize("small", [0, changes.SMALL], ids=["large", "small"])
def test_a_change_to_a_model_ends_the_run_and_spoils_no_result(small, monkeypatch):
    monkeypatch.setattr(changes, "SMALL", small)
    model = survey(1)
    os.rename("in.su", "model.su")
    survey(4, "sugain > /dev/null\ncat model.su")
    with mapped("model.su") as data, pytest.MonkeyPatch.context() as patch:
        flipping(patch, data, 242, [2])
        assert "model.su changed during the run" in farm(*ONE_AT_A_TIME, status=1)
        assert "the file model.su has changed" in farm(status=2)
        data[242] ^= 1
    farm()
    assert np.array_equal(result(), np.repeat(model, 4, axis=0))


def test_an_index_does_not_hide_a_change_between_runs(monkeypatch):
    monkeypatch.setattr(changes, "SMALL", 0)
    survey(2, "cat")
    with mapped("in.su") as data:
        assert tkdsu("data", "index", "in.su").returncode == 0
        farm()
        data[242] ^= 1
        assert "the input has changed" in farm(status=2)


def test_large_files_are_not_read_whole_for_each_gather(monkeypatch):
    monkeypatch.setattr(changes, "SMALL", 0)
    survey(1)
    os.rename("in.su", "model.su")
    survey(8, "sugain > /dev/null\ncat model.su")
    whole, parts, digest, read = [], [], changes.digest, inventory.read_gather
    monkeypatch.setattr(changes, "digest", lambda path: whole.append(path) or digest(path))
    monkeypatch.setattr(inventory, "read_gather", lambda *a: parts.append(a) or read(*a))
    farm()
    assert 1 <= len(whole) <= 5 and len(parts) <= 2 * 8
