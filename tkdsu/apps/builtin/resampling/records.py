"""Records of the programs that move samples along the trace."""

from tkdsu.apps.builtin.common_params import VELOCITY_SECTION, VERBOSE
from tkdsu.apps.record import Case, Param, Program

RECORDS = (
    Program(
        "sustatic",
        "shift each trace by its static; a positive one moves events up (earlier)",
        "Statics and resampling",
        (
            Param("hdrs", "0", "where statics come from; see below", "int", choices=(*"0123",)),
            Param("sign", "1", "1: a positive static moves events up (earlier); -1: down", "int"),
            Param("v1", None, "velocity below the weathering", "float", "header swevel"),
            Param("v0", None, "velocity of the weathering", "float", "header wevel, else v1"),
            Param("sou_file", None, "source statics (ms), as native 32-bit floats", "file"),
            Param("rec_file", None, "receiver statics, likewise", "file"),
            Param("ns", None, "how many sou_file must have", "int"),
            Param("nr", None, "how many rec_file must have", "int"),
            Param("no", "96", "traces in a shot, for hdrs=2", "int"),
        ),
        """\
  hdrs=0  source = (sdel - selev + sdepth)/v1, receiver = source - sut, and the total is their
          sum + (selev - gelev)/v0. Lengths are scaled by scalel
  hdrs=1  the header's tstat, or sstat + gstat where that is 0
  hdrs=2  trace j of shot i takes source i and receiver i + j from the files, all counted from 0
  hdrs=3  a trace takes source fldr and receiver tracf from the files, counted from 0. Their sum
          is cut to whole milliseconds
Except with hdrs=1, the statics are added to the fields sstat, gstat and tstat, in ms.

This moves an event at 100 ms up to 80 ms; with sign=-1 it would go down to 120 ms:

  sushw key=tstat a=20 < line.su | sustatic hdrs=1""",
        entry="statics:sustatic",
        weight=3,
        one_for_one=True,
        scope="trace",
        cases=(Case("hdrs", "stream", r"\+?0*2(\.0*)?"),),
    ),
    Program(
        "suresamp",
        "sample each trace at another interval",
        "Statics and resampling",
        (
            Param("nt", None, "samples in an output trace", "int", "the input's, times rf"),
            Param("dt", None, "their interval (s)", "float", "the input's, over rf"),
            Param("tmin", None, "time of the first (s)", "float", "the input's"),
            Param("rf", "0", "if not 0, output samples for each input sample", "float"),
            Param("dt_in", None, "the input's interval", "float", "from header"),
            VERBOSE,
        ),
        "Nothing guards against aliasing: before a coarser dt, use sufilter to remove what lies\n"
        "above the new Nyquist frequency. Traces that are not in time go by d1 and f1.\n\n"
        "  sufilter f=0,0,100,120 amps=1,1,1,0 < 2ms.su | suresamp rf=0.5 > 4ms.su",
        entry="grids:suresamp",
        weight=3,
        one_for_one=True,
        scope="trace",
        first_trace=("trid",),
    ),
    Program(
        "sushift",
        "make all traces start at the same time",
        "Statics and resampling",
        (
            Param("tmin", None, "time of the first sample (s)", "float", "the earliest trace's"),
            Param("tmax", None, "time at which the traces end (s)", "float", "see below"),
            Param("fill", "0.0", "value for the times that a trace lacks", "float"),
            Param("dt", None, "sample interval (microseconds, as in SU)", "float", "from header"),
            VERBOSE,
        ),
        "For lines whose delay (delrt) changes from trace to trace. Events keep their times. With\n"
        "no parameters, every sample is kept. With tmin= alone, traces keep their length.\n\n"
        "  sushift tmin=0.1 tmax=0.3 < line.su > aligned.su",
        entry="align:sushift",
        one_for_one=True,
        scope="all",
        cases=(Case("tmin", "trace", ".+"),),
        first_trace=("dt",),
    ),
    Program(
        "suttoz",
        "convert traces from two-way time to depth",
        "Statics and resampling",
        (
            Param("t", "0.0", "increasing times (s) of the velocities in v", "floats"),
            Param("v", "1500.0", "interval velocities", "floats"),
            Param(
                "vfile", None, "from suvelfield, or a 32-bit float per sample; replaces v", "file"
            ),
            Param("nz", None, "samples in an output trace", "int", "enough for the greatest v"),
            Param("dz", None, "their interval", "float", "least v * dt / 2"),
            Param("fz", None, "depth of the first", "float", "that of the first time"),
            VERBOSE,
        ),
        "Velocity is linear between the times, and constant beyond them. The output has its\n"
        "sampling in d1 and f1.\n\n  suttoz t=0,2 v=1500,3500 dz=5 nz=600 < time.su > depth.su",
        entry="grids:suttoz",
        added=(VELOCITY_SECTION,),
        weight=3,
        one_for_one=True,
        scope="trace",
        first_trace=("dt", "delrt"),
    ),
)
