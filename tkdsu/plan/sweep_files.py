"""A sweep's values run side by side, so none may change a file that another uses."""

from __future__ import annotations

import os
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from tkdsu.disk import stamp
from tkdsu.disk.changes import times
from tkdsu.errors import UserError
from tkdsu.plan.file_uses import FileUse, Use
from tkdsu.plan.optional import HOUSEKEEPING
from tkdsu.plan.steps import Step


class SweptStep(NamedTuple):
    value: str | None  # None if it runs once for all
    sequence: int
    step: Step
    why: str = ""  # it runs for each value, if its words do not say so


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
        self._variable = variable
        self._last = max((each.sequence for each in steps if each.value is not None), default=0)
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
        raise UserError(f"{both} {text}{second.by.why}", second.by.step.command.place)

    def _remedy(self, claim: Claim) -> str:
        stem, extension = os.path.splitext(claim.file.name)
        own = f"{stem}-${{{self._variable}}}{extension}"
        if claim.file.source == "default":
            return f"give {claim.by.step.app} {claim.file.param}={own}"
        return f"put the variable in the name, as in {own}"

    def watch(self) -> dict[str, list[int]]:
        """The times of the files that no value may change, though only running them can tell."""
        watched = {}
        for path, claims in self._claims.items():
            values = {claim.by.value for claim in claims} - {None}
            is_shared = len(values) > 1 and any(c.file.use is not Use.READ for c in claims)
            last = claims[-1].by
            is_read_after = last.sequence > self._last and last.step.app not in HOUSEKEEPING
            if is_shared or (is_read_after and not values):
                watched[path] = times(path)
        return watched

    def fault(self, before: dict[str, list[int]]) -> str:
        """What to say if one of those has been written since."""
        for path, then in before.items():
            if (now := times(path)) and now != then:
                claim = self._claims[path][-1]
                text = f"any value of {self._variable} may have written {claim.file.name}"
                return str(UserError(f"{text}; {self._remedy(claim)}", claim.by.step.command.place))
        return ""


def _reads_stream(claim: Claim) -> bool:
    name, path = claim.file.name, os.path.join(claim.by.step.cwd, claim.file.name)
    is_endless = name.startswith((os.devnull, "/dev/zero", "/dev/random", "/dev/urandom"))
    is_stream = stamp(path)[:1] == (-1,) and not os.path.isdir(path)
    return claim.file.param == "<" and is_stream and not is_endless
