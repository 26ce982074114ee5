"""What a file or data set holds, and whether its sections are whole."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import partial
from typing import Any

from tkdsu.datasets.query import Ranges, header_ranges
from tkdsu.datasets.source import SourcePart, TraceSource
from tkdsu.errors import UserError, explain
from tkdsu.traces import seg2, segd
from tkdsu.traces.axes import DOMAINS, is_everyday
from tkdsu.traces.block import headers_of, new_headers
from tkdsu.traces.header import FIELDS, NATIVE, SEGY_KEYS
from tkdsu.traces.layout import FIELD_FORMATS, FORMAT_NAMES, FORMATS, IBM
from tkdsu.traces.segy_words import su_floats

KINDS = FORMAT_NAMES | {"dff": "sectioned data set"}
FAMILIES = {"f": "IEEE float", "i": "integer", "u": "unsigned"}


def _is_reversed(source: TraceSource) -> bool:
    """A fault of the first section is reported as its own, and not as every other's."""
    try:
        return source.reversed
    except (UserError, OSError):
        return False


def _examine(source: TraceSource, part: SourcePart) -> tuple[Ranges, str | None]:
    """A part's ranges, or for a section what is wrong with it."""
    if part.section is None:
        return header_ranges(source.part_headers(part), source.reversed), None
    try:
        source.check_size(part)
        if source.ns:
            headers = source.part_headers(part, use_index=False)
            return header_ranges(headers, _is_reversed(source)), None
        source.check_sum(part, source.disks.call(part.host, "checksum", part.path))
        return {}, None
    except (UserError, OSError) as error:
        return {}, explain(error)


def summarise(source: TraceSource) -> dict[str, Any]:
    """With the keys of `tkdsu data info --json`."""
    found = list(source.pool.map(partial(_examine, source), source.parts))
    ranges: Ranges = {}
    for some, _ in found:
        for key, (low, high) in some.items():
            least, most = ranges.get(key, (low, high))
            ranges[key] = (min(low, least), max(high, most))
    layout = source.stored
    report: dict[str, Any] = {"format": source.format, "byte_order": layout.order}
    report |= {"traces": source.traces, "ns": source.ns, "dt": source.dt}
    if source.format not in ("su", "dff"):
        report["sample_format"] = layout.code
    if source.format == "dff":
        report |= {"pattern": source.pattern, "key": source.key or None}
        report["sections"] = [
            {"host": part.host, "path": part.path, "traces": part.traces, "problem": problem}
            for part, (_, problem) in zip(source.parts, found, strict=True)
        ]
    if source.line:
        report["files"] = [
            {"path": file.path, "traces": file.info.traces, "fldr": list(file.numbers.values())}
            for file in source.line.files
        ]
    for key, place in SEGY_KEYS.items():
        if not _has_integers(source, place, ranges.get(place, (0, 0))):
            ranges.pop(key, None)
    return report | {"ranges": {key: ends for key, ends in ranges.items() if any(ends)}}


def _has_integers(source: TraceSource, key: str, ends: tuple[float, float]) -> bool:
    """Whether a float of SU's, which has this range, is really a coordinate or a line number."""
    if any(end and not math.isinf(end) and not is_everyday(end) for end in ends):
        return True
    try:
        headers = headers_of(source.first_headers(), NATIVE) if source.ns else new_headers(0)
    except (UserError, OSError):
        return False
    if source.format == "segy" and int(headers["trid"][0]) not in DOMAINS:
        return True
    return bool(headers[key].view("i4").any()) and key not in su_floats(headers)


def lines(report: dict[str, Any]) -> Iterator[str]:
    kind = KINDS[report["format"]]
    code = report.get("sample_format")
    if report["format"] in FIELD_FORMATS:
        kind += f", code {code} ({(seg2.NAMES | segd.NAMES)[report['sample_format']]})"
    elif code:
        family = "IBM float" if code == IBM else FAMILIES[FORMATS[code][0]]
        kind += f", code {code} ({FORMATS[code][1]}-byte {family})"
    if "pattern" in report:
        kind += f", {report['pattern']}" + (f" by {report['key']}" if report["key"] else "")
    yield f"format      {kind}\nbyte order  {report['byte_order']}-endian"
    yield f"traces      {report['traces']}\nsamples     {report['ns']}"
    ranges = report["ranges"]
    domain = DOMAINS.get(ranges.get("trid", (0, 0))[0])
    unit = f"(the samples are in {domain})" if domain else "microseconds"
    yield f"dt          {report['dt']} {unit}"
    for number, section in enumerate(report.get("sections", ()), 1):
        state = "FAILED" if section["problem"] else "ok"
        yield (
            f"section {number:<3} {state:6} {section['traces']:>9} traces  "
            f"{section['host']}:{section['path']}"
        )
    for file in report.get("files", ()):
        low, high = min(file["fldr"]), max(file["fldr"])
        numbers = str(low) if low == high else f"{low} to {high}"
        yield f"fldr {numbers:<6} {file['traces']} traces  {file['path']}"
    misread = {place for key, place in SEGY_KEYS.items() if key in ranges}
    for key, (low, high) in ranges.items():
        if key in misread:
            continue
        note = ""
        if not (isinstance(low, int) or is_everyday(low) or is_everyday(high)):
            low, high, note = "set", "set", f" (SEG-Y's integers, in bytes {FIELDS[key][0] + 1} on)"
        yield f"  {key:9} {low}{f' to {high}' if high != low else ''}{note}"
