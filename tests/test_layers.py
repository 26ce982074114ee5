import ast
import collections
import functools
import graphlib
import re
import subprocess
import sys

from tests.engine.helpers import flow
from tests.support import ROOT

LAYERS = (
    "errors text entries disk settings tuning "
    "lexer flow traces comm hosts datasets apps agent plan engine "
    "forkmerge export farm plot arrays canvas gui cli"
)
PACKAGE = ROOT / "tkdsu"


def names_in(source):
    """The dotted names that some code imports, in functions too, or holds as text."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"line {node.lineno} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Constant) and isinstance(node.value, str):
            yield from re.findall(r"^(tkdsu(?:\.\w+)+)(?:\.?$|:)", node.value)


@functools.cache
def uses():
    """For each file of the package, the names that it uses. Both are split at their dots."""
    found = {}
    for path in PACKAGE.rglob("*.py"):
        parts = path.relative_to(PACKAGE).with_suffix("").parts
        found[parts] = {tuple(name.split(".")) for name in names_in(path.read_text())}
    return found


def files_used(names):
    """The files of the package that hold these names."""
    own = [name[1:] for name in names if name[0] == "tkdsu"]
    return {name[:end] for name in own for end in range(1, len(name) + 1)} & uses().keys()


def users_of(*libraries):
    return {file for file, names in uses().items() if any(n[0] in libraries for n in names)}


def test_names_are_seen_inside_functions_and_strings():
    source = """
def f(name):
    from tkdsu.a import b
    return "tkdsu.c.d:main", f"tkdsu.e:{name}", "tkdsu.f." + name, "tkdsu.run takes a flow"
"""
    assert set(names_in(source)) == {"tkdsu.a.b", "tkdsu.c.d", "tkdsu.e", "tkdsu.f"}


def test_imports_and_functions_named_as_text_point_up_the_list_only():
    rank = {name: at for at, name in enumerate(LAYERS.split())}
    pairs = [
        (file, name)
        for file, names in uses().items()
        for name in names
        if file[0] in rank and name[0] == "tkdsu" and name[1:] and name[1] in rank
    ]
    assert {file[0] for file in uses()} - rank.keys() == {"__init__", "__main__"}
    assert pairs and not [(file, name) for file, name in pairs if rank[name[1]] > rank[file[0]]]


def test_no_files_use_each_other_in_a_circle():
    graph = {file: files_used(names) - {file} for file, names in uses().items()}
    assert ("flow", "save") in graph["flow", "model"]  # an import inside a method
    graphlib.TopologicalSorter(graph).prepare()  # its error names the files


def test_each_heavy_library_has_one_home():
    assert {parts[0] for parts in users_of("tkinter")} == {"canvas", "gui"}
    assert {parts[0] for parts in users_of("zmq")} == {"comm"}
    assert {parts[0] for parts in users_of("dask", "distributed")} == {"farm"}
    assert [parts[-1] for parts in users_of("numba")] == ["numba_cache"]
    assert [parts[-1] for parts in users_of("matplotlib")] == ["through_matplotlib"]
    assert not users_of("pickle")


def test_running_a_flow_loads_no_heavy_library():
    code = "import sys; from tkdsu.cli.main import main; main(); print(*sys.modules)"
    command = [sys.executable, "-c", code, "run", flow("suspike | sugain > a.su")]
    loaded = set(subprocess.check_output(command, text=True).split())
    assert "tkdsu.engine.runner" in loaded and not loaded & {"numpy", "zmq", "psutil", "tkinter"}


def test_a_plain_command_is_found_without_loading_the_packages_metadata():
    code = "import sys; from tkdsu.cli.main import main; main(); print(*sys.modules)"
    command = [sys.executable, "-c", code, "run", flow("echo | cat > a")]
    loaded = subprocess.check_output(command, text=True).split()
    assert "tkdsu.apps.user" in loaded and "importlib.metadata" not in loaded


def test_no_two_classes_have_one_name():
    trees = (ast.parse(path.read_text()) for path in PACKAGE.rglob("*.py"))
    classes = (node for tree in trees for node in tree.body if isinstance(node, ast.ClassDef))
    counts = collections.Counter(node.name.lstrip("_") for node in classes)
    assert len(counts) > 100 and [name for name, count in counts.items() if count > 1] == []
