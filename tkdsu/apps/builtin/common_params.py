"""Parameters that programs of several families have."""

from tkdsu.apps.record import Param

VERBOSE = Param("verbose", "0", "accepted as in SU; changes nothing", "int")
HEADER_DT = Param("dt", None, "sample interval (s)", "float", hint="from header")
DT_OR_4MS = Param("dt", None, "sample interval (s)", "float", "from header, else 0.004")
IN_MEMORY = Param("tmpdir", None, "accepted as in SU; the section is held in memory")
KERNEL = Param(
    "kernel", "auto", "auto takes numba if it is installed", choices=("auto", "numpy", "numba")
)

# For Program.added: a vfile= of traces, by its name or from a join. SU's reads only bare floats.
VELOCITY_SECTION = r"vfile=(.*\.su$|<\()"
