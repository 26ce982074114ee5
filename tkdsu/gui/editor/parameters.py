"""The parameter window of one node."""

from __future__ import annotations

import os
import tkinter as tk
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from tkinter import ttk
from typing import Literal

from tkdsu import entries
from tkdsu.apps import catalog
from tkdsu.apps.record import Program
from tkdsu.canvas import look
from tkdsu.errors import UserError, explain
from tkdsu.flow.model import NO_PARENT, Node
from tkdsu.gui.editor.document import FileEdit
from tkdsu.gui.editor.fields import JOIN_LABEL, Fields
from tkdsu.gui.editor.form import VOID, Form, pick_words, program_name, unwrap, wrap
from tkdsu.gui.editor.help import show_help
from tkdsu.gui.editor.try_dialog import Wanted, ask_values
from tkdsu.gui.pickers import PICKERS
from tkdsu.gui.widgets.dialog import Ask, Question, pick_file
from tkdsu.gui.widgets.saving import SavingDialog
from tkdsu.lexer.quoting import from_field, joins_in, to_field
from tkdsu.plan.wrapping import FORKMERGE
from tkdsu.traces.header import KEYS

# What a program's form shows below its fields: a frame that is made with those fields.
PANELS = {"sutable": "tkdsu.gui.editor.table_panel:TablePanel"}


class ParameterWindow(SavingDialog):
    """Nothing changes until Save, which gives the new node to `accept`.

    `pick` opens a picker, which stands in for this window until it is closed. `try_values` saves
    the form and starts a sweep. `joinable` gives the nodes whose output this one could now take,
    and `others` all the flow's other nodes, by their labels.
    """

    def __init__(
        self,
        master: tk.Misc,
        node: Node,
        is_leaf: bool,
        program: Program | None,
        hosts: Callable[[], Sequence[str]],
        joinable: Callable[[], Sequence[Node]],
        accept: Callable[[Node, FileEdit | None], object],
        pick: Callable[[ParameterWindow], object],
        try_values: Callable[[ParameterWindow, Wanted], object],
        others: Callable[[], Mapping[str, Node]] = dict,
    ) -> None:
        name = program_name(node)
        super().__init__(master, f"Parameters for {name} (node {node.id})")
        self._hosts, self._joinable, self.accept = hosts, joinable, accept
        self.picker: SavingDialog | None = None
        self.copies, self.node = self._first = unwrap(node)
        self.form = Form(self.node.words, program)
        wrap_at = look.px(self, 660)
        about = program.summary if program else "not a program that tkdsu can find"
        heading = f"{name}: {about}" if about else name
        ttk.Label(self.body, text=heading, font=look.BOLD, wraplength=wrap_at).pack(anchor="w")
        advice = (
            "void means the default. Values need no quotes, and $NAME is a variable. "
            "Tab moves on; Enter saves."
            if self.form.fields
            else "It lists no parameters. Give it any with Add, and other words with Options."
        )
        if program and program.bare in ("key", "signed key"):
            advice = "Give its header keys with Options, as in: cdp offset"
        ttk.Label(self.body, text=advice, style="Hint.TLabel").pack(anchor="w", pady=(0, self.gap))
        foot = ttk.Frame(self.body)
        foot.pack(side="bottom", fill="x", pady=(self.gap, 0))
        can_join = bool(self.form.file_names and joinable())
        if can_join:
            ask_join = partial(self._ask_join, self.form.file_names[0])
            join = ttk.Button(foot, text=JOIN_LABEL, command=ask_join, takefocus=False, underline=1)
            join.pack(side="right", anchor="s")
            self.bind("<Alt-u>", lambda _: join.invoke())
        self._others = others
        if self.form.takes_picks and self._picked_nodes():
            copy = ttk.Button(foot, text="Picks of node…", command=self._ask_picks, takefocus=False)
            copy.pack(side="right", anchor="s", padx=self.gap)
        self.summary = ttk.Label(foot, wraplength=wrap_at)
        self.summary.pack(side="left")
        self.fields = Fields(self.body, self.form, self._ask_join if can_join else None)
        if program and name in PANELS:
            self.panel = entries.find(PANELS[name])(self.body, self.fields)
            self.panel.pack(side="bottom", fill="both", expand=True)
        self.fields.pack(fill="both", expand=True, pady=(self.gap, 0))
        for label, key, command, allowed in (
            ("stdin", "i", partial(self._ask_file, "stdin"), node.parent == NO_PARENT),
            ("stdout", "o", partial(self._ask_file, "stdout"), is_leaf),
            ("Hostname", "h", self._ask_host, True),
            ("Options", "p", self._ask_options, True),
            ("Copies", "c", self._ask_copies, name != FORKMERGE and not catalog.is_display(name)),
            ("Add", "d", partial(self.fields.ask_name, "Add a parameter"), True),
            ("Help", "l", partial(show_help, self.master, program or Program(name)), bool(program)),
        ):
            self._side_button(label, key, command, allowed)
        ask = partial(self.attempt, partial(self._ask_values, try_values))
        self._side_button("Try Values", "t", ask, True)
        if os.path.basename(name) in PICKERS:
            self._side_button("Pick", "k", partial(self.attempt, lambda: pick(self)), True)
        self.button("Save", self.save).configure(takefocus=False, default="active")
        self.button("Dismiss", self.close).configure(takefocus=False)
        self.on_enter(self.save)
        self.summarise()
        self.present(next(iter(self.fields.entries.values()), None))

    def _side_button(self, label: str, key: str, command: Callable[[], object], on: bool) -> None:
        button = self.button(label, command, left=True)
        # Tab goes round the fields alone, as in the original, so Alt reaches the buttons.
        button.configure(takefocus=False, underline=label.lower().index(key))
        button.state([] if on else ["disabled"])
        self.bind(f"<Alt-{key}>", lambda _: button.invoke())

    def summarise(self) -> None:
        node = self.node
        how = " (appended)" if node.append else ""
        facts = {
            "stdin": node.stdin and to_field(node.stdin),
            "stdout": node.stdout and to_field(node.stdout) + how,
            "Hostname": node.host and to_field(node.host),
            "Options": self.form.options,
            "Copies": self.copies is not None and (" ".join(self.copies) or "one for each core"),
        }
        text = "      ".join(f"{name}: {value}" for name, value in facts.items() if value)
        self.summary.configure(text=text, foreground="black")

    def _ask_file(self, which: Literal["stdin", "stdout"]) -> None:
        reads = which == "stdin"
        word = self.node.stdin if reads else self.node.stdout

        def accept(text: str, how: str = "") -> None:
            new = from_field(text.strip(), word) if text.strip() not in ("", VOID) else None
            if reads:
                self.node = self.node._replace(stdin=new)
            else:
                self.node = self.node._replace(stdout=new, append=bool(new) and how == "append")
            self.summarise()

        def browse(master: tk.Misc) -> str:
            return pick_file(master, which, save=not reads).replace("$", r"\$")

        questions = [Question("File", to_field(word or ""), browse=browse)]
        if not reads:
            how = "append" if self.node.append else "replace"
            questions.append(Question("If it exists", how, ("replace", "append"), strict=True))
        text = (
            "The file that this node reads: SU, SEG-Y, a .dff data set or anything else."
            if reads
            else "The file that this node writes. A name that ends in .sgy gives SEG-Y."
        )
        Ask(self, which, f"{text} Leave it empty for none.", questions, accept)

    def _ask_join(self, name: str) -> None:
        nodes = {f"{node.id}: {program_name(node)}": node.id for node in self._joinable()}
        names = {f"{each}=" if each else "one more file": each for each in self.form.file_names}
        if not nodes:
            self.say("✗ There is no longer a node whose output this one could take.", look.RED)
            return

        def accept(node: str, use: str) -> None:
            self.fields.join(names[use], nodes[node])
            self.summarise()

        use = next(label for label, each in names.items() if each == name)
        questions = [
            Question("Node", next(iter(nodes)), list(nodes), strict=True),
            Question("Use it as", use, list(names), strict=True),
        ]
        text = "That node runs to its end first, and this one then reads its output as a file."
        Ask(self, JOIN_LABEL.rstrip("…"), text, questions, accept)

    def _picked_nodes(self) -> dict[str, Node]:
        """A join is not offered for copying, since its number may mean another node here."""
        picks = {label: pick_words(node) for label, node in self._others().items()}
        return {
            k: node for k, node in self._others().items() if picks[k] and not joins_in(picks[k])
        }

    def _ask_picks(self) -> None:
        if not (nodes := self._picked_nodes()):
            self.say("✗ There is no longer another node with picks.", look.RED)
            return

        def accept(label: str) -> None:
            self.form.take_picks(nodes[label])
            self.fields.build()

        text = (
            "Copy its velocities here. If they are in a par= file, both nodes will read that file."
        )
        question = Question("Node", next(iter(nodes)), list(nodes), strict=True)
        Ask(self, "Picks of node", text, [question], accept)

    def _ask_host(self) -> None:
        def accept(text: str) -> None:
            name = text.strip()
            if name.startswith("-") or any(c in name for c in " \t@:,/|<>&;\"'"):
                raise UserError(f"{name} cannot be a host's name; pick one from the list")
            host = from_field(name, self.node.host) if name not in ("", VOID) else None
            self.node = self.node._replace(host=host)
            self.summarise()

        text = "Where this node runs in a distributed run. Leave it empty to let tkdsu choose."
        question = Question("Host", to_field(self.node.host or ""), self._hosts())
        Ask(self, "Hostname", text, [question], accept)

    def _ask_options(self) -> None:
        def accept(text: str) -> None:
            self.form.set_options(text)
            self.fields.build()
            self.summarise()

        text = "Words that are not name=value, written as in a shell: -geometry 400x400+10+10"
        Ask(self, "Options", text, [Question("Words", self.form.options)], accept)

    def _ask_values(self, try_values: Callable[[ParameterWindow, Wanted], object]) -> None:
        def start(wanted: Wanted) -> None:
            try_values(self, wanted)
            self.later(1, self.discard)  # once the question is gone

        ask_values(self, self.form, self.fields.current, start)

    def _ask_copies(self) -> None:
        form = Form(self.copies or (), catalog.find(FORKMERGE))
        last = {field.name: field for field in form.fields}
        count, by, merge = (last[name] for name in ("n", "by", "merge"))

        def accept(*texts: str) -> None:
            for field, text in zip((count, by, merge), texts, strict=True):
                field.text = text.strip() or VOID
                if fault := form.fault(field):
                    raise UserError(f"{field.name}: {fault}")
            if count.text.lstrip("0") in ("", "+") or count.text.startswith("-"):
                raise UserError("there must be at least one copy")
            plain = count.text == "1" and by.is_void and merge.is_void
            self.copies = None if plain else form.words()
            self.summarise()

        questions = [
            Question(
                "Copies (n)", "1" if self.copies is None else count.text, ("1", "2", "4", VOID)
            ),
            Question("Keep together (by)", by.text, (VOID, *KEYS)),
            Question("Results (merge)", merge.text, (VOID, "sum"), strict=True),
        ]
        text = (
            "Deal the traces out to several copies of this program; void means one for each core. "
            "Name a header key, such as cdp, if it needs whole gathers. "
            "The results are joined in order, or summed."
        )
        Ask(self, "Copies", text, questions, accept)

    @property
    def edited(self) -> Node:
        """The node as the form now has it."""
        return wrap(self.copies, self.node._replace(words=self.form.words()))

    @property
    def unsaved(self) -> bool:
        try:
            return self.edited != wrap(*self._first) or bool(self.picker and self.picker.unsaved)
        except UserError:
            return True

    def come_forward(self) -> None:
        if self.picker:
            self.picker.come_forward()
        else:
            super().come_forward()

    def reappear(self) -> None:
        """Once the picker is gone, and has passed the keyboard on."""
        self.later(1, self.come_forward)

    def say(self, text: str, colour: str = look.BLUE) -> None:
        self.summary.configure(text=text, foreground=colour)

    def attempt(self, do: Callable[[], object]) -> bool:
        """Do something with the fields' values if they are good, and say whether that went well."""
        if not self.fields.all_good():
            return False
        try:
            do()
        except (UserError, OSError) as error:
            self.say(f"✗ {explain(error)}", look.RED)
            return False
        return True

    def save(self) -> None:
        if self.attempt(lambda: self.accept(self.edited, None)):
            self.discard()
