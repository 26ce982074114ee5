import json
import os
import random
import subprocess
from pathlib import Path

import pytest

from tests.engine.helpers import run, script, started
from tests.support import TKDSU, tkdsu, wait_until
from tkdsu.engine import logs


def texts(*words):
    return [entry["text"] for entry in json.loads(tkdsu("log", "--json", *words).stdout)]


def test_the_record_is_tagged_and_filtered():
    script("talk", r"printf 'hello\nWarning: odd\n\033[2Jlast' >&2; exit $1")
    first = run("./talk 0", "--mode", "local")
    run(
        "./talk@localhost-2 0 | cat@localhost\n./talk@localhost 3",
        "--mode",
        "distributed",
        status=1,
    )
    assert texts("--host", "localhost-2", "--level", "warning") == ["Warning: odd"]
    assert texts("--node", "2.1", "--grep", "HELLO") == ["hello"]
    assert texts("--node", "cat")[0].startswith("started /")
    assert "exit status 3" in texts("--level", "error")[0]
    assert texts(os.path.basename(first["log_dir"]), "--level", "error") == []
    assert "\\x1b[2Jlast" in tkdsu("log").stdout


def test_following_ends_with_the_run():
    script("talk", "echo early >&2; while [ ! -e go ]; do sleep .02; done; echo late >&2")
    with started("./talk"):
        wait_until(logs.runs)
        command = [*TKDSU, "log", "--follow"]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as follower:
            next(line for line in follower.stdout if "early" in line)
            Path("go").touch()
            rest = follower.stdout.read()
    assert "late" in rest and "ok after" in rest


def test_a_flood_on_stderr_is_stored_once_and_still_shown():
    script(
        "talk",
        "seq -f 'this is line number %g of a talkative program' 100000 >&2; "
        "printf 'Warning: last' >&2",
    )
    result = run("./talk")
    own = Path(result["nodes"][0]["log"])
    stored = sum(path.stat().st_size for path in Path(result["log_dir"]).iterdir())
    assert stored < 1.2 * own.stat().st_size
    assert texts("--level", "warning") == ["Warning: last"]
    own.unlink()
    assert "bytes are missing from" in texts("--level", "warning")[0]


@pytest.mark.parametrize("seed", range(20))
def test_every_line_is_read_back_whole_however_it_arrived(seed, monkeypatch):
    chance = random.Random(seed)
    monkeypatch.setattr(logs, "COPIED_BYTES", chance.randint(0, 3000))
    lines = [f"{at} " + "µ" * chance.randint(1, 400) for at in range(300)]
    text = "".join(line + chance.choice(["\n", "\r", "\r\n"]) for line in lines).encode()
    writer, reader, got = logs.LogWriter("log"), logs.LogReader("log"), []
    while text:
        size = chance.choice([1, 50, 900, 70_000])
        writer.stderr(logs.Entry(0, "far", 1, 2, "talk", "", ""), ["log/own.log"], text[:size])
        text = text[size:]
        if chance.random() < 0.3 or not text:
            writer.catch_up()
            got += reader.read()
    assert [entry.text for entry in got] == lines
    writer.close()
    assert reader.read() == []


def test_lines_past_the_limit_keep_their_hosts(monkeypatch):
    monkeypatch.setattr(logs, "COPIED_BYTES", 0)
    writer = logs.LogWriter("log")
    for host in "abba":
        tags = logs.Entry(0, host, 1, 2, "talk", "", "")
        writer.stderr(tags, ["log/own.log"], f"from {host}\n".encode())
    writer.close()
    got = sorted((entry.host, entry.text) for entry in logs.LogReader("log").read())
    assert got == [(host, f"from {host}") for host in "aabb"]


def test_no_log_is_explained():
    assert "run a flow first" in tkdsu("log").stderr
    assert "there is no run x" in tkdsu("log", "x").stderr


def test_pruning_removes_only_old_finished_runs_of_ours(monkeypatch):
    monkeypatch.setattr(logs, "KEPT_RUNS", 2)
    writers = [logs.LogWriter(logs.new_folder()) for _ in range(5)]
    live, annotated, old, *recent = [Path(writer.folder) for writer in writers]
    for writer in writers[1:]:
        writer.close()
    (annotated / "notes.txt").touch()
    (old / "1-1-sugain.log").touch()
    (foreign := Path(logs.root()) / "19960101-000000-000000-1").mkdir()
    logs.prune()
    assert set(Path(logs.root()).iterdir()) == {live, annotated, *recent, foreign}
    assert (annotated / "notes.txt").exists() and (live / logs.RECORD).exists()
    writers[0].close()


def test_a_log_folder_that_cannot_be_made_is_explained(monkeypatch):
    monkeypatch.setenv("DSULOG", "/dev/null/log")
    assert "set DSULOG" in run("true", status=2)["stderr"]
