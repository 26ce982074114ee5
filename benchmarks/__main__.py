"""`python -m benchmarks [AREA...]` prints the table of docs/performance.md."""

import importlib
import os
import pkgutil
import sys
import tempfile
from pathlib import Path

from benchmarks.measure import Row


def line(row: Row) -> str:
    if row.value is None:
        return f"| {row.work} | {row.peer} | {row.target} | not run | {row.note} |"
    sign, _, limit = row.target.partition(" ")
    missed = bool(limit) and (row.value > float(limit) if "<" in sign else row.value < float(limit))
    value = f"**{row.value:.3g}, missed**" if missed else f"{row.value:.3g}"
    return f"| {row.work} | {row.peer} | {row.target if limit else ''} | {value} | {row.note} |"


def main() -> None:
    found = pkgutil.iter_modules([os.path.dirname(__file__)])
    names = sys.argv[1:] or [module.name for module in found if module.name[0] != "_"]
    areas = [importlib.import_module(f"benchmarks.{name}") for name in names]
    print("| Work | Peer | Target | Measured | Detail |\n| --- | --- | --- | --- | --- |")
    with tempfile.TemporaryDirectory(prefix="tkdsu-bench-") as work:
        os.chdir(work)
        os.environ["DSULOG"] = f"{work}/log"
        for area in filter(lambda module: hasattr(module, "rows"), areas):
            for row in area.rows(Path(work)):
                print(line(row), flush=True)


main()
