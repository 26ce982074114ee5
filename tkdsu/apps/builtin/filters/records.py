"""Records of the programs that filter, correlate and deconvolve."""

from tkdsu.apps.builtin.common_params import DT_OR_4MS, HEADER_DT, IN_MEMORY, VERBOSE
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
            Param("vcorr", None, "the window is later by |offset| over this velocity", "float"),
            Param("tcorr", None, "the window is later by these times (s)", "floats"),
            Param("xcorr", None, "at these increasing offsets", "floats"),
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
As in SU, the design window is maxcorr-mincorr long but always starts at the first sample.
With vcorr= or tcorr= it does start at mincorr, and moves with offset to stay below the first
breaks. Times then count from the shot. If no xcorr is negative, they serve both sides of the shot.

  supef maxlag=0.12 vcorr=1800 mincorr=0.1 maxcorr=1.5 < shots.su""",
        entry="deconvolution:supef",
        added=("vcorr=", "tcorr=", "xcorr="),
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
    Program(
        "sufft",
        "replace each trace by its complex spectrum",
        "Filters",
        (
            Param("sign", "1", "of the exponent in the transform", "int", choices=("1", "-1")),
            DT_IF_UNSET,
            VERBOSE,
        ),
        "Real and imaginary parts alternate, from 0 Hz to Nyquist in steps of the header's d1.\n\n"
        "  sufft < line.su | suamp mode=phase",
        entry="spectra:sufft",
        weight=2,
        one_for_one=True,
        scope="trace",
        first_trace=("trid",),
    ),
    Program(
        "suifft",
        "turn the spectra of sufft back into traces",
        "Filters",
        (Param("sign", "-1", "of the exponent: minus sufft's", "int", choices=("1", "-1")),),
        "The traces keep the zeros with which sufft padded them; suwind nt= cuts those off.",
        entry="spectra:suifft",
        weight=2,
        one_for_one=True,
        scope="trace",
    ),
    Program(
        "suamp",
        "take the amplitude, phase or another part of the spectra of sufft",
        "Filters",
        (
            Param(
                "mode",
                "amp",
                "the part",
                choices=("amp", "logamp", "real", "imag", "phase", "suphase", "ouphase"),
            ),
            Param("jack", "0", "1 halves the amplitude at 0 Hz", "int"),
            Param("unwrap", "1", "suphase bridges jumps of pi/unwrap; 0 unwraps nothing", "float"),
            Param("trend", "1", "1 takes the slope out of an unwrapped phase", "int"),
            Param("zeromean", "0", "1 takes its mean out too", "int"),
            Param("smooth", "0", "1 smooths it by damped least squares", "int"),
            Param("r", "10", "the length of that smoothing, in samples", "float"),
            VERBOSE,
        ),
        "Phases are in radians. suphase unwraps by bridging sudden changes of slope, and ouphase\n"
        "by integrating the phase's derivative. logamp is the natural logarithm, and 0 for 0.\n\n"
        "  sufft < line.su | suamp mode=logamp",
        entry="spectra:suamp",
        one_for_one=True,
        scope="trace",
    ),
    Program(
        "suspecfk",
        "give a section's amplitude spectrum in frequency and wavenumber",
        "Filters",
        (
            DT_OR_4MS,
            Param("dx", None, "distance between traces", "float", "header d2, else 1"),
            IN_MEMORY,
            VERBOSE,
        ),
        "There is a trace for each wavenumber, from minus Nyquist upwards, in cycles per unit of\n"
        "dx. An event that is later on later traces has positive wavenumbers.\n\n"
        "  suspecfk dx=25 < shot.su | suximage",
        entry="fk:suspecfk",
        weight=5,
        scope="all",
    ),
    Program(
        "sudipfilt",
        "filter a section by the slope of its events",
        "Filters",
        (
            Param(
                "slopes", "0.0", "increasing slopes, in the unit of dt over that of dx", "floats"
            ),
            Param("amps", "1.0", "amplitude at each slope", "floats"),
            Param("bias", "0.0", "slope that is made level meanwhile, against aliasing", "float"),
            HEADER_DT,
            Param("dx", None, "distance between traces", "float", "header d2"),
            Param("d2", None, "another name for dx", "float"),
            Param("key", None, "header word of gathers, to filter each on its own", "key"),
            IN_MEMORY,
            VERBOSE,
        ),
        "The response is linear between the slopes, and flat beyond them. With dt=1 dx=1, slopes\n"
        "are in samples per trace. To remove what is steeper than 3 samples per trace:\n\n"
        "  sudipfilt dt=1 dx=1 slopes=-3,-2,2,3 amps=0,1,1,0 < shot.su\n\n"
        "For a file of many shots add key=fldr, or events leak from one shot into the next.",
        entry="fk:sudipfilt",
        added=("key=",),
        cases=(Case("key", "gather", ".+"),),
        weight=10,
        one_for_one=True,
        scope="all",
    ),
)
