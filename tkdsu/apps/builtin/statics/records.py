"""Records of the programs that pick first breaks and find statics."""

from tkdsu.apps.record import Param, Program

CATEGORY = "Statics and resampling"
STATIONS = Param("table", None, "CSV file to write, with a row for each station", "outfile")

RECORDS = (
    Program(
        "sufirstbreak",
        "pick the first arrival on each trace of each shot, as a CSV table",
        CATEGORY,
        (
            Param("period", None, "period of the first arrival (s)", "float", "from each shot"),
            Param("tmin", "0", "no pick is earlier than this (s)", "float"),
            Param("tmax", None, "no pick is later than this (s)", "float", "the trace's end"),
            Param("qmin", "0", "leave out picks of a lower quality, from 0 to 1", "float"),
            Param(
                "pick", None, "your picks: fldr,tracf,time,tracf,time...", "floats", repeats=True
            ),
            Param(
                "drop", None, "traces to leave unpicked: fldr,tracf,tracf...", "ints", repeats=True
            ),
            Param("sgt", None, "file to write the picks to, in pyGIMLi's .sgt format", "outfile"),
        ),
        """\
Give raw shots: AGC and zero-phase filters put energy before the arrival. A shot is a run of traces
with one fldr, and each needs its own tracf. The arrival is followed outwards from the source, by sx
and gx, or else by offset, or else by the order of the traces. Dead traces get no pick.

The columns are fldr, tracf, time, quality and offset. The time is in seconds from the shot, so it
includes delrt. Quality runs from 0, lost in the noise, to 1. Look at picks below 0.5.

The form's Pick button shows the picks. It saves your corrections as pick= and drop=, which may be
repeated, and which win over the automatic picks. If a later wave is picked, set tmax= before it.

  sufirstbreak sgt=line.sgt < shots.su > picks.csv""",
        entry="first_breaks:sufirstbreak",
        writes="other",
        weight=40,
        scope="all",
    ),
    Program(
        "surefstat",
        "find refraction statics from first breaks, and set sstat, gstat and tstat",
        CATEGORY,
        (
            Param("picks", None, "a table of fldr, tracf and time (s)", "file", required=True),
            Param(
                "v0", None, "velocity of the slow layer", "float", "from direct arrivals or upholes"
            ),
            Param("vrep", None, "replacement velocity", "float", "the refractor's"),
            Param("datum", None, "elevation to correct to", "float", "the stations' mean"),
            Param("xmin", None, "least distance of a pick to use", "float", "past the direct wave"),
            Param("xmax", None, "greatest distance of a pick to use", "float", "any"),
            STATIONS,
        ),
        """\
The model is one slow layer on one refractor. A pick's time is its distance over the refractor's
velocity, plus a delay at the source and one at the receiver. Direct arrivals, and picks that fit
badly, are left out. A station with no picks takes its delay from its neighbours. If far traces show
a deeper refractor, leave them out with xmax=.

Stations are told apart by sx, sy, gx and gy. Elevations are selev and gelev, and sdepth is the
source's depth. All lengths must be in one unit. The samples are not changed: sustatic hdrs=1 does
that. The statics are whole milliseconds, and replace any in the headers. A positive one moves
events earlier. The log has the velocity and the misfit. In table=, statics and delays are in ms.

  surefstat picks=picks.csv v0=600 vrep=2000 datum=100 < shots.su | sustatic hdrs=1""",
        entry="refraction:surefstat",
        weight=3,
        one_for_one=True,
        scope="all",
    ),
    Program(
        "sumaxpower",
        "find and apply the residual statics that give the stack most power",
        CATEGORY,
        (
            Param("maxshift", None, "largest shift of one station (s)", "float", required=True),
            Param("tmin", None, "start of the window to compare (s)", "float", "the trace's start"),
            Param("tmax", None, "end of the window to compare (s)", "float", "the trace's end"),
            Param("niter", "30", "most passes; it stops once the power is steady", "int"),
            Param("shifts", None, "file to write the shifts to, for sutable", "outfile"),
            STATIONS,
        ),
        """\
Give NMO-corrected traces with cdp, sx and gx, in any order. Each source and each receiver gets one
shift, and a trace is moved by the sum of its two. Choose a window with clear reflections. The log
says how much the power rose, with all traces scaled alike.

The output is already shifted, so it needs no sustatic. The shifts are rounded to milliseconds,
and added to sstat, gstat and tstat. A positive one has moved events earlier.
Large inputs need up to twice their size in $CWP_TMPDIR (else $TMPDIR).

  sumaxpower maxshift=0.012 tmin=0.8 tmax=2.9 shifts=shifts.csv < nmo.su | sustack

To pick velocities again, apply the same shifts before NMO. They replace the statics in the
headers, so put this after any other sustatic:
  sutable file=shifts.csv match=sx,sy,gx,gy < cmps.su | sustatic hdrs=1""",
        entry="residual:sumaxpower",
        weight=30,
        one_for_one=True,
        scope="all",
    ),
)
