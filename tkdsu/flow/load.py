"""Reading a flow file or a straight-line shell script. Nothing is run or expanded."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable, Iterator

from tkdsu.errors import USE_EXEC, Place, UserError
from tkdsu.flow.marks import Marks, bypassed, refuse_if_sh_differs, revealed, with_switches
from tkdsu.flow.model import NO_PARENT, Flow, Line, Node, Sequence
from tkdsu.flow.statements import (
    BYPASS_MARK,
    FORMAT,
    FORMAT_COMMENT,
    OFF_MARK,
    POSITIONS_COMMENT,
    Ending,
)
from tkdsu.flow.tree import pre_order
from tkdsu.lexer.quoting import joins_in, split_assignment
from tkdsu.lexer.scanner import Lexer, Token, parts_of, unsupported
from tkdsu.lexer.text import read_text

BUILT_INS = ("cd", "exit", "export", "set", "unset", "wait", ":")
REFUSED_WORDS = {
    "a loop": ("for", "while", "until", "select", "foreach", "do", "done", "break", "continue"),
    "a conditional": ("if", "then", "elif", "else", "fi", "case", "esac", "[[", "!"),
    "a command group": ("{", "}"),
    "a function": ("function", "return", "local"),
    "reading another script": (".", "source"),
    "a command that changes the shell": (
        *("read", "eval", "exec", "trap", "shift", "getopts", "alias", "umask", "ulimit"),
        *("readonly", "declare", "typeset", "let", "shopt", "pushd", "popd", "setenv"),
    ),
}
REFUSED_OPERATORS = {
    "a conditional": ("||", ";;"),
    "a here-document": ("<<",),
    "a subshell": ("(", ")"),
    "process substitution": ("<(", ">("),
}
ENDINGS: dict[str, Ending] = {"&": "&", "&&": "&&"}
SEPARATORS = ("|", "&", "&&", ";", "\n", "")  # the last is the end of the file


def load(path: str | os.PathLike[str]) -> Flow:
    name = os.fspath(path)
    return parse(read_text(name, "flow file"), name)._replace(path=name)


def parse(text: str, name: str = "") -> Flow:
    """The flow in `text`. Errors give `name` as the file."""
    parser = Parser(text, name)
    flow = parser.flow()
    if parser.marks:
        refuse_if_sh_differs(flow, text, lambda text: Parser(text, name, reveal=False).flow())
    return flow


class Parser:
    def __init__(self, text: str, name: str, reveal: bool = True) -> None:
        """Without `reveal`, marks are comments like any other, as they are to sh."""
        self.lexer = Lexer(text, name)
        self.marks: Marks = {}
        self.tokens = revealed(self.lexer, self.marks) if reveal else iter(self.lexer)
        self.token = next(self.tokens)
        self.is_bash = text.startswith("#!") and "bash" in text.partition("\n")[0]
        self.positions: dict[int, tuple[int, int]] = {}  # for the next sequence

    def advance(self) -> Token:
        token, self.token = self.token, next(self.tokens)
        return token

    def flow(self) -> Flow:
        statements: list[Sequence | Line] = []
        unfinished = None  # an && that no command has followed yet
        while self.token.kind != "end":
            if self.token.kind == "comment" or self.token.text == "\n":
                statements += self.remark()
                continue
            stages = self.stages()
            end = ENDINGS.get(self.token.text, "")
            unfinished = self.token.place if end == "&&" else None
            if stages[0].app == "exit" and not self.marks_of(stages[0].place):
                statement = self.statement(stages)
                if end:
                    raise unsupported(f"exit before {end}", self.token.place)
                comment = self.comment()
                tail = self.lexer.text[self.lexer.at :].rstrip()
                return Flow((*statements, statement._replace(comment=comment)), tail)
            if self.token.text in ("&", "&&", ";"):
                self.advance()
            comment = self.comment()
            if self.token.text == "\n":
                self.advance()
            if self.token.text == "|" and self.marks_of(self.token.place):
                stages = self.stages(stages)
                self.skip_blank()
            if self.token.text == "&&" and self.marks_of(self.token.place):
                end, unfinished = "&&", self.advance().place
                self.skip_blank()
            statements.append(self.statement(stages)._replace(end=end, comment=comment))
        if unfinished:
            raise UserError("no command follows this &&; add one, or remove it", unfinished)
        while statements and statements[-1] == Line():
            statements.pop()
        return Flow(tuple(statements))

    def comment(self) -> str:
        return self.advance().text if self.token.kind == "comment" else ""

    def marks_of(self, place: Place | None) -> list[str]:
        return self.marks.get(place.line, []) if place else []

    def skip_blank(self) -> None:
        if self.token.text == "\n":
            self.advance()

    def remark(self) -> Iterator[Line]:
        """A blank line or a line of comment, unless that is one of tkdsu's own."""
        token = self.advance()
        if token.kind == "comment" and self.token.text == "\n":
            self.advance()
        version = token.text.removeprefix(FORMAT_COMMENT).strip()
        if token.text.startswith(FORMAT_COMMENT) and version.isdecimal():
            if float(version) > FORMAT:
                message = f"this flow is in format {version}, and this tkdsu reads up to {FORMAT}"
                raise UserError(f"{message}; upgrade tkdsu", token.place)
        elif token.text.startswith(POSITIONS_COMMENT) and (
            found := re.findall(r"\b(\d{1,9})=(-?\d{1,9}),(-?\d{1,9})", token.text)
        ):
            self.positions = {int(id): (int(x), int(y)) for id, x, y in found}
        else:
            yield Line(comment=token.text.strip("\n"))

    def stages(self, earlier: list[Node] | None = None) -> list[Node]:
        stages = earlier or [self.stage()]
        while self.token.text == "|":
            bar, comments = self.advance(), []
            while self.token.kind == "comment" or self.token.text == "\n":
                comments.append(self.advance().text)
            if self.token.kind == "end":
                raise UserError("no program follows this |; add one, or remove it", bar.place)
            stages.append(self.stage()._replace(comments=tuple(c for c in comments if c != "\n")))
        first = stages[0]
        if first.app in ("test", "[") and self.token.text == "&&":
            raise unsupported(f"a conditional ({first.app} ... &&)", first.place)
        return stages

    def statement(self, stages: list[Node]) -> Sequence | Line:
        first = stages[0]
        line = _as_line(first) if len(stages) == 1 else None
        if (line or first.app == "exit") and self.marks_of(first.place):
            message = "only a program can be switched off or bypassed; start this line with # alone"
            raise UserError(message, first.place)
        if line:
            return line
        nodes = _number([_with_program(stage, alone=len(stages) == 1) for stage in stages])
        positions, self.positions = self.positions, {}
        tree = pre_order(node._replace(position=positions.get(node.id)) for node in nodes)
        return Sequence(
            with_switches(tree, [self.marks_of(node.place).count(OFF_MARK) for node in tree]),
            numbered=any(
                stage.app not in (node.app, "") for stage, node in zip(stages, nodes, strict=True)
            ),
        )

    def stage(self) -> Node:
        node = self.command()
        if BYPASS_MARK not in self.marks_of(node.place):
            return node
        self.skip_blank()
        return bypassed(node, None if self.token.text in SEPARATORS else self.command())

    def command(self) -> Node:
        """The words and files up to the next separator. `app` still has its host and numbers."""
        node = Node(0, NO_PARENT, "", place=self.token.place)
        if self.token.text in SEPARATORS:
            raise UserError(
                f"no program stands before this {self.token.text}; "
                "to go on with the line above, put it at the end of that line",
                node.place,
            )
        prefix: list[str] = []
        words: list[str] = []
        while self.token.kind != "comment" and self.token.text not in SEPARATORS:
            token = self.token
            if token.kind == "operator":
                if token.text == "(" and (words or prefix):
                    raise _parenthesis(token, self.lexer.peek() == ")", [*prefix, *words][-1])
                _refuse(token, REFUSED_OPERATORS)
                node = self.redirect(node)
                continue
            if self.is_bash and _has_brace_list(token):
                raise unsupported("bash's brace expansion ({a,b})", token.place)
            if not words and split_assignment(token.text):
                prefix.append(token.text)
            else:
                if words in ([], ["time"]):
                    _refuse(token, REFUSED_WORDS)
                words.append(token.text)
            self.advance()
        timer, words = _without_timer(words)
        prefix += timer
        _refuse_join(prefix, "be the value of a variable", node.place)
        _refuse_join(words[:1], "name a program or a host", node.place)
        return node._replace(app="".join(words[:1]), words=tuple(words[1:]), prefix=tuple(prefix))

    def redirect(self, node: Node) -> Node:
        token = self.advance()
        if token.text != "|&" and self.token.kind != "word":
            raise UserError(f"a file name must follow this {token.text}", token.place)
        target = "" if token.text == "|&" else self.advance().text
        _refuse_join([target], f"follow {token.text}", token.place)
        operator = token.text.removeprefix("1").replace("0<", "<").replace(">|", ">")
        to_file, append = node.stdout is not None, operator.endswith(">>")
        if operator == "<" and node.stdin is None:
            return node._replace(stdin=target)
        if operator in (">", ">>") and not to_file and node.merge != ">&2":
            return node._replace(stdout=target, append=append, merge_first=bool(node.merge))
        if not node.merge and node.stderr is None:
            if operator in ("2>", "2>>"):
                return node._replace(stderr=target, stderr_append=append)
            if operator + target == "2>&1":
                return node._replace(merge="2>&1")
            if operator + target == ">&2" and not to_file:
                return node._replace(merge=">&2")
            if operator in ("&>", "&>>", ">&") and not to_file and target.strip("0123456789-"):
                return node._replace(stdout=target, append=append, merge="2>&1")
        raise UserError(
            f"a flow cannot take the redirection {token.text}{target} here; "
            "a node has at most one <, one > or >>, and one 2>, 2>> or 2>&1. "
            f"For more, {USE_EXEC}",
            token.place,
        )


def _without_timer(words: list[str]) -> tuple[list[str], list[str]]:
    """`time` or `time -p`, and the command that it times, which takes any host and numbers."""
    head = re.fullmatch(r"((?:/usr/bin/|/bin/)?time)([@:].*)?", "".join(words[:1]))
    at = 2 if words[1:2] == ["-p"] else 1
    while at < len(words) and split_assignment(words[at]):
        at += 1
    if not head or at >= len(words) or words[at].startswith("-"):
        return [], words
    return [head[1], *words[1:at]], [words[at] + (head[2] or ""), *words[at + 1 :]]


def _refuse(token: Token, constructs: dict[str, tuple[str, ...]]) -> None:
    for construct, spellings in constructs.items():
        if token.text in spellings:
            raise unsupported(f"{construct} ({token.text})", token.place)


def _refuse_join(words: Iterable[str], role: str, place: Place | None) -> None:
    if ids := joins_in(words):
        raise UserError(
            f"the join <({ids[0]}) cannot {role}; write it among a program's parameters, "
            f"as in cat <({ids[0]}), or put it in quotes if it is plain text",
            place,
        )


def _parenthesis(token: Token, is_empty: bool, word_before: str) -> UserError:
    if is_empty and "=" not in word_before:
        return unsupported("a function", token.place)
    return UserError(
        "a bare ( starts a subshell or an array, which cannot be part of a flow; "
        f"if it is part of a value, put the value in quotes; if not, {USE_EXEC}",
        token.place,
    )


def _has_brace_list(word: Token) -> bool:
    bare = "".join("_" if part.quoted else part[0] for part in word.parts)
    insides = (after.rpartition("}")[0] for after in bare.split("{")[1:])
    return any("," in inside or ".." in inside for inside in insides)


def is_exit(statement: Sequence | Line) -> bool:
    if isinstance(statement, Line):
        return statement.words[:1] == ("exit",)
    return statement.root.app == "exit"


def _as_line(node: Node) -> Line | None:
    """A stage that only instructs the shell. `exit 1` and `: > file` do work, so are nodes."""
    if any(name is not None for name in (node.stdin, node.stdout, node.stderr)) or node.merge:
        return None
    if not node.app:
        return Line(node.prefix, place=node.place)
    fails = node.app == "exit" and node.words not in ((), ("0",), ("$?",))
    if node.app in BUILT_INS and not node.prefix and not fails:
        _refuse_join(node.words, f"follow {node.app}", node.place)
        return Line((node.app, *node.words), place=node.place)
    return None


def _with_program(node: Node, alone: bool) -> Node:
    if not node.app and node.prefix:
        raise UserError(
            f"{node.prefix[0]} stands where a program should; "
            "is a \\ missing at the end of the line above?",
            node.place,
        )
    if node.app in BUILT_INS and node.app != ":" and not (alone and node.app == "exit"):
        raise UserError(
            f"{node.app} must stand alone, with no |, redirection or assignment; or {USE_EXEC}",
            node.place,
        )
    if not node.app and not alone:
        raise UserError("a program must stand beside this redirection", node.place)
    return node if node.app else node._replace(app=":")


def _number(stages: list[Node]) -> list[Node]:
    """Take each app[@host][:number,parent] apart. Without numbers, a node follows the last."""
    heads = [_split_head(stage.app, stage.place) for stage in stages]
    taken = {numbers[0] for _, _, numbers in heads if numbers}
    nodes: list[Node] = []
    free = 1
    for stage, (app, host, numbers) in zip(stages, heads, strict=True):
        while free in taken:
            free += 1
        id, parent = numbers or (free, nodes[-1].id if nodes else NO_PARENT)
        taken.add(id)
        nodes.append(stage._replace(id=id, parent=parent, app=app, host=host))
    return nodes


def _split_head(head: str, place: Place | None) -> tuple[str, str | None, tuple[int, int] | None]:
    app, host, numbers = head, None, None
    before, _, after = head.rpartition(":")
    if before and not after.strip("-0123456789,") and _is_whole(before):
        if not re.fullmatch(r"\d{1,9},-?\d{1,9}", after):
            raise UserError(f"{head}: write the numbers as program:number,parent", place)
        id, parent = after.split(",")
        app, numbers = before, (int(id), int(parent))
    at = app.find("@", app.rfind("/") + 1)
    if at >= 0 and _is_whole(app[:at]) and not app[:at].endswith("$"):
        app, host = app[:at], app[at + 1 :] or None
    if not app:
        raise UserError(f"{head} names no program; write program@host:number,parent", place)
    return app, host, numbers


def _is_whole(start: str) -> bool:
    """Whether the start of a word leaves no quote, ${ or backslash open."""
    try:
        parts_of(start)
    except UserError:
        return False
    return (len(start) - len(start.rstrip("\\"))) % 2 == 0
