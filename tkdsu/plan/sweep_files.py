"""A sweep's values run side by side, so none may change a file that another uses."""

from __future__ import annotations

import contextlib
import os
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import NamedTuple

from tkdsu.disk import stamp
from tkdsu.disk.changes import times
from tkdsu.disk.files import HIDDEN
from tkdsu.errors import Problem, UserError
from tkdsu.plan.file_uses import FileUse, Use
from tkdsu.plan.steps import Step


class SweptStep(NamedTuple):
    value: str | None  # None if it runs once for all
    sequence: int
    step: Step


class Claim(NamedTuple):
    """One node's use of a file."""

    by: SweptStep
    file: FileUse

    @property
    def writes(self) -> bool:
        is_script_output = self.file.use is Use.SCRATCH and self.file.source == "script"
        return self.file.use is Use.WRITE or is_script_output


class SweepFiles:
    """Making one raises UserError if the words show that two values would share a file."""

    def __init__(self, variable: str, steps: Sequence[SweptStep]) -> None:
        self._variable, self._steps = variable, steps
        self._claims: dict[str, list[Claim]] = defaultdict(list)  # by path
        for each in steps:
            for file in each.step.files:
                self._claims[each.step.path(file.name)].append(Claim(each, file))
        for claims in self._claims.values():
            self._refuse_sharing([claim for claim in claims if claim.by.value is not None])

    def _refuse_sharing(self, claims: list[Claim]) -> None:
        if len({claim.by.value for claim in claims}) < 2:
            return
        claims = sorted(claims, key=lambda claim: not claim.writes)
        first = claims[0]
        second = next(claim for claim in claims if claim.by.value != first.by.value)
        both = f"{self._variable}={first.by.value} and {self._variable}={second.by.value}"
        name = second.file.name
        if second.writes:
            text = f"would both write {name}; {self._remedy(second)}"
        elif first.writes:
            text = f"run side by side, but the first writes {name} for the second to read"
            text += "; sweep them one after the other"
        elif any(map(_reads_stream, claims)):
            text = f"would both read {name}, which can be read only once; save it as a file"
        else:
            return
        raise UserError(f"{both} {text}", second.by.step.command.place)

    def _remedy(self, claim: Claim) -> str:
        stem, extension = os.path.splitext(claim.file.name)
        own = f"{stem}-${{{self._variable}}}{extension}"
        if claim.file.source == "default":
            return f"give {claim.by.step.app} {claim.file.param}={own}"
        return f"put the variable in the name, as in {own}"

    def watch(self, sequence: int) -> dict[str, list[int]]:
        """The times of the files that this sequence's values might write without saying so."""
        own = (s.step for s in self._steps if s.sequence == sequence and s.value is not None)
        folders = {step.path("") for step in own if not (step.complete or step.is_plot)}
        paths = set(self._claims) if folders else set()
        for folder in folders | paths:
            with contextlib.suppress(OSError):
                paths.update(os.path.join(folder, name) for name in os.listdir(folder))
        return {path: times(path) for path in paths if HIDDEN not in os.path.basename(path)}

    def problems(
        self, sequence: int, before: dict[str, list[int]], values: Collection[str]
    ) -> Iterator[Problem]:
        """Once the values have run: each file that has changed, and is not one value's own."""
        changed = {p for p, now in self.watch(sequence).items() if now and now != before.get(p)}
        later = [each for each in self._steps if each.sequence > sequence]
        varying = {each.sequence for each in later if each.value is not None}
        unknown = [each for each in later if each.sequence in varying and _may_read_any(each.step)]
        for path in sorted(changed):
            claims, name = self._claims.get(path, []), os.path.relpath(path)
            owners = {claim.by.value for claim in claims} - {None}
            if len(owners) == 1 or (not owners and _has_sibling(path, changed, values)):
                continue
            readers = [claim for claim in claims if owners or claim.by.sequence > sequence]
            if not readers and _is_still_open(path):  # such as a log of this very run
                continue
            if unknown and not readers:
                readers = [Claim(unknown[0], FileUse(name, "", Use.MAYBE))]
            text = f"the values of {self._variable} ran side by side, and"
            if readers:
                text += f" {readers[-1].by.step.app} may get another value's data from {name}"
                place = readers[-1].by.step.command.place
                yield Problem("error", f"{text}; {self._remedy(readers[-1])}", place)
            else:
                yield Problem("warning", f"{text} {name} changed; give each value its own file")


def _may_read_any(step: Step) -> bool:
    is_chore = step.program.origin == "path" and step.program.reads == "nothing"  # as cp is
    return bool(step.command.globs) or not (step.complete or step.is_plot or is_chore)


def _has_sibling(path: str, changed: Collection[str], values: Iterable[str]) -> bool:
    """Whether its name has a value in it, and another value has such a file too."""
    folder, name = os.path.split(path)
    for value in (value for value in values if value in name):
        names = (name.replace(value, other) for other in values if other != value)
        if any(os.path.join(folder, other) in changed for other in names):
            return True
    return False


def _is_still_open(path: str) -> bool:
    """By some process, which is then none of the values', since those have ended."""
    import psutil

    opened = (each.info["open_files"] or () for each in psutil.process_iter(["open_files"]))
    return any(f.path == path and getattr(f, "mode", "") != "r" for files in opened for f in files)


def _reads_stream(claim: Claim) -> bool:
    name, path = claim.file.name, os.path.join(claim.by.step.cwd, claim.file.name)
    is_endless = name.startswith((os.devnull, "/dev/zero", "/dev/random", "/dev/urandom"))
    is_stream = stamp(path)[:1] == (-1,) and not os.path.isdir(path)
    return claim.file.param == "<" and is_stream and not is_endless
