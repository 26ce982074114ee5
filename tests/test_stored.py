"""What version 1 of each format holds, written out here so that no change to tkdsu can move it."""

import contextlib
import json
import os
import sqlite3
from pathlib import Path

import numpy as np
import pytest

from tests.support import tkdsu
from tests.traces import made
from tkdsu import load

SAMPLES = np.arange(12, dtype="f4").reshape(3, 4)
LINE = made.su(SAMPLES, "little", fldr=[1, 2, 3])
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


def test_a_flow_keeps_its_positions_and_its_text():
    text = "# tkdsu format 1\n# tkdsu positions 2=10,-20\nsuplane:1,-1 |\nsugain@a:2,1 > b.su\n"
    flow = load(made.put("f.dsu", text.encode()))
    assert [node.position for node in flow.sequences[0].nodes] == [None, (10, -20)]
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
    with contextlib.closing(sqlite3.connect("out.su.ledger")) as db, db:
        db.executescript(TABLES)
        db.executemany(
            "INSERT INTO facts VALUES (?, ?)", [(k, json.dumps(v)) for k, v in facts.items()]
        )
    words = "farm run flow.dsu --input in.su --output out.su --reduce"
    assert "Resuming: 2 of 3" in tkdsu(*words.split(), reduce).stderr
    assert Path("out.su").read_bytes() == wanted
