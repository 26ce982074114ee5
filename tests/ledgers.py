"""Farms that tkdsu 0.2.0 ran, and the facts that it wrote in their ledgers.

Between them the flows set every field of the fingerprint and every key of the identity. Each one
doubles the samples of three one-trace gathers. ledgers.json was copied from the `facts` tables of
that release's ledgers: never make it again with a later one.
"""

import json
from pathlib import Path
from typing import NamedTuple

import numpy as np

from tests.traces import made

SAMPLES = np.arange(12, dtype="f4").reshape(3, 4)
LINE = made.su(SAMPLES, "little", fldr=[1, 2, 3])
DOUBLE = b"scale=2\n"
USERS_PROGRAM = b"""
from tkdsu.apps.user import Param, program

@program(Param("table", kind="file"))
def sutimes(block, table):
    return block.samples * float(open(table).read())
"""
DATA_SET = b"""tkdsu-dff 1
dataset sections=2 pattern=spread key=fldr ns=4 dt=4000
section host=localhost path=a.su traces=2 bytes=512 byte_order=little crc32=5916faa9
section host=localhost path=b.su traces=1 bytes=256 byte_order=little crc32=e168a86c
end
"""
BIG_ENDIAN = made.su(SAMPLES, "big", fldr=[1, 2, 3])


class Farm(NamedTuple):
    flow: str
    files: dict[str, bytes] = {}  # besides in.su; those that start with ~ are in the home folder
    words: str = "--input in.su"

    @property
    def command(self):
        return ["farm", "run", "flow.dsu", "--output", "out.su", *self.words.split()]


FARMS = {
    "gather": Farm(
        "suwind key=fldr min=$GATHER max=$GATHER | sugain par=gain$GATHER.par\n",
        {"gain1.par": DOUBLE, "gain2.par": DOUBLE, "gain3.par": DOUBLE},
    ),
    "sequences": Farm(
        "sunull nt=4 > a.su &\nsunull nt=5 > b.su\nwait\n"
        "sugain scale=4 < in.su > c.su && sugain scale=0.5 < c.su\n"
    ),
    "cd": Farm("cd sub\nsugain par=gain.par < ../in.su\n", {"sub/gain.par": DOUBLE}),
    "redirections": Farm(
        "sunull nt=4 > a.su 2>&1\nsugain scale=2 < in.su 2> a.log | cat 2>> b.log >> b.su\n"
    ),
    "environment": Farm("export ZONE='Ærø 1'\nLC_ALL=C AREA=2 sugain scale=2 | cat\n"),
    "wildcard": Farm(
        "cat *.txt no?e.txt > all < /dev/null\nsugain scale=2\n",
        {"a.txt": b"a", "b.txt": b"b", "note.txt": b"n"},
    ),
    "forkmerge": Farm("forkmerge n=2 by=fldr sugain par=gain.par\n", {"gain.par": DOUBLE}),
    "variable": Farm(
        "S=5\nsugain scale=$S tpow=${T:-0} epow=void\n", words="S=2 UNUSED=1 --input in.su"
    ),
    "process id": Farm("sugain scale=2 > part$$.su\nsugain < part$$.su\n"),
    "file in a par file": Farm(
        "sushw par=set.par | sushw key=offset a=0 | sugain scale=2\n",
        {"set.par": b"key=offset infile=offsets.bin\n", "offsets.bin": b"AAAA"},
    ),
    "script": Farm("sh -c 'cat note.txt >&2; cat' | sugain scale=2\n", {"note.txt": b"a"}),
    "later trial": Farm(
        "surange < trial.su > ranges\nsugain scale=2 < trial.su\n", {"trial.su": LINE[:256]}
    ),
    "tree": Farm(
        "# A comment.\nsugain@far:7,-1 scale=2 | cat:3,7 | suximage:9,3 perc=99 |\n"
        "surange:4,7 > ranges | suxwigb:5,7\n"
    ),
    "user's program": Farm(
        "sutimes table=factor\n",
        {"~/.config/tkdsu/programs/sutimes.py": USERS_PROGRAM, "factor": b"2"},
    ),
    "big-endian input": Farm(
        "sugain scale=2\n", {"big.su": BIG_ENDIAN}, "--input big.su --key tracl"
    ),
    "SEG-Y input": Farm(
        "sugain scale=2\n", {"in.sgy": made.segy_head(4, 5) + BIG_ENDIAN}, "--input in.sgy"
    ),
    "data set": Farm(
        "sugain scale=2\n",
        {"in.dff": DATA_SET, "a.su": LINE[:256] + LINE[512:], "b.su": LINE[256:512]},
        "--input in.dff",
    ),
}
RECORDED = json.loads(Path(__file__).with_suffix(".json").read_text())


def lay_out(farm):
    for name, data in {"in.su": LINE, "flow.dsu": farm.flow.encode(), **farm.files}.items():
        path = Path(name).expanduser()
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(data)
