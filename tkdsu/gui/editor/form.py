"""A node's words as the fields of a form, and back. What is not touched is kept as it was."""

from __future__ import annotations

from collections.abc import Collection
from typing import NamedTuple

from tkdsu.apps import catalog
from tkdsu.apps.params import complaint
from tkdsu.apps.record import Param, Program
from tkdsu.errors import UserError
from tkdsu.flow.jobs import join_text
from tkdsu.flow.load import parse
from tkdsu.flow.model import Node
from tkdsu.flow.save import redirections
from tkdsu.lexer.quoting import from_field, split_assignment, to_field
from tkdsu.plan import wrapping

VOID = "void"
MOST_REPEATS = 40  # X11 ends a program that makes a sheet more than 32,767 pixels high
PICK_NAMES = ("cdp", "tnmo", "vnmo")
LEAST_ROWS = 3  # velocity functions that are shown as a table


class PickRow(NamedTuple):
    """One cdp's velocity function, as text."""

    cdp: str
    tnmo: str
    vnmo: str


class Field:
    """One name=value word, or with no name any other word."""

    def __init__(self, name: str, text: str = VOID, word: str | None = None) -> None:
        self.name, self.text, self.word = name, text, word
        self.first_text = self._text_of_word = text

    @classmethod
    def of(cls, word: str) -> Field:
        shown = to_field(word)
        return cls(*(split_assignment(shown) or ("", shown)), word)

    @property
    def is_void(self) -> bool:
        return self.text.strip() in ("", VOID)

    def to_word(self) -> str | None:
        if self.word is not None and self.text == self._text_of_word:
            return self.word
        if self.is_void:
            return None
        return from_field(f"{self.name}={self.text.strip()}")


def _usual_first(program: Program) -> list[str]:
    """An SU program's help lists its parameters in any order, so it takes that of our own."""
    record = (program.origin == "su" and catalog.find(program.name, "builtin")) or program
    return [*record.usual, *(param.name for param in record.params)]


class Form:
    def __init__(self, words: tuple[str, ...], program: Program | None) -> None:
        self.program = program
        self.params = {param.name: param for param in program.params} if program else {}
        self._first = _usual_first(program) if program else []
        self._fields = [Field.of(word) for word in words]  # in the order that they are saved
        given = {field.name for field in self._fields}
        self._fields += [Field(name) for name in self.params if name not in given]

    @property
    def fields(self) -> list[Field]:
        """The named ones: the program's, usual ones first and repeats together, then the rest.

        Those that are `unshown` are left out, and are saved as they were. So are `pick_rows`.
        """
        names = dict.fromkeys([*self._first, *self.params, *(field.name for field in self._fields)])
        rank = {name: index for index, name in enumerate(names)}
        unshown = {field for name in names for field in self.unshown(name)}
        if self.pick_rows():
            unshown.update(field for field in self._fields if field.name in PICK_NAMES)
        shown = (field for field in self._fields if field.name and field not in unshown)
        return sorted(shown, key=lambda field: rank[field.name])

    def unshown(self, name: str) -> list[Field]:
        """The later repeats of a name that is given very often, as after picking a whole line."""
        return [f for f in self._fields if f.name == name and f.word is not None][MOST_REPEATS:]

    @property
    def takes_picks(self) -> bool:
        return all(name in self.params for name in PICK_NAMES)

    def pick_rows(self) -> list[PickRow]:
        """The velocity functions, if they are many and are plain numbers that pair off."""
        cdps, times, velocities = (
            [field.text for field in self._fields if field.name == name] for name in PICK_NAMES
        )
        if not self.takes_picks or len(cdps) != 1:
            return []
        numbers = Param("", kind="floats", required=True)
        if not LEAST_ROWS <= len(cdps[0].split(",")) == len(times) == len(velocities) or any(
            complaint(numbers, text) for text in (*cdps, *times, *velocities)
        ):
            return []
        return list(map(PickRow, cdps[0].split(","), times, velocities))

    def set_pick_rows(self, rows: list[PickRow]) -> None:
        pairs = [word for row in rows for word in (f"tnmo={row.tnmo}", f"vnmo={row.vnmo}")]
        cdps = ",".join(row.cdp for row in rows)
        self._replace(PICK_NAMES, [f"cdp={cdps}", *pairs] if rows else [])

    def take_picks(self, node: Node) -> None:
        """Another node's velocities, or the par= file that has them, in place of these."""
        words = pick_words(node)
        self._replace({*PICK_NAMES, *(Field.of(word).name for word in words)}, words)

    def _replace(self, names: Collection[str], words: list[str]) -> None:
        self._fields = [f for f in self._fields if f.name not in names] + list(map(Field.of, words))
        given = {field.name for field in self._fields}
        self._fields += [Field(name) for name in self.params if name not in given]

    def add(self, name: str) -> Field:
        self._fields.append(Field(name))
        return self._fields[-1]

    @property
    def options(self) -> str:
        """The words that are not name=value, as a shell would have them."""
        return " ".join(field.word or "" for field in self._fields if not field.name)

    def set_options(self, text: str) -> None:
        try:  # the last word shows that nothing has ended the command early
            flow = parse(f"program {text} last")
        except UserError as error:
            raise UserError(error.message) from None
        node = flow.sequences[0].root
        whole = len(flow.statements) == len(flow.sequences[0].nodes) == 1
        if not whole or node.words[-1:] != ("last",) or redirections(node):
            raise UserError("put quotes round a word with any of < > | & ; #")
        fields = (Field.of(word) for word in node.words[:-1])
        new = [field for field in fields if not self._take_over(field)]
        # Each takes the place of an old one: to an ordinary command, the order matters.
        kept = [f if f.name else new.pop(0) for f in self._fields if f.name or new]
        self._fields = kept + new

    def _take_over(self, new: Field) -> bool:
        """Put a name=value word in the field of that name, if there is one that it can have."""
        repeats = new.name in self.params and self.params[new.name].repeats
        for at, old in reversed(list(enumerate(self._fields))):
            if new.name and old.name == new.name and (old.is_void or not repeats):
                new.first_text = old.first_text  # so that it is checked as if typed there
                self._fields[at] = new
                return True
        return False

    @property
    def file_names(self) -> list[str]:
        """The parameters that name a file to be read. "" stands for the words with no name."""
        program = self.program
        is_described = program is not None and program.origin in ("builtin", "user", "su")
        names = [name for name, param in self.params.items() if param.kind in ("file", "files")]
        if program is None or program.bare == "file" or not (is_described or program.bare):
            names.insert(0, "")
        return [*names, "par"] if is_described and "par" not in names else names

    def join(self, name: str, id: int) -> None:
        """Give a node's output to one of `file_names`: as one more file, if it takes several."""
        text, param = join_text(id), self.params.get(name, Param(name))
        fields = [field for field in self._fields if field.name == name]
        if not name:
            self._fields.append(Field.of(text))
        elif not fields or (param.repeats and not fields[-1].is_void):
            self.add(name).text = text
        elif param.kind == "files" and not fields[-1].is_void:
            fields[-1].text += f",{text}"
        else:
            fields[-1].text = text

    def fault(self, field: Field) -> str | None:
        """Why the field cannot be saved as it is."""
        try:
            field.to_word()
        except UserError as error:
            return error.message
        if field.is_void:
            return None
        if self.program and field.name in self.program.refused:
            return f"the built-in {self.program.name} has no {field.name}; set it to void"
        if "$" in field.text:  # its value is checked with the flow's variables in place
            return None
        param = self.params.get(field.name, Param(""))
        if self.program and self.program.origin == "su" and param.kind in ("int", "float"):
            # SU reads one number as it reads a list.
            param = param._replace(kind="ints" if param.kind == "int" else "floats")
        return complaint(param, field.text.strip())

    def words(self) -> tuple[str, ...]:
        return tuple(word for field in self._fields if (word := field.to_word()) is not None)


def unwrap(node: Node) -> tuple[tuple[str, ...] | None, Node]:
    """forkmerge's own words if the node runs as copies, and the node as it would be without."""
    copies, app, words = wrapping.unwrap(to_field(node.app), node.words)
    return copies, node if copies is None else node._replace(app=app, words=words)


def wrap(copies: tuple[str, ...] | None, node: Node) -> Node:
    if copies is None:
        return node
    return node._replace(app=wrapping.FORKMERGE, words=(*copies, node.app, *node.words))


def program_name(node: Node) -> str:
    return to_field(unwrap(node)[1].app)


def pick_words(node: Node) -> list[str]:
    """The words that give a node its velocity picks, if it has any."""
    if program_name(node) not in ("sunmo", "suvelfield", "supstm"):
        return []
    return [word for word in unwrap(node)[1].words if Field.of(word).name in (*PICK_NAMES, "par")]
