"""What is wrong with one command, found before anything runs."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence

from tkdsu.apps import catalog, params
from tkdsu.apps.record import Program
from tkdsu.apps.su import installed, paired_files
from tkdsu.apps.su.equivalents import NEAREST
from tkdsu.apps.su.names import SU_PROGRAMS
from tkdsu.errors import Problem, UserError, suggest
from tkdsu.traces.header import HEADER_BYTES

# The parameters with which these programs of SU's read a file of bare floats.
FLOAT_FILES = {"sushw": "infile", "sugazmig": "vfile", "sumigps": "vfile", "suttoz": "vfile"}


def not_found(app: str, apps: str) -> list[Problem]:
    """Why there is no such program. Problems here have no place; the caller knows it."""
    from tkdsu.apps import user

    broken = [Problem("warning", str(problem)) for problem in user.programs()[1]]
    return [Problem("error", _missing(app, apps)), *broken]


def check_words(program: Program, args: Sequence[str], cwd: str = "") -> list[Problem]:
    if program.origin == "path":
        return []
    if program.origin == "su":
        found = [Problem("warning", f"{program.name}: {text}") for text in _warnings(program, args)]
        found += [*_text_for_floats(program, args, cwd), *_other_times(program, args, cwd)]
        return [*found, *_section_for_floats(program, args, cwd)]
    return _parse(program, args, cwd)


def _other_times(program: Program, args: Sequence[str], cwd: str) -> Iterator[Problem]:
    names = [word for word in args if "=" not in word]
    if program.name in paired_files.PAIRING and paired_files.delays_differ(names, cwd):
        cause = f"{' and '.join(names)} start at different times (delrt), which SU ignores"
        yield Problem("warning", f"{program.name}: {cause}; line them up with sushift tmin= tmax=")


def _text_for_floats(program: Program, args: Sequence[str], cwd: str) -> Iterator[Problem]:
    """SU would take the characters for floats, and exit with 0."""
    param = FLOAT_FILES.get(program.name, "")
    name = params.named_values(args).get(param) if param else ""
    if not (name and os.path.isfile(path := os.path.join(cwd, name))):
        return
    from tkdsu.lexer.floats import refuse_text

    try:
        with contextlib.suppress(OSError), open(path, "rb") as file:
            refuse_text(f"{param}={name}", file.read(1024))
    except UserError as error:  # not an error, since an earlier sequence may yet replace the file
        yield Problem("warning", f"{program.name}: {error}")


def _section_for_floats(program: Program, args: Sequence[str], cwd: str) -> Iterator[Problem]:
    """SU would take the headers of suvelfield's section for velocities, and exit with 0."""
    path = os.path.join(cwd, params.named_values(args).get("vfile", ""))
    if FLOAT_FILES.get(program.name) != "vfile" or not os.path.isfile(path):
        return
    text = f"the installed SU's {program.name} reads vfile= as bare floats, but it has traces"
    with contextlib.suppress(OSError), open(path, "rb") as file:
        if bytes(8) in file.read(HEADER_BYTES):  # no velocity is 0
            yield Problem("error", f"{text}; end its name with .su, and the built-in one will run")


def check_order(app: str, earlier: Iterable[tuple[str, Mapping[str, str]]]) -> Iterator[Problem]:
    """`earlier` has the programs that the traces have passed and their values, the last first."""
    for name, given in earlier if app == "supstm" else ():
        if name == "sunmo" and given.get("invert", "0") == "0":
            text = "supstm corrects for moveout itself, and sunmo has already done so"
            yield Problem("warning", f"{text}; start its branch before sunmo")
        if name in ("sunmo", "sustack"):
            return


def _missing(app: str, apps: str) -> str:
    if "/" in app:
        return f"{app} is not an executable file; check the path, and chmod +x"
    su = installed.find_su()
    if apps == "su" and not su:
        return f"{app}: --apps su needs an installed SU; set CWPROOT, or leave out --apps"
    if catalog.find(app):
        lack = "is not built in" if apps == "builtin" else "is not in the installed SU"
        nearest = f", or try {NEAREST[app]}" if apps == "builtin" and app in NEAREST else ""
        return f"{app} {lack}; leave out --apps {apps}{nearest}"
    if app in SU_PROGRAMS:
        remedy = "the installed SU lacks it too" if su else "install SU and set CWPROOT"
        nearest = f". Our nearest is {NEAREST[app]}" if app in NEAREST else ""
        return f"{app} is one of SU's programs, and is not built in; {remedy}{nearest}"
    near = suggest(app, {*catalog.names(apps), *SU_PROGRAMS})
    return f"unknown program {app}{near}; tkdsu doc lists the programs"


def _parse(program: Program, args: Sequence[str], cwd: str) -> list[Problem]:
    try:
        words = params.read_par_files(args, cwd)
    except UserError:  # an earlier sequence may yet write the file, and supply anything
        words = params.without_par(args)
        program = program._replace(params=tuple(p._replace(required=False) for p in program.params))
    try:
        warnings = params.parse(program, words).warnings
    except UserError as error:
        return [Problem("error", f"{program.name}: {error}")]
    if program.display:
        warnings += _strays(words, program)
    return [Problem("warning", f"{program.name}: {text}") for text in warnings]


def _warnings(program: Program, args: Sequence[str]) -> Iterator[str]:
    """The words that one of SU's programs would pass over."""
    su = installed.find_su()
    found = installed.describe(su, program.name) if su and args else None
    if found is None:
        return
    for name in dict.fromkeys(word.partition("=")[0] for word in args if "=" in word):
        is_file = found.takes_words and not name.isidentifier()  # such as shot.sn=10
        if name and not is_file and found.accepted and name not in found.accepted.split():
            near = suggest(name, (param.name for param in program.params))
            yield f"there is no parameter {name}{near}; SU would carry on without it"
    yield from _strays(args, program, found.takes_words)


def _strays(args: Sequence[str], program: Program, takes_words: bool = False) -> Iterator[str]:
    """Words that are not name=value, most often the rest of a value that had a space in it."""
    owner = ""  # the last name=value word, while only stray words have followed it
    for before, word in zip(["", *args], args, strict=False):
        if word.find("=") > 0:
            owner = word
        elif owner and (before.endswith(",") or word.startswith(",")):
            name = owner.partition("=")[0]
            yield f"{word!r} is cut off from {name}= and ignored; write the list without spaces"
        elif not (takes_words or (program.display and "-" in (word[:1], before[:1]))):
            yield f"{word!r} is not name=value, and is ignored; quote a value that has spaces"
