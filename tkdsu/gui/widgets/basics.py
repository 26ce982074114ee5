"""The theme, and the small pieces that all the windows are made of."""

from __future__ import annotations

import tkinter as tk
from collections.abc import Callable, Iterable, Mapping, Sequence
from tkinter import ttk
from typing import Any

from tkdsu.canvas import look
from tkdsu.canvas.look import px

BACKGROUND = "#ececea"


def set_theme(root: tk.Tk) -> None:
    style, one = ttk.Style(root), look.unit(root)
    style.theme_use("clam")
    root.configure(background=BACKGROUND)
    style.configure(".", background=BACKGROUND)
    style.map(".", background=[("disabled", BACKGROUND), ("active", "#fafaf8")])
    pad = (round(9 * one), round(4 * one))
    for name in ("TButton", "TMenubutton"):
        style.configure(name, padding=pad, width=-6, background="#e2e2de", anchor="center")
    style.configure("Toolbutton", padding=(round(7 * one), round(3 * one)), foreground=look.BLUE)
    style.map("Toolbutton", foreground=[("disabled", "#999999")])
    style.map("Toolbutton", background=[("disabled", BACKGROUND), ("active", "#fafaf8")])
    style.configure("TMenubutton", arrowsize=round(4 * one))
    for name in ("TScrollbar", "TCombobox"):
        style.configure(name, arrowsize=round(13 * one))
    style.configure("TScrollbar", gripcount=0)
    style.configure("TEntry", padding=round(2 * one))
    style.map("TCombobox", fieldbackground=[("readonly", "white")], foreground=[])
    style.configure("Treeview", rowheight=round(21 * one))
    style.configure("Hint.TLabel", foreground=look.GREY, font=look.SMALL)
    style.configure("Error.TLabel", foreground=look.RED, font=look.SMALL)
    for option, value in {
        "tearOff": 0,
        "background": BACKGROUND,
        "activeBackground": "#4a6984",
        "activeForeground": "white",
        "activeBorderWidth": 0,
        "borderWidth": 1,
    }.items():
        root.option_add(f"*Menu.{option}", value)
    for sequence in ("<Control-a>", "<Control-A>"):  # on X11, Tk's own is the Emacs meaning
        root.event_delete("<<LineStart>>", sequence)
        root.event_add("<<SelectAll>>", sequence)


def scrolled(widget: tk.Canvas | tk.Text | ttk.Treeview, across: bool = False) -> None:
    """Fill the widget's master with it, and with scrollbars that appear when they are needed."""
    frame = widget.master
    frame.rowconfigure(0, weight=1)
    frame.columnconfigure(0, weight=1)
    widget.grid(row=0, column=0, sticky="nsew")

    def follow(bar: ttk.Scrollbar) -> Callable[[float, float], None]:
        def move(first: float, last: float) -> None:
            bar.set(first, last)
            if widget.winfo_viewable() and float(last) - float(first) < 1:
                bar.grid()
            elif not across:  # two bars that both come and go can chase each other for ever
                bar.grid_remove()

        bar.grid_remove()
        return move

    down = ttk.Scrollbar(frame, command=widget.yview)
    down.grid(row=0, column=1, sticky="ns")
    widget.configure(yscrollcommand=follow(down))
    if across:
        side = ttk.Scrollbar(frame, orient="horizontal", command=widget.xview)
        side.grid(row=1, column=0, sticky="ew")
        widget.configure(xscrollcommand=follow(side))


def scroll_with_wheel(source: tk.Misc, canvas: tk.Canvas) -> None:
    """Canvases ignore the wheel unless told. With Shift it scrolls sideways."""

    def turn(event: tk.Event[tk.Misc]) -> str:
        up = event.num == 4 or (event.num != 5 and event.delta > 0)
        steps = 1 if event.num not in (4, 5) and abs(event.delta) < 120 else 3
        scroll = canvas.xview_scroll if int(event.state) & 1 else canvas.yview_scroll
        scroll(-steps if up else steps, "units")
        return "break"

    for sequence in ("<MouseWheel>", "<Button-4>", "<Button-5>"):
        source.bind(sequence, turn)


def on_change(entry: ttk.Entry, changed: Callable[[], object]) -> None:
    """Call after each edit, whether typed or pasted. (A Tk variable would do it too, but
    one that the collector frees in a worker thread calls Tcl from there.)"""

    def edited() -> bool:
        entry.after_idle(lambda: entry.winfo_exists() and changed())
        return True

    entry.configure(validate="key", validatecommand=edited)
    entry.bind("<<ComboboxSelected>>", lambda _: changed())


def text_box(master: tk.Misc, **options: Any) -> tk.Text:
    """A read-only text that fills `master` and scrolls."""
    options = {"font": look.FIXED, "wrap": "none", "background": "white", **options}
    text = tk.Text(master, state="disabled", relief="flat", highlightthickness=0, **options)
    text.configure(padx=px(master, 8), pady=px(master, 5))
    for level, colour in (("error", look.RED), ("warning", look.AMBER), ("note", look.GREY)):
        text.tag_configure(level, foreground=colour)
    scrolled(text, across=options["wrap"] == "none")
    return text


def write(text: tk.Text, pieces: Iterable[tuple[str, str]], append: bool = False) -> None:
    """Put (characters, tag) pieces in a read-only text."""
    text.configure(state="normal")
    if not append:
        text.delete("1.0", "end")
    if words := [word for characters, tag in pieces for word in (characters, (tag,))]:
        text.tk.call(text, "insert", "end", *words)
    text.configure(state="disabled")


def table(master: tk.Misc, columns: Mapping[str, int], rows: int) -> ttk.Treeview:
    """A table that fills `master`, given its headings and widths. The last column stretches."""
    view = ttk.Treeview(
        master, columns=list(columns), show="headings", height=rows, selectmode="browse"
    )
    for name, width in columns.items():
        view.heading(name, text=name, anchor="w")
        view.column(name, width=px(master, width), stretch=name == list(columns)[-1])
    scrolled(view)
    return view


def fill(view: ttk.Treeview, rows: Iterable[Sequence[object]]) -> None:
    """Replace a table's rows. Each row's item is its index."""
    view.delete(*view.get_children())
    for index, row in enumerate(rows):
        # Straight to Tcl as a list: Treeview.insert would go through a quoted string.
        view.tk.call(view, "insert", "", "end", "-id", index, "-values", tuple(map(str, row)))


def chosen_row(view: ttk.Treeview) -> int | None:
    return int(view.selection()[0]) if view.selection() else None


def choose_row(view: ttk.Treeview, index: int) -> None:
    if view.exists(index):
        view.selection_set(index)
        view.focus(index)
        view.see(index)
