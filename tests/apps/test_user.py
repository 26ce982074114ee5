import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from tests.apps.filters import Failed, decode, gathers, run
from tests.support import ROOT, TKDSU, tkdsu
from tkdsu.apps import catalog, user
from tkdsu.errors import UserError
from tkdsu.flow.jobs import Command
from tkdsu.plan.copies import copies_of
from tkdsu.plan.file_uses import Use
from tkdsu.plan.steps import Resolver

HEAD = "from tkdsu.apps.user import Param, program\n"
GOOD = HEAD + "@program()\ndef sugood(block):\n    print('hello')\n    return block\n"


def save(name, text):
    path = Path.home() / ".config/tkdsu/programs" / name
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text)


def step(line):
    app, *args = line.split()
    return Resolver("builtin").step(Command(1, -1, app, args=tuple(args)), os.getcwd())


def test_the_example_and_the_commands_in_the_docs_work():
    page = (ROOT / "docs/programs.md").read_text()
    save("susoftclip.py", re.search(r"```python\n(.*?)```", page, re.S)[1])
    script = f'set -eo pipefail; tkdsu() {{ {shlex.join(TKDSU)} "$@"; }}\n'
    script += "".join(re.findall(r"```sh\n(.*?)```", page, re.S))
    assert "level=1.0" in subprocess.check_output(["bash", "-c", script], text=True)
    clipped = decode(Path("clipped.su").read_bytes()).samples
    np.testing.assert_allclose(clipped, 0.5 * np.tanh(2 * decode(run("suplane")).samples))
    assert catalog.find("susoftclip").summary == "limit amplitudes smoothly"


def test_the_example_that_declares_its_files_gives_a_step_that_knows_them():
    page = (ROOT / "docs/programs.md").read_text()
    save("supeaks.py", re.findall(r"```python\n(.*?)```", page, re.S)[1])
    assert run("supeaks table=peaks.txt", gathers()) == gathers()
    peaks = abs(decode(gathers()).samples).max(axis=1)
    np.testing.assert_allclose(np.loadtxt("peaks.txt"), peaks)
    found = step("supeaks table=peaks.txt")
    assert (found.inputs, found.outputs) == ([], ["peaks.txt"])
    assert (found.complete, found.repeatable, found.scope) == (True, True, "all")


def test_files_are_guessed_from_names_only_until_they_are_declared_complete():
    text = "@program(Param('outfile', kind='file'), Param('label'){})\ndef {}(b, **p): ...\n"
    save("two.py", HEAD + text.format("", "old") + text.format(", complete=True", "new"))
    old, new = (step(f"{name} outfile=a label=b") for name in ("old", "new"))
    assert [(file.name, file.use) for file in old.files] == [("a", Use.WRITE), ("b", Use.MAYBE)]
    assert [(file.name, file.use) for file in new.files] == [("a", Use.READ)]
    assert not (old.complete or old.repeatable or new.repeatable)


def test_a_random_program_is_repeatable_only_with_its_seed():
    text = "@program(Param('n', kind='int'), repeatable=True, seed='n')\ndef f(b, n): ...\n"
    save("f.py", HEAD + text)
    assert step("f n=7").repeatable and not step("f").repeatable


def test_a_stream_comes_in_blocks_and_is_not_split_among_copies():
    text = "@program(scope='stream')\ndef f(b):\n    return b.samples * 0 + len(b.samples)\n"
    save("f.py", HEAD + text)
    sizes = decode(run("f", run("sunull nt=500 ntr=2000"))).samples[:, 0]
    assert len(sizes) == 2000 and sizes.max() < 2000
    with pytest.raises(UserError, match="each copy would start afresh"):
        copies_of(step("forkmerge f"))


def test_what_a_program_prints_stays_out_of_the_traces():
    save("good.py", "print('loading')\n" + GOOD)
    done = tkdsu("app", "sugood", input=gathers(order="big"), text=False)
    assert (done.stdout, done.stderr) == (gathers(order="big"), b"loading\nhello\n")


@pytest.mark.parametrize("scope, sizes", [("gather", [7, 7, 2]), ("all", [16])])
def test_scope_decides_what_a_block_is(scope, sizes):
    text = f"@program(Param('key', 'cdp', kind='key'), scope={scope!r})\ndef susize(b, key):\n"
    save("size.py", HEAD + text + "    return b.headers[:1], b.samples[:1] * 0 + len(b.samples)")
    assert decode(run("susize", gathers(count=16))).samples[:, 0].tolist() == sizes


@pytest.mark.parametrize(
    "text, message",
    [
        ("def f(:\n", "bad.py:2: not loaded: SyntaxError"),
        ("\nimport absent\n", "bad.py:3: not loaded: ModuleNotFoundError"),
        ("raise SystemExit(3)\n", "SystemExit"),
        ("def f(block): ...\n", "no function here has @program"),
        ("@program\ndef f(block): ...\n", "write @program()"),
        ("@program(Param('n', 3))\ndef f(block, n): ...\n", "default as text"),
        ("@program(Param('n', 'x', kind='int'))\ndef f(block, n): ...\n", "not a whole number"),
        ("@program(Param('n'))\ndef f(block): ...\n", "argument 'n'"),
        ("@program(scope='line')\ndef f(block): ...\n", "must be trace, stream"),
        ("@program(complete='no')\ndef f(block): ...\n", "True or False"),
        ("@program(seed='seed')\ndef f(block): ...\n", "needs a parameter Param('seed'"),
        ("@program()\ndef sugain(block): ...\n", "already a program sugain"),
    ],
)
def test_a_broken_file_is_reported_and_the_others_load(text, message):
    save("bad.py", HEAD + text)
    save("good.py", GOOD)
    programs, [problem] = user.programs()
    assert list(programs) == ["sugood"]
    assert message in str(problem)


@pytest.mark.parametrize(
    "body, message",
    [
        ("return 1 / 0", "f.py:4: ZeroDivisionError"),
        ("raise SystemExit(0)", "f.py:4: SystemExit"),
        ("pass", "must return"),
        ("return block.samples * 1j", "must return"),
        ("return block.samples[:2]", r"return \(headers, samples\)"),
        ("return block.samples[:, : len(block.samples) % 100 + 1]", "different lengths"),
    ],
)
def test_a_fault_while_running_is_a_failure_with_its_reason(body, message):
    save("f.py", HEAD + f"@program()\ndef f(block):\n    {body}\n")
    with pytest.raises(Failed, match=message):
        run("f", gathers(count=2000))


def test_programs_come_from_listed_folders_and_entry_points(tmp_path, monkeypatch):
    Path("mine").mkdir()
    Path("mine/a.py").write_text(GOOD.replace("sugood", "sumine"))
    monkeypatch.setenv("TKDSU_PROGRAMS", f"absent{os.pathsep}mine")
    Path("plugin.py").write_text(GOOD)
    Path("plugin-1.dist-info").mkdir()
    Path("plugin-1.dist-info/METADATA").write_text("Name: plugin\nVersion: 1\n")
    points = "[tkdsu.programs]\nsugood = plugin:sugood\nlost = plugin:lost\n"
    Path("plugin-1.dist-info/entry_points.txt").write_text(points)
    monkeypatch.syspath_prepend(tmp_path)
    programs, [problem] = user.programs()
    del sys.modules["plugin"]
    assert list(programs) == ["sumine", "sugood"]
    assert "plugin:lost" in str(problem)
    assert run("sugood", gathers()) == gathers()


def test_a_decorated_program_has_its_own_file_as_its_source():
    decorated = "@program()\n@numpy.errstate(all='ignore')\ndef suquiet(block):\n    return block\n"
    save("quiet.py", "import numpy\n" + HEAD + decorated)
    assert step("suquiet").program.source.endswith("/programs/quiet.py")
