"""The built-in programs against SU's, as whole processes; imaging.py has the rest."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

from benchmarks.measure import (
    MEGABYTES,
    ROUNDS,
    TKDSU,
    Row,
    against_su,
    call,
    peak_megabytes,
    survey,
)

SLOW = (
    "sugain jon=1",
    "sugain agc=1 wagc=0.2",
    "suaddnoise seed=1",
    "suop op=std",
    "suop op=sum",
    "suop op=saf",
    "suresamp rf=2",
    "suttoz t=0,4 v=1500,3000",
    "sustatic v1=1800",
    "sufft",
)
COMMANDS = (
    "sushw key=sx,ep a=6400,1 c=-100,1 j=48,48",
    "suchw key1=gx key2=offset key3=sx c=1",
    "sugethw key=cdp,offset",
    "surange",
    "suwind key=offset max=1200",
    "suwind tmin=0.5 tmax=3",
    "sugain scale=2",
    "sugain tpow=2",
    "sugain pbal=1",
    "sumute xmute=0,2500 tmute=0.2,1.5 ntaper=20",
    "sustack",
    "susort offset cdp",
    "sustrip outpar=/dev/null",
    "suaddhead ns=1060",
    "sumax outpar=/dev/null",
    "suchart",
    "suazimuth offset=1",
    "sukill key=offset a=500",
    "suflip flip=3",
    "suop op=ssqrt",
    "suop2 {survey} {survey} op=sum",
    *SLOW,
)
OF_SPECTRA = ("suifft", "suamp", "suamp mode=phase")
# These hold the whole input, or turn it into text, so they get a tenth as much.
SMALLER = (
    "suflip",
    "suspecfk dx=25",
    "sudipfilt dt=1 dx=1 slopes=-3,-2,2,3 amps=0,1,1,0",
    "transp n1=1060",
    "b2a n1=4 outpar=/dev/null",
)


def rows(work: Path) -> Iterator[Row]:
    data, small, spectra = survey(work), survey(work, MEGABYTES // 10), work / "spectra.su"
    with open(spectra, "wb") as file:
        call([*TKDSU, "app", "sufft"], data, stdout=file)
    peaks = []
    for commands, source in ((COMMANDS, data), (OF_SPECTRA, spectra), (SMALLER, small)):
        for title in commands:
            command = title.format(survey=data)
            rounds = 3 * ROUNDS if title in COMMANDS and title not in SLOW else ROUNDS
            yield against_su(title, "SU", "<= 1.25", command, source, rounds)
            if title not in SMALLER:
                peaks.append((peak_megabytes([*TKDSU, "app", *command.split()], source), title))
    spectra.unlink()
    peak, worst = max(peaks)
    yield Row("most memory of any of these filters (MB)", "", peak, "<= 150", worst)
