"""A stand-in for the user's files, in which a flow can run without changing them.

Every path that the flow names is mirrored under one folder. What it may read is copied there,
or linked if large; what it writes, moves or removes is only ever the mirror's.
"""

from __future__ import annotations

import os
import shutil

from tkdsu.errors import UserError
from tkdsu.flow.resolve import Command, Job, expand_globs
from tkdsu.run.sites import named_files

LARGEST_COPY = 64 << 20


class Shadow:
    def __init__(self, root: str, start: str, jobs: list[Job]) -> None:
        self.root, self._start = root, start
        self.cwd = root + start
        self.outputs: dict[str, str] = {}  # each `>` file, and its mirror
        os.makedirs(self.cwd)
        self.jobs = [self._job(job) for job in jobs]

    def _job(self, job: Job) -> Job:
        cwd = os.path.normpath(os.path.join(self._start, job.cwd))
        if os.path.isdir(cwd):
            os.makedirs(self.root + cwd, exist_ok=True)
        for command in expand_globs(job, self._start).commands:
            for name in (
                command.app if "/" in command.app else "",
                *(v for _, v in named_files(command, cwd)),
            ):
                self._mirror(os.path.abspath(os.path.join(cwd, name)) if name else "")
        commands = tuple(self._command(command, cwd) for command in job.commands)
        return job._replace(commands=commands, cwd=self._moved(job.cwd))

    def _moved(self, name: str) -> str:
        return self.root + name if name.startswith("/") and not name.startswith("/dev/") else name

    def _mirror(self, path: str, deep: bool = True) -> None:
        mirror = self.root + path
        if not path or not os.path.isdir(os.path.dirname(path)) or path in self.outputs:
            return
        os.makedirs(os.path.dirname(mirror), exist_ok=True)
        if os.path.isdir(path):
            os.makedirs(mirror, exist_ok=True)
            for name in os.listdir(path) if deep and path != "/" else ():
                self._mirror(os.path.join(path, name), deep=False)
        elif os.path.isfile(path) and not os.path.lexists(mirror):
            small = os.path.getsize(path) <= LARGEST_COPY and os.access(path, os.R_OK)
            shutil.copy(path, mirror) if small else os.symlink(path, mirror)

    def _command(self, command: Command, cwd: str) -> Command:
        stdin, stdout = command.stdin, command.stdout
        if stdin and not command.host:  # read where it is, unless the flow has written it
            path = os.path.abspath(os.path.join(cwd, stdin))
            stdin = (
                path if os.path.exists(path) and path not in self.outputs else self._moved(stdin)
            )
        if stdout and not stdout.startswith("/dev/"):
            path = os.path.abspath(os.path.join(cwd, stdout))
            stdout = self.outputs[path] = self.root + path
            os.makedirs(os.path.dirname(stdout), exist_ok=True)
            if os.path.islink(stdout):  # `>` would follow it to the user's file
                raise UserError(
                    f"{command.stdout} is large, and both read and replaced, so it cannot be "
                    "kept safe while comparing; write to another name",
                    command.place,
                )
        named = {value for _, value in named_files(command, cwd)}
        args = tuple(self._word(word, named) for word in command.args)
        globs = tuple((index, self._moved(pattern)) for index, pattern in command.globs)
        stderr = command.stderr and os.devnull
        return command._replace(args=args, stdin=stdin, stdout=stdout, stderr=stderr, globs=globs)

    def _word(self, word: str, named: set[str]) -> str:
        name, sign, value = word.partition("=") if "=" in word else ("", "", word)
        is_path = value in named and os.path.isdir(self.root + os.path.dirname(value.rstrip("/")))
        return name + sign + (self._moved(value) if is_path else value)
