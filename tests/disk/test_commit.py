import errno
import os
import stat
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from tests.disk.crashes import after_each_step
from tkdsu.disk import commit as commits
from tkdsu.disk import replacing
from tkdsu.disk.commit import Draft, commit
from tkdsu.disk.lock import note_append, settle
from tkdsu.errors import WorkError

OLD = b"what was there. "
FILE = Path("f")


@pytest.fixture(params=["by a copy", "in place"])
def either_way(request, monkeypatch):
    if request.param == "in place":
        monkeypatch.setattr(commits, "MOST_COPIED", 0)


@pytest.fixture(autouse=True)
def earlier_file(isolated):
    FILE.write_bytes(OLD)


def draft(data=b"new", name="f", append=True):
    made = Draft.of(name, append)
    Path(made.hidden).write_bytes(data)
    return made


def half_appended():
    note_append(os.path.realpath(FILE), draft().hidden)
    FILE.write_bytes(OLD + b"ne")


def test_a_commit_that_dies_at_any_step_is_whole_or_undone_and_resumes_once(either_way):
    Path("g").write_bytes(OLD)
    drafts, seen = [draft(), draft(name="g", append=False)], set()
    for _ in after_each_step(lambda: commit(drafts)):
        settle("f")
        seen.add(FILE.read_bytes())
        commit(drafts, resume=True)
        assert (FILE.read_bytes(), Path("g").read_bytes()) == (OLD + b"new", b"new")
        assert sorted(os.listdir()) == ["f", "g"]
    assert seen == {OLD, OLD + b"new"}


def test_appends_at_once_take_turns(either_way):
    pieces = [b"%02d," % number for number in range(16)]
    with ThreadPoolExecutor(8) as pool:
        list(pool.map(lambda piece: commit([draft(piece)]), pieces))
    assert sorted(FILE.read_bytes()[len(OLD) :].split(b",")[:-1]) == [p[:2] for p in pieces]


def test_a_full_disk_for_one_file_changes_no_other(either_way, monkeypatch):
    def copy_into(file, path, copy=commits.copy_into):
        copy(file, path)
        if Path(path).read_bytes() == b"too much":
            raise OSError(errno.ENOSPC, "No space")

    monkeypatch.setattr(commits, "copy_into", copy_into)
    Path("g").write_bytes(OLD)
    with pytest.raises(OSError, match="No space: '.*/g'"):
        commit([draft(name="h", append=False), draft(), draft(b"too much", "g")])
    assert FILE.read_bytes() == Path("g").read_bytes() == OLD and not os.path.exists("h")


@pytest.mark.parametrize("append", [True, False])
def test_the_note_of_a_dead_writer_does_not_undo_the_next_ones_work(append):
    half_appended()
    commit([draft(b"new" if append else OLD + b"new", append=append)])
    assert FILE.read_bytes() == OLD + b"new"


def test_an_undo_does_not_cut_off_what_another_program_wrote():
    half_appended()
    FILE.write_bytes(OLD + b"ne and more")
    with pytest.raises(WorkError, match="another program wrote"):
        settle("f")
    assert FILE.read_bytes() == OLD + b"ne and more"


def test_an_append_reaches_every_hard_link():
    os.link("f", "g")
    commit([draft()])
    assert Path("g").read_bytes() == OLD + b"new"


@pytest.mark.parametrize("durable", [False, True])
def test_a_replacement_is_synced_first_though_its_folder_cannot_be(monkeypatch, durable):
    synced = []

    def fsync(fd):
        if stat.S_ISDIR(os.fstat(fd).st_mode):
            raise OSError(errno.EIO, "refused")
        synced.append((os.fstat(fd).st_size, FILE.read_bytes()))

    monkeypatch.setattr(os, "fsync", fsync)
    with replacing("f", durable) as file:
        file.write(b"new")
    assert set(synced) == {(3, OLD)} and FILE.read_bytes() == b"new"


@pytest.mark.parametrize("nameless", [True, False])
def test_a_writer_that_fails_leaves_nothing(monkeypatch, nameless):
    if not nameless:
        monkeypatch.delattr(os, "O_TMPFILE", raising=False)
    with pytest.raises(KeyboardInterrupt), replacing("f") as file:
        file.write(b"new")
        raise KeyboardInterrupt
    assert os.listdir() == ["f"] and FILE.read_bytes() == OLD
