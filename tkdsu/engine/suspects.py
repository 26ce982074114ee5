"""Which nodes can have made a flow's outputs differ from run to run."""

from __future__ import annotations

import os
from collections.abc import Collection, Mapping
from typing import NamedTuple

from tkdsu.flow.jobs import upstream
from tkdsu.plan.file_uses import Use
from tkdsu.plan.steps import Step

Key = tuple[int, int]  # a node's sequence and id


class Suspect(NamedTuple):
    sequence: int
    id: int
    app: str
    why: str


def shown_name(sequence: int, id: int, app: str) -> str:
    """Of the output that is a node's plot or printed text."""
    return f"node {sequence}.{id} ({app})"


def suspects(steps: Mapping[int, list[Step]], differing: Collection[str]) -> tuple[Suspect, ...]:
    """The nodes on the way to each output that lack a seed, or else those that are unknown."""
    nodes = {(sequence, step.id): step for sequence, job in steps.items() for step in job}
    found: set[Key] = set()
    for name in differing:
        makers = [key for key, step in nodes.items() if _may_make(key, step, name)]
        doubtful = [key for key in _makers(steps, makers or nodes) if not nodes[key].repeatable]
        doubtful = [key for key in doubtful if not nodes[key].is_plot]
        found.update([key for key in doubtful if _lacks_seed(nodes[key])] or doubtful)
    return tuple(Suspect(*key, step.app, _why(step)) for key, step in nodes.items() if key in found)


def _may_make(key: Key, step: Step, output: str) -> bool:
    written = [*step.outputs, *(f.name for f in step.files if f.use in (Use.EITHER, Use.MAYBE))]
    is_shown = output.startswith(shown_name(*key, "").removesuffix(")"))
    return is_shown or os.path.realpath(output) in (step.path(name) for name in written)


def _makers(steps: Mapping[int, list[Step]], ends: Collection[Key]) -> set[Key]:
    """These nodes, and all that feed them, in their own sequences or through files."""
    found, read = set[Key](), set[str]()
    for sequence, job in reversed(list(steps.items())):
        ids = [s.id for s in job if any(_may_make((sequence, s.id), s, path) for path in read)]
        above = upstream(job, [*ids, *(id for number, id in ends if number == sequence)])
        for step in (step for step in job if step.id in above):
            found.add((sequence, step.id))
            read.update(step.path(file.name) for file in step.files if file.use is not Use.WRITE)
    return found


def _lacks_seed(step: Step) -> bool:
    seed = step.program.seed
    return bool(seed) and not any(word.startswith(f"{seed}=") for word in step.words)


def _why(step: Step) -> str:
    if _lacks_seed(step):
        return f"is not repeatable; give it a {step.program.seed}="
    return "is not known to be repeatable"
