"""The work that the thesis times in its chapter 7: one synthetic section, migrated several ways.

The model and the velocities are those of the 1996 DSU's migration demo.
"""

from __future__ import annotations

from pathlib import Path

SYNCLINE = "0,0.5;1,0.5;2,1;2.5,1.5;3,1;4,0.5;5,0.5"  # x,z in km
MIGRATIONS = (
    "sumigps tmig=0,4 vmig=1,2 > dips.su",
    "sugazmig tmig=0,4 vmig=1,2 > phase.su",
    "sugazmig tmig=0,4 vmig=1,2.2 > phase-faster.su",
)
BRANCHES = {1: MIGRATIONS[:2], 2: MIGRATIONS}  # by the thesis's number for the sequence


def section(n: int) -> str:
    """A pipeline that writes n traces of n samples."""
    model = f"v00=1 dvdz=0.2 ref='{SYNCLINE}' smooth=1"
    return f"susynlv {model} nxm={n} dxm=0.05 nt={n} | sushw key=d2 a=0.05"


def flow(sequence: int, n: int) -> Path:
    """Write a flow file in which the section, from node 2, feeds each migration."""
    nodes = [section(n)]
    for number, migration in enumerate(BRANCHES[sequence], 3):
        program, words = migration.split(" ", 1)
        nodes.append(f"{program}:{number},2 {words}")
    path = Path(f"sequence{sequence}-{n}.dsu")
    path.write_text(" |\n".join(nodes) + "\n")
    return path
