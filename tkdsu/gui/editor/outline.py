"""What stands between a flow's trees on the canvas: names, comments, and what is folded away."""

from __future__ import annotations

import os
from collections.abc import Collection, Iterator
from itertools import groupby
from typing import NamedTuple

from tkdsu.apps.catalog import CHORES
from tkdsu.canvas.graph import FoldName, TextRow
from tkdsu.flow.model import Flow, Line, Sequence

HOUSEKEEPING = {*CHORES, "pause", ":"}
SHORT_FLOW = 6  # sequences; in a longer one, even a single chore is folded
MOST_COMMENTS = 4  # lines that are shown together before the rest are folded


class OutlineEntry(NamedTuple):
    number: int
    sequence: Sequence
    comments: list[str]  # those above it


def is_chore(sequence: Sequence) -> bool:
    return all(os.path.basename(node.app) in HOUSEKEEPING for node in sequence.nodes)


def outline(
    flow: Flow, opened: Collection[FoldName], needed: Collection[int]
) -> Iterator[TextRow | int]:
    """From the top down; a number stands for that sequence's tree.

    The sequences in `needed` are shown even within a fold that is not among those `opened`.
    """
    entries, last_comments = _entries(flow)
    for chores, group in groupby(entries, lambda entry: is_chore(entry.sequence)):
        run = list(group)
        shown = run
        if chores and (len(run) > 1 or len(entries) > SHORT_FLOW):
            name = ("chores", run[0].number)
            yield from _comments(run[0].comments, run[0].number, opened)
            run[0] = run[0]._replace(comments=[])
            yield TextRow(f"{'▾' if name in opened else '▸'} {_summary(run)}", fold=name)
            shown = [entry for entry in run if name in opened or entry.number in needed]
        for number, sequence, comments in shown:
            yield from _comments(comments + _own_comments(sequence), number, opened)
            if len(entries) > 1:
                state = ", switched off" if sequence.root.off else ""
                yield TextRow(f"Sequence {number}{state}", is_heading=True)
            yield number
    yield from _comments(last_comments, len(entries) + 1, opened)


def _entries(flow: Flow) -> tuple[list[OutlineEntry], list[str]]:
    """Also gives the comments after the last sequence."""
    entries: list[OutlineEntry] = []
    comments: list[str] = []
    for each in flow.statements:
        if not isinstance(each, Line):
            entries.append(OutlineEntry(len(entries) + 1, each, comments))
            comments = []
        elif each.comment.strip("#-=* \t") and not each.comment.startswith("#!"):
            comments.append(" ".join([*each.words, each.comment]))
    return entries, comments


def _own_comments(sequence: Sequence) -> list[str]:
    found = [sequence.comment] if sequence.comment else []
    for node in sequence.nodes:
        if node.comments:
            first, *rest = node.comments
            found += [f"{node.app} ({node.id}) {first}", *rest]
    return found


def _comments(lines: list[str], number: int, opened: Collection[FoldName]) -> Iterator[TextRow]:
    name = ("comments", number)
    if len(lines) <= MOST_COMMENTS + 1:
        yield from map(TextRow, lines)
        return
    first, rest = lines[:MOST_COMMENTS], lines[MOST_COMMENTS:]
    yield from map(TextRow, first)
    yield TextRow(f"{'▾' if name in opened else '▸'} {len(rest)} more lines of comment", fold=name)
    if name in opened:
        yield from map(TextRow, rest)


def _summary(run: list[OutlineEntry]) -> str:
    """As in: Sequences 3 to 9 (echo, rm): Sorting by cdp."""
    roots = [entry.sequence.root for entry in run]
    which = f"s {run[0].number} to {run[-1].number}" if run[1:] else f" {run[0].number}"
    apps = ", ".join(dict.fromkeys(os.path.basename(root.app) for root in roots))
    said = (" ".join(root.words).strip("\"'#-=* \n") for root in roots)
    return f"Sequence{which} ({apps})  {next(filter(None, said), '')}"
