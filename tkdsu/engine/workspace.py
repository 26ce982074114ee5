"""A mirror of the user's files, in which a flow can run without changing them.

The user's /a/b is ROOT/a/b in the mirror, so relative names mean there what they meant before.
A `Workspace` holds what it is given, which may have come from another machine. A `Sandbox` fills
itself with all that a flow names, and leads absolute names into the mirror too.
"""

from __future__ import annotations

import os
import shutil
from collections.abc import Callable, Iterator

from tkdsu.apps.params import split_word
from tkdsu.datasets.dff import LOCALHOST, folder_of, is_dff, read_dff
from tkdsu.disk import is_device
from tkdsu.disk.changes import times
from tkdsu.errors import UserError
from tkdsu.flow.jobs import Command, Job, expand_globs
from tkdsu.plan.file_uses import FileUse, Use
from tkdsu.plan.steps import Resolver, Step

LARGEST_COPY = 1 << 20  # a larger file is linked, if it is only read
LARGEST_BYSTANDER = 16 << 20  # a larger file is left out, unless a node may need what is in it


class Workspace:
    """Its methods take absolute paths, as they are on the user's machine."""

    def __init__(self, root: str) -> None:
        self.root = root

    def mirror_of(self, path: str) -> str:
        return self.root + os.path.normpath(path)

    def add_folder(self, path: str) -> None:
        os.makedirs(self.mirror_of(path), exist_ok=True)

    def add_file(self, path: str, source: str, only_read: bool) -> None:
        """`source` is where this machine has the file. The first to be added at a path stays."""
        if only_read and os.path.getsize(source) > LARGEST_COPY:
            self._place(path, source, os.symlink)
        else:
            self._place(path, source, shutil.copy2)

    def _place(self, path: str, source: str, put: Callable[[str, str], object]) -> None:
        mirror = self.mirror_of(path)
        if not os.path.lexists(mirror):
            os.makedirs(os.path.dirname(mirror), exist_ok=True)
            put(source, mirror)


def with_files_renamed(command: Command, step: Step, rename: Callable[[str], str]) -> Command:
    """The command with other names for the files among its words, but not for its redirections.

    `step` is that of the command with its wildcards matched.
    """
    files = [file for file in step.files if file.source == "word" and file.use is not Use.RUN]
    names = {file.name for file in files} | {command.args[index] for index, _ in command.globs}
    args = []
    for word in command.args:
        value = split_word(word)[1]
        args.append(word.removesuffix(value) + rename(value) if value in names else word)
    # A name in a par= file is overruled by a word on the command line.
    given = {split_word(word)[0] for word in step.args}
    in_par_file = {file.param: file.name for file in files if file.param not in {"", *given}}
    args += [f"{key}={rename(name)}" for key, name in in_par_file.items() if rename(name) != name]
    globs = tuple((index, rename(pattern)) for index, pattern in command.globs)
    return command._replace(args=tuple(args), globs=globs)


class Sandbox(Workspace):
    """Run its `jobs` in its `cwd`: what they write, move or remove is then the mirror's."""

    def __init__(self, root: str, start: str, jobs: list[Job], resolver: Resolver) -> None:
        """`start` is the absolute folder in which the jobs would have started."""
        super().__init__(root)
        self.cwd = self.mirror_of(start)
        self.add_folder(start)
        steps = [resolver.steps(expand_globs(job, start), start) for job in jobs]
        every_step = [step for of_job in steps for step in of_job]
        for folder in filter(os.path.isdir, {step.cwd for step in every_step}):
            self.add_folder(folder)

        self._uses: dict[str, set[Use]] = {}
        for step in every_step:
            for file in _reachable_files(step):
                self._uses.setdefault(_path(step, file.name), set()).add(file.use)
        for path in self._uses:
            self._add(path)
        self._before = self._times()
        self.jobs = [self._job(job, of_job) for job, of_job in zip(jobs, steps, strict=True)]

    def outputs(self) -> dict[str, str]:
        """Each file that is new or changed, by its real name, and its mirror."""
        changed = (path for path, now in self._times().items() if now != self._before.get(path))
        return {path.removeprefix(self.root): path for path in changed}

    def _times(self) -> dict[str, list[int]]:
        paths = (f"{folder}/{name}" for folder, _, names in os.walk(self.root) for name in names)
        return {p: times(p) for p in filter(os.path.isfile, paths) if not os.path.islink(p)}

    def _only_read(self, path: str) -> bool:
        return path in self._uses and self._uses[path] <= {Use.READ, Use.RUN}

    def _contents_matter(self, path: str) -> bool:
        return bool(self._uses.get(path, set()) - {Use.SCRATCH})

    def _add(self, path: str) -> None:
        """Whatever is at this path, or else the folder in which it would be made."""
        if not os.path.isdir(os.path.dirname(path)):
            return
        self.add_folder(os.path.dirname(path))
        self._add_entry(path)
        if os.path.isdir(path) and path != "/" and self._contents_matter(path):
            for name in os.listdir(path):
                self._add_entry(os.path.join(path, name))

    def _add_entry(self, path: str) -> None:
        if os.path.isdir(path):
            self.add_folder(path)
        elif not (os.path.isfile(path) and os.access(path, os.R_OK)):
            return
        elif self._only_read(path) and Use.RUN in self._uses[path]:
            self._place(path, path, os.symlink)  # a program may look for its parts beside itself
        elif self._contents_matter(path) or os.path.getsize(path) < LARGEST_BYSTANDER:
            self.add_file(path, path, self._only_read(path))
            self._add_sections(path)

    def _add_sections(self, description: str) -> None:
        """A data set's description is no use without the files beside it."""
        for name in _local_sections(description):
            source = os.path.join(folder_of(description), name)
            path = os.path.normpath(os.path.join(os.path.dirname(description), name))
            may_change = path in self._uses and not self._only_read(path)
            if os.path.isfile(source) and os.access(source, os.R_OK):
                self.add_file(path, source, self._only_read(description) and not may_change)

    def _inside(self, name: str) -> str:
        return self.root + name if os.path.isabs(name) and not is_device(name) else name

    def _job(self, job: Job, steps: list[Step]) -> Job:
        commands = tuple(map(self._command, job.commands, steps))
        return job._replace(commands=commands, cwd=self._inside(job.cwd))

    def _command(self, command: Command, step: Step) -> Command:
        stdin = command.stdin
        if stdin and not command.host:
            path = _path(step, stdin)
            # Read where it is, unless the flow may change it.
            in_place = os.path.exists(path) and (self._only_read(path) or is_device(path))
            stdin = path if in_place else self._inside(stdin)
        return with_files_renamed(command, step, self._inside)._replace(
            stdin=stdin,
            stdout=command.stdout and self._inside(command.stdout),
            stderr=command.stderr and os.devnull,
        )


def _path(step: Step, name: str) -> str:
    return os.path.abspath(os.path.join(step.cwd, name))


def _local_sections(path: str) -> list[str]:
    """The relative names in a data set's description. Any other file has none."""
    try:
        sections = read_dff(path).sections if is_dff(path) else ()
    except UserError:  # the node that reads it will say so
        return []
    local = (each.path for each in sections if each.host == LOCALHOST)
    return [name for name in local if not os.path.isabs(name)]


def _reachable_files(step: Step) -> Iterator[FileUse]:
    """The files that a node will look for in the mirror. Its `2>` goes nowhere."""
    for file in step.files:
        can_be_renamed = file.source in ("word", "redirection") or not os.path.isabs(file.name)
        if can_be_renamed and file.param not in ("2>", "2>>") and not is_device(file.name):
            yield file._replace(use=Use.SCRATCH) if file.param == ">" else file
