"""Records of the programs that resample and convert grids of bare floats."""

from tkdsu.apps.builtin.common_params import VERBOSE
from tkdsu.apps.record import Param, Program

METHODS = ("linear", "mono", "akima", "spline")
TYPES = ("vintt", "vrmst", "vintz", "zt", "tz", "othert", "otherz")


def _axis(n: int) -> tuple[Param, ...]:
    return (
        Param(f"nx{n}", "1", f"input samples along axis {n}", "int"),
        Param(f"dx{n}", "1", "their spacing", "float"),
        Param(f"fx{n}", "0", "the place of the first", "float"),
        Param(f"x{n}", None, "or the place of each, in order", "floats"),
        Param(f"n{n}", "1", f"output samples along axis {n}", "int"),
        Param(f"d{n}", None, "their spacing", "float", "to span the input"),
        Param(f"f{n}", None, "the place of the first", "float", "the input's least"),
    )


RECORDS = (
    Program(
        "unisam2",
        "resample a grid of bare floats evenly along both axes",
        "Velocity models",
        (
            *_axis(1),
            *_axis(2),
            Param("method1", "linear", "curve for the first pass, along axis 2", choices=METHODS),
            Param("method2", "linear", "curve for the second pass, along axis 1", choices=METHODS),
        ),
        "Axis 1 is the one that changes fastest in the file, usually time or depth. mono, akima\n"
        "and spline are cubic curves; mono never overshoots.\n\n"
        "  unisam2 nx1=50 nx2=4 n1=500 n2=200 < coarse.bin > fine.bin",
        entry="resampling:unisam2",
        reads="other",
        writes="other",
        scope="all",
    ),
    Program(
        "velconv",
        "convert velocities between rms and interval, and between time and depth",
        "Velocity models",
        (
            Param("intype", None, "what the input holds", required=True, choices=TYPES),
            Param("outtype", None, "what to write", required=True, choices=TYPES),
            Param("nt", None, "samples in time", "int", "nz, else all the input"),
            Param("dt", "1", "their interval (s)", "float"),
            Param("ft", "0", "the first time (s)", "float"),
            Param("nz", None, "samples in depth", "int", "nt, else all the input"),
            Param("dz", "1", "their interval", "float"),
            Param("fz", "0", "the first depth", "float"),
            Param("nx", None, "traces to convert", "int", "all"),
            Param("otherfile", None, "values on the input's grid, such as densities", "file"),
            VERBOSE,
        ),
        """\
Input and output are bare floats, and times are two-way. vintt and vrmst are interval and rms
velocity in time, vintz is velocity in depth, zt is depth at each time and tz is time at each depth.
With othert and otherz the input is interval velocity, and otherfile is what gets converted.

  velconv intype=vrmst outtype=vintz nt=1000 dt=0.004 nz=400 dz=10 < vrms.bin > vz.bin""",
        entry="conversion:velconv",
        reads="other",
        writes="other",
        scope="all",
    ),
)
