"""Header words from SPS source, receiver and relation files."""

from __future__ import annotations

import bisect
import functools
from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

from tkdsu.apps.builtin.geometry import sps_files
from tkdsu.apps.builtin.geometry.joining import Columns, Headers, joined
from tkdsu.apps.builtin.geometry.sps_files import MEASURES, Relation, Station, SurveyPoint
from tkdsu.apps.params import Values
from tkdsu.apps.trace_input import Traces
from tkdsu.errors import Place, UserError
from tkdsu.traces.block import Block

SOURCE_WORDS = {"sx": "easting", "sy": "northing", "selev": "elevation", "sdepth": "depth"}
SOURCE_WORDS |= {"sdel": "datum", "swdep": "water depth", "sut": "uphole time", "sstat": "static"}
RECEIVER_WORDS = {"gx": "easting", "gy": "northing", "gelev": "elevation", "gdel": "datum"}
RECEIVER_WORDS |= {"gwdep": "water depth", "gut": "uphole time", "gstat": "static"}
NO_ROW = -1


def susps(p: Values, traces: Traces) -> Iterator[Block]:
    survey = SpsSurvey(p.sfile, p.rfile, p.xfile)
    every = survey.source_values | survey.receiver_values
    return joined("susps", traces, every, survey.look_up, survey.why_missing, p.missing)


def _columns(points: Iterable[SurveyPoint], words: dict[str, str]) -> Columns:
    table = np.array([point.measures for point in points])
    return {word: table[:, MEASURES.index(name)] for word, name in words.items()}


class SpsSurvey:
    def __init__(self, sfile: str, rfile: str, xfile: str) -> None:
        self._sfile, self._rfile, self._xfile = sfile, rfile, xfile
        sources, receivers = sps_files.read_points(sfile, "S"), sps_files.read_points(rfile, "R")
        self._relations = sps_files.read_relations(xfile)
        self._source_rows = {station: row for row, station in enumerate(sources)}
        self._receiver_rows = {station: row for row, station in enumerate(receivers)}
        self.source_values = _columns(sources.values(), SOURCE_WORDS)
        self.source_values["ep"] = np.array([station.point for station in sources])
        self.receiver_values = _columns(receivers.values(), RECEIVER_WORDS)
        self._points: dict[tuple[str, int], list[float]] = {}  # rising, by line and index
        for line, point, occupation in sorted(receivers):
            self._points.setdefault((line, occupation), []).append(point)
        self._spread = functools.lru_cache(maxsize=256)(self._stations_by_channel)

    def look_up(self, headers: Headers) -> tuple[NDArray[np.bool_], Columns]:
        rows = np.full((2, len(headers)), NO_ROW)
        pairs = zip(headers["fldr"].tolist(), headers["tracf"].tolist(), strict=True)
        for at, (record, channel) in enumerate(pairs):
            if stations := self._spread(record).get(channel):
                rows[0, at] = self._source_rows.get(stations[0], NO_ROW)
                rows[1, at] = self._receiver_rows.get(stations[1], NO_ROW)
        values = {word: each[rows[0]] for word, each in self.source_values.items()}
        values |= {word: each[rows[1]] for word, each in self.receiver_values.items()}
        return np.asarray((rows != NO_ROW).all(axis=0)), values

    def why_missing(self, header: Headers) -> str:
        record, channel = int(header["fldr"][0]), int(header["tracf"][0])
        trace = f"fldr={record} tracf={channel}"
        if not (stations := self._spread(record).get(channel)):
            return f"{self._xfile} has no record for {trace}"
        source, receiver = stations
        if source not in self._source_rows:
            return f"{self._sfile} lacks {source}, the source of {trace}"
        return f"{self._rfile} lacks {receiver}, the receiver of {trace}"

    def _stations_by_channel(self, record: int) -> dict[int, tuple[Station, Station]]:
        """The source and the receiver."""
        spread: dict[int, tuple[Station, Station]] = {}
        for relation in self._relations.get(record, ()):
            line, _, occupation = relation.first_receiver
            for channel, point in zip(relation.channels, self._receivers(relation), strict=True):
                stations = relation.source, Station(line, point, occupation)
                if spread.setdefault(channel, stations) != stations:
                    text = f"an earlier record gives fldr={record} tracf={channel} other stations"
                    remedy = "remove one, or renumber the field records"
                    raise UserError(f"{text}; {remedy}", Place(self._xfile, relation.line_number))
        return spread

    def _receivers(self, relation: Relation) -> list[float]:
        """A point number for each channel. The numbers may rise or fall, and may have gaps."""
        line, first, occupation = relation.first_receiver
        last, count = relation.last_point, len(relation.channels)
        points = self._points.get((line, occupation), [])
        low, high = sorted((first, last))
        between = points[bisect.bisect_left(points, low) : bisect.bisect_right(points, high)]
        if len(between) == count:
            return between if first <= last else between[::-1]
        # Several channels at one point are the components of one receiver.
        return [round(point, 2) for point in np.linspace(first, last, count).tolist()]
