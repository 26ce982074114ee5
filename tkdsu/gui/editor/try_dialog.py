"""The question behind a form's Try Values button: which field, and which values."""

from __future__ import annotations

import shlex
import tkinter as tk
from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

from tkdsu.errors import UserError, suggest
from tkdsu.gui.editor.form import VOID, Field, Form
from tkdsu.gui.widgets.dialog import Ask, Question
from tkdsu.lexer.quoting import is_name

TEXT = (
    "Give a list, with spaces between the values (0.02 0.05 0.1), or a range as FIRST:LAST:STEP "
    "(1500:2500:250). Commas stay within a value. The form is saved and closed, and each value "
    "gets a panel. None of the flow's files is written."
)


class Wanted(NamedTuple):
    name: str
    repeat: int  # which of the words of that name, from 0
    values: list[str]


def _labels(form: Form) -> dict[str, Field]:
    seen, labelled = Counter[str](), {}
    for field in form.fields:
        seen[field.name] += 1
        number = seen[field.name]
        labelled[field.name if number == 1 else f"{field.name} ({number})"] = field
    return labelled


def wanted(form: Form, label: str, text: str) -> Wanted:
    """Raises UserError for a field or a value that the form itself would refuse."""
    from tkdsu.plan.variants import values_of

    fields = _labels(form)
    if label not in fields and (form.params or not is_name(label)):
        raise UserError(f"there is no field {label!r}{suggest(label, fields)}; pick one, or Add it")
    field = fields.get(label, Field(label))
    words = shlex.shlex(text, posix=True)
    words.whitespace_split, words.commenters, words.escape = True, "", ""
    try:
        values = values_of(list(words))
    except ValueError:
        raise UserError("a quote is not closed") from None
    for value in values:
        if value.strip() in ("", VOID):
            raise UserError("to try the default, give its value")
        if fault := form.fault(Field(field.name, value)):
            commas = "; put spaces between values, not commas" if "," in value else ""
            raise UserError(f"{field.name}={value}: {fault}{commas}")
    if len(values) < 2:
        raise UserError("give at least two values with spaces between them, or FIRST:LAST:STEP")
    given = [each for each in form.fields if each.name == field.name and not each.is_void]
    return Wanted(field.name, given.index(field) if field in given else len(given), values)


def ask_values(
    master: tk.Misc, form: Form, focused: Field | None, start: Callable[[Wanted], object]
) -> None:
    fields = _labels(form)
    label = next((label for label, field in fields.items() if field is focused), "")
    questions = [
        Question("Values", "" if focused is None or focused.is_void else focused.text),
        Question("Field", label, list(fields)),
    ]

    def accept(text: str, label: str) -> None:
        start(wanted(form, label.strip(), text))

    Ask(master, "Try Values", TEXT, questions, accept)
