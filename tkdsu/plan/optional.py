"""The sequences that a run can do without, so that their failure is only a warning.

None of them makes or moves traces, so no result can be wrong or missing for want of one.
"""

from __future__ import annotations

import os
from collections.abc import Mapping

from tkdsu.apps.plots import ON_SCREEN
from tkdsu.flow.jobs import Job, leaves
from tkdsu.plan.file_uses import Use
from tkdsu.plan.steps import Step

# Not cp, mv or ln: when those fail, the next program may read an older file of the name.
HOUSEKEEPING = {
    *("rm", "rmdir", "unlink", "mkdir", "touch", "chmod", "chgrp", "chown", "sync"),
    *("ls", "du", "df", "pwd", "date", "which", "clear", "sleep", "kill", "killall", "zap"),
}
VIEWERS = {
    *("gv", "ghostview", "ggv", "kghostview", "evince", "okular", "atril", "xpdf", "acroread"),
    *("display", "eog", "feh", "xv", "open", "xdg-open"),
}
PICTURES = (".eps", ".ps", ".pdf", ".png", ".jpg", ".gif")


def with_optional(jobs: list[Job], steps: Mapping[int, list[Step]]) -> list[Job]:
    """`steps` are by sequence. Plots are optional only in a flow that does something else too."""
    plots = {job.sequence for job in jobs if _is_background_plot(job, steps[job.sequence])}
    optional = {job.sequence for job in jobs if _is_chore(job, steps[job.sequence])}
    if len(plots | optional) < len(jobs):
        optional |= plots
    return [
        job._replace(optional=job.sequence in optional and not job.is_condition) for job in jobs
    ]


def _is_chore(job: Job, steps: list[Step]) -> bool:
    step, *others = steps
    if others or _writes_file(step):
        return False
    is_housekeeping = os.path.basename(step.app) in HOUSEKEEPING
    return (job.in_lax_script and is_housekeeping) or (job.background and _is_viewer(step))


def _is_background_plot(job: Job, steps: list[Step]) -> bool:
    ends = leaves(job)
    return job.background and all(
        _only_draws(step) if step.id in ends else _only_filters(step) for step in steps
    )


def _writes_file(step: Step) -> bool:
    return any(file.param in (">", ">>") for file in step.files)


def _is_viewer(step: Step) -> bool:
    """One that we know, or a command that this machine lacks and that is given only pictures."""
    files = [word for word in step.args if not word.startswith("-")]
    of_pictures = bool(files) and all(name.lower().endswith(PICTURES) for name in files)
    is_missing = step.program.origin == "missing" and "/" not in step.app
    return os.path.basename(step.app) in VIEWERS or (is_missing and of_pictures)


def _only_draws(step: Step) -> bool:
    if os.path.basename(step.app) in ON_SCREEN:  # its file is PostScript
        return True
    takes_picks = _writes_file(step) or any(word.startswith("mpicks=") for word in step.words)
    return (step.is_plot or _is_viewer(step)) and not takes_picks


def _only_filters(step: Step) -> bool:
    is_known = step.complete or step.program.origin == "su"
    return is_known and not any(file.use in (Use.WRITE, Use.EITHER) for file in step.own_files)
