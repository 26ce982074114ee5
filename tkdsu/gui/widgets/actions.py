"""One record for each thing that the user can do feeds its button, menu entry, key and hint."""

from __future__ import annotations

import tkinter as tk
from collections.abc import Callable, Sequence
from functools import partial
from tkinter import ttk
from typing import NamedTuple

from tkdsu.errors import UserError
from tkdsu.gui.widgets.status import StatusLine


class Action(NamedTuple):
    label: str
    hint: str
    do: Callable[[], object]  # text that it returns, or a UserError, goes to the status line
    key: str = ""  # such as Ctrl+Shift+S
    switch: tk.BooleanVar | None = None  # in a menu it has a tick, which is flipped before `do`


Entries = Sequence[Action | None]  # None is a dividing line


class Controls:
    """Makes the widgets for actions, and binds their keys."""

    def __init__(self, root: tk.Tk, status: StatusLine) -> None:
        self.root, self.status = root, status
        self.keys: dict[str, str] = {}  # what each does, for the help page
        self._mac = root.tk.call("tk", "windowingsystem") == "aqua"
        self._hints: dict[str, str] = {}  # by the label of a menu's entry
        root.bind_class("Menu", "<<MenuSelect>>", self._point, add=True)

    def perform(self, do: Callable[[], object]) -> None:
        try:
            answer = do()
        except (UserError, OSError) as error:
            self.status.complain(error)
        else:
            if isinstance(answer, str):
                self.status.say(answer)

    def _bind(self, action: Action) -> str:
        """Bind the action's key, and give its name on this platform."""
        name = action.key.replace("Ctrl", "Command") if self._mac else action.key
        if name:
            self.keys.setdefault(name, action.label.rstrip("…"))
            *held, key = name.replace("Ctrl", "Control").split("+")
            symbols = {"Enter": ["Return", "KP_Enter"], "Delete": ["Delete", "BackSpace"]}
            symbols |= {"Plus": ["plus", "equal", "KP_Add"], "Minus": ["minus", "KP_Subtract"]}
            for symbol in symbols.get(key, [key, key.lower()] if len(key) == 1 else [key]):
                event = "-".join([*held, "Key", symbol])  # a digit alone is a mouse button
                self.root.bind(f"<{event}>", lambda _: self.perform(action.do))
        return name

    def button(self, master: tk.Misc, action: Action, style: str = "TButton") -> ttk.Button:
        command = partial(self.perform, action.do)
        button = ttk.Button(master, text=action.label.rstrip("…"), style=style, command=command)
        button.configure(takefocus=False)  # the keys stay with the graph
        key = self._bind(action)
        self.status.explains(button, action.hint + (f"  ({key})" if key else ""))
        return button

    def menu(self, master: tk.Misc, entries: Entries) -> tk.Menu:
        menu = tk.Menu(master)
        for action in entries:
            if action is None:
                menu.add_separator()
            elif action.switch:
                command = partial(self.perform, action.do)
                menu.add_checkbutton(label=action.label, variable=action.switch, command=command)
            else:
                command = partial(self.perform, action.do)
                menu.add_command(
                    label=action.label, accelerator=self._bind(action), command=command
                )
        self._hints.update((action.label, action.hint) for action in entries if action)
        return menu

    def _point(self, event: tk.Event[tk.Misc]) -> None:
        # A menu bar shows copies of its menus, which Python knows only by name.
        call, menu = self.root.tk.call, event.widget
        if not (self.status.winfo_exists() and call("winfo", "exists", menu)):
            return
        is_command = str(call(menu, "type", "active")) in ("command", "checkbutton")
        label = str(call(menu, "entrycget", "active", "-label")) if is_command else ""
        self.status.hint(self._hints.get(label))

    def menu_button(self, master: tk.Misc, label: str, hint: str, entries: Entries) -> tk.Widget:
        button = ttk.Menubutton(master, text=label, takefocus=False)
        button.configure(menu=self.menu(button, entries))
        self.status.explains(button, hint)
        return button
