"""sutable, susps and sumidbin on a crooked line of 500,000 traces of 2,000 samples."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.measure import TKDSU, Row, call, peak_megabytes, scaled, seconds
from tkdsu.traces.block import Block, new_headers
from tkdsu.traces.header import NATIVE
from tkdsu.traces.stream import write_block

CHANNELS, NS, SMALLER = 250, 2000, 4
COMMANDS = {
    "sutable, a row for each trace": "sutable file=traces.csv match=fldr,tracf",
    "susps": "susps sfile=line.s rfile=line.r xfile=line.x",
    "sumidbin": "sumidbin dx=12.5",
}


def make_line(shots: int) -> Path:
    """With its table and its SPS files. A shot is at every station, ahead of the channels."""
    along = 25.0 * np.arange(shots + CHANNELS + 1)
    x, y = (400_000 + along).round(1), (5_500_000 + 300 * np.sin(along / 3000)).round(1)
    headers, channels = new_headers(CHANNELS), np.arange(1, CHANNELS + 1)
    headers["tracf"], headers["dt"], headers["scalco"] = channels, 2000, -10
    with open("line.su", "wb") as data, open("traces.csv", "w") as table:
        table.write("fldr,tracf,gx,gy,gelev\n")
        for shot in range(shots):
            at = shot + channels
            headers["fldr"], headers["sx"], headers["sy"] = shot + 1, 10 * x[shot], 10 * y[shot]
            headers["gx"], headers["gy"] = 10 * x[at], 10 * y[at]
            write_block(data, Block(headers, np.ones((CHANNELS, NS), np.float32)), NATIVE)
            table.writelines(f"{shot + 1},{n - shot},{x[n]},{y[n]},{n % 90}.5\n" for n in at)
    points = [f"{1:10}{n:10}  1{'':22}{x[n]:9.1f}{y[n]:10.1f}{80:6}\n" for n in range(len(x))]
    for letter in "SR":
        Path(f"line.{letter.lower()}").write_text("".join(letter + each for each in points))
    relations = (
        f"X{1:6}{n + 1:8}11{1:10}{n:10}1{1:5}{CHANNELS:5}1{1:10}{n + 1:10}{n + CHANNELS:10}1\n"
        for n in range(shots)
    )
    Path("line.x").write_text("".join(relations))
    return Path("line.su")


def rows(work: Path) -> Iterator[Row]:
    part = max(scaled(2000) // SMALLER, 1)
    argvs = {title: [*TKDSU, "app", *command.split()] for title, command in COMMANDS.items()}

    def times(shots: int) -> list[float]:
        data = make_line(shots)
        return [seconds(lambda argv=argv: call(argv, data)) for argv in argvs.values()]

    short, long = times(part), times(SMALLER * part)
    size = f"{SMALLER * part * CHANNELS:,} traces"
    for (title, argv), before, after in zip(argvs.items(), short, long, strict=True):
        ratio, note = after / (SMALLER * before), f"{after:.1f} s for {size}"
        yield Row(f"{title}: time for each trace", "a quarter of the line", ratio, "<= 1.25", note)
        yield Row(f"{title}: memory (MB)", "", peak_megabytes(argv, "line.su"), "<= 500", size)
    Path("line.su").unlink()
