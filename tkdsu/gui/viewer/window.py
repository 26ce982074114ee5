"""The window that shows traces: zooming, reading values, playing frames and comparing."""

from __future__ import annotations

import tkinter as tk
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial
from tkinter import ttk

from tkdsu.canvas import look
from tkdsu.engine.events import Picture
from tkdsu.errors import UserError, explain
from tkdsu.gui.viewer.canvas import PlotCanvas
from tkdsu.gui.widgets import basics
from tkdsu.gui.widgets.dialog import pick_file
from tkdsu.plot import explore
from tkdsu.plot.picture import write_png
from tkdsu.plot.plot import Plot, open_plot
from tkdsu.text import warn

HINT = "Drag to zoom. Click to see everything again."


class Viewer(tk.Toplevel):
    """Raises UserError, and opens nothing, if `path` cannot be plotted."""

    def __init__(
        self,
        master: tk.Misc,
        app: str,
        args: Sequence[str],
        path: str,
        others: Callable[[], Iterable[Viewer]] = tuple,
    ) -> None:
        self.plot, self.warnings = open_plot(app, args, path)
        super().__init__(master, background=basics.BACKGROUND)
        self.title(self.plot.p.windowtitle or self.plot.title or app)
        self._others = others
        self._rival: Plot | None = None  # the result that this one is compared with
        self._note = "; ".join(self.warnings)
        self._timer, self._heading = "", 1
        self.status = tk.Label(self, anchor="nw", justify="left", height=2, width=1, padx=6)
        self.status.configure(background=basics.BACKGROUND, font=look.PLAIN)
        self.status.bind("<Configure>", self._wrap)
        self.status.pack(side="bottom", fill="x", pady=2)
        tools = self._make_tools()
        if self.plot.section.frames > 1:
            self._make_player()
        self.canvas = PlotCanvas(self, self._say, share_all=True)
        self.canvas.pack(fill="both", expand=True)
        self.bind("<KeyPress-q>", lambda _: self.destroy())
        self.bind("<Escape>", lambda _: self.canvas.show_all())
        self.bind("<Control-s>", lambda _: self.save())
        self.update_idletasks()
        self.minsize(tools.winfo_reqwidth(), look.px(self, 260))
        self._resize(1)
        self._show()
        if self.plot.p.loop and self.plot.section.frames > 1:
            self.play()

    def _wrap(self, event: tk.Event[tk.Label]) -> None:
        lines = 3 if event.width < look.px(self, 640) else 2  # a header may then need two
        self.status.configure(wraplength=event.width - 12, height=lines)

    def _button(self, bar: ttk.Frame, text: str, command: Callable[[], object]) -> ttk.Button:
        button = ttk.Button(bar, text=text, command=command, style="Toolbutton", takefocus=False)
        button.pack(side="left")
        return button

    def _make_tools(self) -> ttk.Frame:
        bar = ttk.Frame(self, padding=2)
        bar.pack(fill="x")
        self.kind_button = self._button(bar, "Wiggle", self._change_kind)
        self.kind_button.configure(width=6)
        ttk.Label(bar, text=" Clip % ").pack(side="left")
        percents = ("80", "90", "95", "98", "99", "99.5", "99.9", "100")
        self.perc = ttk.Combobox(bar, values=percents, width=4)
        self.perc.set("" if self.plot.p.clip else f"{self.plot.p.perc:g}")
        self.perc.pack(side="left", padx=(0, 4))
        for sequence in ("<Return>", "<KP_Enter>", "<<ComboboxSelected>>"):
            self.perc.bind(sequence, lambda _: self._change_clip())
        self.save_button = self._button(bar, "Save PNG", self.save)
        self.save_button.pack(side="right")
        self.compare_button = ttk.Menubutton(bar, text="Compare", style="Toolbutton")
        self.menu = tk.Menu(self.compare_button, tearoff=False, postcommand=self._list_others)
        self.compare_button.configure(menu=self.menu)
        self.compare_button.pack(side="right")
        if self.plot.kind == "graph":
            for widget in (self.kind_button, self.perc):
                widget.state(["disabled"])
        return bar

    def _make_player(self) -> None:
        bar = ttk.Frame(self, padding=2)
        bar.pack(side="bottom", fill="x")
        self.back_button = self._button(bar, "Back", partial(self.step, -1))
        self.play_button = self._button(bar, "Play", self.play)
        self.play_button.configure(width=5)
        self.next_button = self._button(bar, "Next", partial(self.step, 1))
        last = self.plot.section.frames
        self.counter = ttk.Label(bar, width=2 * len(str(last)) + 4, anchor="center")
        self.counter.pack(side="right")
        self.slider = ttk.Scale(bar, to=last - 1, takefocus=False)
        self.slider.configure(command=lambda value: self._go_to(round(float(value))))
        self.slider.pack(fill="x", expand=True, padx=6)
        for key, button in (
            ("Left", self.back_button),
            ("space", self.play_button),
            ("Right", self.next_button),
        ):
            self.bind(f"<{key}>", partial(self._press, button))

    def _press(self, button: ttk.Button, event: tk.Event[tk.Misc]) -> None:
        if event.widget is not self.perc:
            button.invoke()

    def _resize(self, panels: int) -> None:
        """Take the size and place that the parameters ask for, but stay on the screen."""
        width, height, place = self.plot.size(look.unit(self))
        across, down = self.winfo_screenwidth(), self.winfo_screenheight() - look.px(self, 40)
        width, height = min(max(width * panels, self.minsize()[0]), across), min(height, down)
        if panels > 1:
            place = f"+{max(self.winfo_x(), 0)}+{max(self.winfo_y(), 0)}"
        if place.count("+") == 2:
            x, y = map(int, place.split("+")[1:])
            place = f"+{min(x, across - width)}+{min(y, down - height)}"
        self.geometry(f"{width}x{height}{place}")

    def _say(self, text: str = "") -> None:
        colour = look.AMBER if self._note else look.GREY
        self.status.configure(text=text or self._note or HINT, fg="black" if text else colour)

    def _show(self) -> None:
        """Draw the plot, and beside it any rival and their difference, all with one view."""
        plot = self.plot
        self.kind_button.configure(text="Image" if plot.kind == "wiggle" else "Wiggle")
        if plot.section.frames > 1:
            self.counter.configure(text=f"{plot.frame + 1} of {plot.section.frames}")
            self.slider.configure(value=plot.frame)
        plots = [plot]
        if rival := self._rival:
            frame = min(plot.frame, rival.section.frames - 1)
            plots = [replace(plot, title=self.title()), replace(rival, frame=frame)]
            try:
                plots.append(explore.difference(plot, rival))
            except UserError as error:
                self._note = str(error)
        self.canvas.show(plots)
        self._say()

    def _change(self, change: Callable[[Plot], Plot]) -> None:
        self.plot, self._rival = change(self.plot), self._rival and change(self._rival)
        self._show()

    def _change_kind(self) -> None:
        kind = "image" if self.plot.kind == "wiggle" else "wiggle"
        self._change(lambda plot: plot.drawn_as(kind))

    def _change_clip(self) -> None:
        try:
            perc = float(self.perc.get())
        except ValueError:
            perc = 0
        if not 0 < perc <= 100:
            self._say("The clip is a percentile: a number above 0, up to 100.")
            return
        self.canvas.focus_set()
        self._change(lambda plot: replace(plot, perc=perc).clipped())

    def _list_others(self) -> None:
        self.menu.delete(0, "end")
        others = [one for one in self._others() if one is not self and one.winfo_exists()]
        others = [o for o in others if (o.plot.kind == "graph") == (self.plot.kind == "graph")]
        for other in others:
            self.menu.add_command(
                label=f"With {other.title()}", command=partial(self.compare, other)
            )
        if self._rival:
            self.menu.add_command(label="Stop comparing", command=partial(self.compare, None))
        elif not others:
            self.menu.add_command(label="Open a second result first", state="disabled")

    def compare(self, other: Viewer | None) -> None:
        """Show another result beside this one, or with None, this one alone again."""
        self._rival, self._note = None, "; ".join(self.warnings)
        if other:  # named as its window is, since a duplicated branch has the same title=
            self._rival = replace(other.plot, title=other.title()).drawn_as(self.plot.kind)
        self.canvas.show_all()
        self._show()
        self._resize(len(self.canvas.plots))

    def _go_to(self, frame: int) -> None:
        self.plot = replace(self.plot, frame=frame % self.plot.section.frames)
        self._show()

    def step(self, frames: int) -> None:
        self._pause()
        self._go_to(self.plot.frame + frames)

    def play(self) -> None:
        """Start the movie, or pause it if it is playing."""
        if self._timer:
            self._pause()
        else:
            self.play_button.configure(text="Pause")
            self._advance()

    def _advance(self) -> None:
        p, last = self.plot.p, self.plot.section.frames - 1
        if p.loop == 2 and self.plot.frame in (0, last):
            self._heading = -1 if self.plot.frame else 1
        self._go_to(self.plot.frame + self._heading)
        self.update_idletasks()  # so that the pause follows the drawing, however slow that is
        self._timer = self.after(round(100 * min(max(p.sleep, 0.2), 50)), self._advance)
        if self.plot.frame == last and not p.loop:
            self._pause()

    def _pause(self) -> None:
        if self._timer:
            self.after_cancel(self._timer)
            self.play_button.configure(text="Play")
        self._timer = ""

    def save(self) -> None:
        if not (path := pick_file(self, "Save PNG", save=True, start="plot.png")):
            return
        plots, unit = self.canvas.plots, look.unit(self)
        width, height = self.canvas.winfo_width() / len(plots), self.canvas.winfo_height()
        try:
            write_png(path, plots, round(width / unit), round(height / unit))
        except OSError as error:
            self._say(f"Not saved: {explain(error)}")
        else:
            self._say(f"Saved {path}")

    def destroy(self) -> None:
        self._pause()
        super().destroy()


def show(pictures: Iterable[Picture]) -> None:
    """Open a viewer for each picture, and return when they have all been closed."""
    root = tk.Tk(className="tkdsu")
    root.withdraw()
    basics.set_theme(root)
    viewers: list[Viewer] = []
    try:
        for picture in pictures:
            try:
                viewers.append(Viewer(root, picture.app, picture.args, picture.path, viewers.copy))
                warnings = viewers[-1].warnings
            except UserError as error:
                warnings = [str(error)]
            for warning in warnings:
                warn(picture.app, warning)

        def watch() -> None:  # polling also lets Python notice Ctrl-C
            if any(viewer.winfo_exists() for viewer in viewers):
                root.after(100, watch)
            else:
                root.quit()

        root.after(0, watch)
        root.mainloop()
    finally:
        root.destroy()
