"""Nodes as text to copy, and text to paste: tkdsu's own, or from a terminal or a book."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable, Collection

from tkdsu.errors import UserError
from tkdsu.flow import edit, joins
from tkdsu.flow.load import is_exit, parse
from tkdsu.flow.model import NO_PARENT, Flow, Line, Node, Sequence
from tkdsu.flow.save import to_text
from tkdsu.flow.statements import FORMAT_COMMENT
from tkdsu.lexer.scanner import LOOK_ALIKES

# Such as "$ ", "% ", "bash-5.2$ ", "(base) ann@geo:~/line$ " and "[ann@geo line]$ ".
PROMPT = re.compile(r"[ \t]*(?:\(\S+\) )?(?:\[[^]]*\]|\S+@[^\s=]+ \S+ |[^\s=#]*)[$%] +")
COLOUR_CODE = re.compile(r"\x1b\[[0-9;]*m")
PLAIN = {"a plain space": " ", "nothing": ""}  # of what LOOK_ALIKES says was meant
TYPESET = {mark: PLAIN.get(meant, meant) for mark, (_, meant) in LOOK_ALIKES.items()}
TYPESET |= {each: unicodedata.normalize("NFKC", each) for each in "\ufb00\ufb01\ufb02\ufb03\ufb04"}


def copy(flow: Flow, nodes: tuple[Node, ...]) -> str:
    """The text of a node or a branch, after the variables that it uses."""
    head, *rest = (node._replace(position=None) for node in nodes)
    tree = Sequence((head._replace(parent=NO_PARENT, comments=()), *rest), numbered=False)
    text, assignments = to_text(Flow((tree,))), ""
    for name, value in reversed(flow.variables.items()):
        if re.search(rf"\$\{{?#?{name}\b", assignments + text):
            assignments = f"{name}={value}\n{assignments}"
    return assignments + re.sub(rf"\A{FORMAT_COMMENT}\d+\n", "", text)


def read(text: str) -> Flow:
    """The flow in pasted text. Typeset characters are changed only if it is no flow with them."""
    text = COLOUR_CODE.sub("", text).replace("\r\n", "\n").strip()
    lines = text.split("\n")
    if PROMPT.match(lines[0]):
        text = "\n".join(_typed(lines))
    text = re.sub(r"\\[ \t]+$", r"\\", text, flags=re.MULTILINE)
    text = "\n".join(_rejoined(text.split("\n")))
    try:
        flow = parse(text)
    except UserError:
        text = text.translate(str.maketrans(TYPESET))
        text = re.sub(r"(?<!\\)\n\s*\|", " |", text)  # a bar that starts a line
        flow = parse(re.sub(r"[\s|\\]+\Z", "", text))
    if not flow.sequences:
        raise UserError("it names no program")
    return flow


def _typed(lines: list[str]) -> list[str]:
    """A terminal's lines, less its prompts and what the commands printed."""
    typed: list[str] = []
    for line in lines:
        last = typed[-1].rstrip() if typed else ""
        if last.endswith(("\\", "|", "&&")):
            names_output = last.endswith("\\") and re.fullmatch(r"> [^\s=]+\s*&?", line)
            typed.append(line if names_output else re.sub(r"^(?:pipe)?> ", "", line))
        elif prompt := PROMPT.match(line + " "):
            typed.append(line[prompt.end() :])
    return typed


def _rejoined(lines: list[str]) -> list[str]:
    """A book breaks a long command with no backslash, and indents its other parameters."""
    joined = lines[:1]
    for line in lines[1:]:
        above = joined[-1]
        is_open = re.fullmatch(r"\s*[\w./]+ [^#]*[^#\\|&;\s]\s*", above)
        in_quotes = above.count('"') % 2 or above.count("'") % 2
        goes_on = re.match(r"\s+\w+=", line) and _indent(line) > _indent(above)
        if is_open and goes_on and not in_quotes:
            joined[-1] = f"{above} {line.strip()}"
        else:
            joined.append(line)
    return joined


def _indent(line: str) -> int:
    return len(line) - len(line.lstrip())


def outside_joins(nodes: Collection[Node]) -> set[int]:
    """The ids that these nodes join, other than their own."""
    return joins.named_by(nodes) - {node.id for node in nodes}


def attach(
    flow: Flow,
    sequence: int,
    id: int,
    clip: Flow,
    is_filter: Callable[[Node], bool],
    same_nodes: Collection[int] = (),
) -> tuple[Flow, int]:
    """Feed the clip's one tree from a node: in its chain if it is only filters, else as a branch.

    Gives the node from which to go on. The flow's own variables keep their values.
    The clip may join nodes outside itself only if they are among `same_nodes`: the ids that are
    known to mean in this sequence what they meant where it was copied.
    """
    (tree,) = clip.sequences
    if lost := outside_joins(tree.nodes).difference(same_nodes):
        raise UserError(
            f"the text joins node {min(lost)}, which is not in it, and here that number could mean "
            "another node; copy a branch that has both, or paste it into View > Flow as Text"
        )
    for name, value in clip.variables.items():
        if name not in flow.variables:
            flow = edit.set_variable(flow, name, value)
    is_chain = len({node.parent for node in tree.nodes}) == len(tree.nodes)
    if not is_chain or any(n.stdout or n.off or not is_filter(n) for n in tree.nodes):
        return edit.graft(flow, sequence, id, tree.nodes)
    ids = {}
    for node in tree.nodes:
        flow, id = edit.add_after(flow, sequence, id, node.app)
        ids[node.id] = id
    for node in tree.nodes:
        new = flow.sequences[sequence - 1].node(ids[node.id])
        node = joins.renumbered(node, ids)
        node = node._replace(id=new.id, parent=new.parent, stdout=new.stdout, append=new.append)
        flow = edit.replace_node(flow, sequence, node._replace(position=None))
    return flow, id


def insert(flow: Flow, after: int, clip: Flow) -> tuple[Flow, int]:
    """Put the clip's lines after a sequence and its chain of &&, or with 0 at the end.

    Gives the number of the first new sequence.
    """
    statements = list(flow.statements)
    end = len(statements) - bool(statements and is_exit(statements[-1]))
    places = [at for at, each in enumerate(statements) if isinstance(each, Sequence)]
    at = min(places[after - 1] + 1, end) if after else end
    while 0 < at < end and _is_chained(statements[:at]):
        at += 1
    statements[at:at] = [each for each in clip.statements if _is_wanted(each, flow)]
    number = sum(place < at for place in places) + 1
    return flow._replace(statements=tuple(statements)), number


def _is_chained(statements: list[Sequence | Line]) -> bool:
    commands = [each for each in statements if isinstance(each, Sequence) or each.words]
    return bool(commands) and commands[-1].end == "&&"


def _is_wanted(statement: Sequence | Line, flow: Flow) -> bool:
    """Not what belongs only at a script's ends, or sets a variable to the one value that it has."""
    if is_exit(statement):
        return False
    if isinstance(statement, Sequence):
        return True
    if statement.assignments:
        lines = [each.words for each in flow.statements if isinstance(each, Line)]
        names = {f"{name}=" for name, _ in statement.assignments.values()}
        setting = [words for words in lines if any(w.startswith(tuple(names)) for w in words)]
        return setting != [statement.words]
    return not statement.comment.startswith("#!")
