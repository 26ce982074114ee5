"""What version 1 of each format holds, written out here so that no change to tkdsu can move it."""

import contextlib
import json
import os
import shlex
import sqlite3
from pathlib import Path

import numpy as np
import pytest

from tests.apps import filters
from tests.ledgers import FARMS, LINE, RECORDED, SAMPLES, lay_out
from tests.support import TKDSU, tkdsu
from tests.traces import made
from tkdsu import load
from tkdsu.apps import parallel

TABLES = """
PRAGMA user_version = 1;
CREATE TABLE facts (name TEXT PRIMARY KEY, value TEXT);
CREATE TABLE gathers (
    number INTEGER PRIMARY KEY, key NUMERIC, file TEXT, offset INTEGER, traces INTEGER,
    state TEXT DEFAULT 'waiting', host TEXT, worker TEXT, start REAL, end REAL,
    attempts INTEGER DEFAULT 0, error TEXT, log TEXT,
    result_offset INTEGER, result_bytes INTEGER, result_crc32 INTEGER);
INSERT INTO gathers VALUES
    (0, 1, 'in.su', 0, 1, 'done', 'a', 'a/1', 1, 2, 1, NULL, NULL, 0, 256, 2242074356),
    (1, 2, 'in.su', 256, 1, 'failed', 'a', 'a/1', 2, 3, 1, 'no', 'log', NULL, NULL, NULL),
    (2, 3, 'in.su', 512, 1, 'done', 'a', 'a/1', 3, 4, 1, NULL, NULL, 256, 256, 2620509952);
"""
FINGERPRINT = "60bb5f7e153108bf196c29b35e497e5e52aaff7c1488bd950db333b3dd212b52"
DIGEST = "8ecea5285082d26dbfb1a233b88fa294bf96702aacf3da8aa566a38cd508f809"
RECORD = """\
{"tkdsu_log": 1}
{"time": 1767323045.25, "host": "localhost", "sequence": 0, "node": 0, "app": "tkdsu", \
"level": "info", "text": "started"}
{"time": 1767323045.5, "host": "localhost", "sequence": 1, "node": 2, "app": "sugain", \
"level": "warning", "text": "sugain: warning: dt is 4 \\u00b5s"}
{"time": 1767323046.0, "host": "far", "sequence": 2, "node": 3, "app": "sunmo", \
"level": "error", "text": "sunmo: can't get first trace"}
"""


def put_script(name, line):
    Path(name).write_text(f"#!/bin/sh\n{line}\n")
    Path(name).chmod(0o755)


def put_ledger(facts):
    with contextlib.closing(sqlite3.connect("out.su.ledger")) as db, db:
        db.executescript(TABLES)
        db.executemany(
            "INSERT INTO facts VALUES (?, ?)", [(k, json.dumps(v)) for k, v in facts.items()]
        )


def test_a_flow_keeps_its_positions_and_its_text():
    text = "# tkdsu format 1\n# tkdsu positions 2=10,-20\nsuplane:1,-1 |\nsugain@a:2,1 > b.su\n"
    flow = load(made.put("f.dsu", text.encode()))
    assert [node.position for node in flow.sequences[0].nodes] == [None, (10, -20)]
    flow.save("g.dsu")
    assert Path("g.dsu").read_text() == text


def test_a_flow_keeps_what_is_bypassed_and_switched_off():
    text = """\
# tkdsu format 2
#[bypass] sugain@a agc=1
cat:1,-1 < a.su |
#[off] sufilter:2,1 |
#[off] #[off] suximage:3,2 |
sunmo:4,1 > b.su
#[off] |
#[off] suxwigb:5,1
#[off] &&
#[off] rm a.su
"""
    flow = load(made.put("f.dsu", text.encode()))
    nodes = [node for sequence in flow.sequences for node in sequence.nodes]
    assert [node.app for node in nodes if node.off] == ["sufilter", "suximage", "suxwigb", "rm"]
    assert [(n.app, n.words, n.stdin) for n in nodes if n.bypassed] == [
        ("sugain", ("agc=1",), "a.su")
    ]
    assert flow.sequences[0].end == "&&"
    flow.save("g.dsu")
    assert Path("g.dsu").read_text() == text


def test_a_flow_keeps_its_joins():
    text = """\
# tkdsu format 3
sugain:1,-1 < in.su |
sufilter:2,1 title="<(9)" |
sudiff:3,1 <(1) <(2) par=<(2) > clean.su
"""
    flow = load(made.put("f.dsu", text.encode()))
    assert [node.joins for node in flow.sequences[0].nodes] == [(), (), (1, 2)]
    flow.save("g.dsu")
    assert Path("g.dsu").read_text() == text


def test_a_data_set_and_an_index_are_read():
    made.put("a.su", LINE[:256] + LINE[512:])
    made.put("b.su", LINE[256:512])
    Path("line.dff").write_text(
        "tkdsu-dff 1\ndataset sections=2 pattern=spread key=fldr ns=4 dt=4000\n"
        "section host=localhost path=a.su traces=2 bytes=512 byte_order=little crc32=5916faa9\n"
        "section host=localhost path=b.su traces=1 bytes=256 byte_order=little crc32=e168a86c\n"
        "end\n"
    )
    now = os.stat("b.su")
    stamp = [256, now.st_mtime_ns, now.st_ctime_ns, 256, 0]
    facts = json.dumps({"tkdsu-index": 1, "traces": 1, "stamp": stamp, "crc32": 0xE168A86C})
    made.put("b.su.index", facts.ljust(511).encode() + b"\n" + LINE[256:496])
    done = tkdsu("data", "cat", "line.dff", "--where", "fldr=1:", text=False)
    assert (done.stdout, done.stderr) == (LINE, b"")


def test_a_host_file_keeps_the_meaning_of_every_word(monkeypatch):
    here = Path.cwd().resolve()
    Path("north sea").mkdir()
    Path("bin").mkdir()
    put_script("bin/where", "pwd -P")
    put_script("bin/far-tkdsu", f'touch {shlex.quote(str(here))}/dx; exec {shlex.join(TKDSU)} "$@"')
    # Stands in for the remote shell: it notes whom it was to call, and runs the command here.
    put_script("rsh", 'echo "$1 $2 $3" >> called; shift 3; exec sh -c "$*"')
    monkeypatch.setenv("TKDSU_RSH", shlex.quote(f"{here}/rsh"))
    Path("hosts").write_text(
        "# tkdsu hosts 1\n"
        "localhost  # a comment\n"
        f"* lo=seis sp=2000 ep='/nowhere:{here}/bin'\n"
        f'far ip=127.0.0.7 dx={here}/bin/far-tkdsu wd="{here}/north sea" so=pw\n'
        "\n"
        "* ip=localhost\n"
        "&spare sp=500\n"
        "second\n"
    )
    done = tkdsu("hosts", "--hosts", "hosts", "--json")
    hosts = [(h["name"], h["state"], h["speed"]) for h in json.loads(done.stdout)["hosts"]]
    assert hosts == [
        ("localhost", "up", 1000),
        ("far", "up", 2000),
        ("spare", "halted", 500),
        ("second", "up", 1000),
    ]
    assert "so=" in done.stderr
    assert Path("called").read_text() == "-l seis 127.0.0.7\n"
    assert Path("dx").exists()
    Path("f.dsu").write_text("where@far | cat@spare > where.txt\n")
    assert tkdsu("run", "f.dsu", "--mode", "distributed", "--hosts", "hosts").returncode == 0
    assert Path("where.txt").read_text() == f"{here}/north sea\n"


def test_a_log_is_found_read_and_filtered():
    name = "20260102-030405-000006-789"
    folder = Path(os.environ["DSULOG"], name)
    folder.mkdir(parents=True)
    (folder / "record.jsonl").write_text(RECORD)
    entries = [json.loads(line) for line in RECORD.splitlines()[1:]]

    def shown(*words):
        found = json.loads(tkdsu("log", "--json", *words).stdout)
        return [{key: entry[key] for key in entries[0]} for entry in found]

    assert shown() == entries
    assert shown(name, "--level", "warning") == entries[1:]
    assert shown(folder, "--node", "2.3", "--host", "far", "--grep", "CAN'T") == entries[2:]
    assert "sugain: warning: dt is 4 µs" in tkdsu("log").stdout


def test_a_log_that_points_into_a_nodes_file_is_read():
    os.mkdir("run")
    Path("run/1-2-sugain.log").write_text("copied\nfirst\nWarning: second\nlater\n")
    Path("run/record.jsonl").write_text(
        '{"tkdsu_log": 1}\n{"time": 5.0, "host": "far", "sequence": 1, "node": 2, "app": "sugain", '
        '"level": "info", "text": "", "file": "1-2-sugain.log", "start": 7, "end": 29}\n'
    )
    shown = json.loads(tkdsu("log", "run", "--json").stdout)
    assert [(each["host"], each["level"], each["text"]) for each in shown] == [
        ("far", "info", "first"),
        ("far", "warning", "Warning: second"),
    ]


@pytest.mark.parametrize("reduce", ["concat", "sum"])
def test_an_unfinished_farm_resumes(reduce):
    made.put("in.su", LINE)
    made.put("flow.dsu", b"""sh -c 'test $GATHER != "$BAD" && cat' | sugain par=gain.par\n""")
    made.put("gain.par", b"scale=2\n")
    identity = {
        "the input": [[3, "su", "little", 4, 4000, 522495702]],
        "--key": "fldr",
        "--reduce": reduce,
        "a variable": {},
        "the flow, or a variable in it,": FINGERPRINT,
        "the choice of programs (--apps, CWPROOT)": [{"sh": "path", "sugain": "builtin"}, "little"],
    }
    facts = {"identity": identity, "files": {"gain.par": DIGEST}, "first": {"name": "1", "ns": 4}}
    os.mkdir("out.su.farm")
    wanted = made.su(2 * SAMPLES, "little", fldr=[1, 2, 3])
    if reduce == "sum":
        headers, total = np.frombuffer(LINE[:240], "V240"), 2.0 * SAMPLES[::2].sum(0, float)[None]
        np.savez("out.su.farm/partial-sum-2.npz", headers=headers, total=total)
        facts["checkpoint"], wanted = [2, 0], made.su(2 * SAMPLES.sum(0)[None], "little", fldr=[1])
    else:
        made.put("out.su.farm/partial-results", wanted[:256] + wanted[512:])
    put_ledger(facts)
    words = "farm run flow.dsu --input in.su --output out.su --reduce"
    assert "Resuming: 2 of 3" in tkdsu(*words.split(), reduce).stderr
    assert Path("out.su").read_bytes() == wanted


def leave_unfinished(name):
    """The first and last gathers of one of the FARMS are done. Gives the whole result."""
    lay_out(FARMS[name])
    wanted = made.su(2 * SAMPLES, "little", fldr=[1, 2, 3])
    os.mkdir("out.su.farm")
    made.put("out.su.farm/partial-results", wanted[:256] + wanted[512:])
    put_ledger(RECORDED[name])
    return wanted


@pytest.mark.parametrize("name", FARMS)
def test_a_farm_of_each_kind_resumes(name):
    wanted = leave_unfinished(name)
    done = tkdsu(*FARMS[name].command)
    assert "Resuming: 2 of 3" in done.stderr
    assert done.returncode == 0, done.stderr
    assert Path("out.su").read_bytes() == wanted


@pytest.mark.parametrize(
    ("name", "file", "old", "new", "cause"),
    [
        ("gather", "flow.dsu", "max=$GATHER", "max=3", "the flow"),
        ("gather", "gain3.par", "2", "3", "gain3.par"),
        ("sequences", "flow.dsu", " &&", ";", "the flow"),
        ("sequences", "flow.dsu", "wait\n", "", "the flow"),
        ("cd", "sub/gain.par", "2", "3", "sub/gain.par"),
        ("redirections", "flow.dsu", "2>>", "2>", "the flow"),
        ("environment", "flow.dsu", "LC_ALL=C", "LC_ALL=POSIX", "the flow"),
        ("wildcard", "c.txt", "", "new", "wildcard"),
        ("wildcard", "a.txt", "a", "b", "a.txt"),
        ("forkmerge", "flow.dsu", "n=2", "n=3", "the flow"),
        ("forkmerge", "gain.par", "2", "3", "gain.par"),
        ("file in a par file", "offsets.bin", "A", "B", "offsets.bin"),
        ("script", "note.txt", "a", "b", "note.txt"),
    ],
)
def test_a_farm_is_refused_once_a_file_has_changed(name, file, old, new, cause):
    leave_unfinished(name)
    Path(file).touch()
    Path(file).write_text(Path(file).read_text().replace(old, new))
    done = tkdsu(*FARMS[name].command)
    assert done.returncode == 2
    assert cause in done.stderr and "--restart" in done.stderr
    assert not Path("out.su").exists()


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("UNUSED=2", "a variable"),
        ("--key tracl", "--key"),
        ("--reduce sum", "--reduce"),
        ("--input other.su", "the input"),
    ],
)
def test_a_farm_is_refused_once_its_command_has_changed(words, cause):
    leave_unfinished("variable")
    made.put("other.su", made.su(SAMPLES + 1, "little", fldr=[1, 2, 3]))
    done = tkdsu(*FARMS["variable"].command, *words.split())
    assert done.returncode == 2
    assert cause in done.stderr and "--restart" in done.stderr


@pytest.mark.parametrize(
    ("name", "key", "value"),
    [
        ("variable", "the choice of programs (--apps, CWPROOT)", [{"sugain": "su"}, "little"]),
        ("variable", "the choice of programs (--apps, CWPROOT)", [{"sugain": "builtin"}, "big"]),
        ("later trial", "the choice of roots that get the gather", None),
    ],
)
def test_a_farm_begun_with_other_programs_or_roots_is_refused(name, key, value):
    leave_unfinished(name)
    os.unlink("out.su.ledger")
    put_ledger(RECORDED[name] | {"identity": RECORDED[name]["identity"] | {key: value}})
    done = tkdsu(*FARMS[name].command)
    assert done.returncode == 2
    assert "the choice of" in done.stderr and "--restart" in done.stderr


def test_half_an_append_with_a_note_of_version_1_is_taken_back():
    traces = made.su()
    made.put("all.su", traces + traces[:700])
    made.put(".draft", traces)
    note = {"tkdsu-append": 1, "size": len(traces), "draft": ".draft"}
    Path(".all.su.tkdsu-lock").write_text(json.dumps(note) + "\n")
    assert tkdsu("data", "info", "all.su").returncode == 0
    assert Path("all.su").read_bytes() == traces


def test_settings_and_a_store_of_version_1_are_read():
    home = Path(os.environ["HOME"])
    for folder in (".config/tkdsu", ".cache/tkdsu/results/1", ".cache/tkdsu/results/2"):
        (home / folder).mkdir(parents=True)
    (home / ".config/tkdsu/settings.json").write_text('{"tkdsu_settings": 1, "cache_limit": 5000}')
    for version in "12":
        (home / f".cache/tkdsu/results/{version}/key.data").write_text("abc")
    usage = json.loads(tkdsu("cache", "--json").stdout)
    assert (usage["results"], usage["size"], usage["limit"]) == (1, 3, 5000)
    tkdsu("cache", "clear", check=True)
    assert not list(home.glob(".cache/**/*.data"))


def test_a_shot_from_suredatum_migrates_below_its_datum_and_knows_its_model(capsys):
    np.tile(2000 + 10 * np.arange(12, dtype="f4"), (3, 1)).tofile("v.bin")
    words = {"duse": [101] * 3 + [102] * 3, "tracf": range(1, 7), "nhs": [0, 1, 1] * 2}
    words |= {"sx": 10, "gx": [0, 10, 20] * 2, "gelev": 60, "gdel": 100, "delrt": -68}
    words |= {"swdep": -3900765, "gwdep": 683667}
    data = filters.encode(np.tile(np.arange(37) == 25, (6, 1)), **words)
    model = "vfile=v.bin nx=3 nz=12 dx=10 fpeak=20 nb=8 top=100 epsilon=0.2 delta=0.1 theta=30"
    parallel.say_once.cache_clear()
    image = filters.decode(filters.run(f"surtm {model} kernel=numpy", data)).samples
    assert image[:, 8:].all() and not image[:, :4].any() and not capsys.readouterr().err
