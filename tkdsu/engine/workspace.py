"""A stand-in for the user's files, in which a flow can run without changing them.

Every path that the flow names is mirrored under one folder. A file that it may change is copied
there, and one that it only reads is linked; what it writes, moves or removes is the mirror's.
"""

from __future__ import annotations

import os
import shutil
from collections.abc import Iterator

from tkdsu.apps.params import split_word
from tkdsu.disk import Stamp, is_device, stamp
from tkdsu.flow.jobs import Command, Job, expand_globs
from tkdsu.plan.names import filter_of, named_files, only_reads

SMALL = 16 << 20  # a larger file is absent unless it is named for itself, not just by its folder


class Shadow:
    def __init__(self, root: str, start: str, jobs: list[Job]) -> None:
        self.root, self._start = root, start
        self.cwd = root + start
        os.makedirs(self.cwd)
        uses = [use for job in jobs for use in self._uses(job)]
        self._changed = {path for path, use in uses if use != "read"}
        self._needed = {path for path, use in uses if use != "replace"}
        self._read_only = self._needed - self._changed
        for path, _ in uses:
            self._mirror(path)
        self._before = self._stamps()
        self.jobs = [self._job(job) for job in jobs]

    def outputs(self) -> dict[str, str]:
        """Each file that is new or changed, by its real name, and its mirror."""
        changed = self._stamps().items() - self._before.items()
        return {path.removeprefix(self.root): path for path, _ in changed}

    def _stamps(self) -> dict[str, Stamp]:
        paths = (f"{folder}/{name}" for folder, _, names in os.walk(self.root) for name in names)
        return {
            each: stamp(each) for each in filter(os.path.isfile, paths) if not os.path.islink(each)
        }

    def _uses(self, job: Job) -> Iterator[tuple[str, str]]:
        """Each path, and what may be done to it: read, change or replace."""
        cwd = os.path.normpath(os.path.join(self._start, job.cwd))
        if os.path.isdir(cwd):
            os.makedirs(self.root + cwd, exist_ok=True)
        for each in expand_globs(job, self._start).commands:
            app = filter_of(each)[0]
            uses = [(app if "/" in app else None, "read"), (each.stdin, "read")]
            uses.append((each.stdout, "change" if each.append else "replace"))
            for name, value in named_files(each, cwd):
                uses.append((value, "read" if only_reads(app, name) else "change"))
            for path, use in uses:
                if path and not is_device(path):
                    yield os.path.abspath(os.path.join(cwd, path)), use

    def _mirror(self, path: str, deep: bool = True) -> None:
        mirror = self.root + path
        if not os.path.isdir(os.path.dirname(path)):
            return
        os.makedirs(os.path.dirname(mirror), exist_ok=True)
        if os.path.isdir(path):
            os.makedirs(mirror, exist_ok=True)
            for name in os.listdir(path) if deep and path != "/" else ():
                self._mirror(os.path.join(path, name), deep=False)
        elif os.path.isfile(path) and not os.path.lexists(mirror):
            if path in self._read_only:
                os.symlink(path, mirror)
            elif path in self._needed or os.path.getsize(path) < SMALL and os.access(path, os.R_OK):
                shutil.copy2(path, mirror)

    def _moved(self, name: str) -> str:
        return self.root + name if name.startswith("/") and not is_device(name) else name

    def _job(self, job: Job) -> Job:
        cwd = os.path.join(self._start, job.cwd)
        commands = tuple(self._command(command, cwd) for command in job.commands)
        return job._replace(commands=commands, cwd=self._moved(job.cwd))

    def _command(self, command: Command, cwd: str) -> Command:
        stdin = command.stdin
        # Read where it is, beside any sections, unless the flow may change it.
        if stdin and not command.host:
            path = os.path.abspath(os.path.join(cwd, stdin))
            in_place = os.path.exists(path) and path not in self._changed
            stdin = path if in_place else self._moved(stdin)
        values = (split_word(word)[1] for word in command.args)
        return command._replace(
            args=tuple(
                word.removesuffix(value) + self._moved(value)
                for word, value in zip(command.args, values, strict=True)
            ),
            stdin=stdin,
            stdout=command.stdout and self._moved(command.stdout),
            stderr=command.stderr and os.devnull,
            globs=tuple((index, self._moved(pattern)) for index, pattern in command.globs),
        )
