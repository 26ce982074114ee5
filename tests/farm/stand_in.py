"""Enough of sbatch, squeue and scancel to run jobs here: `stand_in.py FOLDER COMMAND ARG...`.

FOLDER gets ID.sh for each job, ID.pid once it runs, and ID.cancelled.
"""

import contextlib
import re
import subprocess
import sys
from pathlib import Path

import psutil

folder, command, words = Path(sys.argv[1]), sys.argv[2], sys.argv[3:]


def process_of(job):
    with contextlib.suppress(OSError, ValueError, psutil.Error):
        process = psutil.Process(int((folder / f"{job}.pid").read_text()))
        return process if process.status() != psutil.STATUS_ZOMBIE else None


def state_of(job):
    if process_of(job):
        return "RUNNING None"
    if (folder / f"{job}.cancelled").exists():
        return "CANCELLED None"
    return "FAILED NonZeroExitCode" if (folder / f"{job}.pid").exists() else "PENDING Resources"


jobs = sorted(int(path.stem) for path in folder.glob("*.sh"))
if command == "sbatch":
    script, job = Path(words[0]).read_text(), len(jobs) + 1
    partition = (re.findall(r"#SBATCH -p (.*)", script) or ["open"])[0]
    if partition not in ("open", "shut"):
        sys.exit(f"sbatch: error: invalid partition specified: {partition}")
    (folder / f"{job}.sh").write_text(script)
    if partition == "open":
        with open(re.findall(r"#SBATCH -e (.*)", script)[0].replace("%J", str(job)), "w") as log:
            argv = ["bash", folder / f"{job}.sh"]
            started = subprocess.Popen(argv, stdout=log, stderr=log, start_new_session=True)
        (folder / f"{job}.pid").write_text(str(started.pid))
    print("Project 12 has 300 hours left")
    print(f"Submitted batch job {job}")
elif command == "squeue":
    for job in jobs:
        if (folder / "hidden").exists():
            continue
        if "all" in words or state_of(job).startswith(("RUNNING", "PENDING")):
            print(job, state_of(job))
else:
    for job in filter(str.isdecimal, words):
        (folder / f"{job}.cancelled").touch()
        if process := process_of(job):
            for each in [*process.children(recursive=True), process]:  # its programs die first
                with contextlib.suppress(psutil.Error):
                    each.terminate()
