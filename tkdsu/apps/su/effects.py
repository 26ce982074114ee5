"""What a C program does besides reading stdin and writing stdout, as far as its text shows.

Results are reused on the strength of this, so whatever is not understood counts against it.
"""

from __future__ import annotations

import re
from typing import NamedTuple

from tkdsu.apps.record import Param, ParamKind, StreamKind
from tkdsu.apps.su.selfdoc import STRING


class Effects(NamedTuple):
    files: tuple[Param, ...] = ()  # the parameters that name files, with their kinds and defaults
    complete: bool = False  # it uses no other file, and no other program
    by_chance: bool = False  # it asks the clock, its process number or a random generator


# Headers whose functions open nothing, but for those in _UNSEEN.
_PLAIN_HEADERS = """
    su segy header par cwp anisotropy bhdr bheader rke su_xdr tapebhdr tapesegy taup wt
    assert ctype errno float limits math signal stdbool stdio stdlib string time unistd
""".split()  # noqa: SIM905
# The names of functions.
_UNSEEN = re.compile(
    r"""e?(?:system|popen|v?fork|exec[lv]p?e?|posix_spawnp?|dlopen|syscall)
    | e?(?:creat|openat|fdopen|f?open64|opendir|scandir|glob|l?stat|readlink|chdir|mkdir|mkfifo)
    | e?(?:rename|link|symlink|truncate|tmpnam|tempnam|mks?temp)
    | gethostname | getlogin | getcwd
    | VND\w+ | V[23]D\w+ | dlsq_smoothing  # in SU's libraries
    | \w+_  # in Fortran
    """,
    re.X,
)
_CHANCE = re.compile(
    r"""times?|clock|clock_gettime|gettimeofday|cpusec|cputime|wallsec|walltime|getp?pid
    | s?rand|s?random|[a-z]rand48|[fs]ran(?:uni|nor)""",
    re.X,
)
_LOOKS_AROUND = re.compile(r'getenv\s*\((?!\s*"CWP_TMPDIR")|access\s*\((?!\s*tmpdir\b)')
_OPEN = re.compile(r"open(?<!popen)(?<!fdopen)\s*\(\s*([^,;]*?)\s*,\s*([^,;)]*?)\s*[,)]")
_REMOVE = re.compile(r"(?:remove|unlink)\s*\(\s*([^;]*?)\s*\)")
_STRING_PARAMETER = re.compile(r'getparstring\s*\(\s*"(\w+)"\s*,\s*&\s*(\w+)\s*\)', re.I)
_TEMPORARY = re.compile(r"strcpy\s*\(\s*(\w+)\s*,\s*temporary_filename\s*\(")
# Appending and updating are left out: such a file is neither an input nor an output.
_KINDS: dict[str, ParamKind] = {
    '"r"': "file",
    '"w"': "outfile",
    '"w+"': "outfile",
    "O_RDONLY": "file",
}


def effects(code: str) -> Effects:
    """`code` is a whole program without its comments and its self-doc."""
    code = _plain(code)
    temporary = set(_TEMPORARY.findall(code))
    opened: dict[str, set[ParamKind | None]] = {}
    for name, mode in _OPEN.findall(code):
        kind = _KINDS.get(mode.replace("b", ""))
        is_harmless = name == '"/dev/null"' or (name, kind) == ('"/dev/tty"', "outfile")
        if not is_harmless and name not in temporary:
            opened.setdefault(name, set()).add(kind)

    parameters = set(_STRING_PARAMETER.findall(code))
    files, complete = [], True
    for variable, (kind, *other_kinds) in opened.items():
        names = [name for name, target in parameters if target == variable]
        defaults = _defaults(code, variable) if variable.isidentifier() else None
        if not kind or other_kinds or defaults is None or len(defaults) > 1:
            complete = False
        elif len(names) == 1:
            files.append(Param(names[0], min(defaults, default=None), kind=kind))
        elif names or defaults or not re.search(rf'\b{variable}\s*=\s*""', code):
            complete = False  # but a name that stays empty opens nothing
    if temporary and ("tmpdir", "tmpdir") in parameters:
        files.append(Param("tmpdir", kind="scratch"))

    calls = set(re.findall(r"\b(\w+)\s*\(", code))
    headers = re.findall(r'#\s*include\s*["<]([^">]*)', code)
    complete = (
        complete
        and len(re.findall(r"open\b", re.sub(STRING, "", code))) == len(_OPEN.findall(code))
        and len({file.name for file in files}) == len(files)
        and all(header.removesuffix(".h") in _PLAIN_HEADERS for header in headers)
        and set(_REMOVE.findall(code)) <= temporary
        and not any(map(_UNSEEN.fullmatch, calls))
        and not _LOOKS_AROUND.search(code)
    )
    by_chance = any(map(_CHANCE.fullmatch, calls))
    return Effects(tuple(sorted(files, key=lambda f: f.name)), complete, by_chance)


def _plain(code: str) -> str:
    """With the strings of macros in place, and "?" for what would make a message look like code."""
    for macro, text in re.findall(rf"#\s*define\s+(\w+)\s+({STRING})", code):
        code = text.join(re.split(rf"\b{macro}\b", code))
    return re.sub(rf"'\\?.'|{STRING}", lambda literal: re.sub("[(=&]", "?", literal[0]), code)


def _defaults(code: str, variable: str) -> set[str] | None:
    """The names that the program itself puts in a parameter's variable. None if it computes one."""
    code = ";".join(statement for statement in code.split(";") if variable in statement)
    built = rf"\b(?:sn?printf|strn?cpy|strn?cat|memcpy)\s*\(\s*{variable}\b"
    edited = rf"\b{variable}\s*(?:\[[^]]*\]\s*=(?!=)|\+[+=])"
    is_argument = rf"\([^();{{}}]*\bchar\s*\*?\s*{variable}\b"  # a function's own, of that name
    lent_again = len(re.findall(rf"(?<!&)&\s*{variable}\b", code)) > sum(
        target == variable for _, target in _STRING_PARAMETER.findall(code)
    )
    if lent_again or re.search(f"{built}|{edited}|{is_argument}", code):
        return None
    values = set(re.findall(rf"\b{variable}\s*=(?!=)\s*({STRING}|[^;,]*)", code))
    values -= {"NULL", '""', '"stdin"', '"stdout"', '"stderr"'}  # each stands for "not given"
    if not all(re.fullmatch(r'"[^?\\]*"', value) for value in values):
        return None
    return {value[1:-1] for value in values}


def streams(code: str) -> tuple[StreamKind, StreamKind]:
    """What it reads from stdin and writes to stdout, in the words of Program."""
    return (
        _stream(code, "stdin", "v?gettra?|get_gather", "scanf|getchar|gets"),
        _stream(code, "stdout", "v?puttr|put_gather", "printf|putchar|puts|begine?ps"),
    )


def _stream(code: str, stream: str, trace_calls: str, other_calls: str) -> StreamKind:
    """How the code uses stdin or stdout: for traces, for something else, or not at all."""
    mentions = ";".join(statement for statement in code.split(";") if stream in statement)
    names = "|".join(sorted({stream, *re.findall(rf"(\w+)\s*=\s*{stream}\b", mentions)}))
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
