"""Whether a viewed node's first gather can be had without making the rest.

A preview is the start of the real output: the flow runs as ever, and a filter at its end leaves
early. So the Steps' scopes decide only whether that saves time, and never what is shown.
"""

from __future__ import annotations

import os
from collections.abc import Mapping

from tkdsu.agent.plan import Task
from tkdsu.datasets.dff import is_dff
from tkdsu.plan.file_uses import Use
from tkdsu.plan.host_facts import Survey
from tkdsu.plan.steps import Step

LARGE_BYTES = 32_000_000  # a smaller input is simply run through
_GATHER_PLOTS = ("suximage", "suxwigb")


def cut_short(viewed: Step, survey: Survey, steps: Mapping[int, Step], tasks: list[Task]) -> None:
    """The last task copies the node's output to its spool. Make it the filter, if that pays."""
    if source := _source(viewed, steps):
        argv = (tasks[-1].stdout, source, str(LARGE_BYTES), survey.hosts_file)
        tasks[-1] = tasks[-1]._replace(entry=survey.options.preview, argv=argv)


def _source(viewed: Step, steps: Mapping[int, Step]) -> str:
    """The large file whose traces stream into this node's output, or "" if there is none."""
    step = viewed
    while _may_be_cut_short(step):
        above = steps.get(step.parent)
        if above and not above.stored:
            step = above
            continue
        name = above.stored if above else step.command.stdin
        path = os.path.join(step.cwd, name or "")
        if not os.path.isfile(path):
            return ""
        # A data set's file only lists its sections, so the filter has to judge its size.
        is_large = is_dff(path) or os.path.getsize(path) >= LARGE_BYTES
        return path if is_large else ""
    return ""


def _may_be_cut_short(step: Step) -> bool:
    """It gives its first traces early, would give the same again, and leaves no file half made."""
    if step.is_plot:
        return os.path.basename(step.app) in _GATHER_PLOTS
    program = step.program
    if step.stored or not program.reads == program.writes == "traces":
        return False
    if step.scope not in ("trace", "stream", "gather") or step.sums_copies:
        return False
    writes_file = any(file.use is Use.WRITE for file in step.files)
    return step.complete and step.repeatable and not writes_file
