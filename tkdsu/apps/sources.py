"""Describing an installed SU program from its source, or from its executable if there is none."""

from __future__ import annotations

import functools
import glob
import os
import re

from tkdsu.apps import habits, installed, selfdoc
from tkdsu.apps.installed import Description, Installation
from tkdsu.apps.record import Param, Program

# Folders of src, the likeliest first: it also holds old copies of many programs.
_PACKAGES = "su par psplot xplot Xtcwp cwp tri Trielas tetra xtri Xmcwp Mesa Sfio comp/* comp/*/*"
_PARTS = ("main/*", "main", "graphics/xplot", "graphics/psplot", "shell")
_EXTRAS = ("3D/*", "Fortran/*", "Third_Party/*", "xtri")
_GETPAR = re.compile(
    r'\b(?:get|count)(n?)par(\w*)\s*\((?:[^"();]*,)?\s*"(\w+)"\s*(?:,\s*(&\w+\s*\)))?'
)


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
    return re.sub(rf"\bsdoc\s*\[\s*\]\s*=\s*\{{(?:{selfdoc.STRING}|[^\"}}])*", "", code, flags=re.S)


def _getpars(code: str) -> dict[str, Param]:
    """The parameters that the code asks for by name, with their kinds."""
    calls: dict[str, list[tuple[str, str, str]]] = {}
    for nth, kind, name, scalar in _GETPAR.findall(code):
        calls.setdefault(name, []).append((nth, kind, scalar))
    params = {}
    for name, uses in calls.items():
        types = {kind for _, kind, _ in uses} - {"val", "name"}
        kind = "float" if types & {"float", "double"} else "int"
        if not types or types & {"", "string", "stringarray"}:
            kind = "text"
        elif not all(scalar for _, _, scalar in uses):
            kind += "s"
        params[name] = Param(name, kind=kind, repeats=any(nth for nth, _, _ in uses))
    return params


def examine(su: Installation, name: str) -> tuple[Description | None, list[str]]:
    """Describe a program in SU's bin folder, and name the files that the answer depends on."""
    path, src = f"{su.bin}/{name}", f"{su.root}/src"
    executable = selfdoc.read(path)
    script = executable.startswith("#!")
    index = _index(src, os.stat(su.bin).st_mtime_ns)
    endings = (".sh", ".pl", ".py") if script else (".c", ".f")
    source = next((index[name + end] for end in endings if name + end in index), "")
    files = [path, source or src]
    has_selfdoc = not script and "%s 1>&2\0" in executable  # how SU's library starts the pager
    shared = any(os.path.exists(f"{su.bin}/{tool}") for tool in ("env", "python3"))
    if shared and not (source or has_selfdoc or "end self doc" in executable):
        return None, files

    text = executable if script else selfdoc.read(source)
    doc = selfdoc.from_source(text) or (selfdoc.from_program(path) if has_selfdoc else "")
    code = "" if script else code_of(text)
    read = _getpars(code)

    def in_program(word: str) -> bool:
        return f'"{word}"' in code if code else f"{word}\0" in executable

    def is_read(word: str) -> bool:
        return (
            word in read
            or not (code or script)
            and in_program(word)
            or (bool(code) and f"\0{word}\0" in executable and word in ("ref",))
        )

    params = []
    for param in selfdoc.parameters(doc, is_read):
        known = read.get(param.name, Param("", kind="text"))
        param = param._replace(kind=known.kind, repeats=known.repeats)
        params.append(selfdoc.with_default(param, lambda word: bool(code) and in_program(word)))
    accepted: set[str] | None = {*read, *(param.name for param in params), "par", "lheader"}
    if not read or re.search(r'\bgetpar\w+\s*\(\s*[^"\s]', code):
        accepted = None
    takes_words = not code or bool(re.search(r"argv\s*(\[\s*[^0\s]|\+\+)|\+\+\s*argv", code))

    inner = habits.passes_on(name)
    if inner and (other := installed.describe(su, inner)):
        own = {param.name for param in params} | {"n1"}
        params += [p._replace(required=False) for p in other.program.params if p.name not in own]
        accepted = None if other.accepted is None else {*(accepted or ()), *other.accepted}
        takes_words = script
        files += [other.program.path, other.program.source]
    program = Program(
        name,
        selfdoc.summary(name, doc),
        habits.category(name, os.path.relpath(source, src) if source else ""),
        tuple(params),
        doc,
        "su",
        path=path,
        source=path if script else source,
    )
    names = None if accepted is None else tuple(sorted(accepted))
    return Description(habits.apply(program, code), names, takes_words), files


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
