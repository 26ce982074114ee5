"""The values of a sweep, the flow that each makes, and which nodes they have in common."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import NamedTuple

from tkdsu.errors import UserError
from tkdsu.flow import edit
from tkdsu.flow.jobs import Job, downstream
from tkdsu.flow.model import Flow
from tkdsu.lexer.quoting import from_field, split_assignment, to_field
from tkdsu.plan.wrapping import unwrap

MOST_VALUES = 100
_NUMBER = r"([-+]?(?:\d{1,20}\.?\d{0,20}|\.\d{1,20})(?:[eE][-+]?\d{1,2})?)"


class Variant(NamedTuple):
    """Those of one sweep have the same trees, and differ in their words or files."""

    value: str
    flow: Flow
    variables: Mapping[str, str] = {}  # beside those of the options


def values_of(texts: Sequence[str]) -> list[str]:
    """Each text is one value, or FIRST:LAST:STEP with its ends included."""
    values: list[str] = []
    for text in texts:
        span = re.fullmatch(":".join([_NUMBER] * 3), text)
        values += _range(*span.groups()) if span else [text]
        _refuse_many(len(values))
    for value in values:
        if values.count(value) > 1:
            raise UserError(f"the value {value} is given twice; give each once")
    return values


def _refuse_many(count: int) -> None:
    if count > MOST_VALUES:
        raise UserError(
            f"a sweep takes at most {MOST_VALUES} values, and this has {count:,}; "
            "take a longer step, or sweep in parts"
        )


def _range(*texts: str) -> list[str]:
    first, last, step = map(Decimal, texts)  # so that 0.1 + 0.2 is 0.3
    if not step or (last - first) * step < 0:
        raise UserError(
            f"a step of {texts[2]} never leads from {texts[0]} to {texts[1]}; write FIRST:LAST:STEP"
        )
    _refuse_many(count := int((last - first) / step) + 1)
    width = len(texts[0]) if re.fullmatch(r"0\d+", texts[0]) else 0  # as in shot008.su
    return [f"{(first + n * step).normalize():f}".zfill(width) for n in range(count)]


def of_variable(flow: Flow, name: str, values: Sequence[str]) -> list[Variant]:
    return [Variant(value, flow, {name: value}) for value in values]


def of_parameter(
    flow: Flow, sequence: int, id: int, name: str, values: Sequence[str], repeat: int = -1
) -> list[Variant]:
    """The values are as typed in a form. Each variant's flow is the one to keep, if it is chosen.

    `repeat` says which word of that name is varied. If there is no such word, one is added.
    """
    node = flow.sequences[sequence - 1].node(id)
    own = len(node.words) - len(unwrap(to_field(node.app), node.words)[2])  # forkmerge's
    names = [(split_assignment(to_field(word)) or [""])[0] for word in node.words]
    places = [at for at in range(own, len(names)) if names[at] == name]
    at = places[repeat] if places and repeat < len(places) else len(names)
    variants = []
    for value in values:
        words = (*node.words[:at], from_field(f"{name}={value}"), *node.words[at + 1 :])
        variants.append(
            Variant(value, edit.replace_node(flow, sequence, node._replace(words=words)))
        )
    return variants


def varying(jobs: Sequence[Job]) -> set[int]:
    """Given one sequence's job for each value: the nodes that differ, and those that they feed.

    A lone value has nothing to share.
    """
    all_differ = len(jobs) == 1 or len({job.cwd for job in jobs}) > 1
    differing = []
    for commands in zip(*(job.commands for job in jobs), strict=True):
        first, *others = (each._replace(place=None, source=()) for each in commands)
        if all_differ or any(other != first for other in others):
            differing.append(first.id)
    return downstream(jobs[0].commands, differing)
