import os
import subprocess
from pathlib import Path

import pytest

from tests.engine.helpers import script
from tests.support import require, tkdsu
from tkdsu.traces.probe import probe


@pytest.fixture
def bash(tkdsu_on_path):
    """Export a flow and run the script."""

    def run(text, *variables):
        Path("f.dsu").write_text(text)
        exported = tkdsu("export", "f.dsu", *variables)
        assert exported.returncode == 0, exported.stderr
        Path("f.sh").write_text(exported.stdout)
        command = [require("bash"), "f.sh"]
        return subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, text=True)

    return run


def read(name):
    return Path(name).read_bytes()


def test_every_branch_gets_everything_though_a_sibling_stops_early(bash):
    done = bash(
        "seq:1,-1 200000 | head:2,1 -1 > first | cat@far:3,1 | head:4,3 -2 > two |"
        "tail:5,3 -1 > last | wc:6,1 -l > count\ncat last > later"
    )
    assert (done.returncode, done.stderr) == (0, "")
    found = [read(name).split() for name in ("first", "two", "later", "count")]
    assert found == [[b"1"], [b"1", b"2"], [b"200000"], [b"200000"]]


def test_a_reader_that_stops_early_is_no_failure(bash):
    assert bash("yes | head -1").returncode == 0


@pytest.mark.parametrize(
    "text",
    [
        "false | cat",
        "set +e +o pipefail; seq 9 | false | cat",
        "false:1,-1 | cat:2,1 | cat:3,1",
        "seq:1,-1 99999 | cat:2,1 > a | false:3,1 | cat:4,3",
        "seq:1,-1 99999 | cat:2,1 > no/such | no-such-program:3,1",
        "cat:1,-1 < missing | cat:2,1 | cat:3,1",
        "false && touch after &\nwait",
        "set +e; cd missing",
        "exit 3",
    ],
)
def test_any_failing_stage_fails_the_script_and_ends_it(bash, text):
    assert bash(f"{text}\ntouch after").returncode != 0
    assert not os.path.exists("after")


def test_a_background_job_is_waited_for_and_its_failure_counts(bash):
    assert bash("sleep 0.2 && echo late > f && false &\nexit 0").returncode == 1
    assert read("f") == b"late\n"


def test_words_have_their_values_in_the_flow(bash):
    text = """N=1 V=void # note
        printf '[%s]' n=$N v=$V {a,b} x=~ '$(touch bad)' "$T" > out"""
    assert bash(text, "N=2", "T=a 'b' `c`").returncode == 0
    assert read("out") == b"[n=2][{a,b}][x=~][$(touch bad)][a 'b' `c`]"
    assert "n=$N" in Path("f.sh").read_text() and "# note" in Path("f.sh").read_text()


def test_a_file_can_be_both_input_and_output(bash):
    assert bash("seq 3 > v=1\nsort -r < v=1 > ./v=1\ncat v=1 >> v=1").returncode == 0
    assert read("v=1") == b"3\n2\n1\n" * 2


FLOW = """
susynlv:1,-1 nt=51 nxm=12 nxo=3 |
susort:2,1 cdp offset |
forkmerge:3,2 n=2 by=cdp sugain tpow=1 > gained.su |
suwind:4,2 count=1 > one.su |
suximage:5,1 "-geometry 300x300" |
sushw:6,1 key=fldr a=7 | cat > all.sgy |
forkmerge:8,1 by=cdp susort -offset > each.su
sugain < all.sgy scale=2 > back.su
"""


@pytest.mark.parametrize("installed", [False, True], ids=["built-in", "installed"])
def test_the_script_writes_the_files_that_a_run_writes(bash, request, installed):
    if installed:
        request.getfixturevalue("real_su")
    done = bash(FLOW)
    assert done.returncode == 0, done.stderr
    scripted = {path.name: read(path) for path in Path().glob("*.s[ug]*")}
    assert sorted(scripted) == ["all.sgy", "back.su", "each.su", "gained.su", "one.su"]
    assert len(scripted["back.su"]) == 36 * len(scripted["one.su"]) == 36 * (240 + 4 * 51)
    for name in scripted:
        os.remove(name)
    assert tkdsu("run", "f.dsu").returncode == 0
    assert {name: read(name) for name in scripted} == scripted


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("cat > $OUT", "the file name $OUT is empty"),
        ("sugain < a.su > b.su 2> a.su", "2> a.su would spoil a file of node 1's"),
        ("suspike >> a.sgy", "SEG-Y cannot be appended to"),
        ("forkmerge susort cdp < a.su", "susort needs its whole input"),
    ],
)
def test_a_flow_with_an_error_is_not_exported(text, cause):
    Path("f.dsu").write_text(text)
    done = tkdsu("export", "f.dsu")
    assert (done.returncode, done.stdout) == (2, "")
    assert f"f.dsu:1:1: {cause}" in done.stderr


def test_outputs_appear_only_when_their_sequence_has_succeeded(bash):
    done = bash("seq 2 > a1; seq 3 4 > a2\ncat a* | sort -r > a1\nseq 9 | sh -c 'cat; false' > a2")
    assert done.returncode == 1
    assert (read("a1"), read("a2")) == (b"4\n3\n2\n1\n", b"3\n4\n")
    assert sorted(os.listdir()) == ["a1", "a2", "f.dsu", "f.sh"]


def test_an_output_keeps_its_link_its_mode_and_its_spaces(bash):
    Path("real").touch()
    Path("a b").touch(0o600)
    os.symlink("real", "link")
    assert bash("F='a b'; seq 1 > link; seq 2 > $F; seq 3 > $F'*'").returncode == 0
    assert [read(name) for name in ("real", "a b", "a b*")] == [b"1\n", b"1\n2\n", b"1\n2\n3\n"]
    assert os.stat("a b").st_mode & 0o777 == 0o600


@pytest.mark.parametrize("end", [">> both", ""])
def test_leaves_with_one_destination_do_not_mix(bash, end):
    done = bash(f"seq:1,-1 300000 | cat:2,1 {end} | cat:3,1 {end}")
    assert (read("both") if end else done.stdout).split() == 2 * [
        b"%d" % n if end else str(n) for n in range(1, 300001)
    ]


def test_tee_finishes_its_file_though_its_reader_stops_early(bash):
    assert bash("seq 900000 > n; cat n | tee all | head -1 > first").returncode == 0
    assert read("all").endswith(b"\n900000\n")
    os.remove("all")
    assert tkdsu("run", "f.dsu").returncode == 0
    assert read("all").endswith(b"\n900000\n") and read("first") == b"1\n"


def test_tee_after_an_endless_source_ends_and_a_run_warns_of_its_file(bash):
    assert bash("yes | tee all | head -1").returncode == 0
    assert tkdsu("run", "f.dsu").stderr.count("all may be cut short") == 1


def test_messages_that_were_bound_for_an_unfinished_file_are_shown(bash):
    assert "no/such" in bash("cat no/such &> log").stderr


def test_a_program_is_sought_on_the_path_that_the_flow_sets(bash):
    os.mkdir("bin")
    Path("bin/suplane").write_text("#!/bin/sh\necho mine\n")
    Path("bin/suplane").chmod(0o755)
    assert bash("PATH=$PWD/bin:$PATH\nsuplane").stdout == "mine\n"


def test_variables_behave_as_in_a_run(bash):
    assert bash("seq ${N:=2} | cat\nseq $N\nunset M; seq $M", "M=1").stdout.split() == [*"12121"]
    assert subprocess.run(["bash", "f.sh", "N=3"], capture_output=True).returncode == 2


@pytest.mark.parametrize(
    "text", ["seq ${N:?} > a &\nwait", "seq:1,-1 9 | head:2,1 -${N:?} | cat:3,1"]
)
def test_a_variable_that_is_needed_ends_the_script(bash, monkeypatch, text):
    monkeypatch.setenv("N", "2")
    assert bash(text).returncode == 0
    monkeypatch.delenv("N")
    assert subprocess.run(["bash", "f.sh"], capture_output=True, timeout=20).returncode != 0


def test_traces_that_pass_through_cat_become_segy_and_are_not_appended_in_another_order(bash):
    assert bash("suplane > a.su").returncode == bash("cat < a.su > a.sgy").returncode == 0
    assert probe("a.sgy")[:3] == ("segy", "big", 32)
    Path("big.su").write_bytes(tkdsu("data", "cat", "--order", "big", "a.su", text=False).stdout)
    assert bash("cat < big.su | cat >> big.su").returncode == 0
    assert probe("big.su")[1:3] == ("big", 64)
    Path("f.dsu").write_text("suplane >> big.su")
    assert "other byte order" in tkdsu("export", "f.dsu").stderr


def test_an_input_is_converted_though_the_script_has_yet_to_make_its_working_folder(bash):
    assert bash("suplane > a.su").returncode == 0
    Path("big.su").write_bytes(tkdsu("data", "cat", "--order", "big", "a.su", text=False).stdout)
    Path("f.dsu").write_text("mkdir sub\ncd sub\nsugain < ../big.su > b.su")
    assert "needs tkdsu to read ../big.su" in tkdsu("export", "f.dsu").stderr


def test_sus_own_segywrite_gets_a_warning(monkeypatch):
    Path("su/bin").mkdir(parents=True)
    for name in ("sushw", "segywrite"):
        script(f"su/bin/{name}", "cat")
    Path("f.dsu").write_text("suplane | segywrite tape=a.sgy")
    assert "SU's segywrite" not in tkdsu("export", "f.dsu").stderr
    monkeypatch.setenv("CWPROOT", os.path.abspath("su"))
    assert "SU's segywrite goes by bfile" in tkdsu("export", "f.dsu").stderr


def test_what_the_script_cannot_follow_gets_a_warning():
    Path("f.dsu").write_text("G=${G:-void} RANDOM=3\nsuplane | sugain scale=$G")
    said = tkdsu("export", "f.dsu").stderr
    assert "takes scale=$G as it is now" in said and "bash keeps $RANDOM" in said


@pytest.mark.parametrize("installed", [False, True], ids=["built-in", "installed"])
def test_a_joined_difference_is_that_of_the_two_files(bash, request, installed):
    if installed:
        request.getfixturevalue("real_su")
    done = bash(
        "suplane:1,-1 | sugain:2,1 scale=3 > b.sgy | sudiff:3,1 <(2) <(1) > joined.su\n"
        "suplane | sugain scale=2 > twice.su"
    )
    assert done.returncode == 0, done.stderr
    assert read("joined.su") == read("twice.su") and len(read("b.sgy")) == 3600 + 32 * 496
    scripted = {name: read(name) for name in ("joined.su", "b.sgy")}
    for name in scripted:
        os.remove(name)
    assert tkdsu("run", "f.dsu").returncode == 0
    assert {name: read(name) for name in scripted} == scripted


def test_joins_are_staged_however_large_and_whichever_side_sorts(bash):
    done = bash(
        "F=x; seq:1,-1 200000 | paste:5,1 - <(3) <(1) | tail:6,5 -1 >> both |"
        "sort:2,1 -rn | cat:3,2 > sorted | head:4,2 -1 >> both |"
        "head:7,1 -1 | cat:8,1 <(7) - | sed:9,8 -n 1,2p | printf:10,1 '%.4s' '<(3)' \"$F\",<(7)"
    )
    assert (done.returncode, done.stderr) == (0, "") and done.stdout.startswith("1\n1\n<(3)x,/")
    assert read("both") == b"200000\t1\t200000\n200000\n"
    assert len(read("sorted").split()) == 200000


@pytest.mark.parametrize(
    "text",
    [
        "seq:1,-1 9 | cat:2,1 > a | false:3,1 | cat:4,1 <(3) > b",
        "seq:1,-1 9 | cat:2,1 > a | false:3,1 <(2) > b",
    ],
)
def test_nothing_is_committed_if_either_side_of_a_join_fails(bash, text):
    assert bash(text).returncode == 1
    assert not {"a", "b"} & set(os.listdir()) and not list(Path().glob(".tkdsu-*"))


@pytest.mark.parametrize(("moves", "status", "text"), [(True, 0, b"1\n"), (False, 1, b"old")])
def test_the_status_follows_the_file_when_mv_is_killed(bash, monkeypatch, moves, status, text):
    os.mkdir("bin")
    script("bin/mv", f'{require("mv") if moves else "true"} "$@"; kill -9 $$')
    monkeypatch.setenv("PATH", f"{os.getcwd()}/bin:{os.environ['PATH']}")
    Path("out").write_text("old")
    assert (bash("seq 1 > out").returncode, read("out")) == (status, text)
