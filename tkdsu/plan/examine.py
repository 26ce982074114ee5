"""Looking at a job's input and output files before it starts, on the host that has them."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING, Literal, NamedTuple

from tkdsu.apps.record import Program
from tkdsu.datasets.dff import is_dff
from tkdsu.disk.inherited import inherited_offset, lent_descriptor
from tkdsu.disk.lock import settle
from tkdsu.errors import UserError
from tkdsu.traces.layout import NotTraces, Uneven

if TYPE_CHECKING:
    from tkdsu.traces.probe import FileInfo

# What an input must be: traces and nothing else; any data, in which traces are recognised; the
# same, but the traces' lengths may vary; or bytes that are not looked at.
Needs = Literal["traces", "any", "uneven", "bytes"]
FileFormat = Literal["su", "segy", "seg2", "segd", "dff", "other"]


class Examined(NamedTuple):
    format: FileFormat
    order: str = ""  # of its traces, if it is a file of them
    warnings: tuple[str, ...] = ()
    traces: int | None = None
    origin: str = ""  # for SEG-Y, its SegyFileHeaders as text


def needs_of(program: Program) -> Needs:
    """What `examine` is to require of this program's input."""
    if program.origin in ("path", "missing") and not (program.display or program.reads == "traces"):
        return "bytes"
    if program.uneven:
        return "uneven"
    if program.reads == "traces":
        return "traces"
    return "any" if program.reads == "unknown" else "bytes"


def examine(path: str, needs: Needs) -> Examined:
    """Refuse an input that will not do."""
    from tkdsu.datasets.line import is_line, open_line
    from tkdsu.traces.probe import probe

    if lent_descriptor(path):
        return Examined("other")
    if is_line(path):  # whose files are collected as a data set's are
        line = open_line(path)
        origin = examined(line.files[0].path, line.files[0].info, alone=False).origin
        return Examined("dff", "", line.warnings, line.traces, origin)
    if not os.path.exists(path):
        raise UserError(f"{path} does not exist; check the name and the working directory")
    if not os.access(path, os.R_OK):
        raise UserError(f"{path} may not be read; change its permissions")
    settle(path)
    if is_dff(path):
        return Examined("dff")
    if needs == "bytes" or not os.path.isfile(path) or inherited_offset(path):
        return Examined("other")
    try:
        info = probe(path)
    except NotTraces:
        if needs == "traces":
            raise
        return Examined("other")
    except Uneven:
        if needs != "uneven":
            raise
        return Examined("other")
    return examined(path, info)


def examined(path: str, info: FileInfo, alone: bool = True) -> Examined:
    found = Examined(info.format, info.byte_order, info.warnings, info.traces)
    if info.format != "segy" and not info.layout.measurement:
        return found
    from tkdsu.traces.origin import SegyFileHeaders

    origin, warnings = SegyFileHeaders.of_file(path, info.layout, info.traces).within_limit(path)
    text = (origin if alone else origin.uncounted()).as_text()
    return found._replace(origin=text, warnings=(*found.warnings, *warnings))


def examine_output(path: str, append: bool) -> str:
    """Refuse a file that cannot be written. Gives the byte order of traces to be appended to."""
    if lent_descriptor(path):
        return ""
    folder = os.path.dirname(os.path.realpath(path))
    if os.path.isdir(path) or path.endswith("/"):
        raise UserError(f"cannot write {path}: it is a folder; name a file in it")
    if os.path.exists(path) and not os.access(path, os.W_OK):
        raise UserError(f"cannot write {path}: it is read-only; change that or the name")
    if os.path.exists(path) and not os.path.isfile(path):
        return ""
    if not os.path.isdir(folder):
        raise UserError(f"cannot write {path}: there is no folder {folder}; create it")
    if not os.access(folder, os.W_OK):
        raise UserError(f"cannot write {path}: its folder is read-only; choose another")
    if not (append and os.path.exists(path)):
        return ""
    found = examine(path, "any")
    if found.format not in ("su", "other"):
        remedy = "convert it with tkdsu data cat, and append to that"
        raise UserError(f"cannot append to {path}: it is not an SU file; {remedy}")
    return found.order
