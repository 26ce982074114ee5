import errno
import os
import subprocess
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from tests.datasets.test_sections import LINE, collected
from tests.disk.crashes import after_each_step
from tests.engine.helpers import drafts
from tests.support import TKDSU, wait_until
from tests.traces.made import noise, put, su
from tkdsu.datasets.split import split

OTHER = su(noise(8, seed=1), cdp=range(8))


def cut(name, count):
    return split(name, "line.dff", count, "cdp", "block", None, "")


@pytest.fixture(autouse=True)
def earlier_set(isolated):
    put("new.su", OTHER)
    cut(put("old.su", LINE), 3)


@pytest.mark.parametrize("hard_links", [True, False])
def test_a_split_that_dies_at_any_step_leaves_a_whole_set_and_can_be_redone(
    monkeypatch, hard_links
):
    def refuse(*_):
        raise OSError(errno.EPERM, "no links")

    if not hard_links:
        monkeypatch.setattr(os, "link", refuse)
        monkeypatch.delattr(os, "O_TMPFILE", raising=False)
    seen = set()
    for _ in after_each_step(lambda: cut("new.su", 2)):
        seen.add(collected())
        assert cut("old.su", 2) == [] and collected() == LINE
        assert not list(Path().glob(".*.su.tkdsu-*"))
    assert seen == {LINE, OTHER}


def test_splits_to_one_name_take_turns():
    with ThreadPoolExecutor(6) as pool:
        assert not any(pool.map(cut, ["old.su", "new.su"] * 3, [2, 3, 4, 5, 2, 3]))
    assert collected() in (LINE, OTHER) and not drafts()


def test_sigterm_leaves_the_earlier_set_and_no_drafts():
    with open("large", "wb") as file:
        file.write(b"not traces")
        file.truncate(1 << 31)
    with subprocess.Popen([*TKDSU, "data", "split", "large", "line.dff", "--pattern=copy"]) as done:
        wait_until(lambda: list(Path().glob(".*.su.tkdsu-*")))
        done.terminate()
    assert done.returncode == 130 and collected() == LINE and not drafts()
