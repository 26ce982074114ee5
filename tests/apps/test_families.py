import re
import subprocess
import sys
from pathlib import Path

from tests.support import ROOT, tkdsu
from tkdsu.apps import catalog
from tkdsu.apps.builtin.records import PROGRAMS


def loaded_by(statement):
    code = f"import sys; from tkdsu.apps import catalog; {statement}; print(*sys.modules)"
    return set(subprocess.check_output([sys.executable, "-c", code], text=True).split())


def test_every_record_is_found_by_its_name_and_no_name_is_taken_twice():
    names = list(PROGRAMS)
    assert [PROGRAMS[name].name for name in names] == names
    assert len(set(names)) == len(names)
    assert {"sugain", "forkmerge", "supsimage", "suximage"} <= set(names)


def test_each_folder_of_programs_has_records():
    folders = {path.parent.name for path in ROOT.glob("tkdsu/apps/builtin/*/*.py")}
    entries = [program.entry.split(".") for program in PROGRAMS.values()]
    assert folders == {entry[3] for entry in entries if entry[1] == "apps"}


def test_a_look_up_loads_only_the_family_that_has_the_name():
    loaded = loaded_by("catalog.find('sugain', 'builtin'); catalog.find('cat', 'builtin')")
    families = {name.split(".")[-2] for name in loaded if name.endswith(".records")}
    assert families == {"builtin", "amplitudes"}


def test_all_records_load_without_numpy_or_tkinter():
    loaded = loaded_by("catalog.programs('builtin')")
    assert "tkdsu.gui.records" in loaded and not loaded & {"numpy", "tkinter"}


def test_apps_su_keeps_only_the_program_that_runs_others():
    found = {name: catalog.find(name, "su") for name in PROGRAMS}
    assert [name for name, program in found.items() if program and program.entry] == ["forkmerge"]


def test_a_node_finds_its_record_loaded_by_the_fork_server(monkeypatch):
    Path("f.dsu").write_text("suspike 2> first | sugain 2> second > out.su")
    monkeypatch.setenv("PYTHONVERBOSE", "1")
    tkdsu("run", "f.dsu", check=True)
    assert "import 'tkdsu." not in Path("first").read_text() + Path("second").read_text()


def test_the_manuals_table_names_every_built_in_program_once():
    table = re.search(
        r"\| Job \| Programs \|.*?\n\n", (ROOT / "docs/programs.md").read_text(), re.S
    )
    assert sorted(re.findall(r"`(\w+)`", table[0])) == sorted(PROGRAMS)
