"""Which files make a line of records, in what order and with what numbers. Needs no numpy.

A line is named by a folder, by a wildcard such as shots/*.dat, or by ManyFiles.
"""

from __future__ import annotations

import glob
import os
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from tkdsu.disk.lock import settle
from tkdsu.errors import UserError
from tkdsu.traces.header import HEADER_BYTES, word
from tkdsu.traces.layout import FIELD_FORMATS, FORMAT_NAMES, NotTraces
from tkdsu.traces.order import is_text
from tkdsu.traces.probe import FileInfo, probe

MOST_NAMED = 12  # files in one message


class ManyFiles(str):
    """Stands where a path does. Its text names the files in titles and messages."""

    paths: tuple[str, ...]

    @classmethod
    def of(cls, paths: Sequence[str]) -> ManyFiles:
        """The order that a shell gives to a wildcard becomes natural order. Any other is kept."""
        is_alphabetical = any(list(paths) == sorted(paths, key=key) for key in (str, _collated))
        paths = sorted(paths, key=natural) if is_alphabetical else paths
        files = cls(f"{paths[0]} to {os.path.basename(paths[-1])}")
        files.paths = tuple(paths)
        return files


class RecordFile(NamedTuple):
    path: str
    info: FileInfo
    numbers: dict[int, int]  # for each fldr that it has, the one in the line


class RecordLine(NamedTuple):
    files: list[RecordFile]
    warnings: tuple[str, ...]

    @property
    def traces(self) -> int:
        return sum(file.info.traces for file in self.files)

    @property
    def is_renumbered(self) -> bool:
        return any(own != new for file in self.files for own, new in file.numbers.items())


def natural(name: str) -> tuple[list[str | int], str]:
    """A sort key that puts 2 before 10."""
    parts = re.split(r"([0-9]+)", name.lower())
    return [int(part) if place % 2 else part for place, part in enumerate(parts)], name


def _collated(name: str) -> str:
    """Most locales sort names without regard to case or punctuation."""
    return re.sub(r"[\W_]", "", name.lower())


def absolute(path: str) -> str:
    if isinstance(path, ManyFiles):
        return ManyFiles.of(list(map(os.path.abspath, path.paths)))
    return os.path.abspath(path)


def is_line(path: str) -> bool:
    if isinstance(path, ManyFiles) or os.path.isdir(path):
        return True
    return not os.path.lexists(path) and bool(_matches(path))


def is_field_record(path: str) -> bool:
    """Whether it is a whole or damaged file in a seismograph's own format."""
    try:
        return probe(path, salvage=True).format in FIELD_FORMATS
    except UserError:
        return False


def open_line(
    name: str, code: int | None = None, ns: int | None = None, salvage: bool = False
) -> RecordLine:
    """Refuses files that are damaged or do not agree. `code`, `ns` and `salvage` are probe's."""
    found: dict[str, FileInfo] = {}
    others: dict[str, UserError] = {}
    for path in _paths(name):
        try:
            settle(path)
            found[path] = probe(path, code, ns, salvage)
        except UserError as error:
            others[path] = error
    warnings = _left_out(name, found, others)
    if not found:
        raise UserError(f"{name} has no files of traces; name the folder that holds the records")
    if (code or ns) and any(info.format != "segy" for info in found.values()):
        raise UserError(f"{name} is not SEG-Y, so its format and ns cannot be overridden")
    if not isinstance(name, ManyFiles):
        _check_one_format(name, found)
    check_sampling({path: (info.ns, info.dt) for path, info in found.items()})
    warnings += merged_warnings({path: info.warnings for path, info in found.items()})
    return RecordLine(_numbered(found, warnings), tuple(warnings))


def _matches(pattern: str) -> list[str]:
    """Only the last part of the name may have wildcards."""
    folder, name = os.path.split(pattern)
    return glob.glob(os.path.join(glob.escape(folder), name))


def _paths(name: str) -> Sequence[str]:
    if isinstance(name, ManyFiles):
        return name.paths
    if not os.path.isdir(name):
        paths = _matches(name)
    elif os.access(name, os.R_OK | os.X_OK):
        paths = _matches(os.path.join(name, "*"))
    else:
        raise UserError(f"{name} may not be read; change its permissions")
    wanted = (path for path in paths if not (os.path.isdir(path) or path.endswith(".index")))
    return sorted(wanted, key=natural)


def _some(texts: Sequence[str], between: str = ", ") -> str:
    more = [f"and {len(texts) - MOST_NAMED} more"] if texts[MOST_NAMED:] else []
    return between.join([*texts[:MOST_NAMED], *more])


def _ending(path: str) -> str:
    """The same for 1.dat and 2.DAT, and for shot.1 and shot.2."""
    return re.sub(r"^\.[0-9]+$", ".0", os.path.splitext(path)[1].lower())


def _left_out(name: str, found: dict[str, FileInfo], others: dict[str, UserError]) -> list[str]:
    """Notes and tables may lie among records. What is named like a record must be a whole one."""
    endings = set(map(_ending, found))
    damaged, doubtful = [], []
    for path, error in others.items():
        is_note, is_named_alike = _is_note(path), _ending(path) in endings
        if not isinstance(error, NotTraces) or (is_named_alike and not is_note):
            damaged.append(str(error))
        elif is_named_alike or not is_note or isinstance(name, ManyFiles):
            doubtful.append(path)
    if damaged:
        them = "them" if damaged[1:] else "it"
        causes = _some(damaged, ".\n")
        raise UserError(f"{causes}. Replace {them}, or leave {them} out of the line")
    return [f"left out, since they hold no traces: {_some(doubtful)}"] if doubtful else []


def _is_note(path: str) -> bool:
    if not (os.path.isfile(path) and os.access(path, os.R_OK)):
        return False
    with open(path, "rb") as file:
        start = file.read(HEADER_BYTES)
    return start[:2] in (b"\xff\xfe", b"\xfe\xff") or (bool(start) and is_text(start))


def _check_one_format(name: str, found: dict[str, FileInfo]) -> None:
    """A second format is mostly a copy of the records, or a result that was made from them."""
    usual = Counter(info.format for info in found.values()).most_common(1)[0][0]
    if odd := [path for path, info in found.items() if info.format != usual]:
        example = next(path for path, info in found.items() if info.format == usual)
        pattern = os.path.join(os.path.dirname(example), "*" + os.path.splitext(example)[1])
        raise UserError(
            f"{name} has {FORMAT_NAMES[usual]} records, and also traces in another format: "
            f"{_some(odd)}. Move those away, or name the records as '{pattern}'"
        )


def check_sampling(sampling: dict[str, tuple[int, int]]) -> None:
    """Given each file's ns and dt, name those that differ from most."""
    groups: dict[tuple[int, int], list[str]] = {}
    for path, each in sampling.items():
        groups.setdefault(each, []).append(path)
    if len(groups) == 1:
        return
    (usual_ns, usual_dt), usual = max(groups.items(), key=lambda group: len(group[1]))
    odd = [
        f"{_some([paths[0], *map(os.path.basename, paths[1:])])} "
        f"{'have' if paths[1:] else 'has'} ns={ns} dt={dt}"
        for (ns, dt), paths in groups.items()
        if paths is not usual
    ]
    most = f"{usual[0]} and {len(usual) - 1} more have" if usual[1:] else f"{usual[0]} has"
    raise UserError(
        f"{_some(odd, '; ')}, but {most} ns={usual_ns} dt={usual_dt}; keep each kind in a "
        "folder of its own, or cut or resample them to agree"
    )


def merged_warnings(warnings: Mapping[str, Sequence[str]]) -> list[str]:
    """Given each file's warnings, say each kind once, with the figures of its first file."""
    alike: dict[str, list[tuple[str, str]]] = {}
    for path, texts in warnings.items():
        for text in texts:
            kind = re.sub(r"-?[0-9][0-9.]*", "", text.replace(path, "", 1))
            loses_traces = "keeping only" in text  # so each such file is named
            alike.setdefault(text if loses_traces else kind, []).append((path, text))
    return [
        text.replace(path, f"{path} (and {len(rest)} more)", 1) if rest else text
        for (path, text), *rest in alike.values()
    ]


def _own_numbers(path: str, info: FileInfo) -> list[int]:
    """Its values of fldr, in the order in which they first come."""
    layout = info.layout
    if layout.records:
        return list(dict.fromkeys(layout.records))
    numbers, at = [], layout.start
    with open(path, "rb", buffering=0) as file:
        for _ in range(info.traces):
            header = os.pread(file.fileno(), HEADER_BYTES, at)
            numbers.append(word(header, "fldr", layout.order))
            at += layout.size_of(word(header, "ns", layout.order) if layout.varies else layout.ns)
    return list(dict.fromkeys(numbers))


def _numbered(found: dict[str, FileInfo], warnings: list[str]) -> list[RecordFile]:
    """Records keep their own numbers if all have one and no two files share one."""
    own = {path: _own_numbers(path, info) for path, info in found.items()}
    counts = Counter(number for numbers in own.values() for number in numbers)
    shared = [number for number, count in counts.items() if number and count > 1]
    keeps = not shared and 0 not in counts
    files, last = [], 0
    for path, numbers in own.items():
        new = numbers if keeps else range(last + 1, last + 1 + len(numbers))
        files.append(RecordFile(path, found[path], dict(zip(numbers, new, strict=True))))
        last += len(numbers)
    if not keeps and any(counts) and any(info.format != "seg2" for info in found.values()):
        number = shared[0] if shared else 0
        having = [path for path, numbers in own.items() if number in numbers]
        warnings.append(
            f"fldr is {number} in {_some(having)}, so the records are numbered anew, 1 to {last}"
        )
    return files
