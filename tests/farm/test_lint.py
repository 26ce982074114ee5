import os
from pathlib import Path

import numpy as np
import pytest

from tests.farm.made import NS, farm, result, survey
from tests.traces import made


@pytest.mark.parametrize(
    "flow, words, cause",
    [
        ("cat in.su | sugain", (), "for one, write < in.su"),
        ("segyread tape=in.su | sugain", (), "reads all of in.su for every gather"),
        ("sugain > $PWD/t.su\nsugain < $PWD/t.su", ("--workers", 2), "would mix their data"),
        ('tee $PWD/t$$.su > a\nsh -c "cat $PWD/t$$.su"', ("--workers", 2), "would mix their data"),
        ("sugain", ("--output", "flow.dsu"), "is the flow"),
        ("cat - $PWD/out.su", (), "is an input of the flow"),
    ],
)
def test_a_flow_that_would_lose_or_repeat_data_is_refused(flow, words, cause):
    survey(2, flow)
    Path("out.su").write_text("old")
    assert cause in farm(*words, status=2)
    assert Path("out.su").read_text() == "old" and Path("flow.dsu").read_text() == flow + "\n"


@pytest.mark.parametrize(
    "flow, workers",
    [
        ("cat in.su | suwind key=fldr min=$GATHER max=$GATHER", 2),
        ("sugain > $PWD/t$GATHER.su\nsugain < $PWD/t$GATHER.su", 2),
        ("sugain > $PWD/t.su\nsugain < $PWD/t.su", 1),
        ("echo a > $PWD/run\nsugain par=$PWD/run.par", 2),
        ("tee -a $PWD/log > a.su\ntee -a $PWD/log < a.su", 2),
        ('sh -c "cat; cd $PWD; echo more >> log"', 2),
    ],
)
def test_their_sound_twins_run(flow, workers):
    samples = survey(3, flow)
    for name in ("run.par", "log"):
        Path(name).touch()
    farm("--workers", workers)
    assert np.array_equal(result(), samples)


@pytest.mark.parametrize(
    "flow",
    ["sh -c 'cat > big; cat big'", "tee big", "sh -c 'cat big > /dev/null; cat' > big\ncat < big"],
)
def test_a_large_file_that_the_flow_writes_over_stays_the_users(flow):
    samples = survey(4, flow)
    Path("big").write_bytes(mine := bytes(2 << 20))
    farm("--workers", 4)
    assert np.array_equal(result(), samples) and Path("big").read_bytes() == mine


@pytest.mark.parametrize(
    "first",
    ["sugain < one.su > a.su", "suspike > a.su", "echo go", "mkdir a", "cp /dev/stdin one.su"],
)
def test_every_root_that_reads_the_trial_gather_gets_the_real_one(first):
    samples = survey(3, f"{first}\nsugain scale=2 < one.su > o.su")
    made.put("one.su", made.su(made.noise(3, NS)))
    farm()
    assert np.array_equal(result(), 2 * samples)


def test_a_later_root_that_chooses_its_own_gather_keeps_its_file():
    samples = survey(3, "suspike > w.su\nsuwind key=fldr min=$GATHER max=$GATHER < other.su")
    made.put("other.su", made.su(9 * samples.reshape(-1, NS), fldr=np.repeat([1, 2, 3], 3)))
    farm()
    assert np.array_equal(result(), 9 * samples)


def test_a_flow_that_ignores_its_gathers_gets_a_warning():
    survey(3, "./node.sh", "cat $HERE/one.su")
    made.put("one.su", made.su(made.noise(3, NS)))
    assert "3 gathers gave the very same traces" in farm()
    survey(3, "cat")
    assert "warning" not in farm("--restart")


def test_a_result_is_stale_once_a_wildcard_or_a_script_has_other_files():
    survey(2, "sh -c 'test -s p.txt && cat' x*.su")
    for name in ("p.txt", "x1.su"):
        Path(name).write_text("1")
    farm()
    assert "complete already" in farm()
    Path("x2.su").touch()
    assert "wildcard" in farm(status=2)
    os.remove("x2.su")
    Path("p.txt").write_text("2")
    assert "the file p.txt has changed" in farm(status=2)


def test_a_wildcard_does_not_match_the_farms_own_files():
    survey(2, "./node.sh out*", 'echo "$@" >> $HERE/words; cat')
    Path("outline").touch()
    farm("--retries", 0)
    assert Path("words").read_text() == "outline\n" * 2


def test_a_large_file_that_is_only_read_is_linked_and_not_copied():
    samples = survey(2, "cat big > /dev/null\n./node.sh", "[ -L big ] && cat")
    Path("big").write_bytes(bytes(2 << 20))
    farm("--retries", 0)
    assert np.array_equal(result(), samples)


def test_only_the_users_own_variables_are_said_to_be_unused():
    survey(1, "sh -c 'test $GATHER = 1 && cat'")
    said = farm("GATHERS=2")
    assert said.count("never uses") == 1 and "never uses $GATHERS," in said


def test_a_failure_keeps_all_that_the_program_said_and_names_only_the_log_that_stays():
    survey(1, "./node.sh", "echo Its log is full >&2; echo so it ends >&2; exit 3")
    said = farm("--retries", 0, status=1)
    assert "  | Its log is full\n  | so it ends\nIts log is " in said
    assert said.count("\nIts log is ") == 1 and "out.su.farm/logs/" in said
