"""Where the traces lie in an SU or SEG-Y file or stream, worked out from its first bytes."""

from __future__ import annotations

from typing import NamedTuple

from tkdsu.errors import UserError
from tkdsu.traces.header import HEADER_BYTES, MAX_NS, NATIVE, PREFIX, trace_bytes, word
from tkdsu.traces.order import Read, chained_order, could_be_header, is_text, links, plausible_order

TEXT_BYTES, FILE_HEADER_BYTES = 3200, 3600
SEGY = (".sgy", ".segy")  # an output with such a name is written as SEG-Y
IBM, IEEE = 1, 5
# SEG-Y's sample format codes, as numpy types; numpy itself lacks the three-byte ones.
FORMATS = {1: "f4", 2: "i4", 3: "i2", 5: "f4", 6: "f8", 7: "i3", 8: "i1", 9: "i8"}
FORMATS |= {10: "u4", 11: "u2", 12: "u8", 15: "u3", 16: "u1"}
OVERRIDE = "give the right one with segyread format=N or tkdsu data cat --format N"


class FileWord:
    """Offsets of words in a SEG-Y file header: one less than the standard's byte numbers."""

    INTERVAL = 3216  # microseconds
    SAMPLES = 3220
    FORMAT = 3224
    MEASUREMENT = 3254  # 1 for metres, 2 for feet
    EXTENDED_SAMPLES = 3268
    REVISION = 3500
    FIXED_LENGTH = 3502  # 1 if all traces have one length
    TEXT_HEADERS = 3504  # how many extended ones follow
    HEADER_EXTENSIONS = 3506
    FIRST_TRACE = 3520
    TRAILERS = 3528


class NotTraces(UserError):
    """The input is something else, which some programs are right to read."""


class Damaged(UserError):
    """Traces that are cut short or do not agree with their headers."""

    cause = ""  # the message without its remedies


class Layout(NamedTuple):
    format: str  # "su" or "segy"
    order: str
    ns: int
    dt: int  # microseconds
    start: int = 0  # the offset of the first trace
    code: int = IEEE  # a key of FORMATS
    stated_ns: tuple[int, ...] = ()  # what trace headers may give as ns; empty for anything

    @property
    def size(self) -> int:
        """The bytes that one trace takes."""
        return HEADER_BYTES + self.ns * int(FORMATS[self.code][1])

    def admits(self, ns: int) -> bool:
        return ns in self.stated_ns or not self.stated_ns

    def tail_fault(self, name: str, whole: int, tail: bytes) -> Damaged:
        """What is wrong with bytes at the end that are too few for a trace."""
        part = "header" if len(tail) < HEADER_BYTES else "samples"
        if part == "samples" and not self.admits(ns := word(tail, "ns", self.order)):
            return self.changed(name, whole, ns)
        cause = (
            f"{name} is cut short: it ends in the {part} of trace {whole + 1}, "
            f"{self.size - len(tail)} bytes early, after {whole} whole trace{'s' * (whole != 1)}"
        )
        return self._damaged(cause, whole)

    def changed(self, name: str, whole: int, ns: int) -> Damaged:
        cause = f"{name}: trace {whole + 1} has {ns} samples, but those before it have {self.ns}"
        if ns.to_bytes(2, "big") == self.ns.to_bytes(2, "little"):
            cause = f"{name}: the byte order changes at trace {whole + 1}"
        return self._damaged(cause, whole)

    def _damaged(self, cause: str, whole: int) -> Damaged:
        remedy = f"; tkdsu data cat --salvage keeps the first {whole}" if whole else ""
        if self.format == "segy":
            remedy += f". If its format code ({self.code}) is wrong, {OVERRIDE}"
        error = Damaged(cause + remedy)
        error.cause = cause
        return error


def find_layout(read: Read, name: str, code: int | None = None, ns: int | None = None) -> Layout:
    """`code` and `ns` override what a SEG-Y file says of itself."""
    header = read(0, HEADER_BYTES)
    if not header:
        raise NotTraces(f"{name} is empty")
    order = chained_order(read, name)
    if not order and (code or ns or _is_segy(read(0, FILE_HEADER_BYTES))):
        return _segy_layout(read, name, code, ns)
    order = order or _unchained_order(read, name, header)
    ns = word(header, "ns", order)
    return Layout("su", order, ns, word(header, "dt", order), stated_ns=(ns,))


def _unchained_order(read: Read, name: str, header: bytes) -> str:
    """Tell traces that go wrong before their second header from what is not traces at all."""
    wide = header[:2] in (b"\xff\xfe", b"\xfe\xff") and b"\0\0" not in header  # UTF-16
    if is_text(header.replace(b"\0", b"") if wide else header):
        raise NotTraces(f"{name} is a text file, not SU or SEG-Y traces")
    if len(header) < HEADER_BYTES:
        raise NotTraces(f"{name} has {len(header)} bytes, less than a header: 0 whole traces")
    if orders := [order for order in PREFIX if could_be_header(header, order)]:
        order = orders[0] if len(orders) == 1 else plausible_order(read) or NATIVE
        if word(header, "trid", order) in (201, 202):
            raise NotTraces(f"{name} holds packed traces; unpack them with suunpack1 or suunpack2")
        ns = word(header, "ns", order)
        for true_ns in range(ns + MAX_NS + 1, 1 << 20, MAX_NS + 1):
            size = trace_bytes(true_ns)
            if links(read, 0, size, 1) and (ns or read(size + 114, 4) in (b"", header[114:118])):
                raise Damaged(
                    f"{name} has traces of {true_ns:,} samples, but a header can count only "
                    f"{MAX_NS:,} (its ns wrapped round to {ns}); write shorter traces"
                )
        if ns:
            return order
    raise NotTraces(
        f"{name} is not SU or SEG-Y traces: no trace headers were found "
        "(bare floats get theirs from suaddhead)"
    )


def _short(head: bytes, at: int) -> bytes:
    return head[at : at + 2]


def _is_segy(head: bytes) -> bool:
    if len(head) < FILE_HEADER_BYTES or head.count(0, TEXT_BYTES) < 100:
        return False
    cards = [head[:80].decode(coding) for coding in ("cp037", "latin-1")]
    cards = [card for card in cards if sum(" " <= letter <= "~" for letter in card) >= 76]
    code = _short(head, FileWord.FORMAT)
    if any(int.from_bytes(code, order) in FORMATS for order in ("big", "little")):
        unassigned = head[3300:3500]
        return bool(cards) or (any(_short(head, FileWord.SAMPLES)) and not any(unassigned))
    return any(card.startswith("C") for card in cards)


def _segy_layout(read: Read, name: str, code: int | None, given_ns: int | None) -> Layout:
    head = read(0, FILE_HEADER_BYTES)
    if len(head) < FILE_HEADER_BYTES:
        raise Damaged(f"{name} is cut short inside its SEG-Y file header: 0 whole traces")
    order = "little" if head[FileWord.FORMAT] and not head[FileWord.FORMAT + 1] else "big"

    def number(at: int, width: int = 2) -> int:
        return int.from_bytes(head[at : at + width][:: 1 if order == "big" else -1], "big")

    code = code or number(FileWord.FORMAT)
    if code not in FORMATS:
        raise UserError(
            f"{name} is SEG-Y with sample format code {code}, which is not one of "
            f"{', '.join(map(str, FORMATS))}; {OVERRIDE}"
        )
    ns, dt = number(FileWord.SAMPLES), number(FileWord.INTERVAL)
    start = _after_text(read, name, number(FileWord.TEXT_HEADERS), _short(head, FileWord.SAMPLES))
    if 2 in _short(head, FileWord.REVISION):
        for at, feature in (
            (FileWord.HEADER_EXTENSIONS, "trace header extensions"),
            (FileWord.TRAILERS, "trailer records"),
        ):
            if number(at, 4):
                raise UserError(
                    f"{name} has {feature}, a SEG-Y revision 2 feature that tkdsu does not "
                    "read; export it as revision 1"
                )
        ns = number(FileWord.EXTENDED_SAMPLES, 4) or ns
        start = number(FileWord.FIRST_TRACE, 8) or start
    header = read(start, HEADER_BYTES) if start < 1 << 30 else b""
    if not header and len(read(min(start, 1 << 30) - 1, 1)):
        raise Damaged(f"{name} has no traces, only a SEG-Y file header")
    if len(header) < HEADER_BYTES:
        raise Damaged(f"{name} is cut short before its first trace: 0 whole traces")
    stated = word(header, "ns", order)
    layout = Layout("segy", order, given_ns or ns, word(header, "dt", order) or dt, start, code)
    if not given_ns:
        # The file header is believed unless only the trace header's length fits the data.
        rival = layout._replace(ns=stated)
        fits = [links(read, start, each.size, 4) for each in (layout, rival)]
        if stated and (not ns or (not fits[0] and fits[1])):
            layout = rival
        layout = layout._replace(stated_ns=(layout.ns, stated, 0))
    if not layout.ns:
        raise UserError(f"{name} gives no trace length; give it with segyread ns=N")
    if layout.ns > MAX_NS:
        raise UserError(f"{name} has {layout.ns:,} samples a trace; SU's limit is {MAX_NS:,}")
    return layout


def _after_text(read: Read, name: str, count: int, ns: bytes) -> int:
    """The offset after the extended text headers."""
    start = FILE_HEADER_BYTES
    if any(ns) and read(start + 114, 2) == ns and 0 in read(start, 114):
        return start  # a trace is here already; old files keep anything in the count's place
    if count != 0xFFFF:
        return start + count * TEXT_BYTES
    while (text := read(start, TEXT_BYTES)) and start < 1 << 24:
        start += TEXT_BYTES
        for coding in ("cp037", "latin-1"):
            if "((seg:endtext))" in text.decode(coding).lower().replace(" ", ""):
                return start
    raise Damaged(f"{name} is cut short: its extended text headers (SEG-Y revision 2) never end")
