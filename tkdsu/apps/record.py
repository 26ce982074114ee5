"""One record per program feeds its help, its form, its checks and the planner."""

from __future__ import annotations

from typing import NamedTuple


class Param(NamedTuple):
    name: str
    default: str | None = None  # a value as typed; None when there is none, or only a hint
    help: str = ""
    kind: str = "text"  # int, float, text, key, file; ints, floats, keys for comma lists
    hint: str = ""  # a default that is prose, such as "from header"; shown, never passed
    repeats: bool = False  # every occurrence counts (ref=); otherwise the last one wins
    required: bool = False
    choices: tuple[str, ...] = ()


class Program(NamedTuple):
    name: str
    summary: str = ""
    category: str = ""
    params: tuple[Param, ...] = ()
    doc: str = ""  # the help text, less what is generated from the parameters
    origin: str = "builtin"  # builtin, user, su, or path for any other executable
    entry: str = ""  # "module:function" of a built-in or user program
    path: str = ""  # the executable of any other
    source: str = ""  # the file that See Code shows, when it is not the entry's module
    reads: str = "traces"  # traces, other (text, bare floats), nothing or unknown
    writes: str = "traces"  # the same four
    display: bool = False  # draws on the user's screen
    seeks_stdin: bool = False  # cannot read from a pipe
    seeks_stdout: bool = False  # cannot write to a pipe
    weight: float = 1.0  # work per byte, where a trace scaling is 1
    # What it must see at once: trace, gather, all (or it counts traces), or unknown.
    scope: str = "unknown"
    refused: tuple[str, ...] = ()  # parameters that SU's program has and this one lacks
