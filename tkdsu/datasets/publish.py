"""Replacing a data set, whose sections may lie on several hosts, in one step.

That step is a description that lists the sections' drafts. Each draft then gets its proper name as
a second one, and a last description lists those. Whatever dies, the one in place is of a whole set.
"""

from __future__ import annotations

import contextlib
import os
import re
import zlib
from collections.abc import Callable

from tkdsu.datasets.dff import (
    LOCALHOST,
    DffDescription,
    Section,
    check_path,
    folder_of,
    read_dff,
    write_dff,
)
from tkdsu.datasets.disks import Disks
from tkdsu.datasets.index import SUFFIX
from tkdsu.disk.files import hidden_name
from tkdsu.disk.lock import locked
from tkdsu.errors import UserError, explain


def only_writer(out: str) -> contextlib.AbstractContextManager[None]:
    """Wait for others who make this data set. Its description has a brief lock of its own."""
    return locked(os.path.realpath(out) + "-set")


def section_name(out: str, number: int) -> str:
    return f"{os.path.basename(out)}.{number:03}.su"


def draft_mark(out: str) -> str:
    """In the names of this data set's drafts, and not of a namesake's that shares their folder."""
    owner = f"{os.uname().nodename}:{os.path.realpath(out)}"
    return f"{zlib.crc32(os.fsencode(owner)):08x}-"


def listed(host: str, path: str, out: str) -> str:
    """Files in or below the description's folder are listed so that they can move with it."""
    if host == LOCALHOST:
        for candidate in (path, _real(host, path)):
            if candidate.startswith(os.path.join(folder_of(out), "")):
                return check_path(os.path.relpath(candidate, folder_of(out)))
    return check_path(path)


def publish(
    disks: Disks, out: str, new: DffDescription, drafts: list[str], committing: Callable[[], None]
) -> list[str]:
    """Replace the earlier data set of this name, and no other files. Returns warnings.

    `new` has its sections' full paths, and `drafts` are where they are now.
    """
    earlier = _earlier_sections(out)
    for section in new.sections:
        if not earlier.pop(_real(section.host, section.path), None):
            _check_free(disks, section, out)
    pairs = list(zip(new.sections, drafts, strict=True))
    interim = tuple(each._replace(path=listed(each.host, draft, out)) for each, draft in pairs)
    final = tuple(each._replace(path=listed(each.host, each.path, out)) for each in new.sections)
    if os.path.exists(out):
        for section, draft in pairs:
            disks.call(section.host, "sync", draft)
    committing()
    try:
        for host in {section.host for section in new.sections}:
            disks.call(host, "keep_drafts")
        write_dff(out, new._replace(sections=interim))
    except (UserError, OSError):
        for section, draft in pairs:
            with contextlib.suppress(UserError, OSError):
                disks.call(section.host, "remove", draft)
        raise
    folders = {(each.host, os.path.dirname(_real(each.host, each.path))) for each in new.sections}
    try:
        for path, host in earlier.items():
            if (host, os.path.dirname(path)) in folders:  # the earlier one had more sections
                disks.call(host, "remove", path)
                disks.call(host, "remove", path + SUFFIX)
        for section, draft in pairs:
            disks.call(section.host, "give_name", draft, section.path)
        write_dff(out, new._replace(sections=final))
        for host, folder in folders:
            disks.call(host, "remove_drafts", folder, draft_mark(out))
    except (UserError, OSError) as error:
        return [
            f"{out} is complete, but has hidden files until it is split again: {explain(error)}"
        ]
    return []


def _earlier_sections(out: str) -> dict[str, str]:
    """The host of each path that an earlier split took. Hosts may share a disk."""
    try:
        old = read_dff(out)
    except UserError:
        return {}
    if old.pattern == "block" and not old.key:  # joined, so its files are the user's own
        return {}
    found = {}
    for number, (host, path, *_) in enumerate(old.sections, 1):
        folder, name = os.path.split(os.path.join(folder_of(out), path))
        if name.startswith(hidden_name(section_name(out, number), "")):  # that split was killed
            name = section_name(out, number)
        if re.fullmatch(rf"{re.escape(os.path.basename(out))}\.\d+\.su", name):
            found[_real(host, os.path.join(folder, name))] = host
    return found


def _check_free(disks: Disks, section: Section, out: str) -> None:
    host, path = section.host, section.path
    taken = disks.call(host, "size", path) is not None
    if taken and disks.call(host, "checksum", path) != section.crc32:
        raise UserError(
            f"{path} on {host} exists and is not a section of {out}; remove it, or choose "
            "another name or --dir"
        )


def _real(host: str, path: str) -> str:
    folder, name = os.path.split(path)
    return os.path.join(os.path.realpath(folder), name) if host == LOCALHOST else path
