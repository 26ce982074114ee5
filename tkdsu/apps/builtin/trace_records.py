"""Records of the programs that make, select, scale and stack traces."""

from tkdsu.apps.builtin.header_records import PACKAGE, VERBOSE
from tkdsu.apps.record import Case, Param, Program

NT = Param("nt", "64", "samples per trace", "int")
NTR = Param("ntr", "32", "number of traces", "int")
DT = Param("dt", "0.004", "sample interval (s)", "float")
OFFSET = Param("offset", "400", "offset of every trace", "float")
HEADER_DT = Param("dt", None, "sample interval (s)", "float", hint="from header")
TMPDIR = Param(
    "tmpdir", None, "folder for scratch files", "scratch", "$CWP_TMPDIR, else the system's"
)

RECORDS = (
    Program(
        "suspike",
        "make a section of zeros with up to four unit spikes",
        "Synthetics",
        (NT, NTR, DT, OFFSET, Param("nspk", "4", "number of spikes", "int", choices=(*"1234",)))
        + tuple(
            param
            for n, x, t in ((1, "", ""), (2, "", "3*"), (3, "3*", ""), (4, "3*", "3*"))
            for param in (
                Param(f"ix{n}", None, f"trace of spike {n}, from 1", "int", f"{x}ntr/4"),
                Param(f"it{n}", None, f"sample of spike {n}, from 1", "int", f"{t}nt/4"),
            )
        ),
        "Pass it through another program to see that program's impulse response.",
        entry=PACKAGE + "synthetics:suspike",
        reads="nothing",
        scope="all",
    ),
    Program(
        "suplane",
        "make a section with up to three dipping events",
        "Synthetics",
        (
            Param("npl", "3", "number of events", "int", choices=(*"123",)),
            *(NT, NTR, DT, OFFSET),
            Param("taper", "0", "1 weakens the two traces at each end of an event", "int"),
            Param("liner", "0", "1 gives three separate events on 64 by 64 samples", "int"),
        )
        + tuple(
            param
            for n in (1, 2, 3)
            for param in (
                Param(f"dip{n}", f"{4 * n - 4}", f"dip of event {n} (ms per trace)", "float"),
                Param(f"len{n}", None, f"width of event {n} (traces)", "int", "3*ntr/4"),
                Param(f"ct{n}", None, f"sample at the centre of event {n}", "int", "nt/2"),
                Param(f"cx{n}", None, f"trace at the centre of event {n}", "int", "ntr/2"),
            )
        ),
        "An event is a unit spike per trace, shared between the two nearest samples.",
        entry=PACKAGE + "synthetics:suplane",
        reads="nothing",
        scope="all",
    ),
    Program(
        "sunull",
        "make traces of zeros",
        "Synthetics",
        (NT._replace(default=None, required=True), NTR._replace(default="5"), DT),
        "Use them as a gap between panels, or give them to suaddnoise for pure noise.",
        entry=PACKAGE + "synthetics:sunull",
        reads="nothing",
        scope="all",
    ),
    Program(
        "suaddnoise",
        "add random noise",
        "Synthetics",
        (
            Param("sn", "20", "signal-to-noise ratio", "float"),
            Param("noise", "gauss", "distribution", choices=("gauss", "flat")),
            Param("seed", None, "the same seed gives the same noise", "int", hint="new each run"),
            Param("f", None, "corner frequencies of the noise (Hz), as in sufilter", "floats"),
            Param("amps", None, "amplitudes at those frequencies", "floats"),
            *(HEADER_DT, TMPDIR, VERBOSE),
        ),
        "The noise has an rms of peak / (sn * sqrt(2)), where peak is the largest magnitude in\n"
        "the input. On all-zero input it is not scaled. The random numbers are not SU's.",
        entry=PACKAGE + "synthetics:suaddnoise",
        seed="seed",
        weight=10,
        scope="all",
    ),
    Program(
        "suwind",
        "select traces by a header field, and samples by time",
        "Windowing and sorting",
        (
            Param("key", "tracl", "field to select by", "key"),
            Param("min", None, "least value to keep", "int"),
            Param("max", None, "greatest value to keep", "int"),
            Param("abs", "0", "1 uses the field's magnitude", "int"),
            Param("j", "1", "keep values that are s plus a multiple of j", "int"),
            Param("s", "0", "see j", "int"),
            Param("skip", "0", "traces to pass over first", "int"),
            Param("count", None, "stop after writing this many", "int", hint="all"),
            Param("reject", None, "values to drop", "floats"),
            Param("accept", None, "values to keep whatever the other tests say", "floats"),
            Param("ordered", "0", "stop once past max (1) or below min (-1)", "int"),
            Param("tmin", None, "first time to keep (s)", "float", hint="start of trace"),
            Param("tmax", None, "last time to keep (s)", "float", hint="end of trace"),
            Param("itmin", None, "first sample to keep, from 0; wins over tmin", "int"),
            Param("itmax", None, "last sample to keep; wins over tmax", "int"),
            Param("nt", None, "samples to keep, if no end is given", "int"),
            HEADER_DT,
            Param("f1", None, "time of the first sample (s)", "float", hint="from header"),
            VERBOSE,
        ),
        "Times go to the nearest sample, and a window past the end is filled with zeros.\n"
        "To keep only listed values, fail all the others: suwind max=0 accept=4,5,6",
        entry=PACKAGE + "windows:suwind",
        cases=(Case("skip", "stream"), Case("ordered", "stream"), Case("count", "stream", ".+")),
        first_trace=("dt", "delrt"),
        weight=0.5,
        scope="trace",
    ),
    Program(
        "susort",
        "sort traces by header fields",
        "Windowing and sorting",
        (),
        "Name the fields as bare words, the main one first; a minus sign reverses one. With no\n"
        "field it sorts by cdp. Equal traces keep their order; tracl and tracr are renumbered.\n"
        "Piped input is kept in $CWP_TMPDIR (else the system's scratch folder), not in memory.\n\n"
        "  susort cdp offset\n  susort offset -cdp",
        entry=PACKAGE + "gathers:susort",
        bare="signed key",
        weight=2,
        scope="all",
    ),
    Program(
        "sumute",
        "zero the samples above, below or around a curve",
        "Windowing and sorting",
        (
            Param("xmute", None, "values of key at the curve's points", "floats"),
            Param("tmute", None, "times at those points (s)", "floats"),
            Param("key", "offset", "field that gives a trace's position", "key"),
            Param("ntaper", "0", "samples of sine-squared taper at the edge", "int"),
            Param("mode", "0", "what is muted, from the list below", "int", choices=(*"01234",)),
            Param("below", None, "an older name for mode", "int", choices=(*"01234",)),
            Param("linvel", "330", "velocity of the line or hyperbola (mode=2, 3)", "float"),
            Param("tm0", "0", "its time at position 0 (s)", "float"),
            Param("absolute", "1", "0 keeps the position's sign on that line", "int"),
            Param("twindow", None, "widths at the curve's points (s; mode=4)", "floats"),
            Param("hmute", None, "field that holds the time (ms), in place of a curve", "key"),
            Param("nmute", None, "number of points to read from the files", "int"),
            Param("xfile", None, "xmute as native 32-bit floats", "file"),
            Param("tfile", None, "tmute, likewise", "file"),
            Param("twfile", None, "twindow, likewise", "file"),
            VERBOSE,
        ),
        "  mode=0  before the curve     mode=2  a band tmute wide along a line (air waves)\n"
        "  mode=1  after the curve      mode=3  the same along a hyperbola\n"
        "                               mode=4  a band twindow wide along the curve\n\n"
        "Left of its first point the curve is the start of the trace, so a split spread needs\n"
        "points at negative offsets too. Right of its last point it keeps the last time.\n"
        "On depth sections (trid=130) the times are depths, sampled at d1.",
        entry=PACKAGE + "windows:sumute",
        scope="trace",
    ),
    Program(
        "sugain",
        "scale, compress, clip and balance amplitudes",
        "Amplitudes",
        (
            Param("bias", "0", "add this", "float"),
            Param("tpow", "0", "multiply by t^tpow", "float"),
            Param("vred", "0", "if not 0, that t is increased by |offset|/vred", "float"),
            Param("epow", "0", "multiply by exp(epow * t^etpow)", "float"),
            Param("etpow", "1", "see epow", "float"),
            Param("gpow", "1", "raise magnitudes to this power", "float"),
            Param("agc", "0", "1 divides by the rms in a sliding window", "int"),
            Param("gagc", "0", "1 does so with a Gaussian window", "int"),
            Param("wagc", "0.5", "length of that window (s)", "float"),
            Param("trap", None, "zero magnitudes above this", "float"),
            Param("clip", None, "limit magnitudes to this", "float"),
            Param("pclip", None, "upper limit", "float"),
            Param("nclip", None, "lower limit", "float"),
            Param("qclip", "1", "limit magnitudes to this quantile of the trace's", "float"),
            Param("qbal", "0", "1 also divides by that quantile", "int"),
            Param("pbal", "0", "1 divides by the trace's rms", "int"),
            Param("mbal", "0", "1 subtracts the trace's mean", "int"),
            Param("maxbal", "0", "1 subtracts the trace's maximum", "int"),
            Param("scale", "1", "multiply by this", "float"),
            Param("norm", "0", "if not 0, divide by this", "float"),
            Param("jon", "0", "1 stands for tpow=2 gpow=0.5 qclip=0.95", "int"),
            Param(
                "panel", "0", "1 treats the whole input as one trace, after the time gains", "int"
            ),
            Param(
                "mark", "0", "change only traces whose mark field is 0 (0), or is not (1)", "int"
            ),
            Param("dt", None, "sample interval (s), if the headers have none", "float"),
            *(TMPDIR._replace(help=VERBOSE.help, kind="text", hint=""), VERBOSE),
        ),
        "The steps are applied in the order of the list, from bias to norm.\n\n"
        "  sugain tpow=2\n  sugain agc=1 wagc=0.2",
        entry=PACKAGE + "gain:sugain",
        cases=(Case("panel", "all"),),
        scope="trace",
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
        entry=PACKAGE + "gathers:sustack",
        scope="gather",
    ),
)
