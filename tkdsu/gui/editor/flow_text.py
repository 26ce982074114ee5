"""The flow as text that can be edited, with its errors marked where they are."""

from __future__ import annotations

import tkinter as tk
from collections.abc import Callable
from functools import partial
from tkinter import ttk

from tkdsu.canvas import look
from tkdsu.errors import Problem, UserError, explain
from tkdsu.flow.load import parse
from tkdsu.flow.model import Flow
from tkdsu.flow.save import to_text
from tkdsu.gui.editor.document import Document, nearest
from tkdsu.gui.widgets.pump import Pump
from tkdsu.gui.widgets.saving import SavingDialog
from tkdsu.gui.widgets.status import SIGNS
from tkdsu.gui.widgets.text import COLOURS, TextWindow, coloured_code

PAUSE_MS = 300  # in the typing, before the text is checked
TINTS = {"error": "#ffd9d5", "warning": "#fff0c8"}
ADVICE = "Edit the text, and press Apply or Ctrl+Enter. That is one step of Undo."
OVERTAKEN = "✗ The flow has since been changed elsewhere. Apply again to replace it with this."
MOST_TOLD = 3  # problems in words; all are marked


class FlowText(SavingDialog, TextWindow):
    """Until it is edited, it follows the flow. A flow with faulty nodes can still be applied."""

    def __init__(
        self,
        master: tk.Misc,
        document: Document,
        pump: Pump,
        check: Callable[[Flow], list[Problem]],
    ) -> None:
        self._document, self._pump, self._check = document, pump, check
        self._base = to_text(document.flow)  # the flow's text, when this last agreed with it
        self._is_overtaken = False
        pieces = [(self._base + "\n" * 8, "")]  # with room to type in
        TextWindow.__init__(self, master, f"Text of {document.name}", pieces, editable=True)
        self.pack_propagate(False)  # or a note that grows would move Apply from under the pointer
        self.note = ttk.Label(self, wraplength=look.px(self, 560), padding=(self.gap * 2, 0))
        self.note.pack(side="bottom", fill="x", before=self.body, pady=(0, self.gap))
        for level, tint in TINTS.items():
            self.text.tag_configure(f"{level} line", background=tint)
            self.text.tag_lower(f"{level} line")
        self.text.tag_configure("fault", underline=True, foreground=look.RED)
        self.button("Apply", self.save)
        self.on_enter(self._enter)
        self.bind("<Control-Return>", lambda _: self._apply_by_key())
        self.text.bind("<Control-Return>", lambda _: self._apply_by_key())
        self.text.bind("<<Modified>>", lambda _: self._edited())
        self._show()
        document.watchers.append(self._follow)

    def destroy(self) -> None:
        if self._follow in self._document.watchers:
            self._document.watchers.remove(self._follow)
        super().destroy()

    @property
    def typed(self) -> str:
        return self.text.get("1.0", "end-1c")

    @property
    def unsaved(self) -> bool:
        return self.typed != self._base

    def _follow(self) -> None:
        if not self.unsaved and (text := to_text(self._document.flow)) != self._base:
            self._base = text
            self._show()

    def _show(self) -> None:
        top = self.text.yview()[0]
        self.title(f"Text of {self._document.name}")
        self.text.replace("1.0", "end", self._base)
        self.text.edit_reset()
        self.text.yview_moveto(top)
        self._review()

    def _edited(self) -> None:
        if self.text.edit_modified():
            self.text.edit_modified(False)  # so that the next edit tells again
            self.later(PAUSE_MS, self._review)

    def _review(self) -> Flow | None:
        """Colour the text and mark its problems. Gives the flow, if it is one."""
        text = self.typed
        for tag in COLOURS:
            self.text.tag_remove(tag, "1.0", "end")
        at = self.text.index(f"1.0+{len(text) - len(text.lstrip(chr(10)))}c")  # Pygments strips
        for piece, tag in coloured_code(text, "flow.sh"):
            start, at = at, self.text.index(f"{at}+{len(piece)}c")
            if tag:
                self.text.tag_add(tag, start, at)
        try:
            flow = parse(text)._replace(path=self._document.flow.path)
        except UserError as error:
            self._mark(text, [Problem("error", error.message, error.place)])
            return None
        self._mark(text, [])
        self._pump.spawn(
            partial(self._check, flow),
            partial(self._mark, text),
            lambda error: self._mark(text, [Problem("error", explain(error))]),
        )
        return flow

    def _mark(self, text: str, problems: list[Problem]) -> None:
        if not self.winfo_exists() or text != self.typed:
            return
        for tag in ("fault", *(f"{level} line" for level in TINTS)):
            self.text.tag_remove(tag, "1.0", "end")
        told = [OVERTAKEN] if self._is_overtaken else []
        for level, message, place, *_ in sorted(problems, key=lambda each: each.level):
            if place and place.line and not place.file:
                start = f"{place.line}.{max(0, place.column - 1)}"
                self.text.tag_add(f"{level} line", f"{place.line}.0", f"{place.line + 1}.0")
                self.text.tag_add("fault", start, f"{start} wordend")
                message = f"Line {place.line}: {message}"
            told.append(f"{SIGNS[level]} {message}")
        style = "Error.TLabel" if told else "Hint.TLabel"
        self.note.configure(text="\n".join(told[:MOST_TOLD]) or ADVICE, style=style)

    def _enter(self) -> None:
        if self.focus_lastfor() is self.entry:
            self._step(1)

    def _apply_by_key(self) -> str:
        self.save()
        return "break"

    def save(self) -> None:
        document = self._document
        if (flow := self._review()) is None:
            for start in self.text.tag_ranges("fault")[:1]:
                self.text.mark_set("insert", start)
                self.text.see(start)
            self.text.focus_force()
        elif self.unsaved and (now := to_text(document.flow)) != self._base:
            self._base = now
            self._is_overtaken = True
            self._mark(self.typed, [])
        else:
            document.change("edit the text", flow, nearest(flow, document.current or (1, 0)))
            self.discard()
