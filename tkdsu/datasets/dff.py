"""The description of a sectioned data set: a short text file, read without numpy."""

from __future__ import annotations

import os
import shlex
from typing import Literal, NamedTuple, TypeVar, get_args

from tkdsu.disk import replacing
from tkdsu.errors import Place, UserError
from tkdsu.lexer.text import MAX_BYTES, decode, read_text
from tkdsu.traces.header import DATA_KEYS, MAX_NS, PREFIX, trace_bytes

MARK, VERSION = "tkdsu-dff", "1"
Pattern = Literal["block", "spread", "copy"]
PATTERNS: tuple[Pattern, ...] = get_args(Pattern)
Choice = TypeVar("Choice", bound=str)
LOCALHOST = "localhost"  # the host of sections that lie with their description


class Section(NamedTuple):
    host: str
    path: str  # for LOCALHOST, relative to the description's folder
    traces: int
    bytes: int
    byte_order: str
    crc32: int
    # Spreading can put two gathers of one key value side by side. These traces start the second.
    cuts: tuple[range, ...] = ()


class DffDescription(NamedTuple):
    pattern: Pattern
    key: str  # empty if the sections were not cut by one
    ns: int  # 0 for copies of a file that is not traces
    dt: int
    sections: tuple[Section, ...]


def is_dff(path: str) -> bool:
    return path.lower().endswith(".dff")


def is_description(path: str) -> bool:
    """Whether a file is one, even if damaged."""
    with open(path, "rb") as file:
        return MARK in decode(file.read(1 << 16))


def folder_of(path: str) -> str:
    """Where a description's relative paths start, also when `path` is a link to it."""
    return os.path.dirname(os.path.realpath(path))


def write_dff(path: str, description: DffDescription) -> None:
    pattern, key, ns, dt, sections = description
    lines = [f"{MARK} {VERSION}"]
    lines.append(f"dataset sections={len(sections)} pattern={pattern} key={key} ns={ns} dt={dt}")
    for section in sections:
        words = section._asdict() | {"crc32": f"{section.crc32:08x}"}
        words["cuts"] = ",".join(f"{cut.start}:{cut.stop}:{cut.step}" for cut in section.cuts)
        pairs = (
            f"{name}={shlex.quote(str(value))}" for name, value in words.items() if value != ""
        )
        lines.append(" ".join(["section", *pairs]))
    text = "\n".join([*lines, "end", ""])
    if len(text) > MAX_BYTES // 2:
        raise UserError(f"{path} would be too long; use fewer sections, or --pattern block")
    with replacing(path, durable=True) as file:
        file.write(text.encode())


def check_path(path: str) -> str:
    if not path.isprintable():
        raise UserError(f"a description cannot hold the name {path!r}; use printable characters")
    return path


def read_dff(path: str) -> DffDescription:
    lines = list(enumerate(read_text(path, "data set description").split("\n"), 1))
    lines = [(number, line) for number, line in lines if line.strip()[:1] not in ("", "#")]
    mark, *version = lines[0][1].split() if lines else [""]
    if mark != MARK:
        raise UserError(f"{path} does not describe a data set: it should start with {MARK}")
    if version != [VERSION]:
        raise UserError(f"{path} is of version {' '.join(version)}; read it with a newer tkdsu")
    if len(lines) < 4 or lines[-1][1].strip() != "end":
        raise UserError(f"{path} is cut short; split or join the data again")
    sections = []
    number, line = lines[1]
    try:
        head = _words(line, "dataset")
        pattern, key = _one_of(head, "pattern", *PATTERNS), _one_of(head, "key", "", *DATA_KEYS)
        ns, dt = int(head["ns"]), int(head["dt"])
        if not (pattern != "copy") <= ns <= MAX_NS or (pattern == "spread" and not key):
            raise ValueError(f"ns={ns} and key={key} do not suit the pattern")
        if int(head["sections"]) != len(lines) - 3:
            raise ValueError(f"sections={head['sections']}, but {len(lines) - 3} are listed")
        for number, line in lines[2:-1]:  # noqa: B007  (the handler names the line)
            sections.append(_section(_words(line, "section"), ns))
    except (KeyError, ValueError) as error:
        why = f"{error.args[0]}= is missing" if isinstance(error, KeyError) else error
        raise UserError(f"{why}; split or join the data again", Place(path, number)) from None
    return DffDescription(pattern, key, ns, dt, tuple(sections))


def _words(line: str, kind: str) -> dict[str, str]:
    first, *words = shlex.split(line)
    if first != kind:
        raise ValueError(f"expected a {kind} line")
    return {name: value for name, _, value in (word.partition("=") for word in words)}


def _one_of(words: dict[str, str], name: str, *choices: Choice) -> Choice:
    if words[name] not in choices:
        raise ValueError(f"{name}={words[name]} is not known")
    return choices[choices.index(words[name])]


def _section(words: dict[str, str], ns: int) -> Section:
    traces, size = int(words["traces"]), int(words["bytes"])
    if size < 0 or (ns and size != traces * trace_bytes(ns)):
        raise ValueError(f"{traces} traces of {ns} samples do not make {size} bytes")
    cuts = []
    for cut in filter(None, words.get("cuts", "").split(",")):
        start, stop, step = map(int, cut.split(":"))
        cuts.append(range(start, stop, step))
    order, crc32 = _one_of(words, "byte_order", *PREFIX), int(words["crc32"], 16)
    return Section(words["host"], words["path"], traces, size, order, crc32, tuple(cuts))
