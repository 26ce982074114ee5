"""The modelling, filtering, moveout and migration programs give the installed SU's answers."""

import shlex
import subprocess
from pathlib import Path

import numpy as np
import pytest

from tests.apps.filters import decode, encode, gathers, run
from tkdsu.apps.su.installed import find_su

# Relative L2 error. The input is white noise, which shows every difference in rounding.
TOLERANCE = {"susynlv": 5e-3, "sumigps": 0.01, "sugazmig": 0.01, "sunmo": 2e-3, "suvelan": 2e-3}
COMMANDS = """
susynlv
susynlv nt=77 dt=.008 ft=.4 nxm=9 dxm=-.025 fxm=2 xo=-.425,0,.025,1.3 ref="0,.6;4,.8" v00=2.1
susynlv nxs=3 fxs=2 nxo=5 fxo=-.5 dxo=.225 er=1 ob=0 dvdz=.5 dvdx=-.1 x0=1 z0=.5
susynlv ls=1 dvdz=-.2 fpeak=3.3 tmin=.9 ndpfz=8 ref="2:0,1;2,1.5;2.5,1;5,1.2" ref="5,2;0,2"
susynlv smooth=1 dvdx=.2 fxo=.3 ref="0,1;1,1.1;1.5,2;1.2,2.4;4,2;4.1,1"
susynlv kilounits=0 v00=1500 dvdz=.6 dxm=12.5 nxm=30 dt=.004 nt=201 fxo=35 ref="-500,300;900,400"
sugazmig vmig=2
sugazmig tmig=.1,.2,.4 vmig=1800,3100,2200 dx=12.5
sugazmig vmig=2000 dx=10 dt=.002 ntau=300 dtau=.001
sugazmig tmig=0,.5 vmig=1500,2500 dx=10 ntau=50 dtau=.008
sugazmig vmig=2000 dx=10 ft=.1
sugazmig tmig=0,.5 vmig=1500,2500 dx=10 ft=.1 ftau=.25 ntau=64
sugazmig vmig=2000 dx=20 ft=1.5
sugazmig vmig=2000 dx=20 ft=.2 ftau=0
sugazmig vmig=2000 dx=10 Q=30
sugazmig vmig=2000 dx=10 Q=10 ceil=20
sugazmig vfile=v.bin dx=-15
sumigps vmig=2000 dx=10
sumigps tmig=0,.5 vmig=1500,4000 dx=12.5
sumigps tmig=.1,.2,.3 vmig=2500,1800,2200 dx=12.5
sumigps vmig=2000 dx=10 ffil=5,15,40,70 nxpad=33 ltaper=7
sumigps vmig=2000 dx=10 ltaper=45 dt=.002 np=31
sumigps vfile=v.bin dx=-15
sufilter
sufilter f=0,0,30,200 amps=1,1,.5,0
sufilter f=10,12.5,35,50,60 amps=1,.5,0,.5,2
sufilter f=20,20,60,60
sufilter f=10,10.2,10.4,50,70,90 amps=1,1,0,0,3,3
sufilter f=10,40 amps=0,1
sunmo
sunmo tnmo=.2,.4,.5 vnmo=1500,2500,1900 smute=1.2 lmute=5 sscale=0
sunmo tnmo=.3,.36 vnmo=1200,3000 upward=1 lmute=0
sunmo tnmo=.3,.36 vnmo=1200,3000 smute=20
sunmo vnmo=300
sunmo cdp=17,11,13 tnmo=0,1 vnmo=1500,2500 tnmo=0 vnmo=2000 tnmo=.2,.3,.5 vnmo=1400,1600,1700
sunmo vnmo=1700 invert=1
sunmo tnmo=0,1 vnmo=1600,2000 invert=1 sscale=0 smute=3
suvelan
suvelan nv=7 fv=3000 dv=-300 dtratio=1 nsmooth=6 smute=3 pwr=2
suvelan nv=5 dtratio=7 nsmooth=400 anis1=1e-12 anis2=1e-6 pwr=.5
supef
supef minlag=.01 maxlag=.15 pnoise=.1
supef maxlag=.04 mincorr=.1 maxcorr=.4
supef minlag=.1 maxlag=.1
supef maxlag=.7
supef maxlag=.05 mix=3,2,1
supef maxlag=.05 wienerout=1
suacor
suacor ntout=40 norm=0
suacor ntout=400 sym=0
suacor ntout=1
suspecfx
suspecfx dt=.001
"""
CASES = [(line, {}) for line in COMMANDS.split("\n") if line] + [
    *[(f"{name} vmig=2000 dx=10", {"ns": ns, "count": count})
      for name in ("sugazmig", "sumigps")
      for ns, count in ((33, 7), (64, 6), (97, 91), (601, 70))],
    *[("sumigps vmig=2000 dx=10", {"ns": ns}) for ns in (125, 250, 500)],
    *[(name, {"ns": 1501, "delrt": 0}) for name in ("sufilter", "sunmo", "supef", "suvelan")],
    *[(name, {"delrt": -60}) for name in ("sunmo", "sunmo invert=1", "suvelan")],
    *[(f"{name} dt=.002", {"dt": 0}) for name in ("sufilter", "supef", "suspecfx", "sumigps")],
    ("sufilter f=.01,.02,.1,.15", {"trid": 130, "d1": 2.5}),
    ("sufilter", {"ns": 630}),
]  # fmt: skip


def answers(root, command, data):
    order = find_su().byte_order
    name, *args = shlex.split(command)
    theirs = subprocess.check_output([f"{root}/bin/{name}", *args], input=data)
    return decode(run(command, data), order), decode(theirs, order)


@pytest.mark.parametrize("command, fields", CASES, ids=[f"{c} {f or ''}" for c, f in CASES])
def test_the_answer_is_sus(real_su, monkeypatch, command, fields):
    order = find_su().byte_order
    monkeypatch.setenv("TKDSU_BYTE_ORDER", order)
    np.linspace(1500, 3000, 131, dtype=np.float32).tofile("v.bin")
    ours, theirs = answers(real_su, command, gathers(order=order, **fields))
    assert ours.headers.tobytes() == theirs.headers.tobytes()
    error = np.linalg.norm(ours.samples - theirs.samples) / np.linalg.norm(theirs.samples)
    assert error < TOLERANCE.get(command.split()[0], 1e-4)


def test_spectra_are_as_long_as_sus(real_su):
    for ns in [*range(3, 40), *np.geomspace(40, 60000, 60).astype(int)]:
        ours, theirs = answers(real_su, "suspecfx", encode(np.ones(ns), find_su().byte_order))
        assert ours.samples.shape == theirs.samples.shape, ns


@pytest.mark.parametrize(
    "picks", ["vnmo=1800", "cdp=11,15 tnmo=0,1 vnmo=1500,2500 tnmo=0 vnmo=900"]
)
def test_the_velocity_file_of_sunmo_is_sus(real_su, picks):
    data = gathers(order=find_su().byte_order)
    run(f"sunmo {picks} voutfile=ours", data)
    command = [f"{real_su}/bin/sunmo", *picks.split(), "voutfile=theirs"]
    subprocess.check_output(command, input=data)
    ours, theirs = (np.frombuffer(Path(name).read_bytes(), "f4") for name in ("ours", "theirs"))
    np.testing.assert_allclose(ours, theirs, rtol=1e-5)
