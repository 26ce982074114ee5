"""Records of the programs that remove multiples and random noise."""

from tkdsu.apps.builtin.common_params import DT_OR_4MS, IN_MEMORY, VERBOSE
from tkdsu.apps.record import Case, Param, Program

RECORDS = (
    Program(
        "suradon",
        "remove multiples from NMO-corrected gathers with the Radon transform",
        "Filters",
        (
            Param(
                "choose",
                "0",
                "output: 0 transform, 1 primaries, 2 multiples, 3 both, as modelled, 4 inverse",
                "int",
                choices=("0", "1", "2", "3", "4"),
            ),
            Param("offref", "2000", "the offset at which moveouts are measured", "float"),
            Param("pmin", "-200", "smallest moveout (ms)", "float"),
            Param("pmax", "400", "largest moveout (ms)", "float"),
            Param("dp", "16", "step between moveouts (ms)", "float"),
            Param("pmula", "80", "moveout (ms) where multiples begin, at the last sample", "float"),
            Param("pmulb", "200", "and at the first sample, if that is more than pmula", "float"),
            Param("sparse", "0", "reweightings, which sharpen the transform; try 3", "int"),
            Param(
                "igopt",
                "1",
                "curves: 1 parabolas, 2 hyperbolas of depthref, 3 lines, 4 lines in |offset|",
                "int",
                choices=("1", "2", "3", "4"),
            ),
            Param("depthref", "500", "depth of the hyperbolas of igopt=2", "float"),
            Param("interoff", "0", "the offset at which the transform's times apply", "float"),
            Param("f1", "60", "frequencies up to this are used in full (Hz)", "float"),
            Param("f2", "80", "frequencies above this are not used (Hz)", "float"),
            Param("prewhite", "0.1", "damping, as a fraction of the power", "float"),
            Param("ltaper", "7", "samples by which a sloping cut is made later", "int"),
            Param("nwin", "1", "offset ranges, to follow a top mute that muts gives", "int"),
            Param("cdpkey", "cdp", "the header word that marks a gather", "key"),
            Param("offkey", "offset", "the header word that places a trace in it", "key"),
            Param("anderson", "1", "1 gives f2 and d2 in ms; 0 in s per unit of the curve", "int"),
            Param("ninterp", None, "traces interpolated in each gap", "int", "1, or 0 with sparse"),
            Param("freq1", "4", "lowest frequency used to find dips for ninterp (Hz)", "float"),
            Param("freq2", "20", "highest frequency used to find those dips (Hz)", "float"),
            Param("lagc", "400", "AGC window for finding the dips (ms)", "int"),
            Param("lent", "5", "samples over which dips are smoothed", "int"),
            Param("lenx", "7", "traces over which dips are smoothed", "int"),
            Param("xopt", "1", "1 finds dips by differences, 0 by Fourier transform", "int"),
            Param("nxmax", None, "accepted as in SU; a gather may have any size", "int"),
        ),
        """\
After NMO, primaries are flat and multiples curve down. The transform sorts events by their moveout
at offref, so make that the largest offset. choose=1 subtracts all that lies beyond the cut, a line
from pmulb at the top to pmula at the bottom. Pick, in the window, lets you draw it. As in SU,
choose=2 gives all beyond pmula, whatever pmulb is. Sort the input by cdp and offset.

  suradon choose=1 offref=3000 pmin=-100 pmax=600 pmula=60 pmulb=60 sparse=3 < nmo.su""",
        entry="radon:suradon",
        added=("sparse=",),
        weight=40,
        scope="gather",
        gather_key="cdpkey",
    ),
    Program(
        "sufxdecon",
        "remove random noise by predicting each trace from its neighbours",
        "Filters",
        (
            Param("ntrw", "10", "traces over which a filter is designed", "int"),
            Param("ntrf", "4", "length of the filter in traces; less than ntrw", "int"),
            Param("fmin", "6", "lower frequencies are removed (Hz)", "float"),
            Param("fmax", None, "higher frequencies are removed (Hz)", "float", "0.6 of Nyquist"),
            Param("twlen", None, "time window (s); 75 samples at least", "float", "whole trace"),
            Param("taper", "0.1", "overlap of the time windows (s)", "float"),
            Param("key", None, "header word of gathers, to filter each on its own", "key"),
            DT_OR_4MS,
            IN_MEMORY,
            VERBOSE,
        ),
        """\
It keeps events that are nearly straight within a window, and as many dips as ntrf. Use it on a
stack, or give key= for gathers. Top mutes and dead traces stay zero.

  sufxdecon twlen=0.5 ntrw=20 < stack.su""",
        entry="prediction:sufxdecon",
        added=("key=",),
        cases=(Case("key", "gather", ".+"),),
        weight=20,
        one_for_one=True,
        scope="all",
    ),
)
