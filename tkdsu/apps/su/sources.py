"""Describing an installed SU program from its source, or from its executable if there is none."""

from __future__ import annotations

import functools
import glob
import os
import re
from collections.abc import Callable

from tkdsu.apps.plots import DISPLAYS
from tkdsu.apps.record import Param, ParamKind, Program
from tkdsu.apps.su import selfdoc, traits
from tkdsu.apps.su.description import Installation, SuProgram
from tkdsu.apps.su.facts import with_facts

# Folders of src, the likeliest first: it also holds old copies of many programs.
_PACKAGES = "su par psplot xplot Xtcwp cwp tri Trielas tetra xtri Xmcwp Mesa Sfio comp/* comp/*/*"
_PARTS = ("main/*", "main", "graphics/xplot", "graphics/psplot", "shell")
_EXTRAS = ("3D/*", "Fortran/*", "Third_Party/*", "xtri")
_CALL = r"\b(?:must)?(?:get|count)(n?)par(\w*)\s*\("
_GETPAR = re.compile(_CALL + r'(?:[^"();]*,)?\s*"(\w+)"\s*(?:,\s*(&\w+\s*\)))?', re.I)
# The name is in a variable, here or in one of the library's functions.
_COMPUTED = re.compile(_CALL + r'[^";]*;|\b(getviacommand|gridcommand)\s*\(', re.I)
_ARGV = re.compile(r"argv\s*(\[\s*[^0\s]|\+\+)|\+\+\s*argv")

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


def _category(name: str, source: str) -> str:
    """A heading for the list of programs, from the path of the source under src."""
    top, *folders = source.split("/")[:-1] or [""]
    if len(folders) == 2 and top in ("su", "par"):
        return _CATEGORIES.get(folders[1], folders[1].replace("_", " ").capitalize())
    if not source and (name in DISPLAYS or name.startswith(("sups", "ps"))):
        return "Plots"
    return _CATEGORIES.get(top, "Other")


@functools.lru_cache(maxsize=1)
def _index(src: str, changed: int) -> dict[str, str]:
    """Source files by name. `changed` makes a window that stays open notice a new program."""
    folders = [f"{package}/{part}" for package in _PACKAGES.split() for part in _PARTS]
    files: dict[str, str] = {}
    for folder in (*folders, *_EXTRAS):
        for path in sorted(glob.glob(f"{glob.escape(src)}/{folder}/*.*")):
            if "/hold/" not in path[len(src) :]:
                files.setdefault(os.path.basename(path), path)
    return files


def code_of(source: str) -> str:
    """C source without its comments and its self-doc."""
    code = re.sub(rf"({selfdoc.STRING}|'\\?.')|/\*.*?\*/|//[^\n]*", r"\1", source, flags=re.S)
    return re.sub(selfdoc.SDOC, "", code, flags=re.S)


def _getpars(code: str) -> dict[str, Param]:
    """The parameters that the code asks for by name, with their kinds."""
    calls: dict[str, list[tuple[str, str, str]]] = {}
    for nth, c_type, name, scalar in _GETPAR.findall(code):
        calls.setdefault(name, []).append((nth, c_type.lower(), scalar))
    params = {"ref": Param("ref", repeats=True)} if "decodeReflectors" in code else {}
    for name, uses in calls.items():
        types = {c_type for _, c_type, _ in uses} - {"val", "name"}
        is_list = not all(scalar for _, _, scalar in uses)
        kind: ParamKind
        if not types or types & {"", "string", "stringarray"}:
            kind = "text"
        elif types & {"float", "double"}:
            kind = "floats" if is_list else "float"
        else:
            kind = "ints" if is_list else "int"
        params[name] = Param(name, kind=kind, repeats=any(nth for nth, _, _ in uses))
    return params


def _parameters(doc: str, code: str, executable: str) -> tuple[list[Param], set[str] | None]:
    """The documented parameters that the program does read, and every name that it may read."""
    read = _getpars(code)
    closed = bool(code) and not _COMPUTED.search(code)
    script = executable.startswith("#!")

    def is_read(name: str) -> bool:
        if closed or name in read:
            return name in read
        return bool(code) or (f"${name}" if script else f"{name}\0") in executable

    params = []
    for param in selfdoc.parameters(doc, is_read, sure=closed):
        known = read.get(param.name, param)
        param = param._replace(kind=known.kind, repeats=known.repeats)
        params.append(selfdoc.with_default(param, lambda word: f'"{word}"' in code))
    if code or script:
        return params, {*read, "par", "lheader"} if closed else None
    # Any short string in the executable may be a name, and the linker lets one end another.
    strings = set(re.findall(r"\w{1,24}(?=\0)", executable, re.A))
    return params, {string[i:] for string in strings for i in range(len(string))}


def examine(
    su: Installation, name: str, describe: Callable[[Installation, str], SuProgram | None]
) -> tuple[SuProgram | None, list[str]]:
    """Describe a program in SU's bin folder, and name the files that the answer depends on.

    `describe` is asked about the program that this one calls, if it is a wrapper.
    """
    path, src = f"{su.bin}/{name}", f"{su.root}/src"
    executable = selfdoc.read(path)
    script = executable.startswith("#!")
    index = _index(src, os.stat(su.bin).st_mtime_ns) if os.path.isdir(src) else {}
    endings = (".sh", ".pl", ".py") if script else (".c", ".f")
    source = next((index[name + end] for end in endings if name + end in index), "")
    files = [path, source or src]
    has_pager = not script and "%s 1>&2\0" in executable  # how SU's library shows a self-doc
    shared = any(os.path.exists(f"{su.bin}/{tool}") for tool in ("env", "python3"))
    if shared and not (source or has_pager or "end self doc" in executable):
        return None, files

    text = executable if script else selfdoc.read(source)
    doc = selfdoc.from_source(text) or (selfdoc.from_program(path) if has_pager else "")
    code = code_of(text) if source.endswith(".c") else ""
    params, accepted = _parameters(doc, code, executable)
    takes_words = "initargs" not in code or traits.of(name).labels or bool(_ARGV.search(code))
    if other := describe(su, traits.passes_on(name)):
        own = {param.name for param in params} | {"n1"}
        params += [param for param in other.program.params if param.name not in own]
        accepted = {*(accepted or ()), *other.accepted.split()} if other.accepted else None
        takes_words = False
        files += [other.program.path, other.program.source]
    elif traits.passes_on(name) and (name in DISPLAYS or "popen" in code):
        accepted = None  # the program that would read the rest is not installed
        files.append(f"{su.bin}/{traits.passes_on(name)}")
    program = Program(
        name,
        selfdoc.summary(name, doc),
        _category(name, source[len(src) + 1 :]),
        tuple(params),
        doc,
        "su",
        path=path,
        source=path if script else source,
    )
    names = None if accepted is None else " ".join(sorted(accepted))
    # The other packages have libraries of their own, and programs of several files.
    is_plain = not source or source.startswith((f"{src}/su/main/", f"{src}/par/main/"))
    opaque = script or not is_plain or source.endswith(".f")
    return SuProgram(with_facts(program, code, opaque), names, takes_words), files


def library(su: Installation) -> list[Program]:
    """A page for each file of SU's libraries, and for each function that such a page lists."""
    pages: dict[str, Program] = {}
    for package in _PACKAGES.split():
        for path in sorted(glob.glob(f"{glob.escape(su.root)}/src/{package}/lib/*.c")):
            if not (doc := selfdoc.from_source(selfdoc.read(path))):
                continue
            stem = os.path.basename(path)[:-2]
            listed = re.findall(r"^ ?(\w+) {2,}(\S.*)", doc, re.M)
            titles = {stem: selfdoc.summary(stem, doc)}
            titles |= {
                name: text for name, text in listed[::-1] if re.search(rf"\b{name} ?\(", doc)
            }
            category = f"Library: {package.split('/')[0]}"
            for name, title in titles.items():
                pages.setdefault(name, Program(name, title, category, (), doc, "su", source=path))
    return sorted(pages.values(), key=lambda page: (page.category, page.name))
