from pathlib import Path

from tests.support import tkdsu
from tests.traces.made import noise, put, su
from tkdsu.datasets.split import split
from tkdsu.traces.header import NATIVE


def test_a_flow_reads_a_data_set_and_writes_and_reads_segy():
    split(put("in.su", su(noise(9), "big")), "line.dff", 2, "tracl", "spread", None, "")
    put("flow", b"suwind < line.dff > line.sgy\nsuwind < line.sgy > out.su\n")
    assert tkdsu("run", "flow").returncode == 0
    assert Path("line.sgy").read_bytes()[3600:] == su(noise(9), "big")
    assert Path("out.su").read_bytes() == su(noise(9), NATIVE)


def test_a_cut_file_is_refused_before_the_run():
    put("cut.su", su()[:-100])
    done = tkdsu("run", put("flow", b"suwind < cut.su > out.su\n"))
    assert done.returncode == 2 and "3 whole traces" in done.stderr


def test_an_altered_section_fails_the_run_and_leaves_no_output():
    split(put("in.su", su()), "line.dff", 2, "tracl", "block", None, "")
    put("line.dff.002.su", Path("line.dff.002.su").read_bytes()[:-1] + b"\1")
    done = tkdsu("run", put("flow", b"suwind < line.dff > out.su\n"))
    assert done.returncode == 1 and "section 2" in done.stderr
    assert not Path("out.su").exists()
