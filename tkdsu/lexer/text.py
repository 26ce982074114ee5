"""Users' text files, however their editor saved them."""

from __future__ import annotations

import codecs
import os
from collections.abc import Iterator
from typing import IO

from tkdsu.errors import UserError, reason

MAX_BYTES = 4 * 2**20
PIECE_BYTES = 1 << 17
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
    text = _plain(decode(data[:most]), name, what)
    if len(data) > most:
        raise UserError(f"{name} is over {most >> 20} MiB, the limit for a {what}")
    return text


def file_pieces(path: str | os.PathLike[str], what: str) -> Iterator[str]:
    try:
        with open(path, "rb") as file:
            yield from text_pieces(file, os.fspath(path), what)
    except OSError as error:
        raise UserError(f"cannot read the {what} {os.fspath(path)}: {reason(error)}") from None


def text_pieces(file: IO[bytes], name: str, what: str) -> Iterator[str]:
    """Text of any length, as read_text gives it. A piece ends with a line, if lines are short."""
    held = b""
    for data in _narrowed(file):
        held += data
        # A last CR may be half of a line end.
        end = 1 + max(held.rfind(b"\n"), held.rfind(b"\r", 0, -1))
        if not end and len(held) > PIECE_BYTES:
            end = 1 + held.rfind(b" ")
        if end:
            yield _plain(_decode_narrow(held[:end]), name, what)
            held = held[end:]


def _narrowed(file: IO[bytes]) -> Iterator[bytes]:
    """Its bytes, with UTF-16 and UTF-32 as UTF-8, and a line end after the last."""
    data = file.read(PIECE_BYTES)
    wide = _wide_encoding(data)
    decoder = codecs.getincrementaldecoder(wide)("replace") if wide else None
    while data:
        yield decoder.decode(data).encode() if decoder else data
        data = file.read(PIECE_BYTES)
    yield (decoder.decode(b"", final=True).encode() if decoder else b"") + b"\n"


def _plain(text: str, name: str, what: str) -> str:
    if any(character in text for character in NOT_TEXT):
        raise UserError(f"{name} is a binary file, not a {what}; give a plain text file")
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    # Joined files have marks in the middle, and DOS editors end a file with Ctrl-Z.
    text = text.replace("\n\ufeff", "\n").lstrip("\ufeff")
    return text.replace("\x1a\n", "\n").rstrip("\x1a")


def _wide_encoding(data: bytes) -> str | None:
    wide = next((encoding for mark, encoding in MARKS.items() if data.startswith(mark)), None)
    if not wide and data[:2].count(0) == 1:  # UTF-16 without a mark starts with an ASCII letter
        return "utf-16-le" if data[0] else "utf-16-be"
    return wide


def decode(data: bytes) -> str:
    try:
        return data.decode(_wide_encoding(data) or "utf-8")
    except UnicodeDecodeError:
        return _decode_narrow(data)


def _decode_narrow(data: bytes) -> str:
    try:
        return data.decode()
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
