"""What a file or data set holds, and whether its sections are whole."""

from __future__ import annotations

import struct
from collections.abc import Iterator
from functools import partial
from typing import Any

from tkdsu.datasets.query import Ranges, header_ranges
from tkdsu.datasets.source import Part, Source
from tkdsu.errors import UserError, explain
from tkdsu.traces.layout import FORMATS, IBM

KINDS = {"su": "SU", "segy": "SEG-Y", "dff": "sectioned data set"}
FAMILIES = {"f": "IEEE float", "i": "integer", "u": "unsigned"}


def _examine(source: Source, part: Part) -> tuple[Ranges, str | None]:
    """A part's ranges, or for a section what is wrong with it."""
    if part.section is None:
        return header_ranges(source.part_headers(part)), None
    try:
        source.check_size(part)
        if source.ns:
            return header_ranges(source.part_headers(part, use_index=False)), None
        source.check_sum(part, source.disks.call(part.host, "checksum", part.path))
        return {}, None
    except (UserError, OSError) as error:
        return {}, explain(error)


def summarise(source: Source) -> dict[str, Any]:
    """With the keys of `tkdsu data info --json`."""
    found = list(source.pool.map(partial(_examine, source), source.parts))
    ranges: Ranges = {}
    for some, _ in found:
        for key, (low, high) in some.items():
            least, most = ranges.get(key, (low, high))
            ranges[key] = (min(low, least), max(high, most))
    layout = source.parts[0].layout
    report: dict[str, Any] = {"format": source.format, "byte_order": layout.order}
    report |= {"traces": source.traces, "ns": source.ns, "dt": source.dt}
    if source.format == "segy":
        report["sample_format"] = layout.code
    if source.format == "dff":
        report |= {"pattern": source.pattern, "key": source.key or None}
        report["sections"] = [
            {"host": part.host, "path": part.path, "traces": part.traces, "problem": problem}
            for part, (_, problem) in zip(source.parts, found, strict=True)
        ]
    return report | {"ranges": {key: ends for key, ends in ranges.items() if any(ends)}}


def lines(report: dict[str, Any]) -> Iterator[str]:
    kind = KINDS[report["format"]]
    if code := report.get("sample_format"):
        family = "IBM float" if code == IBM else FAMILIES[FORMATS[code][0]]
        kind += f", code {code} ({FORMATS[code][1]}-byte {family})"
    if "pattern" in report:
        kind += f", {report['pattern']}" + (f" by {report['key']}" if report["key"] else "")
    yield f"format      {kind}\nbyte order  {report['byte_order']}-endian"
    yield f"traces      {report['traces']}\nsamples     {report['ns']}"
    yield f"dt          {report['dt']} microseconds"
    for number, section in enumerate(report.get("sections", ()), 1):
        state = "FAILED" if section["problem"] else "ok"
        yield (
            f"section {number:<3} {state:6} {section['traces']:>9} traces  "
            f"{section['host']}:{section['path']}"
        )
    for key, (low, high) in report["ranges"].items():
        note = ""
        if 0 <= low <= high < 1e-15:  # where SU has floats, 3-D SEG-Y has line numbers and the like
            low, high = struct.unpack("2i", struct.pack("2f", low, high))
            note = " (integers in a float's place; segyclean zeroes them)"
        yield f"  {key:9} {low}{f' to {high}' if high != low else ''}{note}"
