"""Records of the programs that move samples in time, find the velocities for that, and stack."""

from tkdsu.apps.builtin.common_params import VERBOSE
from tkdsu.apps.record import Case, Param, Program

SMUTE = Param("smute", "1.5", "samples stretched by more than this factor are muted", "float")
SCAN = (
    Param("nv", "50", "number of trial velocities", "int"),
    Param("fv", "1500.0", "first velocity, in offset's unit per second", "float"),
    Param("dv", "50.0", "step between velocities", "float"),
    SMUTE,
)

RECORDS = (
    Program(
        "sunmo",
        "correct for normal moveout",
        "Moveout",
        (
            Param("vnmo", "1500", "velocities (offset's unit per second)", "floats", repeats=True),
            Param("tnmo", None, "their times (s), increasing", "floats", "0", repeats=True),
            Param("cdp", None, "cdps of the successive vnmo= and tnmo= pairs", "floats"),
            SMUTE,
            Param("lmute", "25", "samples in the ramp after the mute", "int"),
            Param("sscale", "1", "1 divides samples by their stretch", "int"),
            Param("invert", "0", "1 puts the moveout back", "int"),
            Param("upward", "0", "1 mutes all above the deepest overstretched sample", "int"),
            Param(
                "voutfile", None, "file for the velocities used, as native 32-bit floats", "outfile"
            ),
        ),
        """\
The sample at t0 is taken from t = sqrt(t0^2 + offset^2/v^2) by 8-point sinc interpolation. Velocity
is linear between picked times, 1/v^2 is linear between picked cdps, and both are constant beyond
the picks. For a velocity that varies along the line:
  sunmo cdp=10,50 tnmo=0,2 vnmo=1500,2400 tnmo=0,1,2 vnmo=1500,2100,2600""",
        entry="nmo:sunmo",
        cases=(Case("voutfile", "stream", ".+"),),
        weight=4,
        one_for_one=True,
        scope="trace",
    ),
    Program(
        "suvelan",
        "scan each cdp gather for stacking velocity by semblance",
        "Moveout",
        (
            *SCAN,
            Param("dtratio", "5", "input samples per output sample", "int"),
            Param("nsmooth", None, "samples in the semblance window", "int", "2*dtratio+1"),
            Param("pwr", "1.0", "power to which semblance is raised", "float"),
            Param("anis1", "0.0", "fourth-order term of the moveout", "float"),
            Param("anis2", "0.0", "damping of that term at long offsets", "float"),
            VERBOSE,
        ),
        """\
Sort the input by cdp first. Each gather gives one trace per velocity, with values from 0 to 1 that
peak where t^2 = t0^2 + x^2/v^2 + anis1 x^4/(1 + anis2 x^2) follows an event.""",
        entry="semblance:suvelan",
        weight=80,
        scope="gather",
    ),
    Program(
        "suvelpick",
        "pick stacking velocities in each cdp gather, as a par= file for sunmo",
        "Moveout",
        (
            *SCAN,
            Param("tgap", "0.1", "least time between two picks (s)", "float"),
            Param("smin", "0.1", "least semblance of a pick", "float"),
        ),
        """\
Sort the input by cdp first. A pick is a peak of the stack's power whose semblance is more than
noise would give, and whose moveout fixes the velocity to about 3%. Peaks at the first or last trial
velocity are left out, so scan a range that is wide enough; so are those that imply an impossible
interval velocity, and likely multiples. A gather with no pick, or with under half the line's usual
fold, is left out of cdp=, and sunmo interpolates there. Check the result with Pick.
  suvelpick nv=80 fv=1300 dv=25 < cmps.su > picks.par
  sunmo par=picks.par < cmps.su""",
        entry="autopick:suvelpick",
        writes="other",
        weight=80,
        scope="all",
    ),
    Program(
        "sustack",
        "average neighbouring traces that share a header value",
        "Stacking",
        (
            Param("key", "cdp", "field that defines a gather", "key"),
            Param("normpow", "1", "divide by (number of non-zero samples)^normpow", "float"),
            Param("repeat", "0", "1 writes each stacked trace nrepeat times", "int"),
            Param("nrepeat", "10", "see repeat", "int"),
            VERBOSE,
        ),
        "Sort by the key first. A stacked trace has its gather's first header, with the fold in\n"
        "nhs, a running count in tracl and, unless it is the key, an offset of 0.",
        entry="stack:sustack",
        segy_effect="stacks",
        scope="gather",
    ),
)
