"""SU's self-docs: getting at the text, and reading a summary and parameters out of it."""

from __future__ import annotations

import contextlib
import os
import re
from collections.abc import Callable

from tkdsu.apps.record import Param

STRING = r'"(?:\\.|[^"\\\n])*"'
SDOC = rf'\bsdoc\s*\[\s*\]\s*=\s*\{{((?:{STRING}|[^"}}])*)'  # the array that holds it
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_TERM = rf"(?:\([^)]*\)|{STRING}|\S+)"
_ASSIGNMENT = re.compile(r"(?:^|(?<=[\s,(\[]))([A-Za-z]\w*) {0,3}=(?!=)")
_HEADING = re.compile(r"(required|optional)\b.*(param|parms|argum|input)|^[a-z][\w ]*:$", re.I)


def read(path: str) -> str:
    """A file of any kind as text, or '' if it cannot be read."""
    try:
        with open(path, encoding="latin-1") as file:
            return file.read()
    except OSError:
        return ""


def _tidy(lines: list[str]) -> str:
    text = "\n".join(line.expandtabs().rstrip() for line in lines)
    return re.sub(r"\n{3,}", "\n\n", text).strip("\n")


def from_source(source: str) -> str:
    """The self-doc of a C program, a C library file or a shell script."""
    if array := re.search(SDOC, source, re.S):
        strings = re.findall(STRING, array[1], re.S)
        return _tidy([re.sub(r"\\(.)", _unescape, one[1:-1], flags=re.S) for one in strings])
    block = re.search(r"self doc[^\n]*\n(.*?)^[^\n]*end self doc", source, re.S | re.M)
    lines = block[1].splitlines() if block else []
    return _tidy([re.sub(r"^#+|^\s*/?\*+/?|\*+/\s*$", "", line) for line in lines])


def _unescape(match: re.Match[str]) -> str:
    return {"t": "\t", "n": "", "\n": ""}.get(match[1], match[1])


def from_program(path: str) -> str:
    """What a compiled SU program prints when it is started on a terminal with no arguments."""
    import subprocess
    import tempfile

    with contextlib.ExitStack() as stack, contextlib.suppress(OSError, subprocess.TimeoutExpired):
        ours, terminal = os.openpty()
        stack.callback(os.close, ours)
        stack.callback(os.close, terminal)
        os.write(ours, b"\4")  # the end of input, should it read instead
        done = subprocess.run(
            [path],
            stdin=terminal,
            stdout=terminal,
            stderr=subprocess.PIPE,
            cwd=stack.enter_context(tempfile.TemporaryDirectory()),
            env={k: v for k, v in os.environ.items() if k != "DISPLAY"} | {"PAGER": "cat"},
            start_new_session=True,
            timeout=2,
        )
        return _tidy(done.stderr.decode("latin-1").splitlines())
    return ""


def summary(name: str, doc: str) -> str:
    """The title line, 'SUGAIN - apply gain', without the name and joined with its run-on."""
    lines = doc.splitlines()
    titles = [
        i for i, line in enumerate(lines) if re.match(rf"\s*{re.escape(name)}\s*[-:]", line, re.I)
    ]
    first, *rest = lines[titles[0] if titles else 0 :] or [""]
    text = re.sub(rf"^\s*(\w+\s*-+\s|{re.escape(name)}\b\s*[-:]*)", "", first, flags=re.I)
    for line in rest[:2]:
        if not line.startswith("    ") or re.search(r"[<>=]|:$", line):
            break
        text += line
    return " ".join(text.split()).split(". ")[0].removeprefix(f"{name} ")


def parameters(doc: str, is_read: Callable[[str], bool], sure: bool) -> list[Param]:
    """The parameters that `doc` lists, among the names for which `is_read` is true.

    Whatever follows the "=" is left as the hint. A name is best explained by a line that starts
    by setting it, then by one that starts with it, then (if `is_read` is `sure`) by any other.
    None is marked as required, since the self-docs call alternatives so too.
    """
    found: dict[str, tuple[int, Param]] = {}
    lines = doc.splitlines()
    required = False
    for number, line in enumerate(lines):
        text = line.strip(" .*")
        if _HEADING.search(text) and not _ASSIGNMENT.match(text):
            required = text.lower().startswith("required")
        bare = re.match(r"([a-z]\w*) {2,}", text) if sure or required else None
        for match in [*_ASSIGNMENT.finditer(text), *filter(None, [bare])]:
            name, rest = match[1], text[match.end() :]
            rank = 0 if match.start() else 1 if match is bare else 2
            if not (is_read(name) and (rank or sure)) or rank <= found.get(name, (-1,))[0]:
                continue
            hint, words = _split(rest) if rank == 2 else ("", rest if rank else text)
            if rank:
                words += _run_on(lines[number + 1 :], len(line) - len(line.lstrip()))
            found.pop(name, None)  # so that the order is that of the best lines
            found[name] = rank, Param(name, None, " ".join(words.split()), hint=hint)
    return [param for _, param in found.values()]


def _split(text: str) -> tuple[str, str]:
    """What follows a parameter's "=", as its default and its help."""
    if re.match(r"$|  | ?(the|an?|if) ", text):
        return "", text
    value, _, words = text.strip().partition("  ")
    first = re.match(rf"({_TERM}(?: (?:or|[-+*/]) {_TERM}| \([^)]*\))*) (.*)", value)
    if first and (not words or len(value) > 30 or re.fullmatch(_NUMBER, first[1])):
        prose = text[0] == " " and value[0].isalpha()
        return ("", text) if prose else (first[1], f"{first[2]} {words}")
    return value, words


def _run_on(lines: list[str], indent: int) -> str:
    """The further-indented lines that continue a parameter's help."""
    words = ""
    for line in lines[:12]:
        text = line.lstrip()
        deeper = len(line) - len(text) - indent
        if deeper < 2 or (deeper < 9 and _ASSIGNMENT.match(text)):
            break
        words += " " + text
    return words


def with_default(param: Param, is_literal: Callable[[str], bool]) -> Param:
    """Make the hint the default if it can be passed as it stands: numbers, or a known word."""
    value = param.hint.strip('"')
    numbers = re.fullmatch(rf"{_NUMBER}(,{_NUMBER})*", value)
    word = param.kind == "text" and re.fullmatch(r"(?!std)[\w/.-]+", value) and is_literal(value)
    return param._replace(default=value, hint="") if numbers or word else param
