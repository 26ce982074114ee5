"""Records of the programs that model, filter, correct for moveout and migrate."""

from tkdsu.apps.builtin.header_records import PACKAGE, VERBOSE
from tkdsu.apps.record import Case, Param, Program

DT_IF_UNSET = Param("dt", None, "sample interval (s), if the header's is 0", "float", "from header")
DT_OR_4MS = Param("dt", None, "sample interval (s)", "float", "from header, else 0.004")
SMUTE = Param("smute", "1.5", "samples stretched by more than this factor are muted", "float")
MIGRATION = (
    Param("tmig", "0.0", "increasing times (s) of the velocities in vmig", "floats"),
    Param("vmig", "1500.0", "interval velocities, in the unit of dx per second", "floats"),
    Param("vfile", None, "native 32-bit floats, a velocity per sample; replaces vmig", "file"),
    DT_OR_4MS,
    Param("dx", None, "distance between traces", "float", "header d2, else 1"),
)
UNUSED = (VERBOSE, Param("tmpdir", None, "accepted as in SU; the section is held in memory"))
MIGRATION_DOC = """\
The input is a stacked or zero-offset section with evenly spaced traces. Velocity varies linearly
between the times in tmig, and is constant before the first and after the last. The header's delrt
is not used."""

RECORDS = (
    Program(
        "susynlv",
        "model reflections in a medium whose velocity is linear in x and z",
        "Synthetics",
        (
            Param("ref", "1:1,2;4,2", "a reflector, [amplitude:]x1,z1;x2,z2;...", repeats=True),
            Param("smooth", "0", "1 joins a reflector's points by a spline, 0 by lines", "int"),
            Param("v00", "2.0", "velocity at x0,z0 (km/s)", "float"),
            Param("dvdx", "0.0", "velocity gradient along x (1/s)", "float"),
            Param("dvdz", "0.0", "velocity gradient with depth (1/s)", "float"),
            Param("x0", "0.0", "x at which the velocity is v00 (km)", "float"),
            Param("z0", "0.0", "depth at which the velocity is v00 (km)", "float"),
            Param("nt", "101", "samples per trace", "int"),
            Param("dt", "0.04", "sample interval (s)", "float"),
            Param("ft", "0.0", "time of the first sample (s)", "float"),
            Param("nxo", "1", "number of offsets", "int"),
            Param("dxo", "0.05", "step between offsets (km)", "float"),
            Param("fxo", "0.0", "first offset (km)", "float"),
            Param("xo", None, "list of offsets (km); replaces nxo, dxo and fxo", "floats"),
            Param("nxm", None, "number of midpoints", "int", "101"),
            Param("dxm", None, "step between midpoints (km)", "float", "0.05"),
            Param("fxm", None, "first midpoint (km)", "float", "0.0"),
            Param("nxs", None, "number of shots", "int", "101"),
            Param("dxs", None, "step between shots (km)", "float", "0.05"),
            Param("fxs", None, "first shot (km)", "float", "0.0"),
            Param("kilounits", "1", "1 if lengths are in km or kft, 0 if in m or ft", "int"),
            Param("fpeak", None, "peak frequency of the Ricker wavelet (Hz)", "float", "0.2/dt"),
            Param("er", "0", "1 gives the amplitudes of exploding reflectors", "int"),
            Param("ls", "0", "1 for a line source, 0 for a point", "int"),
            Param("ob", "1", "1 weights by obliquity, so that only one side reflects", "int"),
            Param("tmin", None, "earliest time that must be accurate (s)", "float", "10*dt"),
            Param("ndpfz", "5", "diffractors in a Fresnel zone at tmin", "int"),
            VERBOSE,
        ),
        """\
The traces are midpoint gathers, or shot gathers if nxs, dxs or fxs is given. The receiver is at the
source plus the offset, which may be negative. Headers hold m or ft whatever kilounits is.
Repeat ref= for more reflectors, and quote each because of its semicolons. A reflector whose points
run towards greater x reflects from its top.""",
        entry=PACKAGE + "modelling:susynlv",
        reads="nothing",
        weight=40,
        scope="all",
    ),
    Program(
        "sugazmig",
        "migrate a zero-offset section by Gazdag's phase shift",
        "Migration",
        (
            *MIGRATION,
            Param("ft", "0.0", "time of the first input sample (s); used if ftau > 0", "float"),
            Param("ntau", None, "samples per output trace", "int", "as the input"),
            Param("dtau", None, "output sample interval (s)", "float", "dt"),
            Param("ftau", None, "time of the first output sample (s)", "float", "ft"),
            Param("Q", "1e6", "quality factor of the attenuation to undo", "float"),
            Param("ceil", "1e6", "a frequency is dropped once Q has raised it this much", "float"),
            *UNUSED,
        ),
        MIGRATION_DOC,
        entry=PACKAGE + "migration:sugazmig",
        weight=100,
        scope="all",
    ),
    Program(
        "sumigps",
        "migrate a zero-offset section by phase shifts taken from traced rays",
        "Migration",
        (
            *MIGRATION,
            Param("ffil", None, "four corners of the band to migrate (Hz)", "floats", "all"),
            Param("nxpad", "0", "empty traces added to keep the two edges apart", "int"),
            Param("ltaper", "0", "traces tapered at each edge", "int"),
            Param("np", "200", "number of rays", "int"),
            *UNUSED,
        ),
        MIGRATION_DOC,
        entry=PACKAGE + "migration:sumigps",
        weight=200,
        scope="all",
        refused=("ntflag",),
    ),
    Program(
        "sufilter",
        "apply a zero-phase frequency filter",
        "Filters",
        (
            Param("f", None, "corner frequencies (Hz)", "floats", ".1,.15,.45,.5 of Nyquist"),
            Param("amps", None, "amplitude at each corner", "floats", "0,1,...,1,0"),
            DT_IF_UNSET,
            VERBOSE,
        ),
        """\
The response goes from corner to corner along a squared sine, and is flat beyond the outer corners.
With f=10,20,40,50 the default amps pass a band; amps=1,0,0,1 rejects it, amps=1,1,0,0 keeps the low
frequencies and amps=0,0,1,1 the high. Traces that are not in time take their interval from d1.""",
        entry=PACKAGE + "filters:sufilter",
        weight=3,
        scope="trace",
    ),
    Program(
        "supef",
        "deconvolve each trace with its Wiener prediction-error filter",
        "Filters",
        (
            Param("minlag", None, "first lag of the prediction: the gap (s)", "float", "dt"),
            Param("maxlag", None, "last lag of the prediction (s)", "float", "1/20 of the trace"),
            Param("pnoise", "0.001", "white noise added, relative to the trace's power", "float"),
            Param("mincorr", "0", "start of the design window (s), but see below", "float"),
            Param("maxcorr", None, "end of the design window (s)", "float", "end of the trace"),
            Param("mix", "1", "weights of this trace's autocorrelation and earlier ones", "floats"),
            Param("wienerout", "0", "1 writes each trace's filter instead of the trace", "int"),
            Param(
                "outpar",
                None,
                "text file for the prediction coefficients, with wienerout=1",
                "outfile",
            ),
            DT_IF_UNSET,
        ),
        """\
With the default minlag the wavelet is compressed to a spike; make maxlag the wavelet's length. To
remove a reverberation, make minlag a little less than its period, which suacor shows, and maxlag
that period plus the wavelet's length.
As in SU, the design window is maxcorr-mincorr long but always starts at the first sample.""",
        entry=PACKAGE + "filters:supef",
        cases=(Case("mix", "stream", ".*,.*"), Case("outpar", "stream", ".+")),
        weight=10,
        scope="trace",
        refused=("cdp", "method"),
    ),
    Program(
        "suacor",
        "replace each trace by its autocorrelation",
        "Filters",
        (
            Param("ntout", "101", "number of lags", "int"),
            Param("norm", "1", "1 scales lag zero to 1", "int"),
            Param("sym", "1", "1 puts lag zero in the middle, 0 at the start", "int"),
        ),
        "Repeats in the autocorrelation show the period of multiples, for supef.",
        entry=PACKAGE + "filters:suacor",
        weight=4,
        scope="trace",
    ),
    Program(
        "suspecfx",
        "replace each trace by its amplitude spectrum",
        "Filters",
        (DT_OR_4MS,),
        "The spectrum runs from 0 Hz to Nyquist in steps of the header's d1, and dt becomes 0.",
        entry=PACKAGE + "filters:suspecfx",
        weight=2,
        scope="trace",
    ),
    Program(
        "sunmo",
        "correct for normal moveout",
        "Moveout",
        (
            Param("vnmo", "1500", "stacking velocities (m/s)", "floats", repeats=True),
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
        entry=PACKAGE + "moveout:sunmo",
        cases=(Case("voutfile", "stream", ".+"),),
        weight=4,
        scope="trace",
    ),
    Program(
        "suvelan",
        "scan each cdp gather for stacking velocity by semblance",
        "Moveout",
        (
            Param("nv", "50", "number of trial velocities", "int"),
            Param("fv", "1500.0", "first velocity (m/s)", "float"),
            Param("dv", "50.0", "step between velocities (m/s)", "float"),
            SMUTE,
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
        entry=PACKAGE + "moveout:suvelan",
        weight=80,
        scope="gather",
    ),
)
