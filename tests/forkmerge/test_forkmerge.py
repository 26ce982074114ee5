import io
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import psutil
import pytest

from tests.engine.helpers import app, run, script
from tests.support import TKDSU, tkdsu, wait_until
from tkdsu.traces.block import Block, new_headers
from tkdsu.traces.stream import Reader, write_block
from tkdsu.tuning import cores


def survey(order="little", gathers=90, ns=700):
    """Several blocks' worth of gathers, of uneven size."""
    rng, out = np.random.default_rng(3), io.BytesIO()
    for cdp in range(gathers):
        headers = new_headers(int(rng.integers(1, 70)))
        headers["cdp"], headers["dt"], headers["trid"] = cdp + 1, 4000, 1
        headers["offset"] = 50 * np.arange(len(headers))
        write_block(out, Block(headers, rng.standard_normal((len(headers), ns), "f4")), order)
    return out.getvalue()


def samples(data):
    return np.concatenate([block.samples for block in Reader(io.BytesIO(data))])


@pytest.mark.parametrize(
    "words",
    [
        "sufilter f=5,10,40,50",
        "sugain agc=1",
        "suwind key=cdp min=80",  # most blocks give nothing
        "suwind tmax=0.5",
        "sugethw key=cdp",
        "cat",
    ],
)
@pytest.mark.parametrize("order", ["little", "big"])
def test_copies_give_the_bytes_of_a_single_one(words, order):
    data = survey(order)
    single = data if words == "cat" else app(*words.split(), data=data)
    assert app("forkmerge", "n=3", *words.split(), data=data) == single


@pytest.mark.parametrize("words", ["sustack", "suvelan nv=3"])
def test_gathers_stay_whole(words):
    data = survey()
    forked = app("forkmerge", "n=2", "by=cdp", *words.split(), data=data)
    assert np.array_equal(samples(forked), samples(app(*words.split(), data=data)))


def test_a_whole_input_program_gets_one_gather_at_a_time():
    data = survey(gathers=6, ns=20)
    forked = app("forkmerge", "by=cdp", "susort", "-offset", data=data)
    assert np.array_equal(samples(forked), samples(app("susort", "cdp", "-offset", data=data)))


def test_images_are_summed():
    sections = [app("suspike", f"offset={offset}", f"it1={offset}") for offset in (10, 20, 30)]
    migrate = "sugazmig", "tmig=0", "vmig=1", "dx=0.01"
    total = app("forkmerge", "by=offset", "merge=sum", *migrate, data=b"".join(sections))
    wanted = sum(samples(app(*migrate, data=each)).astype(float) for each in sections)
    assert np.array_equal(samples(total), wanted.astype("f4"))


@pytest.mark.parametrize(
    "words, reason",
    [
        ("sugazmig tmig=0 vmig=1", "needs its whole input"),
        ("susort cdp", "needs its whole input"),
        ("by=cdp sushw key=tracl a=1 b=1", "counts its traces"),
        ("suwind count=5", "counts its traces"),
        ("sustack", "give by=cdp"),
        ("by=cdp sustack key=fldr", "give by=fldr"),
        ("merge=sum sugain", "by="),
        ("n=0 sugain", "from 1 to"),
        ("scale=2 sugain", "put scale= after sugain"),
        ("by=cdp segywrite tape=o.sgy", "writes o.sgy for itself"),
        ("tee copy.su", "writes copy.su for itself"),
        ("suspike", "not a filter"),
        ("n=2", "needs a program"),
        ("sugian", "did you mean sugain"),
    ],
)
def test_what_would_change_the_result_is_refused(words, reason):
    Path("in.su").write_bytes(survey(gathers=2, ns=10))
    assert reason in run(f"forkmerge {words} < in.su > out.su", status=2)["stderr"]
    done = tkdsu("app", "forkmerge", *words.split())
    assert done.returncode == 2 and reason in done.stderr


def test_an_unknown_program_gets_a_warning():
    assert "does not know whether cat" in run("suspike | forkmerge cat > out.su")["stderr"]


def test_blocks_that_start_at_different_times_are_not_windowed_apart():
    late = app("sushw", "key=delrt", "a=100", data=survey())
    done = tkdsu("app", "forkmerge", "suwind", "tmin=.2", input=survey() + late, text=False)
    assert done.returncode == 1 and b"delrt=100" in done.stderr


def test_a_failing_copy_fails_the_node_and_names_its_traces():
    Path("in.su").write_bytes(survey(gathers=3, ns=10))
    script("bad", "echo no good >&2; exit 4")
    said = run("forkmerge ./bad < in.su > out.su", status=1)["message"]
    assert "no good" in said and f"traces 1 to {len(samples(Path('in.su').read_bytes()))}" in said
    assert not Path("out.su").exists()


def test_damaged_input_fails():
    done = tkdsu("app", "forkmerge", "cat", input=survey()[:-7], text=False)
    assert done.returncode and b"whole traces" in done.stderr


def from_file(data, *words, skip=0):
    Path("in.su").write_bytes(data)
    with open("in.su", "rb", buffering=0) as source:
        source.seek(skip)
        command = [*TKDSU, "app", "forkmerge", *words]
        return subprocess.run(command, stdin=source, capture_output=True)


@pytest.mark.parametrize("order", ["little", "big"])
def test_a_file_is_cut_from_where_it_stands_and_whatever_its_intervals(order):
    data = survey(order)
    data += app("sushw", "key=dt", "a=2000", data=data[: 50 * 3040]) + data
    done = from_file(b"junk" + data, "n=2", "sushw", "key=ep", "a=3", skip=4)
    assert done.stdout == app("sushw", "key=ep", "a=3", data=data), done.stderr


@pytest.mark.parametrize("tail", [bytes(7), survey(gathers=9, ns=699)], ids=["short", "other ns"])
def test_damage_in_a_file_is_named_as_in_a_pipe(tail):
    piped = tkdsu("app", "forkmerge", "sugain", input=survey() + tail, text=False)
    done = from_file(survey() + tail, "sugain")
    assert done.returncode == piped.returncode != 0 and done.stderr == piped.stderr


@pytest.fixture
def su_filter(monkeypatch):
    """Takes the script that is to be the supef of an installed SU."""
    os.makedirs("su/bin")
    script("su/bin/suplane", "cat in.su")
    monkeypatch.setenv("CWPROOT", os.path.abspath("su"))
    monkeypatch.setenv("TKDSU_BYTE_ORDER", "little")
    return lambda text: script("su/bin/supef", text)


def test_copies_of_an_su_filter_start_without_numpy(su_filter):
    su_filter("cat")
    Path("in.su").write_bytes(data := survey())
    code = (
        "import sys; from tkdsu.forkmerge.program import main; "
        "sys.exit(main(['supef']) or 'numpy' in sys.modules)"
    )
    with open("in.su") as source:
        assert subprocess.check_output([sys.executable, "-c", code], stdin=source) == data


def forkmerge_after(setup, *words):
    """What forkmerge makes of in.su, in a Python that has first run `setup`."""
    code = (
        f"import mmap, os, sys\n{setup}\n"
        "from tkdsu.forkmerge.program import main; sys.exit(main(sys.argv[1:]))"
    )
    with open("in.su") as source:
        return subprocess.run(
            [sys.executable, "-c", code, *words], stdin=source, capture_output=True
        )


@pytest.mark.parametrize("refused", ["os.splice", "mmap.mmap"])
def test_a_file_system_that_lends_no_pages_gives_the_same_bytes(su_filter, refused):
    Path("in.su").write_bytes(data := survey())
    su_filter("cat")
    refuse = f"def refuse(*words, **named): raise OSError(22, 'no')\n{refused} = refuse"
    assert forkmerge_after(refuse, "supef").stdout == data


def test_a_linux_python_without_files_in_memory_will_do():
    Path("in.su").write_bytes(data := survey())
    assert forkmerge_after("vars(os).pop('memfd_create', None)", "cat").stdout == data


def test_a_program_that_fails_before_reading_its_block_is_the_one_blamed(su_filter):
    Path("in.su").write_bytes(survey())
    su_filter("exit 3")
    done = forkmerge_after("", "n=1", "supef")
    assert done.returncode == 1 and b"supef failed on traces 1 to" in done.stderr


@pytest.mark.parametrize("words, share", [([], 1), (["n=3"], 4), (["n=1"], 12), (["n=13"], 1)])
def test_the_copies_share_the_cores(words, share):
    Path("in.su").write_bytes(survey(gathers=1, ns=10))
    script("note", "echo $TKDSU_CORES")
    twelve = "import tkdsu.tuning; tkdsu.tuning.cores = lambda: 12"
    assert forkmerge_after(twelve, *words, "./note").stdout == b"%d\n" % share


def test_the_copies_on_each_host_share_that_hosts_cores():
    Path("hosts").write_text("a ip=localhost\nb ip=localhost\n")
    Path("in.su").write_bytes(survey() * 3)
    script("note", "echo share $TKDSU_CORES >&2; sleep 0.3; cat")
    run("forkmerge n=4 ./note < in.su > out.su", "--mode", "distributed", "--hosts", "hosts")
    said = [line.split() for line in tkdsu("log", "--grep", "share").stdout.splitlines()]
    share = str(max(1, cores() // 2))
    assert {(words[1], words[-1]) for words in said} == {("a", share), ("b", share)}


def test_one_slow_block_holds_back_the_reading():
    script(
        "slow",
        "echo >> calls; mkdir first 2>/dev/null && while [ ! -e go ]; do sleep .05; done; cat",
    )
    Path("in.su").write_bytes(data := survey() * 8)
    with open("in.su") as source, open("out.su", "w") as out:
        process = psutil.Popen(
            [*TKDSU, "app", "forkmerge", "n=2", "./slow"], stdin=source, stdout=out
        )
        wait_until(lambda: Path("calls").exists() and len(Path("calls").read_text()) >= 5)
        with pytest.raises(psutil.TimeoutExpired):
            process.wait(0.5)
        assert len(Path("calls").read_text()) <= 6
        Path("go").touch()
        assert process.wait() == 0
    assert Path("out.su").read_bytes() == data


def test_in_a_distributed_run_the_copies_spread_over_the_hosts():
    Path("hosts").write_text("a ip=localhost\nb ip=localhost\n")
    Path("in.su").write_bytes(data := survey() * 3)
    script("noisy", "echo a block >&2; sleep 0.3; cat")
    run("forkmerge n=2 ./noisy < in.su > out.su", "--mode", "distributed", "--hosts", "hosts")
    assert Path("out.su").read_bytes() == data
    assert {line.split()[1] for line in tkdsu("log", "--grep", "a block").stdout.splitlines()} == {
        "a",
        "b",
    }
    run("forkmerge n=2 sugain < in.su | suwind count=1 > out.su", "--mode", "distributed")
    assert len(samples(Path("out.su").read_bytes())) == 1


@pytest.mark.parametrize(
    "words", ["supef", "sufilter f=5,10,40,50", "sunmo vnmo=1800", "suwind key=cdp min=80"]
)
def test_copies_of_the_real_su_give_the_bytes_of_a_single_one(real_su, words):
    Path("in.su").write_bytes(survey())
    run(f"{words} < in.su > one.su\nforkmerge {words} < in.su > two.su", "--mode", "distributed")
    assert Path("one.su").read_bytes() == Path("two.su").read_bytes()
    filtered = subprocess.check_output(
        [*TKDSU, "app", "forkmerge", *words.split()], input=survey("big")
    )
    assert np.array_equal(samples(filtered), samples(Path("one.su").read_bytes()))


def test_a_copy_ends_quietly_when_its_requests_stop_midway():
    from tkdsu.forkmerge.copy import REQUEST

    code = "import sys; from tkdsu.forkmerge.program import be_copy; sys.exit(be_copy(['cat']))"
    request = REQUEST.pack(1000, False) + bytes(10)
    done = subprocess.run([TKDSU[0], "-c", code], input=request, capture_output=True)
    assert (done.returncode, done.stdout, done.stderr) == (0, b"", b"")
