"""Records of the programs that filter, correlate and deconvolve."""

from tkdsu.apps.builtin.common_params import DT_OR_4MS, VERBOSE
from tkdsu.apps.record import Case, Param, Program

DT_IF_UNSET = Param("dt", None, "sample interval (s), if the header's is 0", "float", "from header")

RECORDS = (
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
        entry="frequency:sufilter",
        weight=3,
        one_for_one=True,
        scope="trace",
    ),
    Program(
        "suspecfx",
        "replace each trace by its amplitude spectrum",
        "Filters",
        (DT_OR_4MS,),
        "The spectrum runs from 0 Hz to Nyquist in steps of the header's d1, and dt becomes 0.",
        entry="frequency:suspecfx",
        weight=2,
        one_for_one=True,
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
        entry="deconvolution:supef",
        cases=(Case("mix", "stream", ".*,.*"), Case("outpar", "stream", ".+")),
        weight=10,
        one_for_one=True,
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
        entry="deconvolution:suacor",
        weight=4,
        one_for_one=True,
        scope="trace",
    ),
)
