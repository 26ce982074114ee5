"""Whether a viewed node's first gather can be had without making the rest.

A preview is the start of the real output: the flow runs as ever, and a filter at its end leaves
early. So the Steps' scopes decide only whether that saves time, and never what is shown.
"""

from __future__ import annotations

import os
from collections.abc import Mapping

from tkdsu.datasets.dff import is_dff
from tkdsu.plan.staging import DataFile
from tkdsu.plan.steps import Step

LARGE_BYTES = 32_000_000  # a smaller input is simply run through
_GATHER_PLOTS = ("suximage", "suxwigb")


def large_source(viewed: Step, steps: Mapping[int, Step], inputs: Mapping[int, DataFile]) -> str:
    """The large file whose traces stream into this node's output, or "" if there is none.

    `inputs` has the file of each node that reads one.
    """
    step: Step | None = viewed
    while step and _may_be_cut_short(step):
        if file := inputs.get(step.id):
            if not os.path.isfile(file.path):
                return ""
            # A data set's file only lists its sections, so the filter has to judge its size.
            is_large = is_dff(file.path) or os.path.getsize(file.path) >= LARGE_BYTES
            return file.path if is_large else ""
        step = steps.get(step.parent)
    return ""


def _may_be_cut_short(step: Step) -> bool:
    """It gives its first traces early, would give the same again, and leaves no file half made."""
    if step.is_plot:
        return os.path.basename(step.app) in _GATHER_PLOTS
    program = step.program
    if not program.reads == program.writes == "traces":
        return False
    if step.scope not in ("trace", "stream", "gather") or step.sums_copies:
        return False
    return step.complete and step.repeatable and not step.outputs
