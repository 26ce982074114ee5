"""What the programs that made some traces tell of them: a name, and sometimes an axis."""

from __future__ import annotations

import os
from collections.abc import Sequence

from tkdsu.apps import catalog, params
from tkdsu.engine.events import Lineage
from tkdsu.errors import UserError

MOST_PROGRAMS = 3  # in a name
MOST_LETTERS = 40  # of one value
_KEEP_ORDER = {"sugain", "suwind", "sushw", "suchw", "suop", "sumix", "sufilter"}


def _numbered(lineage: Lineage) -> dict[tuple[str, int], tuple[str, ...]]:
    """Each program's words, by its name and by how often it has come before."""
    names = [os.path.basename(argv[0]) for argv in lineage]
    return {(name, names[:at].count(name)): lineage[at][1:] for at, name in enumerate(names)}


def _short(word: str, rivals: Sequence[str]) -> str:
    """A long list of values keeps its name, and the part where it first differs."""
    if len(word) <= MOST_LETTERS:
        return word
    name = word[: word.find("=") + 1]
    same = max((len(os.path.commonprefix([word, rival])) for rival in rivals), default=0)
    start = max(word.rfind(",", 0, same) + 1, len(name))
    return f"{name}{'...' * (start > len(name))}{word[start : start + MOST_LETTERS // 2]}..."


def name_among(own: Lineage, neighbours: Sequence[Lineage]) -> str:
    """The last program, and those programs and values that tell these traces from the others."""
    steps, others = _numbered(own), [_numbered(other) for other in neighbours if other]
    if not steps:
        return ""
    last = list(steps)[-1]
    alike = [other for other in others if list(other)[-1][0] == last[0]]
    parts = []
    for step, words in steps.items():
        rivals = [other[step] for other in (others if step == last else alike) if step in other]
        unlike = [word for rival in rivals for word in rival if word not in words]
        telling = [word for word in words if any(word not in rival for rival in rivals)]
        if telling or step == last or len(rivals) < len(alike):
            parts.append(" ".join([step[0], *(_short(word, unlike) for word in telling)]))
    return " | ".join(parts[-MOST_PROGRAMS:])


def velocity_scan(lineage: Lineage) -> params.Values | None:
    """suvelan's parameters, if these traces are its semblance. No header holds the velocities."""
    for app, *words in reversed(lineage):
        name = os.path.basename(app)
        if name == "suvelan" and (record := catalog.find(name, "builtin")):
            try:
                return params.parse(record, words)
            except UserError:  # words that only SU's own accepts
                return None
        if name not in _KEEP_ORDER:
            break
    return None
