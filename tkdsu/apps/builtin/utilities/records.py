"""Records of the small programs that edit, mix, convolve and report on traces."""

from tkdsu.apps.builtin.common_params import VERBOSE
from tkdsu.apps.record import Case, Param, Program

DT_IF_UNSET = Param("dt", None, "sample interval (s), if the header's is 0", "float", "from header")
FILTER = (
    Param("filter", None, "the filter's samples", "floats"),
    Param("sufile", None, "a file whose first trace is the filter instead", "file"),
    Param("panel", "0", "1 takes the next trace of sufile for each trace", "int"),
)

RECORDS = (
    Program(
        "sureduce",
        "move each trace earlier by its offset over a velocity",
        "Moveout",
        (Param("rv", "8.0", "the velocity, in km/s or thousands of feet/s", "float"), DT_IF_UNSET),
        "A refraction of that velocity becomes level. Traces move by whole samples.\n\n"
        "  sureduce rv=2.5 < shot.su | suxwigb",
        entry="samples:sureduce",
        one_for_one=True,
        scope="trace",
    ),
    Program(
        "sunormalize",
        "divide each trace by its rms, largest or median amplitude",
        "Amplitudes",
        (
            Param(
                "norm",
                "rms",
                "the measure; balmed subtracts the median instead",
                choices=("rms", "max", "med", "median", "balmed"),
            ),
            Param("t0", None, "measure from this time (s)", "float", "start of the trace"),
            Param("t1", None, "up to this time (s)", "float", "end of the trace"),
            DT_IF_UNSET,
        ),
        "A trace whose measure is 0 is left as it is.",
        entry="samples:sunormalize",
        one_for_one=True,
        scope="trace",
        ignored=("ns",),
    ),
    Program(
        "sutaper",
        "fade the first and last traces, or the start and end of each trace",
        "Amplitudes",
        (
            Param("tr1", "0", "traces to fade in", "int"),
            Param("tr2", None, "traces to fade out", "int", "tr1"),
            Param("tbeg", "0", "time to fade in (ms)", "float"),
            Param("tend", "0", "time to fade out (ms)", "float"),
            Param(
                "taper",
                "1",
                "shape: 1 linear, 2 sine, 3 cosine, 4 narrow Gaussian, 5 wide Gaussian",
                "int",
                choices=("1", "2", "3", "4", "5"),
            ),
            Param("min", "0", "weight of the outermost traces, with taper=1", "float"),
            Param("ntr", None, "traces in a panel", "int", "from header, else the whole file"),
            Param("n2", None, "another name for ntr", "int"),
            VERBOSE,
        ),
        "Soft edges make less noise in a migration or an f-k filter. The taper starts again after\n"
        "every ntr traces.\n\n  sutaper tr1=5 tend=100 < stack.su",
        entry="samples:sutaper",
        one_for_one=True,
        scope="all",
    ),
    Program(
        "suzero",
        "set a range of samples to zero, or to another value",
        "Windowing and sorting",
        (
            Param("itmin", "0", "the first sample, counted from 0", "int"),
            Param("itmax", None, "the last sample", "int", required=True),
            Param("value", "0", "their new value", "float"),
        ),
        "To give times instead, or a line across a gather, use sumute.",
        entry="samples:suzero",
        one_for_one=True,
        scope="trace",
    ),
    Program(
        "sunan",
        "replace samples that are NaN or infinite",
        "Amplitudes",
        (
            Param("value", "0", "their new value", "float"),
            Param("interp", "0", "1 takes the mean of the neighbours, if they are numbers", "int"),
            Param("verbose", "1", "1 lists the first hundred on stderr", "int"),
        ),
        "One such sample can spread over a whole trace in a filter, or a whole migrated image.",
        entry="samples:sunan",
        one_for_one=True,
        scope="trace",
    ),
    Program(
        "sumix",
        "mix each trace with those before it",
        "Filters",
        (Param("mix", ".6,1,1,1,.6", "weights of this trace and the earlier ones", "floats"),),
        "The sum is divided by the number of weights. The first traces, which have too few before\n"
        "them, are left as they are. Events move by half the mix's length towards later traces.",
        entry="samples:sumix",
        weight=2,
        one_for_one=True,
        scope="stream",
    ),
    Program(
        "suconv",
        "convolve each trace with a filter",
        "Filters",
        FILTER,
        "A trace grows by the filter's length less one sample, and the filter's delay is added to\n"
        "its own.\n\n  suconv sufile=wavelet.su < reflectivity.su",
        entry="convolution:suconv",
        cases=(Case("panel", "stream"),),
        weight=3,
        one_for_one=True,
        scope="trace",
    ),
    Program(
        "suxcor",
        "correlate each trace with a filter, such as a vibroseis sweep",
        "Filters",
        (
            *FILTER,
            Param("vibroseis", "0", "keep only this many samples, from lag 0", "int"),
            Param("first", "1", "0 exchanges trace and filter, which reverses the lags", "int"),
            Param("ntwin", None, "with panel=1, samples to correlate", "int", "all"),
            Param("ftwin", "0", "where they start on a gather's first trace", "int"),
            Param("ltwin", "0", "where they start on its last trace", "int"),
            Param("ntrc", "48", "traces in such a gather", "int"),
        ),
        "Without vibroseis=, all lags are written, and lag 0 is at the filter's last sample.\n\n"
        "  suxcor sufile=sweep.su vibroseis=1500 < raw.su",
        entry="convolution:suxcor",
        cases=(Case("panel", "stream"),),
        weight=3,
        one_for_one=True,
        scope="trace",
    ),
    Program(
        "sumean",
        "report the mean amplitude of the traces",
        "Amplitudes",
        (
            Param("power", "2.0", "2 gives each trace's rms, and 1 its plain mean", "float"),
            Param("abs", "0", "1 drops the samples' signs first", "int"),
            Param("verbose", "0", "1 reports each trace too", "int", choices=("0", "1")),
            Param("outpar", None, "text file for the report", "outfile", "stderr"),
        ),
        "Each trace gives the root of its mean power. The global mean is the average of those.",
        entry="reports:sumean",
        writes="other",
        scope="all",
    ),
    Program(
        "sukeycount",
        "count the traces in each gather",
        "Headers",
        (Param("key", None, "the header word that marks a gather", "key"), VERBOSE),
        "A new count starts wherever the word changes, so sort by it first.\n\n"
        "  sukeycount key=fldr < shots.su",
        entry="reports:sukeycount",
        bare="key",
        writes="other",
        scope="all",
    ),
    Program(
        "suswapbytes",
        "change the byte order of a file of traces",
        "Conversion",
        (
            Param(
                "format",
                "0",
                "0 writes this machine's order, 1 the other",
                "int",
                choices=("0", "1"),
            ),
            Param("swaphdr", "1", "0 leaves the headers as they are", "int"),
            Param("swapdata", "1", "0 leaves the samples as they are", "int"),
            Param("ns", None, "samples in a trace, if the headers do not say", "int"),
        ),
        "The built-in programs read either order, so only other software needs this.",
        entry="byte_order:suswapbytes",
        reads="other",  # its input must keep the order that it has
        writes="unknown",
        scope="all",
    ),
)
