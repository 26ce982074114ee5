import importlib.util
from pathlib import Path

import pytest

from tests.support import missing

SOURCE = """\
from tkdsu.apps.builtin.numba_cache import compiled

@compiled
def double(x):
    return 2 * x
"""


@pytest.fixture(autouse=True)
def cache_folder(isolated, monkeypatch):
    if not importlib.util.find_spec("numba"):
        missing("numba")
    monkeypatch.setattr("numba.config.CACHE_DIR", str(Path("cache").absolute()))
    Path("kernel.py").write_text(SOURCE)


def came_from_the_cache():
    spec = importlib.util.spec_from_file_location("tests", Path("kernel.py").absolute())
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    assert module.double(21) == 42
    return bool(module.double.stats.cache_hits)


DAMAGE = {
    "empty": lambda data: b"",
    "cut short": lambda data: data[: len(data) // 2],
    "a hole": lambda data: data[:200] + bytes(400) + data[600:],
}


@pytest.mark.parametrize("damage", DAMAGE)
@pytest.mark.parametrize("files", ["*.nbi", "*.nbc"])
def test_a_damaged_cache_is_compiled_again_and_mended(files, damage):
    assert not came_from_the_cache()
    (path,) = Path("cache").rglob(files)
    path.write_bytes(DAMAGE[damage](path.read_bytes()))
    assert not came_from_the_cache()
    assert came_from_the_cache()


def test_a_cache_that_cannot_be_read_or_written_is_done_without():
    came_from_the_cache()
    for path in list(Path("cache").rglob("*.nb?")):
        path.unlink()
        path.mkdir()
    assert not came_from_the_cache()
