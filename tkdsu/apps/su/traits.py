"""What the planner must know of SU's programs, and their self-docs do not say reliably."""

from __future__ import annotations

import re

from tkdsu.apps.builtin.records import PROGRAMS
from tkdsu.apps.plots import DISPLAYS
from tkdsu.apps.record import Case, Param, Program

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
NUMBERED = ("trimodel", "elamodel")  # by custom, users put a bare label before each edge
# Shell scripts that exit with 0 even if the program that they call has failed.
_TWO_FILES = "sudiff suprod suptdiff suptprod suptquo suptsum suquo susum"
HIDE_FAILURE = f"{_TWO_FILES} suagc suband"
TAKE_TRACE_FILES = f"{_TWO_FILES} sucmp suinterleave suop2 suvcat"  # as bare words
USE_FILES_UNASKED = "segyread segywrite segyhdrs segdread"
IGNORE_DELAY = "suacor suchw sufilter sugethw supef sushw suspecfx sustack"
_FILES = {
    "sustrip": (Param("head", kind="outfile"),),
    "segyread": (Param("tape", kind="file"),),
    "segywrite": (Param("tape", kind="outfile"),),
    "sugetgthr": (Param("dir", kind="file"),),
}
SCOPES = {
    "trace": """
        segyclean suabshw suacor suacorfrac suagc suanalytic suattributes suazimuth subfilt
        succepstrum sucentsamp sucepstrum suchw sucliphead suclogfft sudivcor sufft sufilter sufrac
        sugabor sugain suhilb suhtmath suicepstrum suimpedance sumath suminphase sumute sunmo suop
        supef suphase suramp sureduce suresamp sushape suspecfx sutsq suttoz sutvband suutm suweight
        suwfft suzero suzerophase suztot""",
    "gather": """
        sudivstack supws susehw sustack suvelan suvelan_nccs suvelan_nsel suvelan_uccs
        suvelan_usel""",
    "all": """
        subackus succwt suaddnoise sudipfilt suflip sufxdecon suinterp sujitter suk1k2filter
        sukfilter sukfrac sukill sumean sumedian sumix sunormalize suquantile surandhw surandstat
        surange suresstat susmgauss2 susort suspecfk suspeck1k2 sutaper sutaup sutrcount sutxtaper
        """,
}
_WHOLE_SECTIONS = ("Migration", "Dip moveout", "Datuming")  # categories whose scope is "all"

# (reads, writes) where the source misleads, or that matter too much to leave unknown without it.
_STREAMS = {
    ("traces", "traces"): "susort sushw suwind sumiggbzo sumiggbzoan sueipofi",
    ("traces", "other"): """sustrip suascii sugethw surange sumean suquantile sutrcount
        supack1 supack2""",
    ("other", "traces"): "suaddhead supaste suoldtonew suunpack1 suunpack2",
    ("other", "unknown"): "suswapbytes",  # whose input must arrive in the order that it is in
    ("nothing", "traces"): f"suplane suspike sunull susynlv sugetgthr suop2 suvcat {_TWO_FILES}",
    ("nothing", "other"): "fcat",
}

# Work per byte, by name or else by category: rounded CPU times on one section, where sugain is 1.
_WEIGHTS = {
    200: ("sugazmig", "sucwt", "suslowft", "suslowift", "sust"),
    100: (*_WHOLE_SECTIONS, "suradon", "sugabor", "suascii"),
    40: ("Velocity analysis", "Synthetics", "Ray theory", "succwt", "sutaup"),
    5: ("Deconvolution", "Filters", "Transforms", "Correlation", "Noise", "Interpolation"),
    3: ("Moveout", "Attributes", "susort", "sumute"),
}

# Headings for the folders whose own names read badly, and those of the built-in programs.
_CATEGORIES = {
    "attributes_parameter_estimation": "Attributes",
    "convolution_correlation": "Correlation",
    "data_conversion": "Conversion",
    "decon_shaping": "Deconvolution",
    "interp_extrap": "Interpolation",
    "migration_inversion": "Migration",
    "stretching_moveout_resamp": "Moveout",
    "supromax": "Conversion",
    "synthetics_waveforms_testpatterns": "Synthetics",
    "windowing_sorting_muting": "Windowing and sorting",
    "xplot": "Plots",
    "Xtcwp": "Plots",
    "psplot": "Plots",
    "tri": "Triangulated models",
    "Trielas": "Triangulated models",
    "tetra": "Triangulated models",
    "3D": "Migration",
    "cwp": "Utilities",
    "par": "Utilities",
    "su": "Utilities",
}


def passes_on(name: str) -> str:
    """The program, if any, to which `name` hands the parameters that it does not use itself."""
    special = {"suxmax": "xgraph", "supsmax": "psgraph", "suagc": "sugain"}
    return special.get(name, name[2:] if name.startswith(("sux", "sups")) else "")


def category(name: str, source: str) -> str:
    """A heading for the list of programs, from the path of the source under src."""
    top, *folders = source.split("/")[:-1] or [""]
    if len(folders) == 2 and top in ("su", "par"):
        return _CATEGORIES.get(folders[1], folders[1].replace("_", " ").capitalize())
    if not source and (name in DISPLAYS or name.startswith(("sups", "ps"))):
        return "Plots"
    return _CATEGORIES.get(top, "Other")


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
    name, heading = program.name, program.category
    scope = next((scope for scope, names in SCOPES.items() if name in names.split()), "unknown")
    reads = writes = "traces" if scope in ("trace", "gather") else "unknown"
    if code:
        reads = _stream(code, "stdin", "v?gettra?|get_gather", "scanf|getchar|gets")
        writes = _stream(code, "stdout", "v?puttr|put_gather", "printf|putchar|puts|begine?ps")
    if name in DISPLAYS or passes_on(name).startswith("ps"):
        reads = "traces" if name.startswith("su") else "other"
        writes = "nothing" if name in DISPLAYS else "other"
    reads, writes = next((k for k, v in _STREAMS.items() if name in v.split()), (reads, writes))
    weights = (w for key in (name, heading) for w, keys in _WEIGHTS.items() if key in keys)
    cases: tuple[Case, ...] = (Case("copy", "stream", r"(?!1$).+"),) if name == "sumath" else ()
    if twin := PROGRAMS.get(passes_on(name) or name):  # it has the built-in one's parameters
        scope = twin.scope
        cases = (*twin.cases, *(Case(each, "unknown", ".+") for each in twin.refused))
    return program._replace(
        reads=reads,
        writes=writes,
        display=name in DISPLAYS,
        seeks_stdin=name in SEEK_STDIN.split(),
        seeks_stdout=name in SEEK_STDOUT.split(),
        weight=float(next(weights, 1)),
        scope="all" if heading in _WHOLE_SECTIONS else scope,
        cases=cases,
        first_trace=("dt",) if name in IGNORE_DELAY.split() else ("dt", "delrt"),
        gather_key="key1" if name == "susehw" else "key",
        bare="file" if name in TAKE_TRACE_FILES.split() else twin.bare if twin else "",
        trace_files=("", "sufile"),
        early_files={"sulog": ("outpar",), "segyread": ("hfile", "bfile")}.get(name, ()),
        unlisted=_FILES.get(name, ()),
        needs_folder=writes in ("nothing", "unknown") or name in USE_FILES_UNASKED.split(),
        uneven=name == "suvlength",
        hides_failure=name in HIDE_FAILURE.split(),
    )
