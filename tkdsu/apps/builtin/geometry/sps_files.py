"""Reading SPS files, whose records have their fields in fixed columns."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple, TypeVar

from tkdsu.errors import Place, UserError
from tkdsu.lexer.table import MOST_BYTES, NUMBER
from tkdsu.lexer.text import read_text

T = TypeVar("T")
Layout = dict[str, tuple[int, int]]  # each field's first and last column, counted from 1
_POSITION = {"easting": (47, 55), "northing": (56, 65), "elevation": (66, 71)}
POINT_LAYOUTS: dict[str, Layout] = {
    "2.1": {"line": (2, 11), "point": (12, 21), "index": (24, 24), "static": (27, 30)}
    | {"depth": (31, 34), "datum": (35, 38), "uphole time": (39, 40), "water depth": (41, 46)}
    | _POSITION,
    "1990": {"line": (2, 17), "point": (18, 25), "index": (26, 26), "static": (29, 32)}
    | {"depth": (33, 36), "datum": (37, 40), "uphole time": (41, 42), "water depth": (43, 46)}
    | _POSITION,
}
RELATION_LAYOUTS: dict[str, Layout] = {
    "2.1": {"record": (8, 15), "line": (18, 27), "point": (28, 37), "index": (38, 38)}
    | {"first channel": (39, 43), "last channel": (44, 48), "channel step": (49, 49)}
    | {"receiver line": (50, 59), "first receiver": (60, 69), "last receiver": (70, 79)}
    | {"receiver index": (80, 80)},
    "1990": {"record": (8, 11), "line": (14, 29), "point": (30, 37), "index": (38, 38)}
    | {"first channel": (39, 42), "last channel": (43, 46), "channel step": (47, 47)}
    | {"receiver line": (48, 63), "first receiver": (64, 71), "last receiver": (72, 79)}
    | {"receiver index": (80, 80)},
}
MEASURES = (*_POSITION, "static", "depth", "datum", "uphole time", "water depth")


class Station(NamedTuple):
    line: str
    point: float
    occupation: int  # SPS's "point index", which rises when a station is moved

    def __str__(self) -> str:
        return f"line {self.line} point {self.point:.10g} index {self.occupation}"


class SurveyPoint(NamedTuple):
    station: Station
    measures: tuple[float, ...]  # as MEASURES names them; NaN where the field is blank
    line_number: int  # in its file


class Relation(NamedTuple):
    """A run of one record's channels, and the run of receivers that they recorded."""

    record: int
    source: Station
    channels: range
    first_receiver: Station
    last_point: float
    line_number: int


class _SpsRecord:
    def __init__(self, text: str, place: Place, version: str, layout: Layout) -> None:
        self.place, self._text, self._version, self._layout = place, text, version, layout

    def text(self, field: str) -> str:
        first, last = self._layout[field]
        return self._text[first - 1 : last].strip()

    def number(self, field: str, blank: float | None = None) -> float:
        text = self.text(field)
        if not text and blank is not None:
            return blank
        if NUMBER.fullmatch(text) and math.isfinite(float(text)):
            return float(text)
        first, last = self._layout[field]
        found = f"have {text!r}" if text else "are blank"
        wanted = f"SPS {self._version} has the {field} there, as a number"
        raise UserError(f"columns {first} to {last} {found}, but {wanted}", self.place)

    def station(self, line: str, point: str, index: str) -> Station:
        name = self.text(line)
        if self._version == "2.1" or NUMBER.fullmatch(name):  # so that 100.00 is line 100
            name = f"{self.number(line):.12g}"
        return Station(name, self.number(point), int(self.number(index, 1)) or 1)


def _point(record: _SpsRecord) -> SurveyPoint:
    needed = ("easting", "northing")
    measures = (record.number(name, None if name in needed else math.nan) for name in MEASURES)
    return SurveyPoint(record.station("line", "point", "index"), tuple(measures), record.place.line)


def _relation(record: _SpsRecord) -> Relation:
    first, last = (int(record.number(f"{end} channel")) for end in ("first", "last"))
    step = int(record.number("channel step", 1)) or 1
    return Relation(
        int(record.number("record")),
        record.station("line", "point", "index"),
        range(first, last + 1, step) if first <= last else range(first, last - 1, -step),
        record.station("receiver line", "first receiver", "receiver index"),
        record.number("last receiver"),
        record.place.line,
    )


def _read(
    path: str, letter: str, layouts: dict[str, Layout], parse: Callable[[_SpsRecord], T]
) -> list[T]:
    """The records that start with a letter. Their own layout shows the version, since many
    files have no header, or one that was copied from another survey."""
    lines = enumerate(read_text(path, "survey file", MOST_BYTES).split("\n"), 1)
    records = [(n, text) for n, text in lines if text[:1] == letter and _has_digits(text)]
    if not records:
        raise UserError(f"{path} has no SPS records that start with {letter}; check the name")
    faults: list[tuple[int, UserError]] = []
    for version, layout in layouts.items():
        found: list[T] = []
        try:
            for number, text in records:
                found.append(parse(_SpsRecord(text, Place(path, number), version, layout)))
        except UserError as error:
            faults.append((len(found), error))
        else:
            return found
    raise max(faults, key=lambda fault: fault[0])[1]  # of the version that fitted for longest


def _has_digits(text: str) -> bool:
    """A remark may start with a record's letter."""
    return any(map(str.isdigit, text))


def read_points(path: str, letter: str) -> dict[Station, SurveyPoint]:
    points: dict[Station, SurveyPoint] = {}
    for point in _read(path, letter, POINT_LAYOUTS, _point):
        first = points.setdefault(point.station, point)
        if first is not point and repr(first.measures) != repr(point.measures):  # NaN != NaN
            text = f"this record and line {first.line_number} disagree about {point.station}"
            remedy = "remove one, or give it another point index"
            raise UserError(f"{text}; {remedy}", Place(path, point.line_number))
    return points


def read_relations(path: str) -> dict[int, list[Relation]]:
    """By field record."""
    relations: dict[int, list[Relation]] = {}
    for relation in _read(path, "X", RELATION_LAYOUTS, _relation):
        relations.setdefault(relation.record, []).append(relation)
    return relations
