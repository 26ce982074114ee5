"""Menus that are made afresh each time they open, so that they never show a stale state."""

from __future__ import annotations

import tkinter as tk
from collections.abc import Callable, Sequence
from functools import partial
from tkinter import ttk
from typing import NamedTuple

from tkdsu.errors import UserError, explain

ROWS = 22  # a longer menu gets another column


class Item(NamedTuple):
    label: str
    do: Callable[[], object] | None = None  # with neither this nor `items`, it is greyed out
    ticked: bool | None = None
    key: str = ""
    items: Sequence[Item | None] = ()


Items = Sequence[Item | None]  # None is a dividing line


class MenuButton(ttk.Menubutton):
    """`say` hears of any UserError, from listing the items or from doing one."""

    def __init__(
        self, bar: tk.Misc, text: str, items: Callable[[], Items], say: Callable[[str], object]
    ) -> None:
        super().__init__(bar, text=text, style="Toolbutton", takefocus=False)
        self._say = say
        self.menu = tk.Menu(self, tearoff=False)
        self.menu.configure(postcommand=partial(self._try, lambda: self._fill(self.menu, items())))
        self.configure(menu=self.menu)

    def _try(self, do: Callable[[], object]) -> None:
        try:
            do()
        except (UserError, OSError) as error:
            self._say(explain(error))

    def _fill(self, menu: tk.Menu, items: Items) -> None:
        menu.delete(0, "end")
        for child in list(menu.children.values()):
            child.destroy()
        for row, item in enumerate(items):
            if item is None:
                menu.add_separator()
                continue
            if item.items:
                cascade = tk.Menu(menu, tearoff=False)
                self._fill(cascade, item.items)
                menu.add_cascade(menu=cascade)
            elif item.do is None:
                menu.add_command(state="disabled")
            elif item.ticked is None:
                menu.add_command(command=partial(self._try, item.do))
            else:
                # Tcl's own variable, since the collector may free one of Python's in any thread.
                variable = f"ticked{menu}.{row}"
                menu.tk.call("set", f"::{variable}", int(item.ticked))
                menu.add_checkbutton(command=partial(self._try, item.do))
                menu.tk.call(menu, "entryconfigure", row, "-variable", variable)
            label = item.label
            if item.items and menu.tk.call("tk", "windowingsystem") == "x11":
                label += " ▸"  # Tk's own arrow needs a border, which our menus lack
            new_column = row > 0 and row % ROWS == 0
            menu.entryconfigure(row, label=label, accelerator=item.key, columnbreak=new_column)
