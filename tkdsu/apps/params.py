"""SU's `name=value` words, checked against a program's record and turned into values."""

from __future__ import annotations

import math
import os
import re
from collections.abc import Sequence
from typing import Any, get_args

from tkdsu.apps.record import Param, ParamKind, Program
from tkdsu.errors import UserError, suggest
from tkdsu.lexer.text import MARKS, MAX_BYTES, read_text
from tkdsu.traces.header import DATA_KEYS

_LISTS = ("ints", "floats", "keys", "files")
KINDS = get_args(ParamKind)
# In a par= file: a comment, or a word. A word may have spaces round its = and beside its commas.
PAR_WORD = re.compile(
    r"""\#.* | (?=\S) (?: "[^"]*" | '[^']*'
    | [ \t]* = (?: [ \t]+ (?! [\s\#] | $ | [\w-]+ [ \t]* = ) )?
    | [ \t]* , (?: \s+ (?=[-+.\d]) )?
    | \S )+""",
    re.VERBOSE,
)


class Values:
    """A program's parameters as attributes.

    One that is neither given nor has a default is None. Comma lists are lists, and a parameter
    that repeats is the list of its occurrences.
    """

    def __init__(self, args: list[str]) -> None:
        self.args = args  # every word, those of the par file first
        self.words = [word for word in args if "=" not in word]
        self.given: set[str] = set()
        self.values: dict[str, Any] = {}
        self.warnings: list[str] = []

    def __getattr__(self, name: str) -> Any:
        try:
            return self.__dict__["values"][name]
        except KeyError:
            raise AttributeError(name) from None

    def get(self, name: str, otherwise: Any) -> Any:
        """The value, or a default that is worked out when the program runs."""
        return otherwise if self.values[name] is None else self.values[name]


def need(condition: object, message: str) -> None:
    """Refuse the words or the input with this message, unless the condition holds."""
    if not condition:
        raise UserError(message)


def split_word(word: str) -> tuple[str, str]:
    """A parameter's name and its value, or '' and a bare word."""
    name, equals, value = word.partition("=")
    return (name, value) if equals and re.fullmatch(r"[\w-]+", name) else ("", word)


def named_values(words: Sequence[str]) -> dict[str, str]:
    """The last value that each parameter is given. An empty one counts for nothing."""
    return {name: value for name, value in map(split_word, words) if name and value}


def par_file(args: Sequence[str], cwd: str = "") -> str:
    """The path that par= names, or "" if there is none. As in SU, only the last counts."""
    name = named_values(args).get("par")
    return os.path.join(cwd, name) if name else ""


def without_par(args: Sequence[str]) -> list[str]:
    return [word for word in args if not word.startswith("par=")]


def par_word(text: str) -> str:
    """A match of PAR_WORD as a command line would have it; "" for a comment."""
    if text.startswith("#"):
        return ""
    return re.sub(r""""([^"]*)"|'([^']*)'|\s""", lambda found: found[1] or found[2] or "", text)


def read_par_files(args: Sequence[str], cwd: str = "") -> list[str]:
    """`args` with par=FILE expanded. They win over the file's words."""
    path = par_file(args, cwd)
    words = map(par_word, PAR_WORD.findall(read_text(path, "parameter file")) if path else [])
    return without_par([*(word for word in words if "=" in word), *args])


def for_su(args: Sequence[str], cwd: str = "") -> list[str]:
    """`args`, with par=FILE expanded if SU would misread its coding, spaces or comments."""
    path = par_file(args, cwd)
    if not (os.path.isfile(path) and os.access(path, os.R_OK)):
        return list(args)
    with open(path, "rb") as file:
        data = file.read(MAX_BYTES)
    marks = (*MARKS, "\ufeff".encode(), b"\0", b"\r", b"\x1a")
    is_misread = any(mark in data for mark in marks) or re.search(rb"#.*=|\s[=,]|[=,]\s", data)
    return read_par_files(args, cwd) if is_misread else list(args)


def _scalar(kind: str, text: str) -> Any:
    if kind == "key" and text not in DATA_KEYS:
        raise ValueError(f"{text!r} is not a header key{suggest(text, DATA_KEYS)}")
    if kind == "int":
        # SU would read 1e3 as 1 and 2.5 as 2.
        whole, _, fraction = text.strip().partition(".")
        digits = whole[1:] if whole[:1] in "+-" else whole
        if not digits.isdecimal() or fraction.strip("0"):
            raise ValueError(f"{text!r} is not a whole number")
        if len(digits) > 20 or not -(2**63) <= int(whole) < 2**63:
            raise ValueError(f"{text} is too large")
        return int(whole)
    if kind == "float":
        try:
            number = math.nan if "_" in text else float(text)
        except ValueError:
            number = math.nan
        if not abs(number) <= 3.4028235e38:  # samples are 32-bit floats
            raise ValueError(
                f"{text!r} is " + ("not a number" if number != number else "too large")
            )
        return number
    return text


def _convert(param: Param, text: str) -> Any:
    if param.kind in _LISTS:
        items = [item.strip() for item in text.split(",")]
        if not (any(items) if param.unordered else all(items)):
            raise ValueError("a value is missing beside a comma; write the list without spaces")
        return [_scalar(param.kind[:-1], item) for item in items if item]
    value = _scalar(param.kind, text)
    if param.choices and value not in [_scalar(param.kind, one) for one in param.choices]:
        raise ValueError(f"{text!r} is not one of {', '.join(param.choices)}")
    return value


def complaint(param: Param, text: str) -> str | None:
    """What is wrong with `text` as a value of `param`, if anything."""
    if text in ("", param.unset):
        return "a value is required" if param.required else None
    try:
        _convert(param, text)
    except ValueError as error:
        return str(error)
    return None


def parse(program: Program, args: Sequence[str]) -> Values:
    """Read `args`, in which par= is already expanded. An empty value means the default."""
    p = Values(list(args))
    texts: dict[str, list[str]] = {param.name: [] for param in program.params}
    for name, _, text in (word.partition("=") for word in args if "=" in word):
        if name in texts:
            texts[name].append(text)
        elif name in program.refused:
            raise UserError(
                f"the built-in {program.name} has no {name}=; leave it out, or use the real SU"
            )
        elif program.bare == "signed key":  # to ignore key=offset would be to sort by cdp
            example = f"{program.name} cdp offset"
            raise UserError(f"{name}={text}: name the keys as bare words, as in: {example}")
        elif name not in ("par", *program.ignored) and program.bare != "text":
            p.warnings.append(f"there is no parameter {name}{suggest(name, texts)}; ignored")
    for param in program.params:
        latest = texts[param.name][0 if param.repeats else -1 :]
        given = [text for text in latest if text not in ("", param.unset)]
        can_do_without = param.cosmetic or (program.display and not param.required)
        if can_do_without and given and (why := complaint(param, given[-1])):
            p.warnings.append(f"{param.name}={given.pop()}: {why}; ignored")
        if param.unordered and given and not all(given[-1].split(",")):
            gap = "the gap beside a comma is left out, though SU may read it as 0"
            p.warnings.append(f"{param.name}={given[-1]}: {gap}")
        if given:
            p.given.add(param.name)
        elif param.required:
            raise UserError(f"{param.name}= is required: {param.help}")
        elif param.default:
            given = [param.default]
        for text in given:
            if why := complaint(param, text):
                raise UserError(f"{param.name}={text}: {why}")
        values = [_convert(param, text) for text in given]
        p.values[param.name] = values if param.repeats else values[0] if values else None
    for word in p.words:
        if program.bare in ("key", "signed key"):
            key = word[1:] if program.bare == "signed key" and word[:1] in "+-" else word
            if why := complaint(Param("key", kind="key", required=True), key):
                raise UserError(why)
        elif not (program.display or program.bare):
            p.warnings.append(f"{word!r} is not of the form name=value; ignored")
    return p
