"""A user at the window: real pointer and key events, sent through the X server by xdotool."""

import subprocess
import time

from tests.support import require, wait_until


def until(widget, condition, seconds=20):
    """Keep Tk running until the condition holds, and return its value."""
    return wait_until(lambda: (widget.update(), condition())[1], seconds)


def xdotool(widget, *words):
    """Send events, and let Tk handle them all."""
    widget.update()
    with subprocess.Popen([require("xdotool"), *map(str, words)]) as process:
        while process.poll() is None:
            widget.update()
            time.sleep(0.002)
    assert process.returncode == 0
    widget.update()


def descendants(widget):
    for child in widget.children.values():
        yield child
        if child.winfo_toplevel() is not child:
            yield from descendants(child)


def words(window):
    """All the text that a window's labels and text boxes show."""
    return "\n".join(
        w.get("1.0", "end") if w.winfo_class() == "Text" else str(w["text"])
        for w in descendants(window)
        if w.winfo_class() in ("Text", "Label", "TLabel")
    )


class User:
    def __init__(self, window):
        self.window, self.root = window, window.root
        self.document, self.graph = window.document, window.board.graph
        self.root.geometry("+0+0")
        self.until(self.graph.winfo_viewable)
        self.graph.focus_force()
        self._clicks = 0

    def until(self, condition):
        return until(self.root, condition)

    def send(self, *words):
        xdotool(self.root, *words)

    def key(self, *keys):
        for key in keys:  # singly, since any one may move the focus
            self.send("key", "--delay", 1, key)

    def type(self, text):
        self.send("type", "--delay", 2, "--", text.removesuffix("\n"))
        if text.endswith("\n"):
            self.key("Return")

    def click_at(self, x, y, button=1, times=1):
        # Tk takes two clicks on one spot for a double click; a hand never holds so still.
        self._clicks += 1
        x += self._clicks % 2 * 8
        self.send("mousemove", x, y, "click", "--repeat", times, "--delay", 5, button)

    def click(self, widget):
        self.until(widget.winfo_viewable)
        x, y = widget.winfo_rootx(), widget.winfo_rooty()
        self.click_at(x + widget.winfo_width() // 2, y + widget.winfo_height() // 2)

    def button(self, label, window=None):
        buttons = [w for w in descendants(window or self.root) if "utton" in w.winfo_class()]
        return next(button for button in buttons if button["text"] == label)

    def press(self, label, window=None):
        self.click(self.button(label, window))

    def pick(self, button, entry):
        """Choose from a button's menu."""
        self.press(button)
        menu = self.root.nametowidget(self.button(button)["menu"])
        self.until(menu.winfo_viewable)
        x, y = menu.winfo_rootx() + 30, menu.winfo_rooty() + menu.yposition(menu.index(entry)) + 8
        self.send("mousemove", x, y - 1)
        self.click_at(x, y)

    def spot(self, id, sequence=1, down=12):
        """A point of the screen within a node's box."""
        self.root.update()
        (x, y), (left, top) = self.graph.places[sequence, id], self.graph.point(0, 0)
        return (
            self.graph.winfo_rootx() + round((x - left + 40) * self.graph.unit),
            self.graph.winfo_rooty() + round((y - top + down) * self.graph.unit),
        )

    def box(self, id, sequence=1):
        """A node's colour and text, as they are on the canvas."""
        self.root.update()
        x, y = (value * self.graph.unit for value in self.graph.places[sequence, id])
        items = self.graph.find_enclosed(
            x - 4, y - 4, x + 150 * self.graph.unit, y + 72 * self.graph.unit
        )
        frame, *texts = (item for item in items if self.graph.type(item) != "line")
        return self.graph.itemcget(frame, "fill"), "\n".join(
            self.graph.itemcget(t, "text") for t in texts[1:]
        )

    def windows(self, title=""):
        tops = [w for w in self.root.children.values() if w.winfo_class() == "Toplevel"]
        tops += [w for top in tops for w in top.children.values() if w.winfo_class() == "Toplevel"]
        return [top for top in tops if title in top.title() and top.winfo_viewable()]

    def dialog(self, title):
        """The window with that in its title, once it has the keyboard."""
        found = self.until(lambda: self.windows(title))[-1]
        self.until(lambda: str(self.root.tk.call("focus")).startswith(str(found)))
        return found

    def choose(self, button, program):
        """Add or Fork: search, and double-click the best match."""
        self.press(button)
        chooser = self.dialog("")
        self.type(program)
        self.until(lambda: chooser.found and chooser.found[0].name == program)
        x, y, _, _ = self.until(lambda: chooser.list.bbox(0))
        self.click_at(
            chooser.list.winfo_rootx() + x + 20, chooser.list.winfo_rooty() + y + 5, times=2
        )
        self.until(lambda: not chooser.winfo_exists())

    def form(self, id):
        self.click_at(*self.spot(id), times=2)
        return self.dialog(f"(node {id})")

    def fill(self, form, name, text):
        self.click(next(entry for f, entry in form.fields.entries.items() if f.name == name))
        self.key("ctrl+a")
        self.type(text)

    def answer(self, form, button, text):
        self.press(button, form)
        self.dialog(button)
        self.type(text + "\n")

    def name_file(self, name):
        """Be ready to answer Tk's file dialog, which keeps control until it has its answer.

        With no name, the one that it offers is accepted.
        """
        if "__tk_filedialog" in str(self.root.tk.call("focus")):
            typing = [["key", "ctrl+a"], ["type", name]] if name else []
            for command in (*typing, ["key", "Return"]):
                subprocess.run([require("xdotool"), *command], check=True)
        else:
            self.root.after(20, self.name_file, name)

    def open(self, text):
        with open("flow.dsu", "w") as file:
            file.write(text)
        self.window.files.open("flow.dsu")
        self.root.update()

    @property
    def status(self):
        return self.window.status.message

    @property
    def tree(self):
        return [
            (n.id, n.parent, n.app) for each in self.document.flow.sequences for n in each.nodes
        ]
