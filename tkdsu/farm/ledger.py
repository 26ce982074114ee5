"""The ledger: a SQLite file beside the output, which alone says what has been done.

Changes gather in one transaction until `commit`, so a crash goes back to the last commit.
"""

from __future__ import annotations

import contextlib
import fcntl
import json
import os
import sqlite3
import time
from collections.abc import Iterable, Iterator
from typing import Any, Literal
from urllib.parse import quote

from tkdsu.datasets.query import GatherLocation
from tkdsu.disk import is_locked, remove
from tkdsu.disk.exclusive import hold
from tkdsu.disk.files import NOT_SUPPORTED
from tkdsu.errors import UserError
from tkdsu.farm.identity import KEY
from tkdsu.text import printable

GatherState = Literal["waiting", "running", "held", "done", "failed"]
FORMAT = 1  # whose readers redo a gather in any state but "done", so a new state needs no other
LEDGER, FOLDER = ".ledger", ".farm"  # what follows the output's name
LOCK, LOGS, JOBS = f"{FOLDER}/lock", f"{FOLDER}/logs", f"{FOLDER}/jobs"
TABLES = (
    "CREATE TABLE facts (name TEXT PRIMARY KEY, value TEXT)",
    """CREATE TABLE gathers (
        number INTEGER PRIMARY KEY, key NUMERIC, file TEXT, offset INTEGER, traces INTEGER,
        state TEXT DEFAULT 'waiting', host TEXT, worker TEXT, start REAL, end REAL,
        attempts INTEGER DEFAULT 0, error TEXT, log TEXT,
        result_offset INTEGER, result_bytes INTEGER, result_crc32 INTEGER)""",
)


def _lock(output: str) -> contextlib.ExitStack:
    for pause in (0, 0.05, 0.2):  # `status` holds it for an instant
        time.sleep(pause)
        os.makedirs(output + FOLDER, exist_ok=True)
        with contextlib.ExitStack() as stack:
            file = stack.enter_context(open(output + LOCK, "ab"))
            if not hold(stack, file.fileno(), file.name, wait=False):
                continue
            if os.fstat(file.fileno()).st_nlink:  # or else its last holder has just removed it
                return stack.pop_all()
    raise UserError(
        f"another run is already using the ledger of {output}; wait for it, stop it, or choose "
        "another --output"
    )


@contextlib.contextmanager
def locked(output: str) -> Iterator[None]:
    """Be the only run with this output. The system frees the lock if we are killed.

    A run that ends before it has begun a ledger leaves nothing.
    """
    held = _lock(output)
    try:
        yield
    finally:
        with held:
            if not os.path.exists(output + LEDGER):
                remove(output + LOCK)
        for folder in (output + JOBS, output + FOLDER):
            with contextlib.suppress(OSError):  # it goes only if it is empty
                os.rmdir(folder)


def is_farms_own(path: str, output: str) -> bool:
    """The output, or what is kept beside it. A flow's wildcard may match them, but gets none."""
    path = os.path.normpath(path)
    return path == output or path.startswith((output + LEDGER, output + FOLDER))


def is_live(output: str) -> bool:
    return is_locked(output + LOCK)


def discard(output: str) -> None:
    for path in (output + LEDGER, f"{output}{LEDGER}-journal"):
        with contextlib.suppress(FileNotFoundError):
            os.unlink(path)


def _has_record_locks(path: str) -> bool:
    """Whether SQLite can lock a file that lies beside this one."""
    try:
        with open(path, "rb") as file:
            fcntl.lockf(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except OSError as error:
        return error.errno not in NOT_SUPPORTED
    return True


class Ledger:
    """`facts` holds what is not of one gather, and is empty in a new ledger."""

    def __init__(self, output: str, beside_run: bool = False) -> None:
        """`beside_run` is for a reader, while a run may be writing."""
        self.path, self.facts = output + LEDGER, dict[str, Any]()
        try:
            # Not in WAL mode, which network file systems cannot share.
            address = f"file:{quote(os.fsencode(self.path))}"
            if not _has_record_locks(output + LOCK):  # the run's own lock keeps other writers out
                address += "?nolock=1&mode=ro" if beside_run else "?nolock=1"
            self._db = sqlite3.connect(address, timeout=60, isolation_level=None, uri=True)
            self._db.execute("BEGIN")
            if (version := self.rows("PRAGMA user_version")[0][0]) > FORMAT:
                raise UserError(f"{self.path} has format {version}; upgrade tkdsu to read it")
            if self.rows("SELECT name FROM sqlite_master"):
                facts = self.rows("SELECT name, value FROM facts")
                self.facts = {name: json.loads(value) for name, value in facts}
        except (sqlite3.Error, ValueError) as error:
            remedy = "ask again" if beside_run else "to begin again, add --restart"
            raise UserError(f"cannot read the ledger {self.path} ({error}); {remedy}") from None

    def rows(self, query: str) -> list[Any]:
        return self._db.execute(query).fetchall()

    def create(self, gathers: Iterable[GatherLocation]) -> None:
        for statement in (*TABLES, f"PRAGMA user_version = {FORMAT}"):
            self._db.execute(statement)
        self._db.executemany(
            "INSERT INTO gathers (number, key, file, offset, traces) VALUES (?, ?, ?, ?, ?)",
            (
                (number, value, printable(at[0].path), at[0].offset, sum(e.traces for e in at))
                for number, (value, at) in enumerate(gathers)
            ),
        )

    def reopen(self) -> None:
        """Whatever is not done is to be tried again."""
        self.rows("UPDATE gathers SET state = 'waiting' WHERE state NOT IN ('waiting', 'done')")

    def note(self, **facts: Any) -> None:
        self.facts |= facts
        pairs = [(name, json.dumps(value)) for name, value in facts.items()]
        self._db.executemany("INSERT OR REPLACE INTO facts VALUES (?, ?)", pairs)

    def mark(self, number: int, state: GatherState, **columns: Any) -> None:
        values = [printable(each) if isinstance(each, str) else each for each in columns.values()]
        changes = "".join(f", {name} = ?" for name in columns)
        self._db.execute(
            f"UPDATE gathers SET state = ?, attempts = attempts + ?{changes} WHERE number = ?",
            (state, state == "running", *values, number),
        )

    def commit(self) -> None:
        self._db.execute("COMMIT")
        self._db.execute("BEGIN")

    def close(self) -> None:
        """What has not been committed is forgotten."""
        self._db.close()


def status(output: str) -> dict[str, Any]:
    """How far the run with this output has got."""
    path = os.path.realpath(output)
    unknown = UserError(f"{output} has no ledger yet; name the --output of a farm run")
    if not os.path.isfile(path + LEDGER):
        raise unknown
    live = is_live(path)
    with contextlib.closing(Ledger(path, beside_run=live)) as ledger:
        if not ledger.facts:
            raise unknown
        counts = dict(ledger.rows("SELECT state, count(*) FROM gathers GROUP BY state"))
        workers = ledger.rows(
            "SELECT worker, host, count(*), sum(end - start), avg(end - start) FROM gathers "
            "WHERE state = 'done' GROUP BY worker, host ORDER BY host, length(worker), worker"
        )
        failures = ledger.rows(
            "SELECT key, attempts, error, log FROM gathers WHERE state = 'failed'"
        )
    columns = ("worker", "host", "gathers", "elapsed", "seconds_per_gather")
    return {
        "state": "finished" if "output" in ledger.facts else "running" if live else "unfinished",
        "key": ledger.facts["identity"][KEY.stored_as],
        "total": sum(counts.values()),
        "done": counts.get("done", 0),
        "running": counts.get("running", 0) if live else 0,
        "held": counts.get("held", 0) if live else 0,
        "failed": len(failures),
        "note": ledger.facts.get("note", "") if live else "",
        "workers": [dict(zip(columns, row, strict=True)) for row in workers],
        "failures": [
            dict(zip(("gather", "attempts", "error", "log"), row, strict=True)) for row in failures
        ],
    }
