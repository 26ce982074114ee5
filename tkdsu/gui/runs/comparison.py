"""The window of a comparison: its figures, and a Gantt chart of nodes by host."""

from __future__ import annotations

import math
import tkinter as tk
from functools import partial
from tkinter import ttk

from tkdsu.canvas import look
from tkdsu.canvas.look import px
from tkdsu.engine.compare import WAYS, Comparison, busy
from tkdsu.engine.report import report
from tkdsu.gui.widgets.basics import scroll_with_wheel, scrolled, text_box, write
from tkdsu.gui.widgets.dialog import Dialog

ROW, HOSTS, LABELS = 22, 110, 250  # a row's height; where the hosts' and the nodes' names end
WAITING, WORKING, BOTTLENECK = "#d5ddf2", "#5273c9", "#e08a1e"
KEY = "Dark is the share of its time that a node computed. Orange is the bottleneck."


class ComparisonWindow(Dialog):
    def __init__(self, master: tk.Misc, comparison: Comparison) -> None:
        super().__init__(master, "Comparison")
        self._comparison, self._way = comparison, "distributed"
        top, bar, bottom = (ttk.Frame(self.body) for _ in range(3))
        top.pack(fill="x")
        bar.pack(fill="x", pady=self.gap)
        bottom.pack(fill="both", expand=True)
        figures = report(comparison, gantt=False)
        lines = sum(len(line) // 96 + 1 for line in figures.split("\n"))
        write(text_box(top, width=100, height=lines, wrap="word"), [(figures, "")])
        ttk.Label(bar, text="Nodes by host", font=look.BOLD).pack(side="left")
        self._tabs = {way: ttk.Button(bar, text=way, style="Toolbutton") for way in reversed(WAYS)}
        for way, tab in self._tabs.items():
            tab.configure(command=partial(self._turn_to, way))
            tab.pack(side="right")
        rows = min(len(comparison.results["distributed"].nodes), 12) + 2
        self.chart = tk.Canvas(bottom, background="white", highlightthickness=0)
        self.chart.configure(height=px(self, rows * ROW), yscrollincrement=px(self, ROW))
        self.chart.bind("<Configure>", lambda _: self._turn_to(self._way))
        scrolled(self.chart)
        scroll_with_wheel(self.chart, self.chart)
        self.button("Dismiss", self.close)
        ttk.Label(self.buttons, text=KEY, style="Hint.TLabel").pack(side="left", padx=self.gap / 2)
        self.present()

    def _turn_to(self, way: str) -> None:
        self._way, chart, row = way, self.chart, px(self, ROW)
        for name, tab in self._tabs.items():
            tab.state(["pressed" if name == way else "!pressed"])
        results = self._comparison.results
        nodes = sorted(results[way].nodes, key=lambda node: node.host)
        longest = max(result.elapsed for result in results.values())  # one scale for all three
        left, foot = px(self, LABELS), row * (len(nodes) + 1.5)
        scale = (chart.winfo_width() - left - row) / longest
        chart.delete("all")
        chart.configure(scrollregion=(0, 0, 0, max(foot, chart.winfo_height())))
        decade = 10 ** math.floor(math.log10(longest / 8))
        step = next(decade * times for times in (1, 2, 5, 10) if decade * times >= longest / 8)
        for tick in range(int(longest / step) + 1):
            x = left + tick * step * scale
            chart.create_line(x, row, x, foot, fill="#e2e2de")
            chart.create_text(
                x, row / 2, text=f"{tick * step:g} s", font=look.SMALL, fill=look.GREY
            )
        for index, node in enumerate(nodes):
            y = row * (index + 1.7)
            if index == 0 or node.host != nodes[index - 1].host:
                host = look.shorten(self, node.host, look.BOLD, px(self, HOSTS - 12))
                chart.create_text(self.gap, y, text=host, font=look.BOLD, anchor="w")
                chart.create_line(0, y - row / 2, chart.winfo_width(), y - row / 2, fill="#b8b8b4")
            name = look.shorten(self, f"{node.id} {node.app}", look.PLAIN, px(self, LABELS - HOSTS))
            chart.create_text(px(self, HOSTS), y, text=name, anchor="w")
            x = left + node.start * scale
            slowest = node[:2] == self._comparison.bottleneck[:2]
            for seconds, fill in (
                (node.elapsed, WAITING),
                (busy(node), BOTTLENECK if slowest else WORKING),
            ):
                corners = (x, y - row / 3, x + max(seconds * scale, 1), y + row / 3)
                chart.create_rectangle(corners, fill=fill, width=0)
