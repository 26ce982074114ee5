"""A plot's marks and the shapes over it, as items of a Tk canvas."""

from __future__ import annotations

import tkinter as tk
from collections.abc import Iterable
from tkinter import font

import numpy as np

from tkdsu.canvas import look
from tkdsu.plot import layout
from tkdsu.plot.layout import Image, LineMark, Mark, PixelBox
from tkdsu.plot.overlay import Curve, Dots, Shape
from tkdsu.plot.plot import Plot
from tkdsu.plot.strokes import pieces_inside

INK = "#282828"


def draw_marks(canvas: tk.Canvas, marks: Iterable[Mark], page: PixelBox, tag: str) -> list[str]:
    """Gives the names of the Tk images that it made, which the caller must delete."""
    unit, images = look.unit(canvas), []
    family = font.nametofont(look.PLAIN, canvas).actual("family")
    for mark in marks:
        if isinstance(mark, Image):
            rows, columns, _ = mark.pixels.shape
            data = b"P6 %d %d 255 " % (columns, rows) + mark.pixels.tobytes()
            # Not a PhotoImage, which the collector might free from a worker thread.
            images.append(canvas.tk.call("image", "create", "photo", "-data", data))
            canvas.create_image(*mark.box[:2], image=images[-1], anchor="nw", tags=tag)
        elif isinstance(mark, LineMark):
            canvas.create_line(mark[:4], dash=mark.dash, fill=INK, capstyle="projecting", tags=tag)
        elif isinstance(mark, layout.TextMark):
            room = (page.height if mark.upright else page.width) - 30 * unit
            for size in range(mark.size, min(mark.size, layout.LABEL) - 2, -1):  # smaller, to fit
                face = f"{{{family}}} {-round(size * unit * 0.95)}"
                width = int(canvas.tk.call("font", "measure", face, mark.text))
                if width <= room:
                    break
            x = mark.x
            if mark.align == 0.5 and not mark.upright:
                x = min(x, page.x + page.width - min(width, room) / 2 - 4 * unit)
                x = max(x, page.x + min(width, room) / 2)
            canvas.create_text(
                (x, mark.y),
                text=look.shorten(canvas, mark.text, face, room),
                font=face,
                anchor="w" if mark.align == 0 else "e" if mark.align == 1 else "center",
                angle=90 * mark.upright,
                fill=INK,
                tags=tag,
            )
    return images


def draw_shape(canvas: tk.Canvas, shape: Shape, plot: Plot, box: PixelBox, tag: str) -> None:
    """Only what lies in the box is drawn."""
    unit, tags = look.unit(canvas), (tag, "overlay")
    x, y = np.atleast_1d(*layout.pixel_at(plot, box, shape.one, shape.two))
    if isinstance(shape, Curve):
        for piece in pieces_inside(x, y, box):
            points, width = piece.ravel().tolist(), shape.width * unit
            if shape.halo:
                canvas.create_line(points, fill=shape.halo, width=width + 2 * unit, tags=tags)
            canvas.create_line(points, fill=shape.colour, width=width, dash=shape.dash, tags=tags)
        return
    inside = (x >= box.x - 1) & (x <= box.x + box.width) & (y >= box.y - 1)
    inside &= y <= box.y + box.height
    for a, b in zip(x[inside].tolist(), y[inside].tolist(), strict=True):
        if isinstance(shape, Dots):
            r = shape.radius * unit
            corners = (a - r, b - r, a + r, b + r)
            canvas.create_oval(
                corners, fill=shape.colour, outline=shape.outline, width=unit, tags=tags
            )
        else:
            text = canvas.create_text(a, b, text=shape.text, font=look.SMALL, tags=tags)
            canvas.itemconfigure(text, fill=shape.colour, anchor=shape.anchor)
            ground = canvas.create_rectangle(canvas.bbox(text), fill="white", width=0, tags=tags)
            canvas.tag_lower(ground, text)
