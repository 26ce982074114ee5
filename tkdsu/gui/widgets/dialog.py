"""The frame that every secondary window shares, and the two ways of asking the user.

None of them waits for its answer: each calls back, so runs and plots carry on meanwhile.
"""

from __future__ import annotations

import os
import tkinter as tk
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from tkinter import ttk
from typing import NamedTuple

from tkdsu.canvas.look import px
from tkdsu.errors import UserError, explain
from tkdsu.gui.widgets.basics import BACKGROUND
from tkdsu.gui.widgets.places import Geometry, WindowPlace

EDGE = "#9e9a91"  # a border of our own, in case no window manager draws one


class Dialog(tk.Toplevel):
    """Fill `body`, add buttons, then call `present`. Escape closes it."""

    def __init__(self, master: tk.Misc, title: str) -> None:
        super().__init__(master.winfo_toplevel(), background=BACKGROUND)
        self.withdraw()
        self.configure(highlightthickness=1, highlightbackground=EDGE, highlightcolor=EDGE)
        self.title(title)
        self.gap = px(self, 6)
        self._timer = ""
        self.place_on_screen = WindowPlace(self, type(self).__name__)
        self.buttons = ttk.Frame(self)
        self.buttons.pack(side="bottom", fill="x", padx=self.gap * 1.5, pady=(0, self.gap * 2))
        self.body = ttk.Frame(self, padding=self.gap * 2)
        self.body.pack(fill="both", expand=True)
        self.bind("<Escape>", lambda _: self.close())
        self.protocol("WM_DELETE_WINDOW", self.close)

    def button(self, label: str, command: Callable[[], object], left: bool = False) -> ttk.Button:
        """Add a button, working inwards from the right, or from the left."""
        button = ttk.Button(self.buttons, text=label, command=command)
        button.pack(side="left" if left else "right", padx=self.gap / 2)
        if not left:
            button.lower()  # Tab follows the stacking order
        return button

    def on_enter(self, command: Callable[[], object]) -> None:
        """Enter presses the button that has the focus, and otherwise does this."""

        def enter(event: tk.Event[tk.Misc]) -> None:
            (event.widget.invoke if isinstance(event.widget, ttk.Button) else command)()

        self.bind("<Return>", enter)
        self.bind("<KP_Enter>", enter)

    def present(self, focus: tk.Misc | None = None, modal: bool = False) -> None:
        """Appear wholly on the screen: a modal question over its master, and others beside it."""
        over = self.master.winfo_toplevel()
        self.update_idletasks()
        border = px(self, 40)  # room for a title bar and a task bar
        width = min(self.winfo_reqwidth(), self.winfo_screenwidth())
        height = min(self.winfo_reqheight(), self.winfo_screenheight() - 2 * border)
        if (width, height) != (self.winfo_reqwidth(), self.winfo_reqheight()):
            self.geometry(f"{width}x{height}")
        if modal:
            x = over.winfo_rootx() + (over.winfo_width() - width) // 2
            y = over.winfo_rooty() + (over.winfo_height() - height) // 2
        elif last := self.place_on_screen.remembered():
            x, y = last.x, last.y
        else:  # with no room at the right, as far as can be from where a flow begins
            x, y = over.winfo_rootx() + over.winfo_width() + self.gap, over.winfo_rooty()
            if x + width > self.winfo_screenwidth():
                y = self.winfo_screenheight()
        x = max(0, min(x, self.winfo_screenwidth() - width))
        y = max(0, min(y, self.winfo_screenheight() - height - 2 * border))
        self.place_on_screen.put(Geometry(width, height, x, y), resize=False)
        self.minsize(min(width, self.buttons.winfo_reqwidth() + border), min(height, 5 * border))
        if modal:
            if over.state() == "iconic":  # or its question would be hidden with it
                over.deiconify()
            self.transient(over)
            self.stay_on_top()

        def arrive(event: tk.Event[tk.Misc]) -> None:
            if event.widget is self:
                self.unbind("<Map>")
                (focus or self).focus_force()
                if modal:
                    self.grab_set()

        self.bind("<Map>", arrive)
        self.deiconify()

    def stay_on_top(self) -> None:
        """For a window that waits for an answer, which no viewer may hide."""
        self.attributes("-topmost", True)

    def later(self, milliseconds: int, call: Callable[[], object]) -> None:
        """Set the window's one timer, which ends with the window."""
        if self._timer:
            self.after_cancel(self._timer)
        self._timer = self.after(milliseconds, call)

    def destroy(self) -> None:
        if self._timer:
            self.after_cancel(self._timer)
        super().destroy()

    def come_forward(self) -> None:
        self.deiconify()
        self.lift()
        (self.focus_lastfor() or self).focus_force()

    def close(self) -> None:
        master, had_focus = self.master, f"{self.tk.call('focus')}.".startswith(f"{self}.")
        self.destroy()
        if had_focus:  # there may be no window manager to pass it on
            (master.focus_lastfor() or master).focus_force()


def confirm(
    master: tk.Misc, title: str, text: str, answers: Mapping[str, Callable[[], object]]
) -> None:
    """Ask a question, with a button for each answer and Cancel. Enter gives the first answer."""
    dialog = Dialog(master, title)
    ttk.Label(dialog.body, text=text, wraplength=px(dialog, 440)).pack(anchor="w")

    def answer(then: Callable[[], object]) -> None:
        dialog.close()
        then()

    buttons = [dialog.button(label, partial(answer, then)) for label, then in answers.items()]
    dialog.button("Cancel", dialog.close)
    dialog.on_enter(buttons[0].invoke)
    dialog.present(buttons[0], modal=True)


def pick_file(master: tk.Misc, title: str, save: bool = False, start: str = "") -> str:
    """Tk's file dialog; "" if cancelled. A file below the working folder is named from there."""
    from tkinter import filedialog

    ask = filedialog.asksaveasfilename if save else filedialog.askopenfilename
    name = os.path.basename(start)
    ending = os.path.splitext(name)[1]  # added before it asks about replacing a file
    return "".join(_pick(ask, master, title, start, initialfile=name, defaultextension=ending))


def pick_files(master: tk.Misc, title: str, start: str = "") -> list[str]:
    from tkinter import filedialog

    return _pick(filedialog.askopenfilenames, master, title, start)


def pick_folder(master: tk.Misc, title: str, start: str = "") -> str:
    from tkinter import filedialog

    return "".join(_pick(filedialog.askdirectory, master, title, start, mustexist=True))


def _pick(
    ask: Callable[..., str | tuple[str, ...]],
    master: tk.Misc,
    title: str,
    start: str,
    **options: object,
) -> list[str]:
    if master.tk.call("tk", "windowingsystem") == "x11":  # where it is small, and shows dot files
        master.tk.eval(
            "auto_load ::tk::dialog::file::\n"
            "set ::tk::dialog::file::showHiddenBtn 1; set ::tk::dialog::file::showHiddenVar 0\n"
            "foreach class {TkFDialog TkChooseDir} {bind $class <Map> {"
            f"wm minsize %W {px(master, 560)} {px(master, 340)}; wm attributes %W -topmost 1}}}}"
        )
    folder = os.path.abspath(os.path.dirname(start))
    chosen = ask(parent=master, title=title, initialdir=folder, **options)
    (master.focus_lastfor() or master).focus_force()
    paths = filter(None, [chosen] if isinstance(chosen, str) else chosen)
    return list(map(shortened, paths))


def shortened(path: str) -> str:
    """Named from the working folder, if it lies below that."""
    return path if os.path.relpath(path).startswith(os.pardir) else os.path.relpath(path)


class Question(NamedTuple):
    label: str
    value: str = ""
    choices: Sequence[str] = ()
    strict: bool = False  # nothing but the choices will do
    browse: Callable[[tk.Misc], str] | None = None  # picks a file


class Ask(Dialog):
    """Asks for a few values. If `accept` raises a UserError, it is explained in place."""

    def __init__(
        self,
        master: tk.Misc,
        title: str,
        text: str,
        questions: Sequence[Question],
        accept: Callable[..., object],
    ) -> None:
        super().__init__(master, title)
        self._accept = accept
        wrap = px(self, 440)
        self.body.columnconfigure(1, weight=1)
        ttk.Label(self.body, text=text, wraplength=wrap).grid(
            columnspan=3, sticky="w", pady=(0, self.gap)
        )
        self.inputs = [self._add(row, question) for row, question in enumerate(questions, 1)]
        self.complaint = ttk.Label(self.body, style="Error.TLabel", wraplength=wrap)
        self.complaint.grid(columnspan=3, sticky="w")
        self.button("OK", self.submit)
        self.button("Cancel", self.close)
        self.on_enter(self.submit)
        self.present(self.inputs[0], modal=True)

    def _add(self, row: int, question: Question) -> ttk.Entry:
        choices = tuple(question.choices)
        entry = ttk.Combobox(self.body, values=choices) if choices else ttk.Entry(self.body)
        entry.insert(0, question.value)
        if question.strict:
            entry.state(["readonly"])
        elif row == 1:
            entry.selection_range(0, "end")
        ttk.Label(self.body, text=question.label).grid(row=row, sticky="e", padx=(0, self.gap))
        entry.grid(row=row, column=1, sticky="ew", pady=self.gap / 2)

        def browse() -> None:
            if question.browse and (path := question.browse(self)):
                entry.delete(0, "end")
                entry.insert(0, path)
            entry.focus_force()

        if question.browse:
            button = ttk.Button(self.body, text="Browse…", command=browse)
            button.grid(row=row, column=2, padx=(self.gap, 0))
        return entry

    def submit(self) -> None:
        try:
            self._accept(*(entry.get() for entry in self.inputs))
        except (UserError, OSError) as error:
            self.complaint.configure(text=explain(error))
        else:
            self.close()
