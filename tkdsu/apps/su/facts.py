"""Filling in the record of one of SU's programs, from its source and its row in the table."""

from __future__ import annotations

import re

from tkdsu.apps.plots import DISPLAYS
from tkdsu.apps.record import Param, ParamKind, Program, StreamKind
from tkdsu.apps.su import effects, traits
from tkdsu.apps.su.traits import Traits


def with_facts(program: Program, code: str = "", opaque: bool = False) -> Program:
    """`code` is the C source without comments, if that is at hand.

    An `opaque` program, such as a shell script, may do anything, whatever the table says.
    """
    row = traits.of(program.name)
    usual = traits.CATEGORIES.get(program.category, Traits())
    reads, writes = _streams(program.name, row, code)
    files, complete, repeatable = _files(program, row, code)
    if opaque:
        complete = repeatable = False
    key_param, usual_key = row.key.split("=")
    listed = {param.name for param in program.params}
    unlisted = [file for file in files.values() if file.name not in listed]
    if row.scope == "gather" and key_param:
        unlisted.append(Param(key_param, usual_key, kind="key"))
    needs_folder = row.needs_folder or writes in ("nothing", "unknown")
    return program._replace(
        params=tuple(_as_file(param, files.get(param.name)) for param in program.params),
        unlisted=tuple(unlisted),
        bare=row.bare,
        reads=reads,
        writes=writes,
        uneven=row.uneven,
        one_for_one=program.name in traits.ONE_FOR_ONE,
        count_params=tuple(traits.ONE_FOR_ONE.get(program.name, "").split()),
        display=program.name in DISPLAYS,
        picks=traits.PICKING.get(program.name, ""),
        seeks_stdin="stdin" in row.seeks,
        seeks_stdout="stdout" in row.seeks,
        complete=complete,
        open_ended=tuple(row.open_ended.split()),
        needs_folder=needs_folder and not complete,
        trace_files=("", "sufile"),
        main_input=row.main_input,
        early_files=tuple(row.early_files.split()),
        scope=usual.scope if row.scope == "unknown" else row.scope,
        cases=row.cases,
        gather_key=key_param,
        first_trace=tuple(row.first_trace.split()),
        repeatable=repeatable,
        seed=row.seed,
        hides_failure=row.hides_failure,
        weight=float(row.weight or usual.weight or 1),
    )


def _streams(name: str, row: Traits, code: str) -> tuple[StreamKind, StreamKind]:
    if row.streams:
        return row.streams
    if name in DISPLAYS or traits.passes_on(name).startswith("ps"):
        reads: StreamKind = "traces" if name.startswith("su") else "other"
        return reads, "nothing" if name in DISPLAYS else "other"
    if code:
        return effects.streams(code)
    is_filter = row.audited or row.scope == "trace"
    return ("traces", "traces") if is_filter else ("unknown", "unknown")


def _files(program: Program, row: Traits, code: str) -> tuple[dict[str, Param], bool, bool]:
    """The parameters that name files; whether it is complete; and whether it is repeatable."""
    files = {}
    named: dict[ParamKind, str] = {
        "file": row.inputs,
        "outfile": row.outputs,
        "scratch": row.scratch,
    }
    for kind, words in named.items():
        for name, _, default in (word.partition("=") for word in words.split()):
            files[name] = Param(name, default or None, kind=kind)
    complete = repeatable = row.audited
    if code:
        found = effects.effects(code)
        for file in found.files:
            # Where a row omits a default, the program uses it only when it is not complete.
            row_knows_better = file.name in files and (row.open_ended or not found.complete)
            if not row_knows_better:
                files[file.name] = file
        complete = found.complete or row.despite_source
        repeatable = row.despite_source or not found.by_chance
    # The help may show a file that was missed, or that came with another release.
    for param in program.params:
        is_path = param.kind == "text" and re.search(r"file\d*$|^outpar$", param.name)
        if is_path and param.name not in files:
            complete = False
    return files, complete, complete and repeatable


def _as_file(param: Param, file: Param | None) -> Param:
    """A self-doc's "vfile=vfile" is no default: only the code knows what it opens unasked."""
    if file is None:
        return param
    hint = "" if file.default else param.hint or param.default or ""
    return param._replace(kind=file.kind, default=file.default, hint=hint)
