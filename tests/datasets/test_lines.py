import json
import os
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

from tests.support import tkdsu
from tests.traces.made import column, put, samples_of, seg2, segy, su
from tkdsu.datasets.line import ManyFiles, open_line
from tkdsu.datasets.source import TraceSource
from tkdsu.errors import UserError
from tkdsu.plot.readers import TraceFile

ONES = np.ones((2, 8), np.float32)


@pytest.fixture
def shots():
    """Each record's samples are the number in its name."""
    os.mkdir("my [shots]")
    put("my [shots]/notes.txt", b"windy\n")
    put("my [shots]/._1.dat", b"\0\5\x16\7")
    for number in (10, 2, 1):
        put(f"my [shots]/{number}.dat", seg2(ONES * number))
    return "my [shots]"


def assert_is_the_line(data):
    assert samples_of(data, 8)[:, 0].tolist() == [1, 1, 2, 2, 10, 10]
    assert column(data, 8, "fldr") == [1, 1, 2, 2, 3, 3]
    assert column(data, 8, "tracl") == [1, 2, 3, 4, 5, 6]


def traces_of(name):
    with TraceSource(name) as source:
        return b"".join(source.chunks())


def test_a_folder_a_wildcard_and_a_shells_list_come_in_natural_order(shots):
    as_a_shell_lists = [f"{shots}/{number}.dat" for number in (1, 10, 2)]
    for name in (shots, f"{shots}/*.dat", ManyFiles.of(as_a_shell_lists)):
        assert_is_the_line(traces_of(name))
        assert open_line(name).warnings == ()
    assert_is_the_line(tkdsu("data", "cat", *as_a_shell_lists, text=False).stdout)
    report = json.loads(tkdsu("data", "info", "--json", *as_a_shell_lists).stdout)
    assert report["files"][2] == {"path": f"{shots}/10.dat", "traces": 2, "fldr": [3]}


def test_a_folder_is_the_root_of_a_flow_and_of_its_script(shots, tkdsu_on_path):
    Path("a.dsu").write_text(f"suwind < '{shots}' > out.su\n")
    assert tkdsu("run", "a.dsu").returncode == 0
    assert_is_the_line(Path("out.su").read_bytes())
    os.remove("out.su")
    subprocess.run(["bash", "-c", tkdsu("export", "a.dsu").stdout], check=True)
    assert_is_the_line(Path("out.su").read_bytes())


def test_a_new_record_is_not_hidden_by_reuse(shots):
    Path("a.dsu").write_text(f"suwind < '{shots}' | sugain > out.su\n")
    tkdsu("run", "--reuse", "a.dsu")
    shutil.copy(f"{shots}/1.dat", f"{shots}/11.dat")
    tkdsu("run", "--reuse", "a.dsu")
    assert column(Path("out.su").read_bytes(), 8, "fldr")[-1] == 4


@pytest.mark.parametrize("make", [su, segy])
@pytest.mark.parametrize(
    ("own", "expected", "is_warned_of"),
    [
        ([[7, 7], [5, 6]], [7, 7, 5, 6], False),
        ([[0, 0], [0, 0]], [1, 1, 2, 2], False),
        ([[7, 8], [7, 7]], [1, 2, 3, 3], True),
        ([[7, 7], [0, 0]], [1, 1, 2, 2], True),
    ],
)
def test_records_keep_their_numbers_if_those_are_distinct(make, own, expected, is_warned_of):
    os.mkdir("line")
    for name, numbers in zip("ab", own, strict=True):
        put(f"line/{name}.seg", make(ONES, fldr=numbers))
    assert TraceFile("line").columns(["fldr"])[0].tolist() == expected
    assert any("numbered anew" in text for text in open_line("line").warnings) == is_warned_of


def test_cat_leaves_the_headers_of_su_files_alone_unless_they_are_a_line():
    names = [put(f"{number}.su", su(ONES * number)) for number in (1, 10, 2)]
    joined = b"".join(Path(name).read_bytes() for name in names)
    assert tkdsu("data", "cat", *names, text=False).stdout == joined
    assert_is_the_line(tkdsu("data", "cat", "--line", *names, text=False).stdout)


@pytest.mark.parametrize(
    ("name", "data", "message"),
    [
        ("3.dat", seg2(ONES)[:-3], "3.dat is cut short"),
        ("3.dat", b"", "3.dat is empty"),
        ("3.DAT", bytes(range(256)) * 9, "3.DAT is "),
        ("0.dat", seg2(ONES[:, :4]), "0.dat has ns=4 dt=1000, but .*1.dat and 2 more have ns=8"),
        ("3.dat", seg2(ONES, strings=["SAMPLE_INTERVAL 0.002"]), "3.dat has ns=8 dt=2000, but"),
        ("line.su", su(ONES, dt=1000), r"another format: .*line.su.*/\*.dat"),
    ],
    ids=range(6),
)
def test_a_file_that_does_not_belong_is_named(shots, name, data, message):
    put(f"{shots}/{name}", data)
    with pytest.raises(UserError, match=message):
        open_line(shots)


def test_other_files_are_left_out_with_a_warning_and_no_records_is_an_error(shots):
    put(f"{shots}/photo.jpg", b"\xff\xd8\xff\xe0\0\x10JFIF\0")
    assert open_line(shots).warnings == (f"left out, since they hold no traces: {shots}/photo.jpg",)
    with pytest.raises(UserError, match="has no files of traces"):
        open_line(".")


def test_view_shows_many_records_as_it_shows_their_folder(shots):
    names = [f"{shots}/{number}.dat" for number in (1, 10, 2)]
    assert tkdsu("view", *names, "--gather", "3", "--png", "a.png").returncode == 0
    apart = tkdsu("view", *names, "--no-line", "--by", "fldr", "--gather", "3", "--png", "a.png")
    assert "no trace has fldr=3" in apart.stderr


def test_a_seg2_record_whose_shot_number_is_not_its_fldr_is_named_in_a_flow():
    os.mkdir("line")
    for shot in (1, 3):
        strings = ["SAMPLE_INTERVAL 0.001", f"SHOT_SEQUENCE_NUMBER {shot}"]
        put(f"line/{shot}.dat", seg2(ONES, strings=strings))
    Path("a.dsu").write_text("suwind < line > out.su\n")
    assert "3.dat is shot 3 by its own header, but has fldr=2" in tkdsu("run", "a.dsu").stderr


def test_offsets_that_end_in_a_half_stay_evenly_spaced():
    strings = ["SAMPLE_INTERVAL 0.001", "SOURCE_LOCATION 0.5", "RECEIVER_LOCATION {}"]
    assert column(traces_of(put("1.dat", seg2(ONES, strings=strings))), 8, "offset") == [1, 2]
