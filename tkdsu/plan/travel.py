"""The files that a node's words name, when its host is not the user's machine.

Each is the same file there, or is the host's own, or travels, as `transfers.py` arranges.
"""

from __future__ import annotations

import os
from collections.abc import Iterator
from typing import NamedTuple

from tkdsu.agent.plan import HERE
from tkdsu.datasets.dff import is_dff
from tkdsu.disk import digest
from tkdsu.errors import UserError
from tkdsu.plan.file_uses import FileUse, Use
from tkdsu.plan.host_facts import HostProbe
from tkdsu.plan.steps import Step


class FilesOnHost(NamedTuple):
    travelling: list[FileUse]
    apart: list[FileUse]  # their names mean other files there, or none


def files_on(probe: HostProbe, host: str, step: Step) -> FilesOnHost:
    """Those that the host does not share with the user."""
    found = FilesOnHost([], [])
    for file in step.own_files if probe.options.mode == "distributed" else ():
        if file.use is Use.READ and file._replace(use=Use.EITHER) in step.files:
            continue  # it is listed as both, and the safer counts
        # Only files that were probed: the host's own program may declare further ones.
        if file.name in probe.facts[host].files and not _is_shared(probe, host, step, file):
            travels = _can_travel(probe, step, file) and not _is_own(probe, host, step, file)
            (found.travelling if travels and host != HERE else found.apart).append(file)
    return found


def holder(probe: HostProbe, host: str, step: Step, name: str) -> str:
    """The host on which to look at one of the step's inputs before it runs."""
    return HERE if any(f.name == name for f in files_on(probe, host, step).travelling) else host


def shares_folder(probe: HostProbe, host: str) -> bool:
    ours, theirs = probe.facts[HERE], probe.facts[host]
    is_local = probe.agent(host).host.is_local
    return ours.cwd == theirs.cwd and (is_local or ours.cwd_stamp == theirs.cwd_stamp)


def _is_shared(probe: HostProbe, host: str, step: Step, file: FileUse) -> bool:
    """Or else an input that only other hosts have, and this is one of them."""
    name = file.name
    ours, theirs = probe.facts[HERE].files[name], probe.facts[host].files[name]
    if ours:
        return ours == theirs
    if file.use is Use.MAYBE:  # an ordinary command may well make a file of a bare word
        origin = (probe.program(host, step) or step.program).origin
        return origin != "path" or name.startswith("-") or shares_folder(probe, host)
    if file.use is Use.READ and any(facts.files[name] for facts in probe.facts.values()):
        return bool(theirs)
    is_local = probe.agent(host).host.is_local
    return shares_folder(probe, host) and (is_local or not os.path.isabs(name))


def _is_own(probe: HostProbe, host: str, step: Step, file: FileUse) -> bool:
    """To a pinned node, a name that has a meaning on its host keeps that meaning."""
    if step.id not in probe.pins or probe.options.trial:
        return False
    has_place = os.path.isabs(file.name) or bool(probe.agent(host).host.workdir)
    return bool(probe.facts[host].files[file.name]) or (file.use is Use.WRITE and has_place)


def _can_travel(probe: HostProbe, step: Step, file: FileUse) -> bool:
    ours = probe.facts[HERE].files[file.name]
    repeats = any(param.repeats for param in step.program.params if param.name == file.param)
    if file.source != "word" or repeats or (ours and ours[0] < 0):  # a folder or a named pipe
        return False
    uses = probe.uses.get(step.path(file.name), [])
    if file.use is Use.READ:  # nothing may change it meanwhile, though a `>` waits for the end
        is_changed = any(each.use is Use.WRITE and each.param not in (">", ">>") for each in uses)
        return bool(ours) and not (is_changed or is_dff(file.name))
    # It takes its name only at the end, so nothing may look for it before.
    is_staged = any(each.joins for each in probe.steps)
    may_be_sought = is_staged and not all(each.complete or each.is_plot for each in probe.steps)
    # Of a bare word, even one with a slash, it is not known that a path can take its place.
    may_write = file.use is Use.WRITE or (file.use is Use.EITHER and bool(ours and file.param))
    is_only_user = uses == [each for each in step.files if each[:2] == file[:2]]
    return may_write and is_only_user and step.forkmerge is None and not may_be_sought


def check_namesakes(probe: HostProbe, host: str, step: Step) -> Iterator[str]:
    """Warn where a pinned node names a file of the user's, and does not get it.

    An input there that is older than the user's is most likely a stale copy, and is refused.
    """
    where = f"host {probe.names[host]}"
    for name, file in {file.name: file for file in files_on(probe, host, step).apart}.items():
        ours, theirs = (probe.facts[each].files[name] for each in (HERE, host))
        if not ours or ours[0] < 0 or file.use is Use.SCRATCH:
            continue
        if file.use is Use.WRITE:
            yield f"{step.app} writes {name} on {where}; your own {name} stays as it was"
        elif not theirs and file.source != "default":
            yield (
                f"{name} is not sent to {where}, since tkdsu cannot tell that "
                f"{step.app} only reads it; if it is needed, copy it there or remove the @host"
            )
        elif theirs and _differs(probe, host, name):
            text = f"{step.app} uses {where}'s own {name}, which differs from yours"
            if file.use is Use.READ and theirs[1] < ours[1]:
                raise UserError(f"{text} and is older; remove or rename the one you do not want")
            yield f"{text}; to use yours, remove that one"


def _differs(probe: HostProbe, host: str, name: str) -> bool:
    if probe.facts[HERE].files[name][0] != probe.facts[host].files[name][0]:
        return True
    theirs: str = probe.call(host, digest, probe.path(host, name))
    return digest(probe.path(HERE, name)) != theirs
