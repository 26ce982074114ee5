"""Records of the programs that select, sort and mute traces."""

from tkdsu.apps.builtin.common_params import HEADER_DT, IN_MEMORY, VERBOSE
from tkdsu.apps.record import Case, Param, Program

RECORDS = (
    Program(
        "suwind",
        "select traces by a header field, and samples by time",
        "Windowing and sorting",
        (
            Param("key", "tracl", "field to select by", "key"),
            Param("min", None, "least value to keep", "float"),
            Param("max", None, "greatest value to keep", "float"),
            Param("abs", "0", "1 uses the field's magnitude", "int"),
            Param("j", "1", "keep values that are s plus a multiple of j", "int"),
            Param("s", "0", "see j", "int"),
            Param("skip", "0", "traces to pass over first", "int"),
            Param("count", None, "stop after writing this many", "int", hint="all"),
            Param("reject", None, "values to drop", "floats", unordered=True),
            Param(
                "accept",
                None,
                "values to keep whatever the other tests say",
                "floats",
                unordered=True,
            ),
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
        "Times go to the nearest sample of each trace, by its own delay. Where the window reaches\n"
        "beyond a trace, it is filled with zeros.\n"
        "To keep only listed values, fail all the others: suwind max=0 accept=4,5,6",
        entry="selection:suwind",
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
        entry="sort:susort",
        segy_effect="sorts",
        bare="signed key",
        weight=2,
        one_for_one=True,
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
        entry="mute:sumute",
        one_for_one=True,
        scope="trace",
    ),
    Program(
        "sukill",
        "zero chosen traces",
        "Windowing and sorting",
        (
            Param("key", "trid", "zero the traces in which this field", "key"),
            Param("a", "2", "has this value", "float"),
            Param("min", "0", "if not 0, instead zero from this trace, counted from 1", "int"),
            Param("count", "1", "that many traces", "int"),
        ),
        "  sukill key=tracf a=17\n  sukill min=40 count=3",
        entry="editing:sukill",
        weight=0.5,
        one_for_one=True,
        scope="trace",
        cases=(Case("min", "all"),),
    ),
    Program(
        "suflip",
        "turn or mirror a section",
        "Windowing and sorting",
        (
            Param("flip", "1", "how; see below", "int", choices=("-1", "0", "1", "2", "3")),
            IN_MEMORY,
            VERBOSE,
        ),
        "  flip=0   sample i of every trace makes trace i\n"
        "  flip=1   the same, with the new traces in reverse order: a quarter turn\n"
        "  flip=-1  the same, with each new trace reversed: a quarter turn the other way\n"
        "  flip=2   the last trace's samples come first\n"
        "  flip=3   each trace is reversed in time\n"
        "Only samples move. The headers stay in their order, with tracl counted anew; to take\n"
        "them along, use susort -tracl.",
        entry="editing:suflip",
        scope="all",
        cases=(Case("flip", "stream", "3"),),
    ),
)
