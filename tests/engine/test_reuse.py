"""What is reused, and above all what is not."""

import mmap
import os
import shutil
import threading
from pathlib import Path

import pytest

from tests.engine.helpers import column, flow, run, script
from tests.traces import made
from tkdsu import load
from tkdsu.agent.machine import Machine
from tkdsu.engine.events import NodeState, Notice
from tkdsu.engine.program_files import sources
from tkdsu.engine.runner import Run
from tkdsu.engine.store import Store
from tkdsu.plan.options import Options

CHAIN = "sugain scale=${A:-2} < in.su | sugain par=gain.par | sugain scale=${C:-5} > out.su"
USERS = """
import os
from tkdsu.apps.user import Param, program

@program(Param("table", "table.txt", kind="file"), complete=True, repeatable=True)
def sumine(block, table):
    import factors
    extra = float(open(table).read()) if os.path.exists(table) else 1
    return block.samples * 2 * extra * factors.ONE * float(os.environ.get("BOOST", 1))
"""


def rewrite(name, data):
    """With the size and modification time that it had."""
    before = os.stat(name)
    Path(name).write_bytes(data)
    os.utime(name, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert os.path.getsize(name) == before.st_size


class Session:
    """Runs on one Machine, as in the window."""

    def __init__(self, machine):
        self.machine, self.notices = machine, []

    def run(self, text, variables=None, watch=None, status="ok", **options):
        def hear(event):
            if isinstance(event, Notice):
                self.notices.append(event.message)
            if watch:
                watch(event)

        self.notices = []
        options = Options(variables=variables or {}, headless=True, reuse=True)._replace(**options)
        self.result = Run(load(flow(text)), options, self.machine, hear).execute()
        assert self.result.status == status, self.result.message
        return [node.reused for node in self.result.nodes]

    def why(self, id):
        return self.result.nodes[id - 1].why


@pytest.fixture
def session(isolated, machine):
    made.put("in.su", made.su(fldr=[1, 1, 2, 2]))
    Path("gain.par").write_text("scale=3\n")
    return Session(machine)


@pytest.fixture
def with_programs(session, monkeypatch):
    """A session whose agents see a user's program, and the module that it imports."""
    for folder in ("programs", "library"):
        os.mkdir(folder)
    Path("programs/mine.py").write_text(USERS)
    Path("library/factors.py").write_text("ONE = 1\n")
    Path("table.txt").write_text("1")
    monkeypatch.setenv("TKDSU_PROGRAMS", os.path.abspath("programs"))
    monkeypatch.setenv("PYTHONPATH", os.path.abspath("library"))
    monkeypatch.setenv("PYTHONDONTWRITEBYTECODE", "1")
    monkeypatch.syspath_prepend(os.path.abspath("library"))
    with Machine() as machine:
        yield Session(machine)


def gain(name="out.su"):
    return round(float(made.samples_of(Path(name).read_bytes(), 64)[0, 0] / made.noise()[0, 0]), 3)


def test_only_the_changed_node_and_those_below_it_run_and_each_says_why(session):
    assert session.run(CHAIN) == [False, False, False]
    assert session.why(1) == "it has not run before"
    fresh = session.result.nodes[0]
    assert session.run(CHAIN, {"C": "7"}) == [True, True, False]
    assert (gain(), session.why(3)) == (42, "its parameters changed")
    reused = session.result.nodes[0]
    assert (reused.traces_out, reused.bytes_out) == (4, fresh.bytes_out)
    rewrite("gain.par", b"scale=4\n")
    assert session.run(CHAIN, {"C": "7"}) == [True, False, False]
    assert (gain(), session.why(2)) == (56, "its par= file changed")
    assert session.why(3) == "node 2 (sugain), above it, changed"


@pytest.mark.parametrize("traces", [4, 3000], ids=["read whole", "known by its state"])
def test_an_input_rewritten_with_its_size_and_time_counts_as_changed(session, traces):
    Path("in.su").write_bytes(data := made.su(fldr=[1, 1, 2, 2]) * (traces // 4))
    session.run(CHAIN)
    assert session.run(CHAIN)[1]
    rewrite("in.su", data[:-4] + bytes(4))
    assert session.run(CHAIN) == [False] * 3
    assert session.why(1) == "in.su changed"
    assert Path("out.su").read_bytes()[-4:] == bytes(4)


def test_a_small_input_changed_through_an_open_memory_map_counts_as_changed(session):
    with open("in.su", "r+b") as file, mmap.mmap(file.fileno(), 0) as data:
        data[-4:] = b"?" * 4  # only the first write to a page moves the file's times
        session.run(CHAIN)
        data[-4:] = bytes(4)
        assert session.run(CHAIN) == [False] * 3


def test_an_input_altered_during_the_run_and_put_back_leaves_nothing_to_reuse(session):
    original = Path("in.su").read_bytes()

    def meddle(event):
        if isinstance(event, NodeState) and (event.id, event.status) == (3, "waiting"):
            rewrite("in.su", original[:-4] + bytes(4))
        elif isinstance(event, NodeState) and (event.id, event.status) == (3, "ok"):
            rewrite("in.su", original)

    session.run(CHAIN, watch=meddle)
    assert Path("out.su").read_bytes()[-4:] == bytes(4)
    assert session.run(CHAIN) == [False] * 3
    assert Path("out.su").read_bytes()[-4:] != bytes(4)


def test_a_users_source_imports_default_file_and_environment_all_count(with_programs):
    session = with_programs
    text = "sumine < in.su | sugain > out.su"
    session.run(text)
    assert (session.run(text), gain()) == ([True, True], 2)
    Path("table.txt").write_text("3")
    assert (session.run(text)[0], gain(), session.why(1)) == (False, 6, "table.txt changed")
    rewrite("programs/mine.py", USERS.replace("* 2 *", "* 4 *").encode())
    assert (session.run(text)[0], gain(), session.why(1)) == (False, 12, "its program changed")
    rewrite("library/factors.py", b"ONE = 2\n")
    assert (session.run(text)[0], gain()) == (False, 24)
    assert (session.run(f"BOOST=2 {text}")[0], gain()) == (False, 48)
    Path("programs/mine.py").write_text(USERS.replace("repeatable=True", "repeatable=False"))
    assert session.run(text) == session.run(text) == [False, False]


def test_a_default_file_that_comes_and_goes_within_a_run_leaves_nothing_to_reuse(with_programs):
    def meddle(event):
        if isinstance(event, NodeState) and (event.id, event.status) == (1, "waiting"):
            Path("table.txt").write_text("3")
        elif isinstance(event, NodeState) and (event.id, event.status) == (1, "ok"):
            Path("table.txt").unlink(missing_ok=True)

    text = "sumine < in.su | sugain > out.su"
    os.unlink("table.txt")
    assert (with_programs.run(text, watch=meddle), gain()) == ([False, False], 6)
    assert (with_programs.run(text), gain()) == ([False, False], 2)
    assert with_programs.why(1).startswith("table.txt is missing")


@pytest.mark.parametrize(
    "loading",
    [
        "factors = __import__('fac' + 'tors')",
        "from importlib import import_module as get; factors = get('factors')",
        "import sys; sys.path.append('aside'); import hidden as factors",
    ],
)
def test_a_program_that_loads_code_unseen_always_runs(with_programs, loading):
    os.mkdir("aside")
    Path("programs/mine.py").write_text(USERS.replace("import factors", loading))
    for one in (1, 3):
        for name in ("library/factors.py", "aside/hidden.py"):
            Path(name).write_text(f"ONE = {one}\n")
        assert (with_programs.run("sumine < in.su > out.su"), gain()) == ([False], 2 * one)
    assert "mine.py loads code that tkdsu cannot find" in with_programs.why(1)


def test_the_file_of_a_decorated_program_counts(with_programs):
    text = USERS.replace("def sumine", "@np.errstate(all='ignore')\ndef sumine")
    for times in (2, 4):
        source = text.replace("* 2 *", f"* {times} *")
        Path("programs/mine.py").write_text(f"import numpy as np{source}")
        with_programs.run("sumine < in.su | sugain > out.su")
        assert gain() == times


def test_a_packages_relative_imports_count(isolated):
    os.makedirs("package/programs")
    Path("package/tables.py").write_text("ONE = 1\n")
    Path("package/programs/mine.py").write_text("from ..tables import ONE\n")
    files, hiding = sources(os.path.abspath("package/programs/mine.py"))
    assert os.path.abspath("package/tables.py") in files and not hiding


def test_the_inherited_environment_and_the_byte_order_count(with_programs, monkeypatch):
    text = "sugain < in.su | sumine | sugain > out.su"
    run(text, "--reuse")
    monkeypatch.setenv("BOOST", "5")
    assert (column(run(text, "--reuse"), "reused"), gain()) == ([True, False, False], 10)
    monkeypatch.setenv("TKDSU_BYTE_ORDER", "big")
    assert column(run(text, "--reuse"), "reused") == [False] * 3


def test_a_replaced_executable_counts(session):
    os.mkdir("bin")
    script("bin/cat", f'exec {shutil.which("cat")} "$@"')
    text = "bin/cat in.su | sugain > out.su"
    session.run(text)
    assert session.run(text) == [True, True]
    script("bin/cat", f'exec {shutil.which("cat")} "$@" "$@"')
    assert session.run(text) == [False, False]
    assert session.result.nodes[1].traces_out == 8


@pytest.mark.parametrize(
    "node, why",
    [
        ("sh -c cat", "tkdsu does not know all that sh reads and writes"),
        ("suaddnoise", "its output is random; give it seed="),
        ("tee copy.su", "it writes copy.su"),
        ("sugain 2> said", "it writes said"),
    ],
)
def test_what_may_differ_or_has_side_effects_always_runs_with_all_below_it(session, node, why):
    text = f"suplane | {node} | sugain | sugain > out.su"
    session.run(text)
    assert session.run(text) == [True, False, False, False]
    assert session.why(2) == why and session.why(3).endswith("above it, always runs")


def test_piped_input_is_never_reused(isolated):
    for scale in (1, 2):
        data = made.su(scale * made.noise()).decode("latin-1")
        result = run("sugain | sugain > out.su", "--reuse", input=data, encoding="latin-1")
        assert (column(result, "reused"), gain()) == ([False, False], scale)


def test_a_stream_cut_short_by_its_reader_is_not_kept_as_whole(session):
    text = "sunull nt=100 ntr=12000 | suwind count=$N > out.su"
    session.run(text, {"N": "1"})
    session.run(text, {"N": "11999"})
    assert os.path.getsize("out.su") == 11999 * 640


def test_nothing_is_kept_of_a_node_that_failed(session):
    Path("in.su").write_bytes(made.su() + made.su()[:300])
    for _ in range(2):
        assert not any(session.run("cat in.su | sugain | sugain > out.su", status="failed"))


def test_a_reused_nodes_messages_are_given_again(with_programs):
    session = with_programs
    Path("library/factors.py").write_text("ONE = 1\nprint('mind this')\n")
    text = "sumine < in.su | sugain | sugain > out.su"
    session.run(text)
    fresh = session.notices
    assert session.run(text) == [True] * 3
    assert session.notices == fresh and "mind this" in fresh[0]


def test_a_large_cheap_stream_is_kept_only_as_the_input_of_the_node_being_worked_on(session):
    Path("in.su").write_bytes(made.su(fldr=[1, 1, 2, 2]) * 5000)
    size = os.path.getsize("in.su")
    session.run(CHAIN)
    assert Store().usage().results == 0
    assert session.run(CHAIN, {"C": "6"}) == [False] * 3
    assert session.run(CHAIN, {"C": "7"}) == [True, True, False]
    assert size < Store().usage().size < 1.1 * size


@pytest.mark.parametrize("damage", ["flip", "cut", "remove", "record"])
def test_a_damaged_entry_costs_only_time(session, damage):
    session.run(CHAIN)
    for path in Path(Store().folder).glob("*.json" if damage == "record" else "*.data"):
        data = path.read_bytes()
        path.unlink()
        if damage != "remove":
            path.write_bytes(data[:496] if damage == "cut" else data[:-9] + b"7" + data[-8:])
    assert (session.run(CHAIN), gain()) == ([False] * 3, 30)
    assert session.run(CHAIN) == [True] * 3


def test_a_store_that_cannot_be_made_costs_only_time(session, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", os.path.abspath("in.su"))
    assert (session.run(CHAIN), gain()) == ([False] * 3, 30)
    assert session.notices[0].startswith("nothing is reused or kept")


def test_runs_are_right_while_another_empties_the_store(session):
    done = threading.Event()

    def clear():
        while not done.wait(0.03):
            Store().clear()

    (thread := threading.Thread(target=clear)).start()
    try:
        for scale in range(1, 7):
            session.run(CHAIN, {"C": str(scale)})
            assert gain() == 6 * scale
    finally:
        done.set()
        thread.join()


def test_su_and_the_built_in_program_do_not_share_results(real_su):
    text = "suplane | sufilter f=10,20,40,50 | sugain > out.su"
    run(text, "--reuse", "--apps", "builtin")
    assert column(run(text, "--reuse"), "reused") == [False] * 3
    fresh = Path("out.su").read_bytes()
    assert column(run(text, "--reuse"), "reused") == [True] * 3
    assert Path("out.su").read_bytes() == fresh
