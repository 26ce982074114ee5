"""What batch systems print and take: job ids, walltimes, and reasons for waiting."""

from __future__ import annotations

import re

from tkdsu.errors import UserError

# The whole line by which each names a job that it has taken. Sites print banners beside it.
ID_LINES = {
    "slurm": r"Submitted batch job (\d+)(?: on cluster \S+)?|(\d+)(?:;\S+)?",
    "pbs": r"(\d+)(?:\.[A-Za-z][\w.-]*)?",
    "sge": r"Your job (\d+) .*has been submitted|(\d+)",
    "lsf": r"Job <(\d+)> is submitted.*",
    "moab": r"(?:Moab\.)?(\d+)(?:\.[A-Za-z][\w.-]*)?",
    "oar": r"OAR_JOB_ID=(\d+)",
    "htcondor": r"(?:\d+ job\(s\) )?submitted to cluster (\d+)\.",
}
# Slurm's reasons for which a job waits until somebody changes it, however empty the queue gets.
HOPELESS = re.compile(
    r"Partition(TimeLimit|NodeLimit|Config|MinNodes|MaxNodes)|BadConstraints|InvalidQOS"
    r"|DependencyNeverSatisfied|(Account|QOS)NotAllowed|QOSMin\w+|MaxMemPerLimit"
    r"|(QOS|Assoc)Max\w+Per(Job|Node)(Limit)?"
)
UNLIMITED = r"(?i:unlimited|infinite)|-1"
WALLTIME = rf"\d+(-\d+)?(:\d+){{0,2}}|{UNLIMITED}"


def job_id(system: str, printed: str) -> str:
    """From what the submitting command printed; empty unless exactly one line can be meant."""
    lines = (re.fullmatch(ID_LINES[system], line.strip()) for line in printed.splitlines())
    found = [match for match in lines if match]
    in_words = [match for match in found if not match[0].isdecimal()]
    ids = {match[match.lastindex or 0] for match in in_words or found}
    if len(ids) != 1:
        return ""
    return ids.pop() + (".0" if system == "htcondor" else "")


def walltime_for(system: str, text: str) -> str:
    """A time in any of Slurm's spellings, as this system writes it."""
    if system == "slurm":
        return text
    if re.fullmatch(UNLIMITED, text) or not (seconds := _seconds(text)):
        raise UserError(f"--walltime {text} means no limit, which only Slurm takes; give a time")
    minutes = -(-seconds // 60)  # Slurm rounds up too
    return f"{minutes // 60}:{minutes % 60:02}" + ("" if system == "lsf" else ":00")


def _seconds(text: str) -> int:
    """Of M, M:S, H:M:S, D-H, D-H:M or D-H:M:S."""
    days, _, rest = text.rpartition("-")
    numbers = [int(each) for each in rest.split(":")]
    units = (3600, 60, 1) if days or len(numbers) == 3 else (60, 1)
    return 86400 * int(days or 0) + sum(n * unit for n, unit in zip(numbers, units, strict=False))
