"""What a run does so that SEG-Y's headers get from a job's root to its leaves."""

from __future__ import annotations

import os
import struct
from collections.abc import Sequence

from tkdsu.apps.builtin.records import PROGRAMS
from tkdsu.apps.params import named_values, parse
from tkdsu.apps.segy_effects import changed, history_of
from tkdsu.disk import is_device
from tkdsu.disk.inherited import inherited_offset, lent_descriptor
from tkdsu.errors import UserError
from tkdsu.plan.examine import Examined, examined
from tkdsu.plan.steps import Step
from tkdsu.traces.header import HEADER_BYTES, NATIVE, PREFIX
from tkdsu.traces.layout import FILE_HEADER_BYTES, IBM, IEEE, TEXT_BYTES, FileWord, Layout
from tkdsu.traces.origin import STANDS_IN, VARIABLE, SegyFileHeaders

READER, WRITER = "segyread", "segywrite"


def tape_of(step: Step) -> str:
    """The file that a step reads if it is a segyread, ours or SU's."""
    if step.program.name != READER or step.program.origin not in ("su", "builtin"):
        return ""
    tape = step.given.get("tape", "")
    return step.command.stdin or "" if tape in ("-", "/dev/stdin") else tape


def examine_tape(path: str, words: Sequence[str], installed: bool) -> Examined:
    """Check the file of a segyread with these words, as one after `<` is checked.

    Ours gives its own warnings and refusals. SU's gives next to none.
    """
    from tkdsu.traces.probe import probe

    given = named_values(words)
    numbers = {name: int(value) for name, value in given.items() if value.isdecimal()}
    code = numbers.get("format") if numbers.get("over") or not installed else None
    if not os.path.isfile(path) or inherited_offset(path) or lent_descriptor(path):
        return Examined("other")  # a drive or a pipe, or it will say
    try:
        info = probe(path, code, numbers.get("ns"), salvage="trmax" in numbers)
        if info.traces < numbers.get("trmax", 0):  # only damage beyond trmax does not matter
            probe(path, code, numbers.get("ns"))
        if info.layout.code == IBM and numbers.get("conv") == 0:
            info = probe(path, IEEE, numbers.get("ns"), salvage=True)
    except UserError as error:
        if not installed:
            return Examined("other")
        # SU heeds format= only beside over=1.
        raise type(error)(error.message.replace("format=N", "over=1 format=N")) from None
    if not installed:
        return examined(path, info)._replace(warnings=())
    if info.format != "segy":
        raise UserError(f"{path} is not SEG-Y, so segyread would give rubbish; read it with <")
    found = examined(path, info)
    warnings = [text.replace("format=N", "over=1 format=N") for text in found.warnings]
    if "format" in given and not code:
        warnings.append("SU's segyread ignores format= unless over=1 is given too")
    warnings += _misreading(path, info.layout, numbers)
    # It swaps the words that it knows, and leaves the rest as the file has them.
    origin = SegyFileHeaders.from_text(found.origin)._replace(reversed=info.byte_order != NATIVE)
    return found._replace(warnings=tuple(warnings), origin=origin.as_text())


def _misreading(path: str, layout: Layout, numbers: dict[str, int]) -> list[str]:
    """Refuses a sound file whose traces SU's segyread would misplace. Gives lesser faults."""
    from tkdsu.traces.axes import TIME_SCALARS
    from tkdsu.traces.read_warnings import time_scalar

    with open(path, "rb") as file:
        head = file.read(FILE_HEADER_BYTES)
        first = os.pread(file.fileno(), HEADER_BYTES, layout.start)
        size = file.seek(0, os.SEEK_END)
    prefix = PREFIX[layout.order]
    ns = numbers.get("ns") or struct.unpack_from(prefix + "H", head, FileWord.SAMPLES)[0]
    texts = max(0, struct.unpack_from(prefix + "h", head, FileWord.TEXT_HEADERS)[0])
    ends_early = layout.traces or (size - layout.start) % layout.size
    for misreads, what in (
        (layout.order == "little" and not numbers.keys() & {"endian", "swapbhed"}, "byte order"),
        (layout.start != FILE_HEADER_BYTES + texts * TEXT_BYTES, "tape label or text headers"),
        (layout.extensions, "trace header extensions (SEG-Y revision 2)"),
        (layout.varies, "traces of varying length"),
        (ns != layout.ns, f"trace length, which is {layout.ns} and not {ns}"),
        (ends_early and "trmax" not in numbers, "padding or trailer"),
    ):
        if misreads:
            remedy = "start the flow with < and that file, or use --apps builtin"
            raise UserError(f"SU's segyread would misread {path} for its {what}; {remedy}")
    if layout.revision and time_scalar(first, layout.order) in TIME_SCALARS:
        return [f"SU's segyread ignores the time scalar of {path}; read it with < to apply it"]
    return []


def stand_in(step: Step, apps: str, from_segy: bool) -> Step:
    """Our segywrite for SU's, unless the user or the words ask for SU's.

    SU's takes ns and the format code from its bfile whatever the traces are, so it can write
    rubbish, and its two builds disagree on the byte order of that file and of bytes 181 to 240.
    Traces `from_segy` have headers that only ours can keep.
    """
    program, given = step.program, step.given
    if (step.app, program.origin) != (WRITER, "su") or step.forkmerge is not None:
        return step
    if (apps == "su" and not from_segy) or is_device(given.get("tape", "")) or "endian" in given:
        return step
    ours = PROGRAMS[WRITER]
    try:
        parse(ours, step.words)
    except UserError:
        return step
    command = step.command._replace(env={**step.command.env, STANDS_IN: "1"})
    return step._replace(command=command).with_program(ours)


def writer_warnings(step: Step) -> list[str]:
    """For where SU's own segywrite runs."""
    if (step.program.name, step.program.origin) != (WRITER, "su"):
        return []
    return [
        "SU's segywrite goes by bfile for the trace length and format, whatever the traces are, "
        "and can spoil bytes 181 to 240; check its file with tkdsu data info"
    ]


def passed_through(origin: str, step: Step) -> str:
    """SegyFileHeaders, as text, after a step has had its traces."""
    if not origin:
        return ""
    before = SegyFileHeaders.from_text(origin)
    return changed(before, step.program.name, step.words, step.one_for_one).as_text()


def environment(origin: str, history: str) -> dict[str, str]:
    """For a process that writes SEG-Y."""
    return {VARIABLE: origin} | history_of(history).environment()
