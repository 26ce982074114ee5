"""Records of the programs that start from the picks of sunmo."""

from tkdsu.apps.builtin.common_params import KERNEL
from tkdsu.apps.builtin.moveout.records import SMUTE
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
    Program(
        "supstm",
        "migrate prestack traces in time, by Kirchhoff's sum",
        "Migration",
        (
            Param("dx", None, "distance from one cdp to the next", "float", required=True),
            Param("cdpmin", None, "first cdp of the image", "int", required=True),
            Param("cdpmax", None, "last cdp of the image", "int", required=True),
            *PICKS,
            Param("offsets", None, "centres of offset bins, for gathers", "floats", "one image"),
            Param("angmax", "60", "the aperture: greatest angle from the vertical", "float"),
            SMUTE,
            Param("taper", "0.2", "share of the aperture and of the mute that is tapered", "float"),
            Param("antialias", "1", "cdps between traces of one offset; 0 for no filter", "float"),
            Param("tmin", "0.0", "time of the image's first sample (s)", "float"),
            Param("nt", None, "samples in the image", "int", "to the first trace's end"),
            KERNEL,
        ),
        """\
Give it traces without moveout correction, in any order; cdp and offset place each one. The picks
are sunmo's, and dx, offset and vnmo share one unit of length. Correct for spreading first (sugain).

It writes one trace for each cdp. With offsets=, it writes a gather for each cdp, in which events
are flat if the velocities are right; sustack then gives the image. A trace goes to the nearest of
those offsets, and its sign counts only if one of them is negative.

A section of one offset keeps its wavelet and amplitude. Sections add up, and are not divided by
the fold, so the images of parts of the input add up to that of the whole, as in a farm.
  supstm par=picks.par dx=12.5 cdpmin=1 cdpmax=400 < shots.su > image.su""",
        entry="kirchhoff:supstm",
        weight=400,
        scope="all",
    ),
)
