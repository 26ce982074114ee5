"""The lines of a text table as cells: comments, separators, and which line is the first row."""

from __future__ import annotations

import csv
import re
from collections import Counter
from collections.abc import Iterable, Sequence

SPACES = ""  # as a separator: any run of white space
NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)
WITH_COMMA = re.compile(r"[-+]?\d*,\d+([eE][-+]?\d+)?", re.ASCII)

_NOT_A_COMMENT = r"(?![,;\t]|N/A|DIV/0|[A-Z]+[!?])"  # as in "Shot #,x", or a spreadsheet's #REF!
_COMMENT = re.compile(
    rf"""("[^"]*") | ^\s*[%!].* | ^\s*\#[,;\t].*
    | (?:^|(?<=[\s\d])) \#{_NOT_A_COMMENT}.* | (?:^|(?<=\s)) //.*""",
    re.VERBOSE,
)
_MISSING = re.compile(r"|-+|\?|n/?a|nan|null|none|[-+]?inf(inity)?|#.*", re.IGNORECASE)
_STARTS_AS_NUMBER = re.compile(r"[-+]?[.,]?\d")
_REMARK = re.compile(r"^(\s*(?:[-+.\d]+\s+){2,})[A-Za-z(].*[,;].*")  # 0.5 1500 weak, unsure
_GROUPED = re.compile(r"[-+]?\d{1,3}(\s\d{3})+([.,]\d+)?")  # 12 500
# A quoted cell, or a word. A no-break space may group the digits of one number.
_WORD = re.compile(r'"([^"]*)"|((?:\S|(?<=\d)[\xa0\u202f](?=\d{3}\b))+)')


def without_comment(line: str) -> str:
    return _COMMENT.sub(lambda found: found[1] or "", line)


def is_number(cell: str) -> bool:
    return bool(NUMBER.fullmatch(cell) or WITH_COMMA.fullmatch(cell))


def has_number(line: str) -> bool:
    return any(map(NUMBER.fullmatch, re.split(r'[\s,;"]+', line)))


def commonest(values: Iterable[int]) -> int:
    """The first, if several are as common."""
    return Counter(values).most_common(1)[0][0]


def split(line: str, separator: str) -> list[str]:
    if separator == SPACES:
        if line.isascii() and '"' not in line:
            return line.split()
        if " " not in line and "\t" not in line:  # then no-break spaces are the separators
            line = " ".join(line.split())
        return [quoted or word for quoted, word in _WORD.findall(line)]
    if '"' in line and len(line) < csv.field_size_limit():
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    else:
        cells = line.split(separator)
    return list(map(str.strip, cells))


def find_separator(lines: Sequence[str]) -> str:
    """That of most of these lines, of which each has a number. A few may be titles."""

    def most_have(mark: str) -> bool:
        return 2 * sum(mark in re.sub('"[^"]*"', "x", line).strip() for line in rows) >= len(rows)

    rows = [line for line in lines if _STARTS_AS_NUMBER.match(line.lstrip(' \t,;"'))]
    rows = rows if 2 * len(rows) >= len(lines) else list(lines)
    rows = [_REMARK.sub(r"\1remark", row) for row in rows]
    if most_have(";"):
        return ";"
    if most_have("\t") and _are_tab_separated(rows):
        return "\t"
    with_commas = [split(line, SPACES) for line in rows if "," in line]
    if not with_commas or not most_have(","):
        return SPACES
    return SPACES if 2 * sum(map(_has_decimal_commas, with_commas)) > len(with_commas) else ","


def _has_decimal_commas(words: Sequence[str]) -> bool:
    """As in 0,5 1500. One word such as 1,5 is two cells."""
    if len(words) < 2 or not all(WITH_COMMA.fullmatch(word) for word in words if "," in word):
        return False
    return sum(map(is_number, words)) > 1


def _are_tab_separated(lines: Sequence[str]) -> bool:
    """As a spreadsheet writes them, and not tabs that were typed to line up the columns."""
    rows = [split(line, "\t") for line in lines]
    is_even = len(set(map(len, rows))) == 1
    for cell in (cell for row in rows for cell in row):
        if re.fullmatch(r"[-+.\d]+,", cell):
            return False
        words = cell.split()
        if words[1:] and all(map(is_number, words)):
            return is_even and bool(_GROUPED.fullmatch(cell))
    return is_even or len({len(line.split()) for line in lines}) > 1


def first_row(lines: Sequence[list[str]]) -> int:
    """The index of the first line that is no title or heading. A mistyped row counts as a row."""
    body = [cells for cells in lines if any(map(is_number, cells))][-100:]
    if not body:
        return next((at for at, row in enumerate(lines) if _all_like_numbers(row)), len(lines))
    width = commonest(map(len, reversed(body)))
    counts = Counter(at for cells in body for at, cell in enumerate(cells) if is_number(cell))
    most = max(counts.values())
    numeric = sorted(at for at, count in counts.items() if 2 * count >= most)
    return next((at for at, row in enumerate(lines) if _is_row(row, width, numeric)), len(lines))


def _all_like_numbers(cells: list[str]) -> bool:
    return all(_STARTS_AS_NUMBER.match(cell) or _MISSING.fullmatch(cell) for cell in cells)


def _is_row(cells: list[str], width: int, numeric: list[int]) -> bool:
    """`numeric` are the columns that hold numbers further down."""
    is_rule = not "".join(cells).strip("-")
    if not is_rule and _all_like_numbers(cells):
        return len(cells) == width or any(map(is_number, cells))
    values = [cells[at] for at in numeric if at < len(cells)]
    if not any(map(is_number, values)):
        return False
    # "Line 7" is a title, but "O.25 1500" and "n/a 1500" are bad rows.
    return bool(re.search(r"\d", values[0]) or _MISSING.fullmatch(values[0]))
