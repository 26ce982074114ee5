"""Fonts, colours and sizes. Every size follows the font, so HiDPI screens need no setting."""

from __future__ import annotations

import tkinter as tk
from typing import Final

PLAIN, BOLD, SMALL = "TkDefaultFont", "TkHeadingFont", "TkSmallCaptionFont"
TITLE, FIXED = "TkCaptionFont", "TkFixedFont"

BLUE, GREY, RED, AMBER = "#1234a8", "#5c6370", "#b3160c", "#8a5a00"
PAPER: Final = "#fbfbf8"
FILLS = {"current": "#9be79b", "set": "#fff3a0", "new": "#ffffff", "failed": "#ff9a90"}


def unit(widget: tk.Misc) -> float:
    """Pixels in a sixteenth of a text line."""
    return int(widget.tk.call("font", "metrics", PLAIN, "-linespace")) / 16


def px(widget: tk.Misc, units: float) -> int:
    return round(units * unit(widget))


def text_width(widget: tk.Misc, text: str, font: str = PLAIN) -> int:
    # With -displayof given, a text that starts with a dash cannot be taken for that option.
    return int(widget.tk.call("font", "measure", font, "-displayof", widget, text))


def shorten(widget: tk.Misc, text: str, font: str, pixels: float) -> str:
    """The text on one line, cut with an ellipsis if it is wider than `pixels`."""
    text = " ".join(text[:200].split())
    while len(text) > 1 and (width := text_width(widget, text, font)) > pixels:
        text = text[: max(0, min(len(text) - 2, int(len(text) * pixels / width)))] + "…"
    return text
