"""The files that a node names, and what it does to each."""

from __future__ import annotations

import enum
import re
from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

from tkdsu.apps.params import split_word
from tkdsu.apps.record import Program
from tkdsu.disk import is_device
from tkdsu.flow.jobs import Command


class Use(enum.Enum):
    READ = "an input, which it leaves unchanged"
    RUN = "the program itself"
    WRITE = "an output"
    SCRATCH = "a place where it may write, and from which it takes nothing"
    EITHER = "a file, which it may read or change"
    MAYBE = "a word that is as EITHER if there is a file of that name"


class FileUse(NamedTuple):
    name: str  # as written: absolute, or relative to the node's folder. It may be a folder's
    param: str  # the parameter that gives it, or a sign such as < or 2>>; empty for a bare word
    use: Use
    # Where the name stands: in a "word" (perhaps of a par= file), within a "script" such as that
    # of sh -c, in a "redirection", or nowhere, being the parameter's "default".
    source: Literal["word", "script", "redirection", "default"] = "word"


_DECLARED = {"file": Use.READ, "files": Use.READ, "outfile": Use.WRITE, "scratch": Use.SCRATCH}


def redirections(command: Command) -> Iterator[FileUse]:
    if command.stdin:
        yield FileUse(command.stdin, "<", Use.READ, "redirection")
    for name, sign in (
        (command.stdout, ">>" if command.append else ">"),
        (command.stderr, "2>>" if command.stderr_append else "2>"),
    ):
        if name and not is_device(name):
            yield FileUse(name, sign, Use.WRITE, "redirection")


def file_uses(program: Program, args: Sequence[str], words: Sequence[str]) -> Iterator[FileUse]:
    """Those in a node's words. `words` are `args` with their par= file read in."""
    kinds = _kinds(program)
    pairs = [pair for pair in map(split_word, words) if pair[1]]
    if program.origin == "path" and program.bare:  # to cat, a=b is a file's name like any other
        pairs = [("", word) for word in _operands(args)]
    given = {name for name, _ in pairs}
    named = [
        FileUse(path, name, Use.MAYBE)
        for name, value in pairs
        for path in (value.split(",") if kinds.get(name) == "files" else [value])
    ]
    for param in (*program.params, *program.unlisted):
        if param.default and param.name not in given:
            named.append(FileUse(param.default, param.name, Use.MAYBE, "default"))
    for word in args:
        if word.startswith("par=") and _is_path(word[4:]):
            yield FileUse(word[4:], "par", Use.READ)
    for file in named:
        use = _DECLARED.get(kinds.get(file.param, ""))
        if _is_path(file.name) and not program.complete:
            yield from _guess(program, file._replace(use=use or Use.MAYBE))
        elif _is_path(file.name) and use:
            yield file._replace(use=use)


def _operands(args: Sequence[str]) -> Sequence[str]:
    """An ordinary command's words after its options, which end at -- or at the first file."""
    for at, word in enumerate(args):
        if word == "--":
            return args[at + 1 :]
        if word == "-" or not word.startswith("-"):
            return [word for word in args[at:] if word != "--"]
    return ()


def devices(program: Program, words: Sequence[str], use: Use) -> list[str]:
    """Those such as /dev/urandom or /dev/stderr that it is declared to read, or to write."""
    kinds = _kinds(program) | {"par": "file"}
    declared = (
        v for name, v in map(split_word, words) if _DECLARED.get(kinds.get(name, "")) is use
    )
    return [name for name in declared if is_device(name) and name != "/dev/null"]


def is_read_as_traces(program: Program, file: FileUse) -> bool:
    """By one of SU's programs. Its source does not say which are, so the name counts too."""
    if program.origin != "su" or file.use is not Use.READ or file.source == "redirection":
        return False
    return file.param in program.trace_files or file.name.endswith(".su")


def _kinds(program: Program) -> dict[str, str]:
    return {"": program.bare} | {p.name: p.kind for p in (*program.params, *program.unlisted)}


def _is_path(value: str) -> bool:
    return value not in ("", "-") and not is_device(value)


def _guess(program: Program, file: FileUse) -> Iterator[FileUse]:
    """The one place that goes by names, for a program whose files nobody has described in full."""
    name, value = file.param, file.name
    named_as_output = re.fullmatch(r"v?out(par|file)?\d*|\w+outfile|logfile", name)
    named_as_input = re.fullmatch(r"(v[a-z]{0,2}|vel|in|su|data|x|t)file\d*|input", name)
    if file.use is Use.READ and program.origin == "user" and not named_as_input:
        # Before there was "outfile", users' programs declared their outputs as "file" too.
        if named_as_output:
            yield file._replace(use=Use.WRITE)
        else:  # it counts as an input, but a workspace must not trust it with the original
            yield file
            yield file._replace(use=Use.EITHER)
        return
    if file.use is not Use.MAYBE:
        yield file
        return
    if re.fullmatch(r"[-+\d.,eE]+", value):
        return
    named_as_file = re.fullmatch(r".*(file|par|dir|list)\d*|tape|head|out.*", name)
    if file.source == "default" and (not named_as_file or re.match(r"(?i)std|nul|no|-", value)):
        return
    if named_as_output and not value.startswith("-"):
        yield file._replace(use=Use.WRITE)
    elif re.fullmatch(r"(?i)v?out.*|.*out|log(file)?|tmpdir", name):
        yield file._replace(use=Use.SCRATCH)
    elif named_as_input:
        yield file._replace(use=Use.READ)
    else:
        yield file._replace(use=Use.EITHER) if named_as_file or "/" in value else file
    if not name and program.origin in ("path", "missing"):
        for sign, word in re.findall(r"""(>?)[\s"']*([^\s"'=<>|;&()]+)""", value):
            if word != value and _is_path(word):
                yield FileUse(word, "", Use.SCRATCH if sign else Use.MAYBE, "script")
