"""`python -m benchmarks [--full] [AREA...]` prints the tables of docs/performance.md.

An area is a module here with `rows(work)`, and perhaps `headline(work)` for the rows that a user
would ask about first. Each runs in a process of its own, so that a failure loses only its own rows.
"""

import argparse
import contextlib
import os
import pkgutil
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from benchmarks.measure import HEADING, Row, table_line

ROOT = Path(__file__).parent.parent
SECONDS_A_ROW = {"headline": 8, "rows": 3}
CHILD = "import sys; from benchmarks.measure import print_rows; print_rows(*sys.argv[1:])"


@contextlib.contextmanager
def virtual_display() -> Iterator[str]:
    command = ["Xvfb", "-displayfd", "1", "-screen", "0", "1280x800x24"]
    command += ["-nolisten", "tcp", "-noreset"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as server:
        try:
            yield f":{int(server.stdout.readline())}"
        finally:
            server.terminate()


def run_part(area: str, part: str, work: str) -> bool:
    env = {"BENCH_SECONDS": str(SECONDS_A_ROW[part]), **os.environ, "DSULOG": f"{work}/log"}
    began = time.monotonic()
    status = subprocess.call([sys.executable, "-c", CHILD, area, part, work], cwd=ROOT, env=env)
    if status:
        why = f"**failed** with status {status}"
        print(table_line(Row(f"The rest of `{area}`", "", None, "", why)), flush=True)
    print(f"{area}.{part} took {time.monotonic() - began:.0f} s", file=sys.stderr)
    return status == 0


def main() -> int:
    names = [each.name for each in pkgutil.iter_modules([str(ROOT / "benchmarks")])]
    sources = {name: (ROOT / f"benchmarks/{name}.py").read_text() for name in names}
    known = [name for name in names if "\ndef rows(" in sources[name]]
    parser = argparse.ArgumentParser(prog="python -m benchmarks")
    parser.add_argument("--full", action="store_true", help="every row, not only the headline")
    parser.add_argument("areas", nargs="*", help=f"every row of these: {', '.join(known)}")
    args = parser.parse_args()
    if unknown := [area for area in args.areas if area not in known]:
        parser.error(f"there is no area {unknown[0]}; choose from {', '.join(known)}")
    succeeded = []
    with contextlib.ExitStack() as stack:
        work = stack.enter_context(tempfile.TemporaryDirectory(prefix="tkdsu-bench-"))
        if shutil.which("Xvfb"):
            os.environ["DISPLAY"] = stack.enter_context(virtual_display())
        for part in ("headline", "rows") if args.full or args.areas else ("headline",):
            if areas := [area for area in args.areas or known if f"\ndef {part}(" in sources[area]]:
                print(f"\n{HEADING}", flush=True)
                succeeded += [run_part(area, part, work) for area in areas]
    return 0 if all(succeeded) else 1


if __name__ == "__main__":
    sys.exit(main())
