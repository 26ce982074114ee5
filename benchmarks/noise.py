"""The programs for noise and multiples, and the small ones of scripts, against SU's."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.measure import MEGABYTES, ROUNDS, Row, against_su, scaled, survey

SMALL = (
    "sureduce rv=2",
    "sunormalize",
    "sunormalize norm=med",
    "sutaper tr1=5 tbeg=100 tend=100 ntr={traces}",
    "suconv filter=1,2,3,2,1",
    "suconv sufile=wavelet.su",
    "suxcor filter=1,2,3,2,1",
    "suxcor sufile=wavelet.su vibroseis=800",
    "sumix",
    "suzero itmax=100",
    "sunan",
    "sumean outpar=/dev/null",
    "sukeycount key=cdp",
    "suswapbytes format=1",
)
COLUMNS = scaled(50_000)
OF_FLOATS = (
    f"unisam2 nx1=1000 nx2={COLUMNS} n1=2000 n2={2 * COLUMNS}",
    f"unisam2 nx1=1000 nx2={COLUMNS} n1=2000 n2={COLUMNS} method1=mono method2=mono",
    "velconv intype=vrmst outtype=vintt nt=1000 dt=0.004",
    "velconv intype=vrmst outtype=vintz nt=1000 dt=0.004 nz=1000 dz=5",
)
TRACE_BYTES = 4240


def rows(work: Path) -> Iterator[Row]:
    size = max(MEGABYTES // 25, 1)
    gathers = survey(work, size)
    for command, target in (("suradon choose=1 offref=2450", ">= 5"), ("sufxdecon", "<=")):
        yield against_su(f"{command}, {size} MB", "SU", target, command, gathers, ROUNDS)
    data, velocities = survey(work), work / "velocities.bin"
    (work / "wavelet.su").write_bytes(survey(work, 1, ns=200).read_bytes())
    for title in SMALL:
        command = title.format(traces=data.stat().st_size // TRACE_BYTES)
        yield against_su(command, "SU", "<= 1.25", command, data, ROUNDS)
    np.tile(np.linspace(1500, 3500, 1000, dtype=np.float32), COLUMNS).tofile(velocities)
    for command in OF_FLOATS:
        yield against_su(command, "SU", "<= 1.25", command, velocities, ROUNDS)
    velocities.unlink()
