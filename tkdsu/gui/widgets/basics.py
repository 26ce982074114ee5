"""The theme, and the small pieces that all the windows are made of."""

from __future__ import annotations

import tkinter as tk
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from tkinter import ttk
from typing import Any, NamedTuple

from tkdsu.canvas import look
from tkdsu.canvas.look import px
from tkdsu.errors import UserError

BACKGROUND = "#ececea"
TOUCHPAD_PIXELS = 60  # count as one notch of a wheel


class NoDisplay(UserError):
    pass


class _Root(tk.Tk):
    def report_callback_exception(self, *error: Any) -> None:
        if isinstance(error[1], KeyboardInterrupt):
            raise error[1]  # which ends the main loop; Tk would print it and go on
        super().report_callback_exception(*error)


def new_root() -> tk.Tk:
    try:
        return _Root(className="tkdsu")
    except tk.TclError as error:
        raise NoDisplay(
            f"The window cannot open ({error}), so check DISPLAY or use `tkdsu run`."
        ) from None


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
    style.configure("Tight.Toolbutton", padding=round(3 * one))
    style.map("Toolbutton", foreground=[("disabled", "#999999")])
    style.map("Toolbutton", background=[("disabled", BACKGROUND), ("active", "#fafaf8")])
    style.configure("TMenubutton", arrowsize=round(4 * one))
    for name in ("TScrollbar", "TCombobox", "TSpinbox"):
        style.configure(name, arrowsize=round(13 * one))
    style.configure("TScrollbar", gripcount=0)
    for name in ("TScale", "TProgressbar"):
        style.configure(name, arrowsize=round(14 * one), sliderlength=round(30 * one))
    style.configure("TCheckbutton", indicatorsize=round(11 * one))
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


class Turn(NamedTuple):
    """A move of the wheel or of fingers on a touchpad, in notches, and the pointer's place."""

    right: float
    down: float
    x: int
    y: int
    control: bool


def touchpad_notches(delta: int) -> tuple[float, float]:
    """Right and down. Tk 9 packs the two counts of pixels into the halves of one number."""
    left, up = (((half & 0xFFFF) ^ 0x8000) - 0x8000 for half in (delta >> 16, delta))
    return -left / TOUCHPAD_PIXELS, -up / TOUCHPAD_PIXELS


def on_wheel(widget: tk.Misc, turned: Callable[[Turn], object]) -> None:
    """Hear the wheel and the touchpad, on every Tk. With Shift, the wheel goes sideways."""

    def tell(event: tk.Event[tk.Misc], right: float, down: float) -> str:
        turned(Turn(right, down, event.x, event.y, bool(int(event.state) & 4)))
        return "break"

    def wheel(event: tk.Event[tk.Misc]) -> str:
        if event.num in (4, 5):
            notches = -1.0 if event.num == 4 else 1.0
        elif tk.TkVersion < 8.7 and abs(event.delta) < 120:  # macOS counts lines
            notches = -event.delta / 3
        else:
            notches = -event.delta / 120
        return tell(event, notches, 0) if int(event.state) & 1 else tell(event, 0, notches)

    for sequence in ("<MouseWheel>", "<Button-4>", "<Button-5>"):
        widget.bind(sequence, wheel)
    with suppress(tk.TclError):  # Tk 8.6 has no such event
        widget.bind("<TouchpadScroll>", lambda event: tell(event, *touchpad_notches(event.delta)))


def scroll_with_wheel(
    source: tk.Misc, canvas: tk.Canvas, with_control: Callable[[Turn], object] | None = None
) -> None:
    """Canvases ignore the wheel unless told."""
    owed = [0.0, 0.0]  # a touchpad moves by less than a unit at a time

    def scroll(turn: Turn) -> None:
        if turn.control and with_control:
            with_control(turn)
            return
        for axis, move in enumerate((canvas.xview_scroll, canvas.yview_scroll)):
            owed[axis] += 3 * (turn.right, turn.down)[axis]
            if units := int(owed[axis]):
                owed[axis] -= units
                move(units, "units")

    on_wheel(source, scroll)


def on_key(window: tk.Misc, sequence: str, act: Callable[[], object]) -> None:
    """A key that works in the whole window, except where text is being typed."""

    def pressed(event: tk.Event[tk.Misc]) -> None:
        if not isinstance(event.widget, ttk.Entry | str):  # a name is a list that Tk dropped down
            act()

    window.bind(sequence, pressed)


def tool_button(bar: tk.Misc, text: str, command: Callable[[], object]) -> ttk.Button:
    """A flat button, packed next in a bar, that leaves the keyboard where it is."""
    button = ttk.Button(bar, text=text, command=command, style="Toolbutton", takefocus=False)
    button.pack(side="left")
    return button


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
