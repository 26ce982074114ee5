"""The symbol table, and the expansion of words against it as sh does it."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

from tkdsu.errors import USE_EXEC, UserError, suggest
from tkdsu.lexer.scanner import JoinPart, Macro, TextPart, WordPart, parts_of

MAX_VALUE = 2**20  # characters in one word
MAX_TOTAL = 4 * 2**20  # characters that all the variables of a flow expand to
WILDCARDS = frozenset("*?[")


class Fragment(NamedTuple):
    text: str
    quoted: bool
    splits: bool = False  # its blanks separate arguments
    starts: bool = False  # it begins another argument, as each but the first of "$@" does


class Argument(NamedTuple):
    """One argument, and the pattern to match against file names if it has bare wildcards."""

    text: str
    pattern: str | None = None


class Symbols:
    """Variables from the command line, which win, then the file, then the environment."""

    def __init__(self, given: Mapping[str, str], script: str = "") -> None:
        self.given = given
        self.values = {**os.environ, **given, "0": script, "#": "0", "$": str(os.getpid())}
        self.exported = set(os.environ) - {"PWD"}
        self.options: set[str] = set()  # the letters of `set -u` and the like
        self.used: set[str] = set()
        self.reported: set[str] = set()
        self.warnings: list[str] = []  # for the caller to take, and give a place
        self.total = 0

    def assign(self, name: str, value: str) -> None:
        self.values[name] = self.given.get(name, value)
        if "a" in self.options:
            self.exported.add(name)

    def set_arguments(self, arguments: list[str]) -> None:
        """$1, $2 and so on, and $#."""
        for number in range(1, int(self.values["#"]) + 1):
            self.values.pop(str(number), None)
        self.values |= {str(number): text for number, text in enumerate(arguments, 1)}
        self.values["#"] = str(len(arguments))

    @property
    def arguments(self) -> list[str]:
        return [self.values.get(str(n), "") for n in range(1, int(self.values["#"]) + 1)]

    def environment(self) -> dict[str, str]:
        """The exported variables that differ from this process's."""
        return {
            name: self.values.get(name, "")
            for name in sorted(self.exported)
            if self.values.get(name) != os.environ.get(name)
        }

    def value(self, word: str, assignment: bool = False) -> str:
        """A word that is neither split nor matched: a file name, or a variable's value."""
        return _joined(self.pieces(word, assignment))

    def fields(self, word: str) -> list[Argument]:
        """The arguments that a word gives: none, one or many."""
        groups: list[list[Fragment]] = [[]]
        if word in ('"$@"', '"${@}"') and not self.arguments:
            return []
        for piece in self.pieces(word):
            if piece.starts:
                groups.append([])
            for i, text in enumerate(re.split("[ \t\n]+", piece.text) if piece.splits else [None]):
                if i:
                    groups.append([])
                if text != "":
                    groups[-1].append(piece if text is None else Fragment(text, False))
        return [self.field(group) for group in groups if group]

    def field(self, pieces: list[Fragment]) -> Argument:
        wild = any(not piece.quoted and WILDCARDS & set(piece.text) for piece in pieces)
        text = "".join(piece.text for piece in pieces)
        return Argument(text, _pattern(pieces) if wild and "f" not in self.options else None)

    def pieces(self, word: str, assignment: bool = False) -> list[Fragment]:
        pieces, size = [], 0
        for piece in self.expand(parts_of(word), assignment=assignment):
            pieces.append(piece)
            size += len(piece.text)
            if size > MAX_VALUE:
                raise UserError(f"a word expands to over {MAX_VALUE >> 20} MiB, which is the limit")
        return pieces

    def expand(
        self, parts: tuple[WordPart, ...], splits: bool = False, assignment: bool = False
    ) -> Iterator[Fragment]:
        home_ends = 0
        for i, part in enumerate(parts):
            if isinstance(part, Macro):
                yield from self.substitute(part)
                continue
            if isinstance(part, JoinPart):
                yield Fragment(f"<({part.id})", True)
                continue
            text, before = part.text[home_ends:], parts[i - 1]
            home_ends = 0
            if part == ("~", False) and (
                not i or assignment and before[0].endswith(":") and not before.quoted
            ):
                home, home_ends = self.home(parts[i + 1 : i + 3], "/:" if assignment else "/")
                yield Fragment(home, True)
            else:
                yield Fragment(text, part.quoted, splits and not part.quoted)

    def home(self, after: tuple[WordPart, ...], enders: str) -> tuple[str, int]:
        """What a ~ stands for, given the parts after it, and the length of its user name."""
        if after and (not isinstance(after[0], TextPart) or after[0].quoted):
            return "~", 0
        user, *path = re.split(f"[{enders}]", after[0][0] if after else "", maxsplit=1)
        if len(after) > 1 and not path:
            return "~", 0
        home = os.path.expanduser("~" + user)
        return home if user else self.values.get("HOME", home), len(user)

    def substitute(self, macro: Macro) -> Iterator[Fragment]:
        name, operator = macro.name, macro.operator
        if name in "?!-":
            cause = f"${name} has no value in a flow, whose words are fixed before it runs"
            raise UserError(f"{cause}; {USE_EXEC}")
        self.used.add(name)
        is_all = name in ("@", "*")
        value = " ".join(self.arguments) if is_all else self.values.get(name, "")
        is_set = bool(self.arguments) if is_all else name in self.values
        missing = not value if operator.startswith(":") else not is_set
        kind = operator.lstrip(":")
        if kind == ("-" if missing else "+"):
            yield from self.expand(macro.operand, splits=True)
            return
        if kind == "+" or (is_all and missing and kind != "?"):
            value = ""
        elif missing and kind == "=" and name.isdigit():
            raise UserError(f"an argument cannot be assigned; write ${{{name}:-default}}")
        elif missing and kind == "=":
            self.assign(name, _joined(self.expand(macro.operand)))
            value = self.values[name]
        elif missing and (kind == "?" or "u" in self.options):
            reason = "".join(piece.text for piece in self.expand(macro.operand) if kind == "?")
            raise UserError(f"${name} {f'is needed: {reason}' if reason else 'is not set'}")
        elif missing and name not in self.reported:
            self.reported.add(name)
            ours = (known for known in self.values if known not in os.environ)
            near = suggest(name, ours) if len(self.reported) < 20 else ""  # each is a search
            if name.isdigit():
                near = "; give arguments after --, or in the window's Variables"
            self.warnings.append(f"${name} is not set, so it is empty{near}")
        if is_all and kind in ("length", "%", "%%", "#", "##"):
            raise UserError(f"shells differ on {macro.source}; use $#, or $1 and the like")
        if operator == "length":
            value = str(len(value))
        elif operator[:1] in ("%", "#"):
            value = _trim(value, operator, _pattern(list(self.expand(macro.operand))))
        self.total += len(value)
        if self.total > MAX_TOTAL:
            raise UserError(f"the variables expand to over {MAX_TOTAL >> 20} MiB, the limit")
        if name == "@" and macro.quoted and kind != "+":
            yield from (Fragment(text, True, starts=n > 0) for n, text in enumerate(self.arguments))
        else:
            yield Fragment(value, macro.quoted, not macro.quoted)


def _joined(pieces: Iterable[Fragment]) -> str:
    return "".join(f" {piece.text}" if piece.starts else piece.text for piece in pieces)


def _pattern(pieces: list[Fragment]) -> str:
    return "".join(
        re.sub(r"([*?[])", r"[\1]", piece.text) if piece.quoted else piece.text for piece in pieces
    )


def _trim(value: str, operator: str, pattern: str) -> str:
    """${X%pattern} and its kin. A doubled operator removes the longest match."""
    from fnmatch import fnmatchcase

    if len(value) > 4096:  # each length is tried in turn, which is quadratic
        raise UserError(f"{operator} trims values of up to 4096 characters; this one is longer")
    sizes = range(len(value) + 1)
    for size in reversed(sizes) if len(operator) == 2 else sizes:
        cut = size if operator[0] == "#" else len(value) - size
        removed, kept = (value[:cut], value[cut:])[:: 1 if operator[0] == "#" else -1]
        if fnmatchcase(removed, pattern):
            return kept
    return value
