import ast
import subprocess
import sys

from tests.engine.helpers import flow
from tests.support import ROOT

LAYERS = (
    "errors entries text disk tuning "
    "lexer flow traces comm hosts datasets apps agent plan engine "
    "forkmerge export farm plot canvas gui cli"
)
PACKAGE = ROOT / "tkdsu"


def imports():
    """Each module within the package, and a module that it imports."""
    for path in PACKAGE.rglob("*.py"):
        parts = path.relative_to(PACKAGE).with_suffix("").parts
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import):
                yield from ((parts, alias.name.split(".")) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                assert not node.level, f"{path} has a relative import"
                yield from ((parts, [*node.module.split("."), alias.name]) for alias in node.names)


def users_of(*names):
    return {parts for parts, target in imports() if target[0] in names}


def test_imports_point_up_the_list_only():
    rank = {name: at for at, name in enumerate(LAYERS.split())}
    pairs = {
        (parts[0], target[1])
        for parts, target in imports()
        if target[0] == "tkdsu" and target[1:] and "__" not in parts[0] + target[1]
    }
    assert pairs and not [(user, used) for user, used in pairs if rank[used] > rank[user]]


def test_each_heavy_library_has_one_home():
    assert {parts[0] for parts in users_of("tkinter")} == {"canvas", "gui"}
    assert {parts[0] for parts in users_of("zmq")} == {"comm"}
    assert [parts[0] for parts in users_of("dask", "distributed")] == ["farm"]
    assert not users_of("pickle")


def test_running_a_flow_loads_no_heavy_library():
    code = "import sys; from tkdsu.cli.main import main; main(); print(*sys.modules)"
    command = [sys.executable, "-c", code, "run", flow("suspike | sugain > a.su")]
    loaded = set(subprocess.check_output(command, text=True).split())
    assert "tkdsu.engine.runner" in loaded and not loaded & {"numpy", "zmq", "psutil", "tkinter"}
