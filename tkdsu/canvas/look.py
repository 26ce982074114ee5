"""Fonts, colours and sizes. Every size follows the font, so HiDPI screens need no setting."""

from __future__ import annotations

import tkinter as tk
from typing import Final, Literal

PLAIN, BOLD, SMALL = "TkDefaultFont", "TkHeadingFont", "TkSmallCaptionFont"
TITLE, FIXED = "TkCaptionFont", "TkFixedFont"

BLUE, GREY, RED, AMBER = "#1234a8", "#5c6370", "#b3160c", "#8a5a00"
GREEN, FAINT = "#4a7234", "#6f747c"  # of comments, and of what does not run
PURPLE = "#a0309a"  # of joins
PAPER: Final = "#fbfbf8"
Fill = Literal["current", "set", "new", "failed", "idle"]
FILLS: dict[str, str] = {
    "current": "#9be79b",
    "set": "#fff3a0",
    "new": "#ffffff",
    "failed": "#ff9a90",
    "idle": "#e6e6e3",  # bypassed or switched off
}

Font = str | tuple[str, int, str]  # a name, or a description


def scaled(widget: tk.Misc, font: str, factor: float) -> Font:
    if factor == 1:
        return font
    family, size, weight = (
        str(widget.tk.call("font", "actual", font, f"-{what}"))
        for what in ("family", "size", "weight")
    )
    pixels = -int(size) if int(size) < 0 else widget.winfo_fpixels(f"{size}p")
    return family, -max(1, round(pixels * factor)), weight


def unit(widget: tk.Misc) -> float:
    """Pixels in a sixteenth of a text line."""
    return int(widget.tk.call("font", "metrics", PLAIN, "-linespace")) / 16


def px(widget: tk.Misc, units: float) -> int:
    return round(units * unit(widget))


def text_width(widget: tk.Misc, text: str, font: Font = PLAIN) -> int:
    # With -displayof given, a text that starts with a dash cannot be taken for that option.
    return int(widget.tk.call("font", "measure", font, "-displayof", widget, text))


def shorten(widget: tk.Misc, text: str, font: Font, pixels: float) -> str:
    """The text on one line, cut with an ellipsis if it is wider than `pixels`."""
    text = " ".join(text[:200].split())
    while len(text) > 1 and (width := text_width(widget, text, font)) > pixels:
        text = text[: max(0, min(len(text) - 2, int(len(text) * pixels / width)))] + "…"
    return text
