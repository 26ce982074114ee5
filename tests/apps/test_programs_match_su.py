"""Our programs and the installed SU's give the same answers to the same commands."""

import shlex
import subprocess
from pathlib import Path

import numpy as np
import pytest

from tests.apps.filters import decode, gathers, run
from tkdsu.apps.su.installed import find_su

SOURCES = """
suspike nt=33 ntr=7 dt=.0035 offset=-250.7 nspk=2 ix2=7 it2=33
suspike nt=301 ntr=2000 dt=.00051
suplane liner=1 taper=1
suplane npl=1 nt=51 ntr=33 dip1=2.7 len1=11 ct1=7 cx1=4 taper=1 offset=-30
suplane nt=301 ntr=1001 dt=.002 dip2=-.7 dip3=1.3 len2=500 ct3=290 cx3=40 taper=1
sunull nt=7 ntr=3 dt=.0035
"""
FILTERS = """
sushw key=cdp,offset,d1 a=1,-200.5,.1 b=2,-.7,.01 c=10,3,1 d=3,5,.5 j=4,0,2.5
sushw key=sx,f2 infile=table.bin
sushw key=fldr a=-3 c=1 d=-9 j=4
suchw a=-1
suchw key1=ep,f1 key2=offset,f2 key3=cdp,ep a=1,2 b=.5,1 c=1,3 d=7,-2 e=2,.5 f=1,2
suwind key=offset min=-250 max=125
suwind key=offset abs=1 min=200 reject=-375 accept=0
suwind key=offset j=2 s=1
suwind key=f2 min=2 max=5 reject=2.25
suwind max=0 accept=4,5,6
suwind skip=9 count=11 j=2
suwind key=cdp max=12 ordered=1
suwind key=offset max=0 ordered=1
suwind key=gy min=-1 ordered=-1
suwind tmin=.202 tmax=.41
suwind tmax=1
suwind itmin=3 tmin=.3 nt=20
suwind itmin=3 itmax=9 tmax=.5 nt=20
suwind tmin=.1 tmax=.2 f1=0
suwind tmax=.2 dt=.002 f1=0
susort
susort -offset +cdp
susort gy -f2
sugain tpow=1.5 bias=.1
sugain tpow=2 vred=1500
sugain tpow=-1 epow=2 etpow=.7
sugain gpow=.3
sugain gpow=2 trap=2 clip=1.5 pclip=1 nclip=-.5
sugain agc=1 wagc=.1
sugain agc=1 wagc=.028
sugain agc=1 wagc=.524
sugain gagc=1 wagc=.15
sugain qclip=.8
sugain qclip=0
sugain qbal=1
sugain qbal=1 qclip=.05
sugain pbal=1 mbal=1
sugain maxbal=1 scale=3 norm=7
sugain jon=1 tpow=1
sugain mark=1 scale=2
sugain panel=1 qclip=.9 pbal=1 mbal=1
sugain panel=1 agc=1 wagc=.2
sumute xmute=-300,0,400 tmute=.3,.15,.45 ntaper=9
sumute xmute=400,0,-200 tmute=.3,.15,.45 ntaper=4
sumute xmute=0 tmute=.25
sumute xmute=-400,400 tmute=.3,.7 mode=1 ntaper=9
sumute xmute=-400,400 tmute=.3,.5 below=1
sumute hmute=laga ntaper=3
sumute key=tracl xfile=table.bin tfile=times.bin nmute=3
sustack
sustack key=gy normpow=0
sustack key=trid normpow=.3
sustack key=offset
sustack repeat=1 nrepeat=3
"""
PRINTERS = """
sugethw key=cdp,offset,d2,scalco
sugethw tracl f2 output=geom
sugethw key=offset,f2 output=binary
surange
surange key=f2,offset,ep
suascii
suascii bare=1
suascii option=2
suascii bare=3 ntr=4
suascii bare=4 index=1
suascii bare=5
suascii bare=5 key=offset sep=>
"""
CASES = [(line, {}) for line in (SOURCES + FILTERS + PRINTERS).split("\n") if line] + [
    ("sugain tpow=2", {"delrt": 0}),
    ("sugain tpow=2 epow=1", {"delrt": -50}),
    ("sugain tpow=1 dt=.002", {"dt": 0}),
    ("sugain scale=2", {"mark": np.arange(60) % 2}),
    ("sustack", {"nhs": 3}),
    ("suwind tmin=20 tmax=90", {"trid": 130, "d1": 2.5, "f1": 10}),
    ("sumute key=tracl xmute=1,60 tmute=20,200", {"trid": 130, "d1": 2.5}),
    ("sumute xmute=-400,400 tmute=0,.3 ntaper=5", {"delrt": np.arange(60) * 2}),
    # SU places these bands as if there were no delay.
    ("sumute xmute=-400,400 tmute=.02,.05 mode=2 linvel=1500 tm0=.1 ntaper=5", {"delrt": 0}),
    ("sumute xmute=-400,400 tmute=.02,.05 mode=2 linvel=3000 tm0=.25 absolute=0", {"delrt": 0}),
    ("sumute xmute=-400,400 tmute=.02,.05 mode=3 linvel=1100 tm0=.2 ntaper=5", {"delrt": 0}),
    ("sumute xmute=-400,400 tmute=.2,.3 mode=4 twindow=.06,.06 ntaper=3", {"delrt": 0}),
    ("suascii bare=5", {"trid": 130, "d1": 2.5, "f1": 10}),
    *[(name, {"count": 9000}) for name in ("surange", "sustack", "susort offset")],
]


@pytest.mark.parametrize("command, fields", CASES, ids=[f"{c} {','.join(f)}" for c, f in CASES])
def test_the_answer_is_sus(real_su, monkeypatch, command, fields):
    order = find_su().byte_order
    monkeypatch.setenv("TKDSU_BYTE_ORDER", order)
    np.arange(3, 1000, 7.5, dtype=np.float32).tofile("table.bin")
    np.array([0.2, 0.4, 0.3], np.float32).tofile("times.bin")
    Path("in.su").write_bytes(data := gathers(order=order, **fields))
    with open("in.su", "rb") as stdin:
        name, *args = shlex.split(command)
        theirs = subprocess.check_output([f"{real_su}/bin/{name}", *args], stdin=stdin)
    ours = run(command, data)
    if name in ("sugethw", "surange", "suascii"):
        assert ours.splitlines() == theirs.splitlines()
        return
    ours, theirs = decode(ours, order), decode(theirs, order)
    assert ours.headers.tobytes() == theirs.headers.tobytes()
    np.testing.assert_allclose(ours.samples, theirs.samples, rtol=2e-5, atol=2e-6)
