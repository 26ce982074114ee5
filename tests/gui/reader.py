"""Someone who follows a page of the manual in the window, and skips nothing that it marks."""

import os
import re
import subprocess

from tests.gui.driver import descendants
from tests.gui.pickers.kit import Hand
from tests.gui.viewing import choose, drawn
from tests.support import require

RETAKE = bool(os.environ.get("RETAKE_PICTURES"))
MARKED = re.compile(r"```sh\n(.*?)\n```|\*\*(.*?)\*\*|`(.*?)`|\]\((images/.*?)\)", re.DOTALL)


class Reader:
    """Each word that is given to a method must be the page's next bold text, code or picture."""

    def __init__(self, user, page):
        self.user, self.page = user, page
        self.unread = [" ".join("".join(m).split()) for m in MARKED.findall(page.read_text())]

    def reads(self, *texts):
        assert self.unread[: len(texts)] == list(texts), f"{self.page.name} says otherwise"
        del self.unread[: len(texts)]
        return texts[0] if len(texts) == 1 else texts

    def turn_to(self, window):
        """What a window manager does on a click."""
        window.lift()
        (self.user.graph if window is self.user.root else window).focus_force()
        window.update()

    def press(self, label, window=None):
        self.turn_to(window or self.user.root)
        self.user.press(self.reads(label), window)

    def choose(self, path, viewer=None):
        """From a menu, as in "Load > Open…"."""
        top, *labels = self.reads(path).split(" > ")
        root = self.user.root
        self.turn_to(viewer or root)
        bar = root.nametowidget(root["menu"])
        if viewer:
            choose(self.user.button(top, viewer), *labels)
        elif top in [bar.entrycget(at, "label") for at in range(bar.index("end") + 1)]:
            root.nametowidget(bar.entrycget(top, "menu")).invoke(*labels)
        else:
            self.user.pick(top, *labels)

    def enter(self, label, text, window):
        """Type in the box that follows a label."""
        self.reads(label, text)
        widgets = [w for w in descendants(window) if w.winfo_viewable()]
        name = next(
            w for w in widgets if w.winfo_class() == "TLabel" and w["text"].strip() == label
        )
        x, y = (
            name.winfo_rootx() + name.winfo_width(),
            name.winfo_rooty() + name.winfo_height() // 2,
        )
        self.user.click_at(x + 14, y)
        self.user.key("ctrl+a")
        self.user.type(text)

    def add(self, command, button="Add"):
        self.press(button)
        chooser = self.user.dialog(button)
        self.user.type(self.reads(command) + "\n")
        self.user.until(lambda: not chooser.winfo_exists())

    def click_node(self, program):
        (id,) = (id for id, _, app in self.user.tree if app == program)
        self.turn_to(self.user.root)
        self.user.click_at(*self.user.spot(id))
        assert self.user.document.selection()[2].app == self.reads(program)

    def form(self):
        """That of the green node."""
        return self.user.form(self.user.document.selection()[2].id)

    def picker(self):
        self.press("Pick", self.form())
        return Hand(self.user, self.user.dialog("Picks for"))

    def viewer(self, title):
        viewer = self.user.until(lambda: self.user.windows(title))[-1]
        self.user.until(lambda: viewer.canvas.plots and not self.user.window.runs.work)
        return drawn(viewer)

    def sees(self, picture, *windows):
        """With RETAKE_PICTURES=1, the page's picture is taken again: these windows, abreast."""
        path = self.page.parent / self.reads(f"images/{picture}.png")
        if RETAKE:
            for number, window in enumerate(windows):
                self.turn_to(window)
                self.user.send("mousemove", 0, 0, "sleep", 0.3)
                grab = [require("import"), "-window", str(window.winfo_id()), f"{number}.ppm"]
                subprocess.run(grab, check=True)
            parts = [f"{number}.ppm" for number in range(len(windows))]
            small = ["+append", "+dither", "-colors", "96", "-strip", f"PNG8:{path}"]
            subprocess.run([require("convert"), *parts, *small], check=True)
