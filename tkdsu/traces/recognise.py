"""Which format a file or stream of traces has, worked out from its first bytes."""

from __future__ import annotations

from tkdsu.traces import seg2, segd
from tkdsu.traces.field_file import field_layout
from tkdsu.traces.header import HEADER_BYTES, MAX_NS, NATIVE, PACKED, PREFIX, trace_bytes, word
from tkdsu.traces.layout import Damaged, Layout, NotTraces
from tkdsu.traces.order import Read, chained_order, could_be_header, is_text, links, plausible_order
from tkdsu.traces.segy_layout import segy_layout


def find_layout(
    read: Read, name: str, code: int | None = None, ns: int | None = None, salvage: bool = False
) -> Layout:
    """`code` and `ns` override what a SEG-Y file says of itself. `salvage` is for records."""
    header = read(0, HEADER_BYTES)
    if not header:
        raise NotTraces(f"{name} is empty")
    if seg2.has_first_trace(read):
        return field_layout(read, name, "seg2", salvage)
    if segd.format_code(read) in segd.BITS:
        return field_layout(read, name, "segd", salvage)
    order = chained_order(read, name)
    if not order and seg2.is_marked(header):
        return field_layout(read, name, "seg2", salvage)
    if not order and (layout := segy_layout(read, name, code, ns)):
        return layout
    if not order and segd.format_code(read, whole=False):
        return field_layout(read, name, "segd", salvage)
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
        if word(header, "trid", order) in PACKED:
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
