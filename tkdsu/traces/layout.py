"""Where the traces lie in a file or stream, and what is said of those that lie elsewhere."""

from __future__ import annotations

from typing import Literal, NamedTuple

from tkdsu.errors import UserError
from tkdsu.traces.header import HEADER_BYTES, word

TEXT_BYTES, FILE_HEADER_BYTES = 3200, 3600
SEGY = (".sgy", ".segy")  # an output with such a name is written as SEG-Y
IBM, IEEE = 1, 5
# SEG-Y's sample format codes, as numpy types; numpy itself lacks the three-byte ones.
FORMATS = {1: "f4", 2: "i4", 3: "i2", 5: "f4", 6: "f8", 7: "i3", 8: "i1", 9: "i8"}
FORMATS |= {10: "u4", 11: "u2", 12: "u8", 15: "u3", 16: "u1"}
MOST_WEIGHT = 64  # a trwf beyond this would wipe out the samples, so it must mean something else
OVERRIDE = "give the right one with segyread format=N or tkdsu data cat --format N"

FileFormat = Literal["su", "segy", "seg2", "segd"]
FORMAT_NAMES = {"su": "SU", "segy": "SEG-Y", "seg2": "SEG-2", "segd": "SEG-D"}
FIELD_FORMATS = ("seg2", "segd")  # which seismographs write, mostly one record to a file


class FileWord:
    """Offsets of words in a SEG-Y file header: one less than the standard's byte numbers."""

    ENSEMBLE_TRACES = 3212
    INTERVAL = 3216  # microseconds
    SAMPLES = 3220
    FORMAT = 3224
    MEASUREMENT = 3254  # 1 for metres, 2 for feet
    SORTING = 3228
    EXTENDED_ENSEMBLE_TRACES = 3260
    EXTENDED_SAMPLES = 3268
    EXTENDED_INTERVAL = 3272  # a double
    ORDER_MARK = 3296
    REVISION = 3500
    FIXED_LENGTH = 3502  # 1 if all traces have one length
    TEXT_HEADERS = 3504  # how many extended ones follow
    HEADER_EXTENSIONS = 3506
    TRACES = 3512
    FIRST_TRACE = 3520
    TRAILERS = 3528


class NotTraces(UserError):
    """The input is something else, which some programs are right to read."""


class Damaged(UserError):
    """Traces that are cut short or do not agree with their headers."""

    cause = ""  # the message without its remedies


class Uneven(Damaged):
    """Traces of more than one length, which a few programs take."""


def is_segy_name(name: str) -> bool:
    return name.lower().endswith(SEGY)


def whole_traces(count: int) -> str:
    return "1 whole trace" if count == 1 else f"{count} whole traces"


class Layout(NamedTuple):
    format: FileFormat
    order: str
    ns: int
    dt: int  # microseconds
    start: int = 0  # the offset of the first trace
    code: int = IEEE  # a key of FORMATS
    stated_ns: tuple[int, ...] = ()  # what trace headers may give as ns; empty for anything
    traces: int = 0  # how many there are; 0 if they run to the end
    warnings: tuple[str, ...] = ()  # what had to be guessed, rounded or left out
    measurement: int = 0  # of a field record that states its unit, as in FileWord.MEASUREMENT
    # Of SEG-Y alone.
    label: int = 0  # the bytes of a tape label before the file header
    revision: int = 0
    extensions: int = 0  # further headers before each trace's samples
    stale_dt: int = 0  # a dt in trace headers that the extended interval overrules
    step: float = 0  # the d1 of traces with that dt, if dt cannot say it exactly
    blank: int = HEADER_BYTES  # how many zero bytes a trace starts with
    records: tuple[int, ...] = ()  # the fldr of each record, in one of FIELD_FORMATS
    varies: bool = False  # SEG-Y's traces differ in length, and `ns` is the longest
    weighs: bool = True  # whether trwf is a weighting factor, and not a number of the maker's
    is_ns_given: bool = False  # by the user, whatever the headers say

    @property
    def is_even(self) -> bool:
        """Whether its traces lie `size` bytes apart."""
        return not (self.varies or self.format in FIELD_FORMATS)

    @property
    def size(self) -> int:
        """The bytes that one trace takes."""
        return self.size_of(self.ns)

    def size_of(self, ns: int) -> int:
        return self.header_bytes + ns * int(FORMATS[self.code][1])

    @property
    def header_bytes(self) -> int:
        return HEADER_BYTES * (1 + self.extensions)

    def is_padding(self, tail: bytes) -> bool:
        """Whether bytes after the last whole trace are a tape's or an editor's filling."""
        if self.format != "segy" or not tail:
            return False
        if not any(tail):
            return len(tail) > self.blank  # fewer could be the start of a trace
        return not tail.strip(b"\r\n\x1a") or (len(tail) > 4 and not tail.strip(b" @"))

    def admits(self, ns: int) -> bool:
        return ns in self.stated_ns or not self.stated_ns

    def tail_fault(self, name: str, whole: int, tail: bytes) -> Damaged:
        """What is wrong with bytes at the end that are too few for a trace."""
        part = "header" if len(tail) < HEADER_BYTES else "samples"
        if part == "samples" and not self.admits(ns := word(tail, "ns", self.order)):
            return self.changed(name, whole, ns)
        cause = (
            f"{name} is cut short: it ends in the {part} of trace {whole + 1}, "
            f"{self.size - len(tail)} bytes early, after {whole_traces(whole)}"
        )
        return self.damaged(cause, whole)

    def changed(self, name: str, whole: int, ns: int) -> Damaged:
        if ns.to_bytes(2, "big") == self.ns.to_bytes(2, "little"):
            return self.damaged(f"{name}: the byte order changes at trace {whole + 1}", whole)
        cause = f"{name}: trace {whole + 1} has {ns} samples, but those before it have {self.ns}"
        if self.format == "segy":
            cause += " (SEG-Y of varying length is padded if it is a whole file, and not a pipe)"
        return self.damaged(cause, whole, Uneven)

    def damaged(self, cause: str, whole: int, kind: type[Damaged] = Damaged) -> Damaged:
        remedy = f"; tkdsu data cat --salvage keeps the first {whole}" if whole else ""
        if self.format == "segy":
            remedy += f". If its format code ({self.code}) is wrong, {OVERRIDE}"
        error = kind(cause + remedy)
        error.cause = cause
        return error
