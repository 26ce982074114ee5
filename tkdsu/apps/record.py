"""One record per program feeds its help, its form, its checks and every Step made of it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, Literal, NamedTuple

NOT_ZERO = r".*[1-9].*"

# How much input a program needs at once. "stream" is a trace and those before it, because the
# program counts them or carries something over.
Scope = Literal["trace", "stream", "gather", "all", "unknown"]
# What a program reads on stdin, or writes on stdout. "other" is text or bare floats.
StreamKind = Literal["traces", "other", "nothing", "unknown"]
# Where a program comes from. "path" is any executable that is not SU's.
ProgramOrigin = Literal["builtin", "user", "su", "path", "missing"]
# What its words with no "=" are. After a "program", all words are that program's; with "text",
# every word is only that. Empty if it takes none, or nobody has said.
BareKind = Literal["", "key", "signed key", "file", "outfile", "program", "text"]
# When its window takes picks: "asked", by mpicks=, a file that SU's programs empty as they start;
# or "always", into a file that it looks after itself.
PickMode = Literal["", "asked", "always"]
# What it does that SEG-Y's file headers should say; apps/segy_effects.py has the rules. A program
# that "bins" sets cdpx and cdpy, and may be given the unit of length as unit=.
SegyEffect = Literal["", "stacks", "sorts", "bins", "converts", "sets reel words"]
# A plural is a comma list. A path is a file (or folder) that is only read, an outfile that is
# written, or a scratch folder.
ParamKind = Literal[
    "int", "ints", "float", "floats", "text", "key", "keys", "file", "files", "outfile", "scratch"
]


class Param(NamedTuple):
    name: str
    default: str | None = None  # a value as typed; None when there is none, or only a hint
    help: str = ""
    kind: ParamKind = "text"
    hint: str = ""  # a default that is prose, such as "from header"; shown, never passed
    repeats: bool = False  # every occurrence counts (ref=); otherwise the last one wins
    required: bool = False
    choices: tuple[str, ...] = ()
    unset: str = ""  # a word that means the same as no value, such as from_clock
    unordered: bool = False  # a list in which places mean nothing, so a gap is only warned of
    cosmetic: bool = False  # it changes only how a plot looks, so a bad value is only warned of


class Case(NamedTuple):
    """Values of a parameter that give its program another scope than the usual one."""

    param: str
    scope: Scope
    values: str = NOT_ZERO  # a regular expression for the whole value
    unless: str = ""  # a parameter that, if it is given, makes this case void


class Program(NamedTuple):
    """Plain data. Each default is what is safe to assume of a program that does not say."""

    name: str
    summary: str = ""
    category: str = ""
    params: tuple[Param, ...] = ()
    doc: str = ""  # the help text, less what is generated from the parameters
    origin: ProgramOrigin = "builtin"
    entry: str = ""  # "module:function" of a built-in or user program
    path: str = ""  # the executable of any other
    source: str = ""  # the file that See Code shows, when it is not the entry's module
    refused: tuple[str, ...] = ()  # parameters that SU's program has and this one lacks
    added: tuple[str, ...] = ()  # regular expressions for words that SU's would ignore or misread
    ignored: tuple[str, ...] = ()  # others of SU's, which change only how a plot looks
    unlisted: tuple[Param, ...] = ()  # parameters that it reads, though its help omits them
    bare: BareKind = ""

    # Its stdin and stdout.
    reads: StreamKind = "traces"
    writes: StreamKind = "traces"
    uneven: bool = False  # takes traces of differing lengths
    one_for_one: bool = False  # gives one trace for each that it gets; a run warns if it does not
    count_params: tuple[str, ...] = ()  # parameters with which it may give more or fewer after all
    segy_effect: SegyEffect = ""
    display: bool = False  # draws on the user's screen
    picks: PickMode = ""
    seeks_stdin: bool = False  # cannot read from a pipe
    seeks_stdout: bool = False  # cannot write to a pipe

    # Its other files. Parameters go by name here, and bare words by "".
    complete: bool = False  # it uses no file but those that its parameters' kinds declare
    open_ended: tuple[str, ...] = ()  # parameters with which it is neither that nor repeatable
    needs_folder: bool = False  # it probably uses files in its folder that no word names
    main_input: str = ""  # the parameter that names a file to be read in place of stdin
    trace_files: tuple[str, ...] = ()  # inputs that it takes for traces in its own byte order
    early_files: tuple[str, ...] = ()  # outputs that are whole once it has seen its first trace

    scope: Scope = "unknown"
    cases: tuple[Case, ...] = ()  # the first that fits gives the scope
    gather_key: str = "key"  # the parameter that names the header word of its gathers
    first_trace: tuple[str, ...] = ()  # header words that it takes from the first trace for all

    repeatable: bool = False  # the same words, input and files always give the same output
    seed: str = ""  # a parameter that must be a number for that to hold
    hides_failure: bool = False  # a shell script that exits with 0 even if its program fails
    weight: float = 1.0  # work per byte, where a trace scaling is 1
    usual: tuple[str, ...] = ()  # parameters that its form puts first, if its own order does not

    def plain(self) -> dict[str, Any]:
        """As built-in types alone, for JSON or marshal."""
        records = {name: list(map(tuple, getattr(self, name))) for name in _RECORDS}
        return self._asdict() | records

    @classmethod
    def from_plain(cls, plain: dict[str, Any]) -> Program:
        fields = dict(zip(plain, _with_tuples(list(plain.values())), strict=True))
        for name, record in _RECORDS.items():
            fields[name] = tuple(record(*_with_tuples(each)) for each in plain[name])
        return cls(**fields)


_RECORDS = {"params": Param, "unlisted": Param, "cases": Case}


def _with_tuples(values: Sequence[Any]) -> list[Any]:
    return [tuple(value) if isinstance(value, list) else value for value in values]
