"""A synthetic line with known velocities, and a hand that points at values in a picker."""

import numpy as np

from tkdsu.plot.readers import TraceFile
from tkdsu.traces.block import Block, new_headers
from tkdsu.traces.header import NATIVE
from tkdsu.traces.stream import write_block

T, X = 0.004 * np.arange(450), 100 + 50 * np.arange(24)
CDPS = range(1, 10)
EVENTS = {0.6: 1700, 1.0: 2050, 1.4: 2400}  # time, and velocity at cdp 0
DIRECT = 2500  # m/s, of a strong arrival that is to be muted


def true_picks(cdp):
    return [(t, round(v * (1 + 0.02 * cdp))) for t, v in EVENTS.items()]


def ricker(arrivals):
    u = (np.pi * 25 * (T - arrivals[:, None])) ** 2
    return (1 - 2 * u) * np.exp(-u)


def line():
    headers = new_headers(len(CDPS) * len(X))
    headers["cdp"], headers["offset"] = np.repeat(CDPS, len(X)), np.tile(X, len(CDPS))
    headers["dt"], headers["trid"], headers["tracl"] = 4000, 1, 1 + np.arange(len(headers))
    gathers = [
        2 * ricker(X / DIRECT) + sum(ricker(np.hypot(t, X / v)) for t, v in true_picks(cdp))
        for cdp in CDPS
    ]
    noise = 0.2 * np.random.default_rng(1).standard_normal((len(headers), len(T)))
    return Block(headers, (np.concatenate(gathers) + noise).astype(np.float32))


def write(traces=None, path="line.su"):
    with open(path, "wb") as file:
        write_block(file, traces or line(), NATIVE)


def read(path):
    file = TraceFile(path)
    return file.read(np.arange(file.traces))


def open_picker(user, id=1):
    user.press("Pick", user.form(id))
    return Hand(user, user.dialog("Picks for"))


def node_words(user, id=1):
    """A node's parameters in the flow's last sequence, each as lists of numbers if it is that."""
    found = {}
    for word in user.document.flow.sequences[-1].node(id).words:
        name, _, text = word.partition("=")
        value = text if text[:1].isalpha() else [float(each) for each in text.split(",")]
        found.setdefault(name, []).append(value)
    return found


class Hand:
    def __init__(self, user, picker):
        self.user, self.picker, self.canvas = user, picker, picker.canvas
        user.until(lambda: self.canvas.winfo_width() > 1 and self.canvas.find_withtag("panel0"))

    def _move(self, panel, one, two):
        x, y = self.canvas.pixel(panel, one, two)
        left, top = self.canvas.winfo_rootx(), self.canvas.winfo_rooty()
        return "mousemove", left + round(x), top + round(y)

    def point(self, panel, one, two):
        self.user.send(*self._move(panel, one, two))

    def click(self, panel, one, two, button=1):
        self.user.send(*self._move(panel, one, two), "click", "--delay", 1, button)

    def hold(self, panel, start, end):
        self.user.send(*self._move(panel, *start), "mousedown", 1)
        self.point(panel, *end)

    def drag(self, panel, start, end):
        self.hold(panel, start, end)
        self.user.send("mouseup", 1)

    def enter(self, entry, text):
        self.user.click(entry)
        self.user.key("ctrl+a")
        self.user.type(f"{text}\n")

    def press(self, label):
        self.user.press(label, self.picker)

    def save(self):
        self.press("Save")
        self.user.until(lambda: not self.picker.winfo_exists())

    def samples(self, panel):
        return self.canvas.plots[panel].survey()

    @property
    def message(self):
        return self.picker.message["text"]

    @property
    def captions(self):
        items = [i for i in self.canvas.find_withtag("overlay") if self.canvas.type(i) == "text"]
        return [self.canvas.itemcget(item, "text") for item in items]
