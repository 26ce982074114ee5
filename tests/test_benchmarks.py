import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from benchmarks.measure import Row, table_line
from tests.support import ROOT


@pytest.mark.parametrize(
    "value, target, cells",
    [
        (0.7, "<= 0.75", "0.7 | <= 0.75 | met"),
        (0.8, "<= 0.75", "0.8 | <= 0.75 | **missed**"),
        (1.4, ">= 1.5", "1.4 | >= 1.5 | **missed**"),
        (1234.5678, ">=", "1,235 |  | "),
        (None, "<= 1", " | <= 1 | not run"),
    ],
)
def test_a_row_says_whether_its_target_is_met(value, target, cells):
    assert (
        table_line(Row("a | b", "sh", value, target, "x\ny")) == rf"| a \| b | sh | {cells} | x y |"
    )


def test_an_area_that_fails_loses_only_its_own_later_rows():
    Path("benchmarks").mkdir()
    for name in ("__init__.py", "__main__.py", "measure.py"):
        shutil.copy(ROOT / "benchmarks" / name, "benchmarks")
    area = "from benchmarks.measure import Row\n"
    area += "def rows(work):\n    yield Row(__name__, '', 1, '')\n"
    Path("benchmarks/bad.py").write_text(area + "    raise OSError")
    headline = "def headline(work):\n    yield Row('top', '', 1, '')"
    Path("benchmarks/good.py").write_text(area + headline)

    def bench(*words):
        done = subprocess.run([sys.executable, "-m", "benchmarks", *words], capture_output=True)
        rows = [line.split(" | ")[0][2:] for line in done.stdout.decode().splitlines() if line]
        return done.returncode, [row for row in rows if row not in ("Work", "---")]

    assert bench() == (0, ["top"])
    assert bench("--full") == (1, ["top", "benchmarks.bad", "The rest of `bad`", "benchmarks.good"])
