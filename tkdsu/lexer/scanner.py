"""The lexer: the five-state machine of the DSU thesis (section 4.2), with the quoting of sh.

Each state is a method that reads some text and returns the next state. Variables are not looked
up here but left in the word as parts, so that a flow can be saved unexpanded.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from typing import Literal, NamedTuple, Optional

from tkdsu.errors import USE_EXEC, Place, UserError

LETTERS = frozenset("ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz_")
DIGITS = frozenset("0123456789")
LONG_OPS = {"||", "|&", "&&", ";;", "<<", "<&", "<>", "<(", ">>", ">&", ">|", ">(", "&>", "&>>"}
DELIMITERS = frozenset(" \t\n|&;()<>")
MACRO_OPERATORS = (":-", ":=", ":+", ":?", "-", "=", "+", "?", "%%", "%", "##", "#")
MAX_NESTING = 50
# What typesetting puts in place of the characters that were meant.
LOOK_ALIKES = {
    **dict.fromkeys("\u201c\u201d\u201e", ("curly quote", '"')),
    **dict.fromkeys("\u2018\u2019\u201a", ("curly quote", "'")),
    **dict.fromkeys("\xa0\u2009\u202f\u3000", ("no-break or typeset space", "a plain space")),
    **dict.fromkeys("\u200b\ufeff", ("zero-width space", "nothing")),
    **dict.fromkeys("\u2212\u2013", ("typeset minus sign", "-")),
    "\x1b": ("terminal colour code", "nothing, up to the m"),
}
ORDINARY = re.compile(r"[A-Za-z0-9_.,=:/@+-]+")
JOIN = re.compile(r"<\(([0-9]{1,9})\)")


class TextPart(NamedTuple):
    text: str
    quoted: bool


class Macro(NamedTuple):
    """$name, or ${name operator operand}. The operator of ${#name} is "length"."""

    name: str
    quoted: bool
    source: str
    operator: str = ""
    operand: tuple[WordPart, ...] = ()


class JoinPart(NamedTuple):
    """<(id), outside quotes and ${...}: the output of that node, as a file."""

    source: str
    id: int
    start: int  # its index in the source word
    quoted: bool = False


WordPart = TextPart | Macro | JoinPart


TokenKind = Literal["word", "operator", "comment", "end"]


class Token(NamedTuple):
    kind: TokenKind
    text: str  # as in the file, less the line continuations
    place: Place
    parts: tuple[WordPart, ...] = ()


State = Optional[Callable[[], "State"]]  # noqa: UP045  (None ends the token)


def unsupported(construct: str, place: Place | None) -> UserError:
    return UserError(
        f"{construct} cannot be part of a flow, which is a straight-line script; "
        f"rewrite this line, or {USE_EXEC}",
        place,
    )


class Lexer:
    def __init__(self, text: str, file: str = "") -> None:
        self.text, self.file = text, file
        self.at = self.line_start = self.depth = 0
        self.line = 1
        self.kind: TokenKind = "word"
        self.source: list[str] = []
        self.parts: list[WordPart] = []
        self.start = self.quote_start = self.place()
        self.quote = ""  # the mark that will end the open quote
        self.braced = self.braced_in_quotes = False  # in the operand of a ${...}

    def __iter__(self) -> Iterator[Token]:
        """The tokens, read only as they are asked for. The last is of the kind "end"."""
        while self.kind != "end":
            self.source, self.parts = [], []
            self.run(self.neutral)
            yield Token(self.kind, "".join(self.source), self.start, tuple(self.parts))

    def run(self, state: State) -> None:
        while state:
            state = state()

    def place(self) -> Place:
        return Place(self.file, self.line, self.at - self.line_start + 1)

    def skip(self, count: int) -> str:
        text = self.text[self.at : self.at + count]
        if "\n" in text:
            self.line += text.count("\n")
            self.line_start = self.at + text.rindex("\n") + 1
        self.at += len(text)
        return text

    def take(self, count: int = 1) -> str:
        self.source.append(self.skip(count))
        return self.source[-1]

    def peek(self) -> str:
        """The next character after any line continuations; "" at the end."""
        while self.text.startswith("\\\n", self.at):
            self.skip(2)
        return self.text[self.at : self.at + 1]

    def take_text(self, quoted: bool) -> None:
        run = ORDINARY.match(self.text, self.at)
        self.parts.append(TextPart(self.take(len(run[0]) if run else 1), quoted))

    def neutral(self) -> State:
        while self.peek() in (" ", "\t") or self.at == len(self.text) - 1 and self.peek() == "\\":
            self.skip(1)
        self.start, character = self.place(), self.peek()
        if character == "#":
            return self.comment
        is_redirected = self.text[self.at + 1 : self.at + 2] in ("<", ">")
        if character in DIGITS and is_redirected and not JOIN.match(self.text, self.at + 1):
            self.take()  # the 2 of 2>
        elif character not in DELIMITERS or JOIN.match(self.text, self.at):
            self.kind = "word" if character else "end"
            return self.in_word if character else None
        self.kind, operator = "operator", self.take()
        while operator != "\n" and self.peek() and operator + self.peek() in LONG_OPS:
            operator += self.take()
        return None

    def comment(self) -> State:
        end = self.text.find("\n", self.at)
        self.kind = "comment"
        self.take((end if end >= 0 else len(self.text)) - self.at)
        return None

    def in_word(self) -> State:
        character, quoted = self.peek(), self.braced_in_quotes
        if not self.braced and (join := JOIN.match(self.text, self.at)):
            start = sum(map(len, self.source))
            self.parts.append(JoinPart(self.take(len(join[0])), int(join[1]), start))
            return self.in_word
        if not character or (character == "}" if self.braced else character in DELIMITERS):
            return None
        if character in "$`":
            return self.in_macro
        if character == '"' or character == "'" and not quoted:
            self.quote_start, self.quote = self.place(), self.take()
            self.parts.append(TextPart("", True))  # even an empty pair of quotes makes a word
            return self.in_quote
        if character == "\\":
            self.escape('$`"\\}' if quoted else None)
            return self.in_word
        if character in LOOK_ALIKES and not quoted:
            self.refuse_look_alike(character)
        self.take_text(quoted)
        return self.in_word

    def in_quote(self) -> State:
        if self.quote == "'":
            end = self.text.find("'", self.at)
            self.parts.append(
                TextPart(self.take((end if end >= 0 else len(self.text)) - self.at), True)
            )
        character = self.peek()
        if not character:
            rest = self.text.split("\n")[self.quote_start.line - 1]
            curly = ", in place of the curly quote" if {"\u201d", "\u2019"} & set(rest) else ""
            message = f"this quote is never closed; add the closing {self.quote}{curly}"
            raise UserError(message, self.quote_start)
        if character == self.quote:
            self.take()
            self.quote = ""
            return self.in_word
        if character in "$`":
            return self.in_macro
        if character == "\\":
            self.escape('$`"\\}' if self.braced else '$`"\\')
        else:
            self.take_text(True)
        return self.in_quote

    def in_macro(self) -> State:
        place, first = self.place(), len(self.source)
        quoted = bool(self.quote) or self.braced_in_quotes
        if self.take() == "`":
            raise unsupported("command substitution (`...`)", place)
        if self.peek() == "(":
            sums = self.text.startswith("((", self.at)
            what = "arithmetic expansion ($((...)))" if sums else "command substitution ($(...))"
            raise unsupported(what, place)
        if self.peek() == "'" and not quoted:
            raise unsupported("bash's $'...' quoting", place)
        name, operator, operand = self.in_braces(place) if self.peek() == "{" else self.name()
        if name:
            source = "".join(self.source[first:])
            self.parts.append(Macro(name, quoted, source, operator, operand))
        else:
            self.parts.append(TextPart("$", quoted))
        return self.in_quote if self.quote else self.in_word

    def name(self) -> tuple[str, str, tuple[WordPart, ...]]:
        name = self.take() if self.peek() in LETTERS | DIGITS | set("@*#?$!-") else ""
        while name[:1] in LETTERS and (self.peek() in LETTERS or self.peek() in DIGITS):
            name += self.take()
        return name, "", ()

    def in_braces(self, place: Place) -> tuple[str, str, tuple[WordPart, ...]]:
        self.take()
        operator = ""
        if self.peek() == "#" and self.text[self.at + 1 : self.at + 2] in LETTERS | DIGITS:
            self.take()
            operator = "length"
        name, _, operand = self.name()
        while name.isdigit() and self.peek() in DIGITS:
            name += self.take()
        if not operator and self.peek():
            operator = next((o for o in MACRO_OPERATORS if self.text.startswith(o, self.at)), "")
            if operator:
                self.take(len(operator))
                operand = self.operand(is_pattern=operator[0] in "%#", place=place)
        if not self.peek():
            raise UserError("this ${ is never closed; add the closing }", place)
        if not name or self.take() != "}":
            cause = "sh has no such ${...}; write ${NAME} or ${NAME:-default}"
            raise UserError(f"{cause}, or {USE_EXEC}", place)
        return name, operator, operand

    def operand(self, is_pattern: bool, place: Place) -> tuple[WordPart, ...]:
        if self.depth == MAX_NESTING:
            raise UserError(f"${{...}} is nested more than {MAX_NESTING} deep", place)
        outer = self.parts, self.quote, self.quote_start, self.braced, self.braced_in_quotes
        self.braced_in_quotes = (bool(self.quote) or self.braced_in_quotes) and not is_pattern
        self.parts, self.quote, self.braced = [], "", True
        self.depth += 1
        self.run(self.in_word)
        self.depth -= 1
        operand = tuple(self.parts)
        self.parts, self.quote, self.quote_start, self.braced, self.braced_in_quotes = outer
        return operand

    def escape(self, special: str | None) -> None:
        """A backslash quotes the next character; within quotes, only a `special` one."""
        following = self.text[self.at + 1 : self.at + 2]
        if not following:
            self.skip(1)  # a continuation whose newline the editor left off
        elif special is None or following in special:
            self.parts.append(TextPart(self.take(2)[1], True))
        else:
            self.parts.append(TextPart(self.take(), True))

    def refuse_look_alike(self, character: str) -> None:
        if character == "\u2013" and self.source and self.source[-1][-1] not in "=,":
            return  # a dash within a name
        what, meant = LOOK_ALIKES[character]
        raise UserError(
            f"{character!r} is a {what}, as left by pasting from a PDF or the like; "
            f"replace it with {meant}",
            self.place(),
        )


def parts_of(word: str) -> tuple[WordPart, ...]:
    """The parts of one source word. The empty value of `NAME=` has none."""
    if ORDINARY.fullmatch(word):
        return (TextPart(word, False),)
    lexer = Lexer(word)
    lexer.run(lexer.in_word)
    if lexer.peek():
        raise UserError(f"{word!r} is not one word; put it in quotes")
    return tuple(lexer.parts)
