"""A small sans-serif stroke font, so that pictures have text on machines with no fonts."""

from __future__ import annotations

import functools
import itertools
import unicodedata

import numpy as np
from numpy.typing import NDArray

SIZE = 13  # at this size a grid unit is a pixel
TOP, BOTTOM = 14, -1  # of the grid, with room for accents and the pen

# A glyph is strokes with spaces between, and a stroke is points "xy" in hexadecimal. The
# baseline is y=3, small letters reach 9 and capitals c. "~" marks the control point of a curve.
_LEFT_BOWL, _RIGHT_BOWL = "57~4929~0906~0323~4355", "07~1939~5956~5333~1305"
_RING, _ARCH = "0708~0c3c4c~7c7877~734333~0307", "07~1939~595753"
_GLYPHS = {
    "0": "0708~0c2c3c~5c5857~533323~0307", "1": "1a3c33 1353", "2": "0a~0c2c3c~5c5a~58360353",
    "3": "0b~1c2c3c~5c5a~5828 28~5855~533323~1304", "4": "434c0555",
    "5": "5c1c0838~5856~533323~1304", "6": "4c3c~0c0706~032333~5356~583828~1807", "7": "0c5c23",
    "8": "28~080a~0c2c3c~5c5a~583828~0805~032333~5355~5838",
    "9": "1323~535859~5c3c2c~0c09~072737~4758",
    "A": "033c4c73 1666", "B": "030c3c~6c6a~683808 38~6865~633303", "C": "6b~5c3c~0c0807~0333~5364",
    "D": "030c2c~7c7877~732303", "E": "5c0c0353 0848", "F": "5c0c03 0848",
    "G": "6b~5c3c~0c0807~0333~53646747", "H": "030c 636c 0868", "I": "030c", "J": "3c35~3313~0304",
    "K": "030c 6c06 2863", "L": "0c0353", "M": "030c458c83", "N": "030c636c", "O": _RING,
    "P": "030c3c~6c69~673707", "Q": _RING + " 4572", "R": "030c3c~6c69~673707 3763",
    "S": "6b~5c3c~0c0a~0838~6765~6333~1304", "T": "0c6c 3c33", "U": "0c06~0333~63666c",
    "V": "0c33437c", "W": "0c235b83ac", "X": "036c 0c63", "Y": "0c376c 3733", "Z": "0c6c0363",
    "a": "1939~595753 5626~0605~0323~4355", "b": "0c03 " + _RIGHT_BOWL, "c": "4939~0906~033343",
    "d": "5c53 " + _LEFT_BOWL, "e": "0656~593929~0906~033353", "f": "3c~1c1a13 0939",
    "g": "5952~503010 " + _LEFT_BOWL, "h": "0c03 " + _ARCH, "i": "0309 0c0c",
    "j": "1911~1000 1c1c", "k": "0c03 4905 1643", "l": "0c03",
    "m": "0903 07~1929~494743 47~5969~898783", "n": "0903 " + _ARCH,
    "o": "06~092939~5956~533323~0306", "p": "0900 " + _RIGHT_BOWL, "q": "5950 " + _LEFT_BOWL,
    "r": "0903 07~1939", "s": "4929~0908~0626~4644~432303", "t": "1b15~1333 0939",
    "u": "0905~0323~4355 5953", "v": "093369", "w": "0923486389", "x": "0359 0953",
    "y": "0933 693321~2000", "z": "09490343",
    "!": "0c06 0303", '"': "0c0a 2c2a", "#": "133c 436c 0666 1979", "%": "0b~0c1c~2c2a~2818~080b "
    "137c 66~6777~8785~8373~6366", "$": "5a~4b3b~0b09~0838~5756~5424~1405 3d32", "'": "0c0a",
    "&": "7328~191a~1c3c~5c5a~5928~0705~0333~6378", "(": "2d~0a07~0421", ")": "0d~2a27~2401",
    "*": "2c28 0b49 094b", "+": "0767 3a34", ",": "141301", "-": "0636", ".": "0303", "/": "024c",
    ":": "0303 0808", ";": "141301 1818", "<": "5a0754", "=": "0868 0565", ">": "0a5704",
    "?": "0b~1c2c~4c4a~4938~2726 2323",
    "@": "6a66~6575~9598~9c5c~0c07~025272 69~5a4a~3a37~3545~5566",
    "[": "2d0d0121", "\\": "0c42", "]": "0d2d2101", "^": "092c49", "_": "0161", "`": "0c1b",
    "{": "3d~1d1b19~1707~171513~1131", "|": "0d01", "}": "0d~2d2b29~2737~272523~2101",
    "~": "07~1827374757~5768", "°": "0b~0c1c~3c3b~3919~090b", "μ": "0900 05~0323~4355 5953",
    "ß": "030a~0c2c~4c4a~4828~5855~533323", "ø": "06~092939~5956~533323~0306 025a", " ": "",
    # Accents, which are drawn over the letter before them.
    "\u0300": "1c3b", "\u0301": "2b4c", "\u0302": "1b2c3c4b", "\u0303": "0b1c4b5c",
    "\u0308": "1b1b 4b4b", "\u030a": "2b2c3c3b2b", "\u030c": "1c2b3b4c", "\u0327": "333111",
}  # fmt: skip
_STEPS = (0.2, 0.4, 0.6, 0.8)  # where a curve is cut into straight pieces
_ALIKE = str.maketrans("–—−‘’“”×", "---''\"\"x")


def _segments(glyph: str, scale: float) -> list[tuple[complex, complex]]:
    """A glyph as short straight pieces. Its points are moved onto pixels, to keep stems sharp."""
    pieces: list[tuple[complex, complex]] = []
    for stroke in glyph.split():
        points: list[complex] = []
        for i, run in enumerate(stroke.split("~")):
            xs, ys = ([int(digit, 16) for digit in run[start::2]] for start in (0, 1))
            at = [complex(round(x * scale), round(y * scale)) for x, y in zip(xs, ys, strict=True)]
            if i:
                a, b, c = points[-1], at.pop(0), at[0]
                points += [(1 - t) ** 2 * a + 2 * t * (1 - t) * b + t * t * c for t in _STEPS]
            points += at
        pieces += itertools.pairwise(points)
    return pieces


@functools.lru_cache(maxsize=512)
def _draw(character: str, size: float) -> NDArray[np.float64]:
    """How much of each pixel one character covers, with the space on either side of it."""
    scale, rows = size / SIZE, np.arange(round(TOP * size / SIZE), BOTTOM - 1, -1)
    letter, *accents = list(unicodedata.normalize("NFKD", character.translate(_ALIKE)))
    glyph = _GLYPHS.get(letter, "030c5c5303")  # an empty box stands for the unknown
    pieces = _segments("0309" if letter == "i" and accents else glyph, scale)
    if not pieces:
        return np.zeros((len(rows), round(4 * scale)))
    width = max(end.real for piece in pieces for end in piece)
    shift = complex(round(width / 2 - 2.5 * scale), round(2.5 * scale) * letter.isupper())
    for accent in accents:
        pieces += [(a + shift, b + shift) for a, b in _segments(_GLYPHS.get(accent, ""), scale)]
    starts, ends = np.array(pieces).T
    pixels = (np.arange(-1, width + 1 + int(scale > 1.2)) + 1j * rows[:, None])[..., None]
    along = ((pixels - starts) * (ends - starts).conj()).real / (abs(ends - starts) ** 2 + 1e-9)
    distance = abs(pixels - starts - along.clip(0, 1) * (ends - starts)).min(axis=2)
    margin = np.zeros((len(rows), 1))
    return np.hstack([np.clip(0.5 + 0.62 * scale**1.3 - distance, 0, 1), margin])


def render(text: str, size: float) -> NDArray[np.float64]:
    """A line of text as coverage from 0 to 1, top row first."""
    return np.hstack([_draw(c, size) for c in unicodedata.normalize("NFC", text) or " "])
