"""Records of the programs that start from the picks of sunmo."""

from tkdsu.apps.record import Param, Program

PICKS = (
    Param("vnmo", None, "rms velocities, as for sunmo", "floats", repeats=True, required=True),
    Param("tnmo", None, "their times (s), increasing", "floats", "0", repeats=True),
    Param("cdp", None, "cdps of the successive vnmo= and tnmo= pairs", "floats"),
)

RECORDS = (
    Program(
        "suvelfield",
        "turn velocity picks into a smooth section of interval or rms velocities",
        "Moveout",
        (
            *PICKS,
            Param("kind", "interval", "which velocities to write", choices=("interval", "rms")),
            Param("cdpmin", None, "cdp of the first trace", "int", "the first picked"),
            Param("cdpmax", None, "cdp of the last trace", "int", "the last picked"),
            Param("dx", None, "distance from one cdp to the next; needed with dz", "float"),
            Param("fx", "0.0", "x of the first trace, as in sx and gx", "float"),
            Param("dt", "0.004", "sample interval in time (s)", "float"),
            Param("nt", None, "samples in time", "int", "to just below the last pick"),
            Param("dz", None, "sample interval in depth; gives a section in depth", "float"),
            Param("nz", None, "samples in depth", "int", "as deep as nt reaches"),
            Param("tsmooth", "0.2", "length of the smoothing in time (s); 0 for none", "float"),
            Param("cdpsmooth", "10", "length of the smoothing in cdps; 0 for none", "int"),
        ),
        """\
It writes one trace for each cdp, from time or depth 0. Interval velocities come from Dix's formula,
and the last one goes on below the last pick. Rms velocities are those that sunmo uses. The built-in
sugazmig, sumigps and suttoz take interval velocities in time as vfile=, and sustolt takes rms ones.
A section in depth has its spacing in d1, d2 and f2, and is a model for depth migration.
  suvelfield par=picks.par > interval.su
  suttoz vfile=interval.su dz=5 < image.su > depth.su
  suvelfield par=picks.par cdpmin=1 cdpmax=400 dx=12.5 dz=5 nz=600 > model.su""",
        entry="field:suvelfield",
        reads="nothing",
    ),
)
