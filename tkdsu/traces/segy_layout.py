"""Where a SEG-Y file's traces lie. Its headers offer layouts, and the one that fits is taken."""

from __future__ import annotations

import re
import struct
from collections.abc import Iterator
from typing import NamedTuple

from tkdsu.errors import UserError
from tkdsu.traces.header import HEADER_BYTES, MAX_NS, PREFIX, word
from tkdsu.traces.layout import (
    FILE_HEADER_BYTES,
    FORMATS,
    IBM,
    MOST_WEIGHT,
    OVERRIDE,
    TEXT_BYTES,
    Damaged,
    FileWord,
    Layout,
)
from tkdsu.traces.order import Read, is_text, repeats_itself
from tkdsu.traces.segy_interval import stated_interval

TAPE_LABEL = 128  # bytes
STEPS = 4  # from header to header, after which a layout is taken to fit
WRONG_NS = re.compile(r"ns of \d+ is wrong|own ns is ignored")  # finds the warnings that say so
_CODINGS = ("cp037", "latin-1")
_FARTHEST = 1 << 24  # that a first trace is looked for; a stream is held in memory up to there
_FIXED_POINT = 4  # an obsolete format code


class FileHeader(NamedTuple):
    data: bytes
    order: str
    label: int = 0

    @classmethod
    def at(cls, read: Read, label: int) -> FileHeader:
        data = read(label, FILE_HEADER_BYTES).ljust(FILE_HEADER_BYTES, b"\0")
        little = data[FileWord.FORMAT] and not data[FileWord.FORMAT + 1]
        return cls(data, "little" if little else "big", label)

    def number(self, at: int, kind: str = "H") -> int:
        return int(struct.unpack_from(PREFIX[self.order] + kind, self.data, at)[0])

    @property
    def revision(self) -> int:
        """Some write it as two bytes, major and minor, and some as one word."""
        pair = self.data[FileWord.REVISION : FileWord.REVISION + 2]
        return max(pair) if max(pair) <= 2 else 0

    @property
    def minor_revision(self) -> int:
        """1 for revision 2.1, and otherwise 0."""
        pair = self.data[FileWord.REVISION : FileWord.REVISION + 2]
        return min(pair) if self.revision == 2 else 0

    def new_number(self, at: int, kind: str) -> int:
        """A word that revision 2 brought. Earlier files keep anything there."""
        return self.number(at, kind) if self.revision == 2 else 0

    @property
    def extended_interval(self) -> float:
        at = FileWord.EXTENDED_INTERVAL
        value: float = struct.unpack_from(PREFIX[self.order] + "d", self.data, at)[0]
        return value if self.revision == 2 and 1e-9 < value < 1e12 else 0


def segy_layout(read: Read, name: str, code: int | None, ns: int | None) -> Layout | None:
    """None if this is not SEG-Y. `code` and `ns` override the file's own, and say that it is."""
    plain = FileHeader.at(read, 0)
    heads = [plain, FileHeader.at(read, TAPE_LABEL)]
    if plain.number(FileWord.FORMAT) not in FORMATS:  # then nothing has shown the byte order
        heads.append(plain._replace(order="little"))
    best: tuple[FileHeader, Layout] | None = None
    best_rank = (0, 0)
    for head in heads:
        for layout in _offers(read, head, code, ns):
            # If two lengths fit, the longer is a multiple of the true one.
            steps = _steps(read, layout, STEPS)
            rank = (steps, -layout.ns if steps == STEPS else 0)
            if rank > best_rank and _is_evidence(read, head, layout, steps):
                best, best_rank = (head, layout), rank
    if not (best or ns):
        _refuse_wrapped(read, name, plain, code)
    if best:
        return _completed(read, name, *best, fits=True, code=code, ns=ns)
    for head in heads[:2]:
        if code or ns or _looks_like_segy(read, head):
            layout = _as_declared(read, name, head, code, ns)
            return _completed(read, name, head, layout, fits=False, code=code, ns=ns)
    return None


def _refuse_wrapped(read: Read, name: str, head: FileHeader, code: int | None) -> None:
    """A count of samples has two bytes, and some writers let a larger one wrap round."""
    if not _looks_like_segy(read, head):
        return
    for layout in _offers(read, head, code, 1):
        first = read(layout.start, HEADER_BYTES)
        stated = sorted({head.number(FileWord.SAMPLES), word(first, "ns", head.order)})
        for true_ns in (ns + wraps * (MAX_NS + 1) for wraps in range(1, 64) for ns in stated):
            size = layout.size_of(true_ns)
            if not read(layout.start + size - 1, 1):
                break
            header = read(layout.start + size, HEADER_BYTES)
            if not header or resembles(header, first):
                raise Damaged(
                    f"{name} has traces of {true_ns:,} samples, but a header can count only "
                    f"{MAX_NS:,} (its ns wrapped round to {true_ns % (MAX_NS + 1)}); "
                    "export it again with shorter traces, or a longer interval"
                )


def _offers(read: Read, head: FileHeader, code: int | None, ns: int | None) -> Iterator[Layout]:
    """Every layout that some word speaks for; the most trusted first."""
    code = code or head.number(FileWord.FORMAT)
    after = head.label + FILE_HEADER_BYTES
    extensions = dict.fromkeys([*_declared_extensions(head), 0])
    for start in dict.fromkeys([after, *_declared_starts(read, head)]):
        header = read(start, HEADER_BYTES)
        if len(header) < HEADER_BYTES or is_text(header.replace(b"\0", b"")):
            continue
        lengths = [ns] if ns else [*_declared_lengths(head), word(header, "ns", head.order)]
        for length in dict.fromkeys(length for length in lengths if 0 < length < 1 << 22):
            usable = code if code in FORMATS else IBM
            layout = Layout("segy", head.order, length, 0, start, usable, blank=_blank(header))
            yield from (layout._replace(extensions=count) for count in extensions)


def _blank(header: bytes) -> int:
    return max(3, HEADER_BYTES - len(header.lstrip(b"\0")))


def _declared_lengths(head: FileHeader) -> list[int]:
    extended = head.new_number(FileWord.EXTENDED_SAMPLES, "I")
    return [length for length in (extended, head.number(FileWord.SAMPLES)) if length]


def _declared_extensions(head: FileHeader) -> list[int]:
    """Their count has two bytes in revision 2.1, and four in 2.0."""
    counts = [head.new_number(FileWord.HEADER_EXTENSIONS, kind) for kind in "HI"]
    return [count for count in counts if 0 < count < 256]


def _declared_starts(read: Read, head: FileHeader) -> list[int]:
    """Of the first trace. There is none if the extended text headers never end."""
    start, count = head.label + FILE_HEADER_BYTES, head.number(FileWord.TEXT_HEADERS)
    stated = head.label + head.new_number(FileWord.FIRST_TRACE, "Q")
    starts = [stated] if start <= stated < _FARTHEST else []
    opening = read(start, 80).replace(b"\0", b"")
    if not (is_text(opening) or opening.startswith((b"((", "((".encode("cp037")))):
        return [*starts, start]  # no text follows; old files keep anything in the count's place
    if count != 0xFFFF:
        return [*starts, min(start + count * TEXT_BYTES, _FARTHEST)]
    while (text := read(start, TEXT_BYTES)) and start < _FARTHEST:
        start += TEXT_BYTES
        if any("((seg:endtext))" in text.decode(c).lower().replace(" ", "") for c in _CODINGS):
            return [*starts, start]
    return starts


def resembles(header: bytes, first: bytes) -> bool:
    """Whether these bytes are a header like the first one, and not samples."""
    if len(header) < HEADER_BYTES or not any(header):
        return False
    for key_at in (114, 116):  # ns and dt
        if any(mark := first[key_at : key_at + 2]) and header[key_at : key_at + 2] == mark:
            return True
    # With so bare a header, go by which bytes are in use.
    both = sum(bool(a and b) for a, b in zip(header, first, strict=True))
    one = sum(bool(a) != bool(b) for a, b in zip(header, first, strict=True))
    return not any(first[116:118]) and 0 < both >= one


def _steps(read: Read, layout: Layout, most: int) -> int:
    """How many traces in a row lead to another header; `most` if they lead to the very end."""
    first = read(layout.start, HEADER_BYTES)
    for step in range(most):
        at = layout.start + (step + 1) * layout.size
        if not resembles(read(at, HEADER_BYTES), first):
            rest = read(at - 1, layout.size + 1)
            ends = len(rest) == 1 or (len(rest) <= layout.size and layout.is_padding(rest[1:]))
            return most if ends else step
    return most


def _is_evidence(read: Read, head: FileHeader, layout: Layout, steps: int) -> bool:
    """A chain can be chance. The file header must speak for it, and it must be one of headers."""
    if not steps or (steps < STEPS and not _looks_like_segy(read, head)):
        return False
    declared = head.number(FileWord.FORMAT) in FORMATS or layout.ns in _declared_lengths(head)
    header = read(layout.start, HEADER_BYTES)
    return declared and header.count(0) >= 12 and not repeats_itself(read, layout.start)


def _looks_like_segy(read: Read, head: FileHeader) -> bool:
    """For a file whose traces show nothing, being damaged, absent or all zeros."""
    if len(read(head.label + FILE_HEADER_BYTES - 1, 1)) < 1:
        return False
    cards = [head.data[:80].rstrip(b"\0").decode(coding) for coding in _CODINGS]
    cards = [card for card in cards if sum(" " <= c <= "~" for c in card) >= 0.95 * len(card) > 3]
    if head.number(FileWord.FORMAT) in FORMATS:
        unassigned = head.data[3300:3500]
        return bool(cards) or (bool(head.number(FileWord.SAMPLES)) and not any(unassigned))
    labelled = any(card.startswith("C") for card in cards) and not head.label
    shifted = FileHeader.at(read, TAPE_LABEL).number(FileWord.FORMAT) in FORMATS
    return labelled and not shifted and head.data.count(0, TEXT_BYTES) >= 100


def _as_declared(
    read: Read, name: str, head: FileHeader, code: int | None, ns: int | None
) -> Layout:
    if len(read(0, FILE_HEADER_BYTES)) < FILE_HEADER_BYTES:
        raise Damaged(f"{name} is cut short inside its SEG-Y file header: 0 whole traces")
    starts = _declared_starts(read, head)
    if not starts:
        cause = "its extended text headers (SEG-Y revision 2) never end"
        raise Damaged(f"{name} is cut short: {cause}")
    header = read(starts[0], HEADER_BYTES)
    if not header and read(starts[0] - 1, 1):
        raise Damaged(f"{name} has no traces, only a SEG-Y file header")
    if len(header) < HEADER_BYTES:
        raise Damaged(f"{name} is cut short before its first trace: 0 whole traces")
    ns = ns or [*_declared_lengths(head), word(header, "ns", head.order)][0]
    if not ns:
        raise UserError(f"{name} gives no trace length; give it with segyread ns=N")
    code = code or head.number(FileWord.FORMAT)
    layout = Layout("segy", head.order, ns, 0, starts[0], code, blank=_blank(header))
    return layout._replace(extensions=[*_declared_extensions(head), 0][0])


def _completed(
    read: Read,
    name: str,
    head: FileHeader,
    layout: Layout,
    fits: bool,
    code: int | None,
    ns: int | None,
) -> Layout:
    """With its interval and its warnings; or a refusal of what cannot be read."""
    warnings, stated_code = [], code or head.number(FileWord.FORMAT)
    if head.data[FileWord.ORDER_MARK : FileWord.ORDER_MARK + 4] == b"\2\1\4\3":
        raise UserError(f"{name} has its bytes swapped in pairs; undo that with dd conv=swab")
    if stated_code not in FORMATS:
        unknown = f"{name} is SEG-Y with sample format code {stated_code}, which is not one of "
        unknown += ", ".join(map(str, FORMATS))
        if code or not fits or stated_code == _FIXED_POINT:
            raise UserError(f"{unknown}; {OVERRIDE}")
        warnings.append(f"{unknown}. IBM floats (1) are assumed; if that is wrong, {OVERRIDE}")
    if layout.ns > MAX_NS:
        raise UserError(f"{name} has {layout.ns:,} samples a trace; SU's limit is {MAX_NS:,}")
    if layout.extensions:
        warnings.append(
            f"{name} has trace header extensions (SEG-Y revision 2), which are left out"
        )
    header = read(layout.start, HEADER_BYTES)
    stated = word(header, "ns", layout.order)
    if stated not in (0, layout.ns):
        warnings.append(f"{name}: the trace headers' ns of {stated} is wrong; using {layout.ns}")
    elif not ns and (lengths := _declared_lengths(head)) and layout.ns not in lengths:
        warnings.append(f"{name}: the file header's ns of {lengths[0]} is wrong; using {layout.ns}")
    layout = layout._replace(label=head.label, revision=head.revision)
    intervals = head.number(FileWord.INTERVAL), head.extended_interval
    dt, stale_dt, step = stated_interval(name, *intervals, header, layout, warnings)
    layout = layout._replace(dt=dt, stale_dt=stale_dt, step=step, warnings=tuple(warnings))
    layout = _with_makers_habits(name, head, header, layout)
    if ns:
        return layout._replace(is_ns_given=True)
    layout = layout._replace(stated_ns=(layout.ns, stated, 0))
    return ignoring_ns(read, name, layout, STEPS) or layout


def _with_makers_habits(name: str, head: FileHeader, header: bytes, layout: Layout) -> Layout:
    """Radar software bends the standard. `header` is the first trace's."""
    found, weight = [], word(header, "trwf", layout.order)
    weighs = abs(weight) <= MOST_WEIGHT
    if not weighs and FORMATS[layout.code][0] != "f":
        found.append(f"{name} has trwf={weight}, too large for a weighting factor; it is ignored")
    texts = (head.data[:TEXT_BYTES].decode(coding).lower() for coding in _CODINGS)
    if layout.dt and not layout.step and any("picosecond" in text for text in texts):
        found.append(
            f"{name}: its text header speaks of picoseconds, but dt={layout.dt} is read as "
            f"microseconds; if it is radar data, give programs dt={layout.dt / 1e12:g}, and plots "
            "that as d1="
        )
    return layout._replace(weighs=weighs, warnings=(*layout.warnings, *found))


def ignoring_ns(read: Read, name: str, layout: Layout, traces: int) -> Layout | None:
    """A layout that admits any ns, if some of these traces give a wrong one, yet all fit."""
    if not layout.stated_ns or _steps(read, layout, traces) < traces:
        return None
    for trace in range(traces):
        header = read(layout.start + trace * layout.size, layout.size)
        if len(header) == layout.size and not layout.admits(ns := word(header, "ns", layout.order)):
            warning = (
                f"{name}: trace {trace + 1} gives ns as {ns}, but the traces lie {layout.ns} "
                "samples apart; their own ns is ignored"
            )
            return layout._replace(stated_ns=(), warnings=(*layout.warnings, warning))
    return None


def before_trailers(read: Read, name: str, layout: Layout, size: int) -> tuple[Layout, int]:
    """The layout and the size of a file, less the trailer records of revision 2."""
    head = FileHeader.at(read, layout.label)._replace(order=layout.order)
    count, stated = head.new_number(FileWord.TRAILERS, "i"), head.new_number(FileWord.TRACES, "Q")
    end = layout.start + stated * layout.size if count < 0 else size - count * TEXT_BYTES
    traces, extra = divmod(end - layout.start, layout.size)
    first = read(layout.start, HEADER_BYTES)
    if traces < 1 or extra or end >= size or resembles(read(end, HEADER_BYTES), first):
        if 0 < (size - layout.start) // layout.size < stated < 1 << 32:
            warning = f"{name} may be cut short: its file header counts {stated} traces"
            layout = layout._replace(warnings=(*layout.warnings, warning))
        return layout, size
    warning = f"{name} has trailer records (SEG-Y revision 2), which are left out"
    return layout._replace(traces=traces, warnings=(*layout.warnings, warning)), end
