"""Farming the flow out over a file's gathers: the dialog, and the map of how they stand."""

from __future__ import annotations

import math
import os
import time
import tkinter as tk
from collections.abc import Callable
from functools import partial
from tkinter import ttk
from typing import TYPE_CHECKING

from tkdsu.canvas import look
from tkdsu.canvas.look import px
from tkdsu.engine.events import Event
from tkdsu.errors import UserError, explain
from tkdsu.flow.model import Flow
from tkdsu.gui.editor.document import Document
from tkdsu.gui.runs.running import Runs
from tkdsu.gui.widgets.dialog import Ask, Dialog, Question, pick_file
from tkdsu.gui.widgets.status import StatusLine
from tkdsu.lexer.quoting import to_field
from tkdsu.plan.options import Options
from tkdsu.traces.header import KEYS, check_key

if TYPE_CHECKING:
    from tkdsu.farm.master import Farm
    from tkdsu.farm.request import Request

ABOUT = (
    "Runs the flow once for each gather, which goes to the root. The results of the main branch "
    "are joined (concat) or stacked (sum). Hosts are names, as in timna,me@wenzel, or a host "
    "file. With no hosts, scheduler or batch system it uses this machine alone. "
    "A batch job has a core for each worker."
)
COLOURS = {"waiting": "#dcdcd8", "running": "#f0b429", "done": "#3f9d4f", "failed": look.RED}
EARLIER = ("resume it", "discard it")
REFRESH_MS = 200
IMAGE_SHARE = 0.05  # of the time, at most, goes to copying and scaling a large sum


def _count(text: str, label: str, default: str) -> int | None:
    if text and not (text.isdecimal() and int(text)):
        raise UserError(f"{label} is a whole number from 1 up, or empty for {default}.")
    return int(text) if text else None


class Farming:
    """Remembers the answers, so that resuming is a matter of pressing OK."""

    def __init__(self, root: tk.Misc, document: Document, runs: Runs, status: StatusLine) -> None:
        self._root, self._document, self._runs, self._status = root, document, runs, status
        self._answers: tuple[str, ...] = ()

    def ask(self) -> None:
        from tkdsu.farm.request import QUEUES

        source = to_field(self._document.selection()[1].root.stdin or "")
        answers = self._answers or (source, "fldr", "", "concat", *[""] * 8)
        questions = [
            Question("Input", browse=partial(pick_file, title="The gathers")),
            Question("Key", choices=KEYS),
            Question("Output", browse=partial(pick_file, title="The result", save=True)),
            Question("Reduce", choices=("concat", "sum"), strict=True),
            Question("Workers per host"),
            Question("Hosts", browse=partial(pick_file, title="The host file")),
            Question("Dask scheduler"),
            Question("Batch system", choices=("", *QUEUES), strict=True),
            Question("Jobs"),
            Question("Walltime", choices=("0:30:00", "4:00:00", "24:00:00")),
            Question("Memory per job", choices=("4GB", "16GB", "64GB")),
            Question("Partition"),
        ]
        questions = [q._replace(value=text) for q, text in zip(questions, answers, strict=True)]
        questions.append(Question("An earlier run", EARLIER[0], EARLIER, strict=True))
        Ask(self._root, "Farm", ABOUT, questions, self._start)

    def _start(self, *answers: str) -> None:
        from tkdsu.farm.master import Farm
        from tkdsu.farm.request import Input, Request

        *words, earlier = map(str.strip, answers)
        source, key, output, reduce, workers, hosts, scheduler = words[:7]
        queue, jobs, walltime, memory, partition = words[7:]
        if not (source and output):
            raise UserError("Name both an input and an output.")
        request = Request(
            os.path.expanduser(source),
            check_key(key),
            os.path.expanduser(output),
            "sum" if reduce == "sum" else "concat",
            workers=_count(workers, "Workers per host", "its cores"),
            hosts=os.path.expanduser(hosts) or None,
            scheduler=scheduler or None,
            restart=earlier == EARLIER[1],
            queue=queue or None,
            jobs=_count(jobs, "Jobs", "one"),
            walltime=walltime or None,
            memory=memory or None,
            partition=partition or None,
        )
        with Input(request):  # a bad name is explained in the dialog
            self._answers = answers[:-1]

        def make(flow: Flow, options: Options, _: object, tell: Callable[[Event], None]) -> Watched:
            work = Watched(Farm(flow, options, request, tell), request)
            GatherMap(self._root, work, self._runs.stop)
            return work

        self._runs.launch("Farming", make, lambda text: self._status.say(text), Options())


class Watched:
    """A farm that keeps how it ended, for its map to show."""

    def __init__(self, farm: Farm, request: Request) -> None:
        self.farm, self.output, self.stop, self.ending = farm, request.output, farm.stop, ""
        self.sums = request.reduce == "sum"

    def execute(self) -> str:
        try:
            whole = self.farm.execute()
        except Exception as error:
            self.ending = "Failed: " + explain(error).partition("\n")[0]
            raise
        self.ending = f"Finished: {self.output}." if whole else "Stopped. Farm again to resume."
        return self.ending


class GrowingImage:
    """A farm's sum, drawn again as gathers arrive. The user's zoom is kept."""

    def __init__(self, master: tk.Misc, say: Callable[[str], object]) -> None:
        from tkdsu.gui.viewer.canvas import PlotCanvas

        self.canvas = PlotCanvas(master, say)
        self.canvas.configure(height=px(master, 420))
        self._count, self._not_before = 0, 0.0

    def follow(self, farm: Farm, final: bool) -> None:
        from tkdsu.plot.plot import plot_of

        done, now = farm.progress.counts.done, time.monotonic()
        if done == self._count or (now < self._not_before and not final):
            return
        if image := farm.image():
            title = f"title=Sum of {done} of {farm.progress.counts.total} gathers"
            self.canvas.show([plot_of(image, "perc=99", title)])
            self._count, self._not_before = done, now + (time.monotonic() - now) / IMAGE_SHARE


class GatherMap(Dialog):
    """A square for each gather, in the input's order, above the image that a sum has so far.

    Closing it leaves the farm running.
    """

    def __init__(self, master: tk.Misc, work: Watched, stop: Callable[[], None]) -> None:
        super().__init__(master, f"Gathers of {os.path.basename(work.output)}")
        self._work, self._shown, self._side, self._across = work, b"", 1, 1
        self._squares: list[int] = []
        width = px(self, 560)
        self.summary = ttk.Label(self.body, wraplength=width)
        self.summary.pack(fill="x")
        self.hint = ttk.Label(self.body, style="Hint.TLabel", width=1)
        self.hint.pack(side="bottom", fill="x")
        self.canvas = tk.Canvas(self.body, width=width, height=width // 2, background="white")
        self.canvas.configure(highlightthickness=0)
        self.image: GrowingImage | None = None
        if work.sums:
            self.canvas.configure(width=px(self, 760), height=px(self, 72))
            self.image = GrowingImage(self.body, lambda text: self.hint.configure(text=text))
        self.canvas.pack(fill="both", expand=not self.image, pady=self.gap)
        if self.image:
            self.image.canvas.pack(fill="both", expand=True)
        self.canvas.bind("<Configure>", lambda _: self._lay_out())
        self.canvas.bind("<Motion>", self._explain)
        for name, colour in COLOURS.items():
            swatch = tk.Frame(self.buttons, width=px(self, 12), height=px(self, 12), bg=colour)
            swatch.pack(side="left", padx=self.gap / 2)
            ttk.Label(self.buttons, text=name).pack(side="left", padx=(0, self.gap * 2))
        self.button("Dismiss", self.close)
        self._stop = self.button("Stop", stop)
        self._refresh()
        self.present()

    def _lay_out(self) -> None:
        count, canvas = len(self._work.farm.progress.states), self.canvas
        width, height, side = canvas.winfo_width(), canvas.winfo_height(), px(self, 32)
        while side > 1 and math.ceil(count / max(1, width // side)) * side > height:
            side -= 1
        self._side, self._across = side, max(1, width // side)
        size = side - 1 - side // 12 if side > 3 else side  # the smallest have no gaps
        canvas.delete("all")
        spots = ((n % self._across * side, n // self._across * side) for n in range(count))
        self._squares = [
            canvas.create_rectangle(x, y, x + size, y + size, width=0) for x, y in spots
        ]
        self._shown = b"\xff" * count
        self._paint()

    def _paint(self) -> None:
        states, colours = bytes(self._work.farm.progress.states), list(COLOURS.values())
        for square, before, now in zip(self._squares, self._shown, states, strict=False):
            if before != now:
                self.canvas.itemconfigure(square, fill=colours[now])
        self._shown = states

    def _refresh(self) -> None:
        ending, farm = self._work.ending, self._work.farm  # read first, so the last paint is final
        if len(farm.progress.states) != len(self._squares):
            self._lay_out()
        self._paint()
        if self.image:
            self.image.follow(farm, final=bool(ending))
        if farm.progress.counts.total:
            self.summary.configure(text=f"{farm.progress.counts}. {ending}".strip())
        else:
            self.summary.configure(text=ending or "Reading the input…")
        if ending:
            self._stop.state(["disabled"])
        else:
            self.later(REFRESH_MS, self._refresh)

    def _explain(self, event: tk.Event[tk.Misc]) -> None:
        column, farm, text = event.x // self._side, self._work.farm, ""
        number = event.y // self._side * self._across + column
        if 0 <= column < self._across and 0 <= number < len(self._squares):
            text = f"{farm.progress.names[number]}: {list(COLOURS)[farm.progress.states[number]]}"
            text = farm.progress.faults.get(number, text).partition("\n")[0]
        self.hint.configure(text=text)
