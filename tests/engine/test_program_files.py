"""A user's program is run again when any code that it loads has changed."""

import os
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

from tests.engine.helpers import column, run
from tests.engine.test_reuse import Session, gain
from tests.traces import made
from tkdsu.agent.machine import Machine

FLOW = "sumine < in.su | sugain > out.su"
PROGRAM = """
import sys
from tkdsu.apps.user import program
{top}

@program(complete=True, repeatable=True)
def sumine(block):
    {inside}
    return block.samples * GAIN
"""


@pytest.fixture(autouse=True)
def places(isolated, monkeypatch):
    for folder in ("programs", "site-packages", "library", "aside", "wheels"):
        os.mkdir(folder)
    made.put("in.su", made.su())
    path = [os.path.abspath("site-packages"), os.path.abspath("library")]
    monkeypatch.setenv("TKDSU_PROGRAMS", os.path.abspath("programs"))
    monkeypatch.setenv("PYTHONPATH", os.pathsep.join(path))
    monkeypatch.setenv("PYTHONDONTWRITEBYTECODE", "1")
    monkeypatch.setattr(sys, "path", [*path, *sys.path])


def write_program(top="", inside=""):
    Path("programs/mine.py").write_text(PROGRAM.format(top=top, inside=inside))


def install(packages, by_name=False):
    """Version 1.0 of each, with these files. `by_name`, pip treats them as if from an index."""
    for name, files in packages.items():
        info = f"{name}-1.0.dist-info"
        files = files | {
            f"{info}/METADATA": f"Metadata-Version: 2.1\nName: {name}\nVersion: 1.0\n",
            f"{info}/WHEEL": "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n",
        }
        files[f"{info}/RECORD"] = "".join(f"{path},,\n" for path in [*files, f"{info}/RECORD"])
        with zipfile.ZipFile(f"wheels/{name}-1.0-py3-none-any.whl", "w") as wheel:
            for path, text in files.items():
                wheel.writestr(path, text)
    wanted = [name if by_name else f"wheels/{name}-1.0-py3-none-any.whl" for name in packages]
    pip = [sys.executable, "-m", "pip", "--isolated", "install", "--disable-pip-version-check"]
    pip += ["--no-index", "--find-links=wheels", "--no-compile", "--upgrade"]
    subprocess.run([*pip, "--target=site-packages", *wanted], check=True, capture_output=True)


def outcome():
    """Whether a new process reuses the program's result, and the gain."""
    return column(run(FLOW, "--reuse"), "reused")[0], gain()


@pytest.mark.parametrize("by_name", [False, True])
def test_a_library_that_is_installed_again_counts_in_a_long_lived_window(by_name):
    """The gain lies in a submodule of a namespace package, which only another library imports."""
    pytest.importorskip("pip")
    outer = {"outer/__init__.py": "", "outer/use.py": "from space.inner.table import GAIN"}
    inner = {"space/inner/__init__.py": "", "space/inner/table.py": "GAIN = 2"}
    install({"outer": outer, "inner": inner}, by_name)
    write_program("from outer.use import GAIN")
    with Machine() as machine:
        window = Session(machine)
        window.run(FLOW)
        assert (window.run(FLOW)[0], gain()) == (True, 2)
        install({"inner": inner | {"space/inner/table.py": "GAIN = 3"}}, by_name)
        assert (window.run(FLOW)[0], gain()) == (False, 3)
    assert outcome()[1] == 3


def test_an_edit_counts_in_the_users_installed_library_and_in_what_that_imports():
    pytest.importorskip("pip")
    install({"mylib": {"mylib/__init__.py": "", "mylib/use.py": "from factors import GAIN"}})
    write_program("from mylib.use import GAIN")
    Path("library/factors.py").write_text("GAIN = 2")
    assert (outcome(), outcome()) == ((False, 2), (True, 2))
    Path("library/factors.py").write_text("GAIN = 3")
    assert outcome() == (False, 3)
    Path("site-packages/mylib/use.py").write_text("GAIN = 4")
    assert outcome() == (False, 4)


@pytest.mark.parametrize(
    "file, top, inside, is_reused",
    [
        ("library/wave.py", "from wave import GAIN", "", True),
        ("library/wave/__init__.py", "", "from wave import GAIN", True),
        ("aside/wave.py", "sys.path.insert(0, 'aside')", "from wave import GAIN", True),
        ("aside/wave.py", "", "sys.path.insert(0, 'aside'); from wave import GAIN", False),
    ],
)
def test_a_module_named_like_one_of_pythons_counts(file, top, inside, is_reused):
    write_program(top, inside)
    Path(file).parent.mkdir(exist_ok=True)
    Path(file).write_text("GAIN = 2")
    assert (outcome(), outcome()) == ((False, 2), (is_reused, 2))
    Path(file).write_text("GAIN = 3")
    assert outcome() == (False, 3)


def test_an_edit_counts_in_what_was_copied_among_the_installed_packages():
    os.mkdir("site-packages/copied")
    Path("site-packages/copied/__init__.py").write_text("from loose import GAIN")
    Path("site-packages/loose.py").write_text("from copied.table import GAIN")
    write_program("from copied import GAIN")
    for value in (2, 3):
        Path("site-packages/copied/table.py").write_text(f"GAIN = {value}")
        assert (outcome(), outcome()) == ((False, value), (True, value))
