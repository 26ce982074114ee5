"""Files that travel to and from a host that does not share the user's folder."""

import os
from pathlib import Path

import numpy as np
import pytest

import tkdsu
from tests.engine.helpers import app, column, drafts, flow, run, script
from tkdsu.disk import digest
from tkdsu.disk.changes import times
from tkdsu.hosts import file_cache

HOSTS = "--hosts", "hosts"
PEAKS = "sumax mode=abs output=ascii outpar=peaks.txt"


@pytest.fixture
def spikes(far_home):
    Path("in.su").write_bytes(data := app("suspike"))
    return data


def test_hosts_mean_a_distributed_run_unless_the_mode_says_otherwise(far_home, monkeypatch):
    assert column(run("echo a | cat > a", *HOSTS), "host") == ["localhost", "far"]
    assert set(column(run("echo a | cat > a", *HOSTS, "--mode", "local"), "host")) == {"localhost"}
    assert "missing" in run("echo a", "--hosts", "./missing", status=2)["stderr"]
    script("refuse", "exit 255")
    monkeypatch.setenv("TKDSU_RSH", "./refuse")
    said = run("echo a", "--hosts", "hosts.txt", status=2)["stderr"]
    assert "host hosts.txt: unreachable" in said and "no host file called hosts.txt" in said


def test_in_python_names_mean_a_distributed_run_and_a_host_file_alone_does_not(far_home):
    def hosts_used(hosts):
        result = tkdsu.run(tkdsu.load(flow("echo a | cat > a")), hosts=hosts)
        return {node.host for node in result.nodes}

    assert "127.0.0.1" in hosts_used("127.0.0.1")
    assert hosts_used("hosts") == hosts_used(Path("missing")) == {"localhost"}


def test_an_input_is_sent_again_only_when_it_or_its_copy_has_changed(far_home, spikes):
    def gained():
        result = run("sugain < in.su par='my gain' > out.su", *HOSTS, "--reuse")
        assert column(result, "host") == ["far"]
        return Path("out.su").read_bytes()

    (far_home / "my gain").write_text("scale=9")  # another file, of the same name
    for scale in (2, 3):
        Path("my gain").write_text(f"scale={scale}")
        assert gained() == app("sugain", f"scale={scale}", data=spikes)
    cached = far_home / ".cache/tkdsu/host/files" / digest("my gain")
    cached.write_text("scale=4")
    run("sugain < in.su par='my gain' > out.su", *HOSTS)
    assert Path("out.su").read_bytes() == app("sugain", "scale=3", data=spikes)
    assert cached.read_text() == "scale=3"


def test_a_cached_input_is_not_sent(far_home):
    Path("a=b").write_text("salt!")
    script("spy", f'tee {Path.cwd()}/sent | {os.environ["TKDSU_RSH"]} "$@"')
    env = os.environ | {"TKDSU_RSH": "./spy", "TKDSU_BACKEND": "ssh"}
    for is_sent in (True, False):
        run("cat@far a=b a=b | cat > out", *HOSTS, env=env)
        assert Path("out").read_text() == "salt!salt!"
        assert (b"salt!" in Path("sent").read_bytes().replace(b"salt!salt!", b"")) == is_sent


def test_a_file_that_a_par_file_names_travels_too(far_home):
    np.full(900, 1500, "f4").tofile("v.bin")
    Path("shot.par").write_text("vfile=v.bin nz=30 nx=30 dx=10 fpeak=15 kernel=numpy")
    Path("in.su").write_bytes(shot := app("susynlv", "nt=30", "dt=.004", "nxs=1", "dxo=.01"))
    assert column(run("sufdshot < in.su par=shot.par > out.su", *HOSTS), "host") == ["far"]
    assert Path("out.su").read_bytes() == app("sufdshot", "par=shot.par", data=shot)


def test_side_files_are_committed_with_the_rest_or_not_at_all(far_home, spikes):
    Path("peaks.txt").write_text("old")
    Path("all.su").write_bytes(spikes)
    text = f"tee:1,-1 -a all.su < in.su | {PEAKS.replace('sumax', 'sumax:2,1')} > /dev/null | "
    run(text + "sh:3,1 -c 'cat >/dev/null; exit 1'", *HOSTS, status=1)
    assert (Path("peaks.txt").read_text(), Path("all.su").read_bytes()) == ("old", spikes)
    assert column(run(text + "cat:3,1 > out.su", *HOSTS), "host") == ["far"] * 3
    theirs = Path("peaks.txt").read_text()
    app(*PEAKS.split(), data=spikes)
    assert theirs == Path("peaks.txt").read_text() and Path("all.su").read_bytes() == spikes * 2
    assert os.listdir(far_home) == [".cache"] and not drafts()


def test_a_side_file_that_another_node_reads_stays_at_home(far_home, spikes):
    Path("copy.su").write_text("old")
    text = "tee:1,-1 copy.su < in.su | cat:2,1 copy.su <(1) > out.su"
    assert set(column(run(text, *HOSTS), "host")) == {"localhost"}
    assert Path("out.su").read_bytes() == spikes * 2


def test_a_guessed_side_file_may_go_unwritten_but_nothing_else_is_lost(far_home):
    Path("hosts").write_text(f"far ip=127.0.0.1 wd={far_home} ep=.\n")
    script(far_home / "special", 'test -z "$2" || echo a > "${1#out=}.1"')
    run("special out=result | cat", *HOSTS)
    assert not Path("result").exists()
    assert "several files" in run("special out=result n=1 | cat", *HOSTS, status=1)["stderr"]


def test_a_file_that_may_be_read_or_changed_comes_back_only_if_it_was_changed(far_home):
    Path("hosts").write_text(f"far ip=127.0.0.1 wd={far_home} ep=.\n")
    script(far_home / "special", 'cat "${1#*=}"; test -z "$2" || echo b >> "${1#*=}"')
    Path("table").write_text("a\n")
    before = times("table")
    run("special@far dfile=table | cat > out", *HOSTS)
    assert Path("out").read_text() == "a\n" and times("table") == before
    run("special@far dfile=table n=1 | cat > out", *HOSTS)
    assert Path("table").read_text() == "a\nb\n"
    said = run("echo table | grep@far table | cat > out", *HOSTS)["stderr"]
    assert Path("out").read_text() == "table\n" and "table is not sent" in said


def test_a_pinned_node_needs_no_folder_there_for_files_that_travel(far_home, spikes):
    os.mkdir("line")
    Path("line/gain").write_text("scale=2")
    run("cd line\ncat < ../in.su | sugain@far par=gain | cat > out.su", *HOSTS)
    assert Path("line/out.su").read_bytes() == app("sugain", "scale=2", data=spikes)


def test_a_pinned_node_keeps_its_hosts_own_files_and_warns_of_a_namesake(far_home, spikes):
    Path("gain").write_text("scale=2")
    (far_home / "gain").write_text("scale=3")
    result = run("cat < in.su | sugain@far par=gain | tee@far copy.su > /dev/null", *HOSTS)
    assert (far_home / "copy.su").read_bytes() == app("sugain", "scale=3", data=spikes)
    assert "own gain, which differs" in result["stderr"] and not Path("copy.su").exists()


def test_a_pinned_node_refuses_a_stale_copy_of_its_input(far_home, spikes):
    text = "cat < in.su | sugain@far par=gain | cat > out.su"
    Path("gain").write_text("scale=2")
    (theirs := far_home / "gain").write_text("scale=3")
    os.utime(theirs, (1, 1))
    assert "is older" in run(text, *HOSTS, status=2)["stderr"] and not Path("out.su").exists()
    theirs.write_text("scale=2")
    os.utime(theirs, (1, 1))
    assert "warning" not in run(text, *HOSTS)["stderr"]


def test_a_pinned_node_warns_of_a_namesake_that_it_may_read_or_writes(far_home):
    for name in ("table", "copy"):
        Path(name).write_text("ours")
        (far_home / name).write_text("else")
    script(far_home / "special", 'cat "${1#*=}"')
    Path("hosts").write_text(f"far ip=127.0.0.1 wd={far_home} ep=.\n")
    said = run("special@far dfile=table | tee@far copy > /dev/null", *HOSTS)["stderr"]
    assert "own table, which differs" in said and "your own copy stays" in said


def test_an_empty_side_file_is_not_said_to_lack_traces(far_home, spikes):
    result = run("supef < in.su outpar=unused.txt > out.su", *HOSTS)
    assert column(result, "host") == ["far"] and Path("unused.txt").read_bytes() == b""
    assert "got no traces" not in result["stderr"]


def test_the_cache_drops_what_was_used_longest_ago(monkeypatch):
    monkeypatch.setattr(file_cache, "MOST_BYTES", 25)
    for age, name in enumerate("ab"):
        Path(name).write_text(name * 10)
        file_cache._keep(digest(name), name)
        os.utime(file_cache.host_folder("files", digest(name)), (age, age))
    assert file_cache.find_copy(digest("a"), 10, "", "copy") == "copy"
    for name, size in (("c", 10), ("d", 26)):
        Path(name).write_text(name * size)
        file_cache._keep(digest(name), name)
    assert set(os.listdir(file_cache.host_folder("files"))) == {digest("a"), digest("c")}
