"""The programs for noise and multiples, and the small ones of scripts, beside those of SU."""

import subprocess
from pathlib import Path

import numpy as np
import pytest

from tests.apps.filters import decode, encode, run
from tests.apps.parameters.kit import assert_close, noise
from tests.apps.parameters.test_noise import NOISY, SECTION, decibels
from tkdsu.apps.su.installed import find_su

N = np.arange(40)
WORDS = {"offset": 100 + 90 * (N % 20), "cdp": N // 20, "ntr": 40}
TRACES = """\
suradon
suradon choose=1
suradon choose=2 igopt=3 ninterp=0
sureduce rv=4
sunormalize norm=max t0=.1 t1=.5
sunormalize norm=balmed
sutaper tr1=3 tr2=9 min=.2 tbeg=100 tend=250
sutaper tr1=9 taper=4 tbeg=99
suzero itmin=3 itmax=50 value=2
sunan
sumix
suconv filter=1,2,-3
suconv sufile=f.su panel=1
suxcor sufile=f.su first=0
suxcor sufile=f.su vibroseis=100
suxcor sufile=f.su panel=1 ntwin=50 ftwin=20 ltwin=90 ntrc=20""".splitlines()
FLOATS = """\
unisam2 nx1=8 nx2=5 n1=30 n2=11 method1=spline
unisam2 x1=0,1,3,4,8,9,12,13 x2=9,7,4,2,1 n1=30 n2=11 f1=-1 d1=.5 method2=akima
velconv intype=vrmst outtype=vintz nt=20 dt=.1 ft=.1 nz=30 dz=90
velconv intype=vintz outtype=vrmst nz=20 dz=50 fz=100 nt=30 dt=.05""".splitlines()


def of_su(real_su, command, data):
    Path("in").write_bytes(data)
    with open("in") as file:
        return subprocess.check_output(f"{real_su}/bin/{command}".split(), stdin=file)


@pytest.mark.parametrize("command", TRACES)
def test_traces_are_sus(real_su, command):
    order = find_su().byte_order
    Path("f.su").write_bytes(encode(noise(40, 201, seed=2), order))
    data = encode(noise(40, 201), order, **WORDS)
    ours, theirs = decode(run(command, data), order), decode(of_su(real_su, command, data), order)
    assert_close(ours.samples, theirs.samples, 5e-3 if "suradon" in command else 1e-5)
    for key in ours.headers.dtype.names:
        assert np.allclose(ours.headers[key], theirs.headers[key], atol=1e-3), key


@pytest.mark.parametrize("command", FLOATS)
def test_floats_are_sus(real_su, command):
    data = (2000 + 20 * np.arange(40) + 10 * noise(40)).astype(np.float32).tobytes()
    ours, theirs = run(command, data), of_su(real_su, command, data)
    assert_close(np.frombuffer(ours, "f4"), np.frombuffer(theirs, "f4"), 1e-4)


@pytest.mark.parametrize("command", ["sukeycount key=cdp", "sumean verbose=1 outpar=/dev/stdout"])
def test_reports_are_laid_out_as_sus(real_su, command):
    data = encode(np.ones((40, 4)) * N[:, None], find_su().byte_order, **WORDS)
    assert run(command, data) == of_su(real_su, command, data)


@pytest.mark.parametrize("samples", [SECTION, NOISY], ids=["clean", "noisy"])
def test_sufxdecon_comes_nearer_to_the_events_than_sus(real_su, samples):
    order = find_su().byte_order
    data = encode(samples, order)
    ours, theirs = (
        decibels(SECTION, decode(output, order).samples - SECTION)
        for output in (run("sufxdecon", data), of_su(real_su, "sufxdecon", data))
    )
    assert ours > theirs + 1
