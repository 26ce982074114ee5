"""Colours by name, and the scales of images. Red, green and blue each run from 0 to 1."""

from __future__ import annotations

import colorsys
import re
from collections.abc import Sequence

import numpy as np

from tkdsu.apps.params import Values
from tkdsu.plot.section import Floats

Colour = Sequence[float]
SCALE_PARAMS = {"cmap", "wrgb", "grgb", "brgb", "whls", "ghls", "bhls"}

# The first eight are also known by their numbers.
_NAMED = {
    "black": "000000", "white": "ffffff", "red": "ff0000", "green": "00c000", "blue": "0000ff",
    "cyan": "00d0d0", "magenta": "ff00ff", "yellow": "f0d000", "orange": "ff8c00",
    "brown": "a52a2a", "purple": "a020f0", "violet": "ee82ee", "pink": "ffc0cb", "gold": "ffd700",
    "gray": "909090", "lightgray": "d3d3d3", "darkgray": "555555", "navy": "000080",
    "navyblue": "000080", "darkblue": "00008b", "lightblue": "add8e6", "skyblue": "87ceeb",
    "darkgreen": "006400", "forestgreen": "228b22", "limegreen": "32cd32", "darkred": "8b0000",
    "maroon": "b03060", "salmon": "fa8072", "coral": "ff7f50", "turquoise": "40e0d0",
    "goldenrod": "daa520", "lavender": "e6e6fa", "orchid": "da70d6", "orangered": "ff4500",
    "blueviolet": "8a2be2", "seagreen": "2e8b57", "royalblue": "4169e1", "steelblue": "4682b4",
    "olivegreen": "556b2f", "tan": "d2b48c", "plum": "dda0dd", "aquamarine": "7fffd4",
    "emerald": "10b070", "pinegreen": "108050", "bluegreen": "10b0a0", "sepia": "603010",
    "redorange": "ff4020", "royalpurple": "6030b0",
}  # fmt: skip


def named(text: str) -> Colour | None:
    """The colour of a name, a number, #rgb or #rrggbb, if there is one."""
    name = text.lower().replace(" ", "").replace("grey", "gray")
    if re.fullmatch(r"[0-9]{1,9}", name):
        name = list(_NAMED)[int(name) % 8]
    if re.fullmatch(r"#[0-9a-f]{3}", name):
        name = "#" + "".join(2 * digit for digit in name[1:])
    digits = name[1:] if re.fullmatch(r"#[0-9a-f]{6}", name) else _NAMED.get(name)
    return [part / 255 for part in bytes.fromhex(digits)] if digits else None


def _blend(stops: Sequence[Colour] | Floats) -> Floats:
    """256 even steps through the stops."""
    steps, places = np.linspace(0, 1, 256), np.linspace(0, 1, len(stops))
    return np.transpose([np.interp(steps, places, part) for part in np.transpose(stops)])


def _round_the_wheel(stops: Sequence[Colour]) -> Floats:
    """The same, for stops of hue (in turns), lightness and saturation."""
    return np.array([colorsys.hls_to_rgb(*step) for step in _blend(stops)])


# Every scale runs from wclip to bclip.
_PALE, _SILVER, _OCHRE = (0.94, 0.94, 0.94), (0.69, 0.69, 0.69), (0.82, 0.69, 0.13)
_BLUE, _PINE, _RED = (0, 0.25, 0.75), (0.02, 0.36, 0.25), (0.85, 0.05, 0.2)
_EARTH, _RUST, _ORANGE = (0.45, 0.36, 0.25), (0.63, 0.25, 0), (1, 0.5, 0)
_RAINBOW = ((0.1, 0.2, 0.7), (0, 0.7, 0.9), (0.2, 0.75, 0.3), (1, 0.85, 0.1), (0.85, 0.1, 0.1))
_BY_RGB: dict[str, Sequence[Colour]] = {
    **dict.fromkeys(("gray", "grey", "default", "rgb0"), ((1, 1, 1), (0, 0, 0))),
    "rgb1": (_BLUE, (0.96, 0.96, 0.96), _RED),
    "rgb2": (_PINE, _PALE, _RED),
    "rgb3": (_BLUE, _PALE, _EARTH),
    "rgb4": (_PINE, _PALE, _EARTH),
    "rgb5": (_BLUE, _PALE, _RUST),
    "rgb6": (_PINE, _PALE, _RUST),
    "rgb7": (_BLUE, _PALE, _ORANGE),
    "rgb8": (_PINE, _PALE, _ORANGE),
    "rgb9": (_PINE, _SILVER, _EARTH),
    "rgb10": (_BLUE, _SILVER, _EARTH),
    "rgb11": (_BLUE, _OCHRE, _EARTH),
    "hsv0": ((0, 0, 0), (1, 1, 1)),
    **dict.fromkeys(("hue", "hsv1"), _RAINBOW[::-1]),
    "hsv2": _RAINBOW,
    **dict.fromkeys(("sat", "saturation"), ((0, 0, 1), (1, 1, 1), (1, 0, 0))),
}
_WHITE, _SCARLET, _BROWN = (0, 1, 0), (0, 0.5, 1), (30 / 360, 0.3, 1)
_LIME, _GREEN, _IRIS = (70 / 360, 0.5, 1), (140 / 360, 0.5, 1), (240 / 360, 0.7, 1)
_BY_HLS: dict[str, Sequence[Colour]] = {
    "hsv3": (_IRIS, _GREEN, _BROWN),
    "hsv4": (_IRIS, _WHITE, _SCARLET),
    "hsv5": (_SCARLET, _WHITE, _IRIS),
    "hsv6": (_IRIS, _SCARLET, _WHITE),
    "hsv7": (_IRIS, _GREEN, _WHITE),
    "hsv8": (_WHITE, _SCARLET, _IRIS),
    "hsv9": (_WHITE, _GREEN, _IRIS),
    "hsv10": (_GREEN, _WHITE, _IRIS),
    "hsv11": (_BROWN, _SCARLET, _LIME),
    "hsv12": (_LIME, _SCARLET, _BROWN),
    "hsv13": (_BROWN, _LIME, _SCARLET),
}
MAPS = {*_BY_RGB, *_BY_HLS}


def scale(p: Values) -> Floats:
    """An image's 256 colours, from wclip to bclip."""
    for space, blend in (("rgb", _blend), ("hls", _round_the_wheel)):
        names = [end + space for end in "wgb"]
        if p.given.intersection(names):
            stops = [[*p.values[name], 0, 0][:3] for name in names if p.values[name]]
            return blend(stops).clip(0, 1)
    return _blend(_BY_RGB[p.cmap]) if p.cmap in _BY_RGB else _round_the_wheel(_BY_HLS[p.cmap])
