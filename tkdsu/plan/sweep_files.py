"""A sweep's values run side by side, so none may change a file that another uses."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from tkdsu.disk import Stamp, is_device, stamp
from tkdsu.errors import UserError
from tkdsu.plan.file_uses import FileUse, Use
from tkdsu.plan.steps import Step


class Claim(NamedTuple):
    """One value's use of a file."""

    value: str
    step: Step
    file: FileUse

    @property
    def path(self) -> str:
        return os.path.realpath(os.path.join(self.step.cwd, self.file.name))


class Common(NamedTuple):
    """A file of two values."""

    variable: str
    first: Claim
    second: Claim

    def fault(self, verb: str) -> UserError:
        """With the remedy of a file for each."""
        file = self.second.file
        stem, extension = os.path.splitext(file.name)
        own = f"{stem}-${{{self.variable}}}{extension}"
        if file.source == "default":
            remedy = f"give {self.second.step.app} {file.param}={own}"
        else:
            remedy = f"put the variable in the name, as in {own}"
        return self.error(f"{self.both} {verb} {file.name}; {remedy}")

    @property
    def both(self) -> str:
        return f"{self.variable}={self.first.value} and {self.variable}={self.second.value}"

    def error(self, text: str) -> UserError:
        return UserError(text, self.second.step.command.place)


def common_files(variable: str, steps: Mapping[str, Sequence[Step]]) -> list[Common]:
    """`steps` has the varying ones of each value. Raises UserError for a file they cannot share.

    Gives those that a program which nobody has described may yet turn out to change.
    """
    claims: dict[str, list[Claim]] = {}
    for value, of_value in steps.items():
        for claim in (Claim(value, step, file) for step in of_value for file in _files(step)):
            claims.setdefault(claim.path, []).append(claim)
    doubtful = []
    for of_file in claims.values():
        writers = [claim for claim in of_file if claim.file.use is Use.WRITE]
        unsure = [claim for claim in of_file if claim.file.use is not Use.READ]
        first = (writers or unsure or of_file)[0]
        others = [claim for claim in (*writers, *of_file) if claim.value != first.value]
        if not others:
            continue
        common, name = Common(variable, first, others[0]), others[0].file.name
        if others[0] in writers:
            raise common.fault("would both write")
        if writers:
            text = f"{common.both} run side by side, but the first writes {name} for the second"
            raise common.error(f"{text} to read; sweep them one after the other")
        if _is_stream(first):
            text = f"{common.both} would both read {name}, which can be read only once"
            raise common.error(f"{text}; save it as a file")
        if unsure:
            doubtful.append(common)
    return doubtful


def overwritten(doubtful: Sequence[Common], before: Sequence[Stamp]) -> str:
    """What to say if one of these files has been written since it had that stamp."""
    for common, then in zip(doubtful, before, strict=True):
        path = common.first.path
        if os.path.isfile(path) and stamp(path) != then:
            return str(common.fault("both used a file that one of them wrote,"))
    return ""


def _files(step: Step) -> Iterator[FileUse]:
    command = step.command
    written = (name for name in (command.stdout, command.stderr) if name and not is_device(name))
    yield from (FileUse(name, "", Use.WRITE) for name in written)
    if command.stdin:
        yield FileUse(command.stdin, "", Use.READ)
    for file in step.files:
        is_redirected = file.use is Use.SCRATCH and file.source == "script"
        yield file._replace(use=Use.WRITE) if is_redirected else file


def _is_stream(claim: Claim) -> bool:
    name = claim.file.name
    is_endless = name.startswith((os.devnull, "/dev/zero", "/dev/random", "/dev/urandom"))
    if name != claim.step.command.stdin or is_endless:
        return False
    path = os.path.join(claim.step.cwd, name)
    return stamp(path)[:1] == (-1,) and not os.path.isdir(path)
