"""The programs for bare floats, models, arithmetic and land lines answer as the installed SU's."""

import os
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from tests.apps.filters import decode, gathers, run
from tests.apps.parameters.kit import encode, noise
from tkdsu.apps.builtin.arithmetic.records import BINARY, UNARY
from tkdsu.apps.su.installed import find_su

LAYERS = b"""0 0 1000 0 1 -99999
0 200 300 260 500 240 700 240 1000 150 1 -99999
0 400 100 400 400 560 550 560 1000 360 1 -99999
1000 800 0 700 1 -99999"""
POINTS = "xin=0,1,2.5,3,4,7 yin=1500,1700,1650,2400,2400,3000 nout=90 dxout=.1 fxout=-.5"
i = np.arange(87)
LAND = {"scalel": -10, "selev": 900 + 7 * i, "gelev": 1200 - 3 * i, "sdel": 500, "sdepth": 80}
LAND |= {
    "sut": i % 9,
    "wevel": 600,
    "swevel": 1800,
    "sstat": i % 5,
    "gstat": -9,
    "tstat": i % 3 * 7,
}
METHODS = ("linear", "mono", "akima", "spline")
# Each command's input is named before the colon. It writes any second file to `side`.
FLOATS = [
    "none: makevel nx=7 ny=3 nz=40 dx=2 dy=3 dz=.1 fx=1 fy=-2 fz=.3 dvdx=.1 dvdy=.2 dvdz=.7",
    "none: makevel nx=30 ny=2 nz=40 vlens=-1 xlens=9 ylens=3 zlens=20 dlens=9 tlens=20 lambda=2",
    "none: makevel nx=2 nz=240 dz=.5 vzc=.4 z1c=10 z2c=90 l1c=20 l2c=7 exc=.8 vzfile=grid",
    *(f"layers: unif2 ninf=3 method={method}" for method in METHODS),
    "layers: unif2 ninf=2 nx=33 nz=77 dx=25 dz=7.3 fx=50 fz=20 v00=1500,1800,2600 x0=0,9,500"
    " z0=0,200,400 dvdx=0,.1,-.2 dvdz=.5,0,1",
    "layers: unif2",
    "grid: smooth2 n1=20 n2=12 r1=3 r2=7 efile=side",
    "grid: smooth2 n1=12 n2=20 r1=8 r2=4 win=2,9,5,15 rw=2",
    *(f"none: unisam {POINTS} method={method}" for method in METHODS),
    f"none: unisam {POINTS} sloth=1 nwidth=6",
    f"none: unisam {POINTS} sloth=2 method=mono smooth=1 r=3",
    f"none: unisam {POINTS} isint=0,1 amp=100,-200 phase0=0,1 totalphase=0,9",
    "none: unisam xin=0,2,2,5 yin=1,2,4,5 nout=7",
    "none: unisam xin=0,2,5 yin=1,3,2 nout=7 method=akima",
]
BYTES = [
    "traces: sustrip head=side outpar=/dev/null",
    "traces: sustrip ftn=1 outpar=side",
    "grid: suaddhead ns=20",
    "grid: supaste ns=20 head=heads",
    "layers: a2b n1=4 outpar=side",
    "grid: b2a n1=3 outpar=side",
    "grid: b2a format=1 outpar=side",
    "grid: transp n1=20",
    "grid: transp n1=8 n2=10 nbpe=12",
    "layers: mkparfile string1=tnmo string2=vnmo",
    "traces: segyhdrs bfile=side lino=70000 dto=40000 fold=7 mfeet=2 vpol=3 format=5",
]
BYTES += [
    *(
        f"peaks: sumax outpar=side mode={mode} {words}"
        for mode in ("maxmin", "max", "min", "abs")
        for words in ("", "verbose=1", "output=segy")
    ),
    "peaks: sumax outpar=side mode=rms verbose=2 key1=cdp key2=offset",
    "peaks: sumax outpar=side mode=rms output=binary",
    "peaks: sumax outpar=side output=binary verbose=1",
    "peaks: sumax outpar=side mode=thd threshamp=.5 threshtime=.1 dt=.002 verbose=1",
    "traces: suchart key1=f2 key2=offset outpar=side",
    "traces: suazimuth scale=10 offset=1 signedflag=1 cmp=1",
    "traces: suazimuth az=1 sector=15 key=ep offset=1 offkey=d1",
    "traces: suazimuth az=-1 key=f1 cmp=1 mxkey=d2 mykey=swdep",
    "traces: sukill key=offset a=-125",
    "traces: sukill min=58 count=3",
    *(f"traces: suflip flip={flip}" for flip in range(-1, 4)),
]
# The differences that the manual lists are left out.
OPS = set(UNARY.split()) - {"slog2", "std", "var", "freq", "despike", "cnorm"}
STOLT = "sections: sustolt cdpmin=1 cdpmax=32 dxcdp=12.5"
TRACES = [
    *(f"traces: suop op={op} nw=6" for op in sorted(OPS)),
    "spectra: suop op=cnorm",
    *(f"traces: suop2 in other op={op}" for op in BINARY.split() if op != "ptsum"),
    "traces: suop2 in other op=sum w1=2 w2=-.5",
    "spectra: suop2 in in op=ptprod",
    *(f"traces: {name} in other" for name in ("sudiff", "susum", "suprod")),
    "land: sustatic",
    "land: sustatic v0=700 v1=2100 sign=-1",
    "land: sustatic hdrs=1",
    "traces: suresamp rf=2.5",
    "traces: suresamp nt=90 dt=.007 tmin=.031",
    "long: suresamp nt=3000 dt=.002",
    "depth: suresamp rf=.7 tmin=3",
    "traces: suttoz",
    "traces: suttoz t=0,.2,.4 v=1500,2500,2200 fz=20 dz=3.3 nz=200",
    "long: suttoz t=.5,3 v=1600,3500",
    "traces: sufft",
    "depth: sufft sign=-1",
    "spectra: suifft",
    "spectra: suifft sign=1",
    *(f"spectra: suamp mode={mode} jack=1" for mode in ("amp", "real", "imag", "phase")),
    *(
        f"spectra: suamp mode={mode} {words}"
        for mode in ("suphase", "ouphase")
        for words in ("", "trend=0 unwrap=2", "zeromean=1 smooth=1 r=20")
    ),
    "traces: suspecfk",
    "sections: suspecfk dt=.002 dx=12.5",
    "traces: sudipfilt slopes=-.02,-.01,0,.03 amps=0,1,1,.2",
    "sections: sudipfilt dt=1 dx=1 slopes=-1,0,2,3 amps=1,0,0,1 bias=.7",
    f"{STOLT} tmig=0 vmig=2000",
    f"{STOLT} tmig=0 vmig=2000 vscale=.8 fmax=60 lstaper=5 lbtaper=20 noffmix=2",
    f"{STOLT} tmig=0,.2,.5 vmig=1500,1900,2600 smig=.6",
    "sections: sustolt cdpmin=-3 cdpmax=40 dxcdp=25 tmig=.1,.4 vmig=1800,2000",
]


@pytest.fixture
def both(real_su, monkeypatch):
    """Runs a case with SU and with ours. Each gives its stdout and its side file."""
    order = find_su().byte_order
    monkeypatch.setenv("TKDSU_BYTE_ORDER", order)
    inputs = {
        "none": lambda: b"",
        "layers": lambda: LAYERS,
        "grid": lambda: np.random.default_rng(1).uniform(1, 3, 240).astype("f4").tobytes(),
        "traces": lambda: gathers(order=order),
        "long": lambda: gathers(8, 1500, order, delrt=0),
        "depth": lambda: gathers(order=order, trid=130, d1=2.5, f1=10),
        "peaks": lambda: encode(
            np.pad(noise(9, 99), ((0, 0), (1, 0))), order, cdp=4, offset=-i[:9]
        ),
        "spectra": lambda: encode(noise(9, 122), order, trid=111, d1=1 / 0.48),
        "sections": lambda: gathers(87, 131, order, cdp=2 + i % 29, offset=i // 29, delrt=0),
        "land": lambda: gathers(87, 131, order, **LAND),
    }
    Path("grid").write_bytes(inputs["grid"]())
    Path("other").write_bytes(encode(noise(60, 131), order, delrt=100))
    Path("heads").write_bytes(decode(gathers(12)).headers.tobytes())

    def side():
        data = Path("side").read_bytes() if os.path.exists("side") else b""
        Path("side").unlink(missing_ok=True)
        return data

    def answers(case):
        source, command = case.split(": ")
        Path("in").write_bytes(data := inputs[source]())
        name, *args = shlex.split(command)
        with open("in", "rb") as stdin:
            theirs = subprocess.check_output([f"{real_su}/bin/{name}", *args], stdin=stdin), side()
        return (run(command, data), side()), theirs

    return answers


@pytest.mark.parametrize("case", FLOATS)
def test_the_floats_are_sus(both, case):
    for ours, theirs in zip(*both(case), strict=True):
        np.testing.assert_allclose(np.frombuffer(ours, "f4"), np.frombuffer(theirs, "f4"), 1e-4)


@pytest.mark.parametrize("case", BYTES)
def test_the_bytes_are_sus(both, case):
    if "segyhdrs" in case and find_su().byte_order != sys.byteorder:
        pytest.skip("an XDR build writes bfile= big-endian, and ours is always native")
    ours, theirs = both(case)
    assert ours == theirs


@pytest.mark.parametrize("case", TRACES)
def test_the_traces_are_sus(both, case):
    ours, theirs = (decode(output, find_su().byte_order) for output, _ in both(case))
    assert ours.headers.tobytes() == theirs.headers.tobytes()
    finite = np.isfinite(theirs.samples)
    assert (np.isfinite(ours.samples) == finite).all()
    error = np.linalg.norm(ours.samples[finite] - theirs.samples[finite])
    assert error <= 0.005 * np.linalg.norm(theirs.samples[finite])
