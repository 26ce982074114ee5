"""What the planner must know of SU's programs, and their self-docs do not say reliably."""

from __future__ import annotations

import re

from tkdsu.apps.plots import DISPLAYS
from tkdsu.apps.record import Program

# These fail, or silently lose data, on a pipe. Those that read bare floats seek only to count
# them when n2= is not given.
SEEK_STDIN = """
    susort suresstat sumigpresp sudatumk2dr sudatumk2ds sukdmdcr sukdmdcs sukdmig2d sukdmig3d
    sukdsyn2d sumigtopo2d suedit suxedit addrvl3d randvel3d resamp subset transp transp3d velconv
    prplot pscontour psimage psmovie pswigb pswigp xcontour ximage xpicker xwigb
"""
SEEK_STDOUT = """
    sudatumk2dr sudatumk2ds sukdmdcr sukdmdcs sukdmig2d sukdmig3d sukdsyn2d sumigtopo2d
    rayt2d rayt2dtopo
"""
SCOPES = {
    "trace": "sugain sufilter sunmo supef suacor suchw sumute suspecfx",
    "gather": "sustack suvelan",
    "all": "susort sushw suwind surange suaddnoise",
}
# Where the source misleads or is a script: (reads, writes).
STREAMS = {
    "suswapbytes": ("other", "unknown"),  # its input must arrive as it is
    "suoldtonew": ("other", "traces"),
    "suagc": ("traces", "traces"),
    "suband": ("traces", "traces"),
}
_CATEGORIES = {
    "su/main/attributes_parameter_estimation": "Attributes",
}
_WEIGHTS = {"Migration inversion": 100.0}


def passes_on(name: str) -> str:
    """The program, if any, to which `name` hands the parameters that it does not use itself."""
    special = {"suxmax": "xgraph", "supsmax": "psgraph", "suagc": "sugain", "suband": "sufilter"}
    return special.get(name, name[2:] if name.startswith(("sux", "sups")) else "")


def category(name: str, source: str) -> str:
    """A heading for the list of programs, from where the source lies under src."""
    folder = source.rpartition("/")[0]
    return _CATEGORIES.get(folder, folder.rpartition("/")[2].replace("_", " ").capitalize())


def _stream(code: str, stream: str, trace_calls: str, other_calls: str) -> str:
    """How the code uses stdin or stdout: for traces, for something else, or not at all."""
    names = "|".join({stream, *re.findall(rf"(\w+)\s*=\s*{stream}\b", code)})
    verb = "get" if stream == "stdin" else "put"
    traces = re.search(
        rf"\b(?:{trace_calls})\s*\(|\bfv?{verb}(?:tra?|_gather)\s*\(\s*(?:{names})\b", code
    )
    raw = rf"\be?(?:fread|fwrite|fgets|f?getc|fscanf|fprintf|f?putc|fputs)\s*\([^;]*\b(?:{names})\b"
    other = re.search(rf"\b(?:{other_calls})\s*\(|{raw}", code)
    if bool(traces) != bool(other):
        return "traces" if traces else "other"
    return (
        "unknown"
        if traces or re.search(rf"\b{stream}\b|\b(e?popen|system)\b", code, re.I)
        else "nothing"
    )


def apply(program: Program, code: str) -> Program:
    """Fill in the planner's fields. `code` is the C source without comments, or empty."""
    name = program.name
    reads = writes = "unknown"
    if code:
        reads = _stream(code, "stdin", "v?gettra?|get_gather", "scanf|getchar|gets")
        writes = _stream(code, "stdout", "v?puttr|put_gather", "printf|putchar|puts|begine?ps")
    reads, writes = STREAMS.get(name, (reads, writes))
    return program._replace(
        reads=reads,
        writes="nothing" if name in DISPLAYS else writes,
        display=name in DISPLAYS,
        seeks_stdin=name in SEEK_STDIN.split(),
        seeks_stdout=name in SEEK_STDOUT.split(),
        weight=_WEIGHTS.get(program.category, 1.0),
        scope=next((scope for scope, names in SCOPES.items() if name in names.split()), "unknown"),
    )
