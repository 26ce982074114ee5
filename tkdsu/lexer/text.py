"""Users' text files, however their editor saved them."""

from __future__ import annotations

import os

from tkdsu.errors import UserError, reason

MAX_BYTES = 4 * 2**20
# UTF-32 first, because its little-endian mark begins with UTF-16's.
MARKS = {
    b"\xff\xfe\0\0": "utf-32",
    b"\0\0\xfe\xff": "utf-32",
    b"\xff\xfe": "utf-16",
    b"\xfe\xff": "utf-16",
}
NOT_TEXT = "".join(map(chr, [*range(7), *range(14, 26), *range(28, 32)]))


def read_text(path: str | os.PathLike[str], what: str, most: int = MAX_BYTES) -> str:
    """The file's text with plain newlines. `what` names its kind in errors: "flow file"."""
    name = os.fspath(path)
    try:
        with open(name, "rb") as file:
            data = file.read(most + 1)
    except OSError as error:
        raise UserError(f"cannot read the {what} {name}: {reason(error)}") from None
    text = decode(data[:most])
    if any(character in text for character in NOT_TEXT):
        raise UserError(f"{name} is a binary file, not a {what}; give a plain text file")
    if len(data) > most:
        raise UserError(f"{name} is over {most >> 20} MiB, the limit for a {what}")
    # Joined files have marks in the middle, and DOS editors end a file with Ctrl-Z.
    text = text.replace("\r\n", "\n").replace("\r", "\n").replace("\n\ufeff", "\n")
    return text.lstrip("\ufeff").rstrip("\x1a")


def decode(data: bytes) -> str:
    wide = next((encoding for mark, encoding in MARKS.items() if data.startswith(mark)), None)
    if not wide and data[:2].count(0) == 1:  # UTF-16 without a mark starts with an ASCII letter
        wide = "utf-16-le" if data[0] else "utf-16-be"
    try:
        return data.decode(wide or "utf-8")
    except UnicodeDecodeError:
        # Line by line, so that one Latin-1 comment does not garble the UTF-8 around it.
        return "".join(map(_decode_line, data.splitlines(keepends=True)))


def _decode_line(line: bytes) -> str:
    for encoding in ("utf-8", "cp1252"):  # Windows's Latin-1, which adds the curly quotes
        try:
            return line.decode(encoding)
        except UnicodeDecodeError:
            continue
    return line.decode("latin-1")
