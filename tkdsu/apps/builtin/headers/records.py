"""Records of the programs that set and show headers."""

from tkdsu.apps.builtin.common_params import VERBOSE
from tkdsu.apps.record import Case, Param, Program

RECORDS = (
    Program(
        "sushw",
        "set header fields from the trace number, or from a file",
        "Headers",
        (
            Param("key", "cdp", "fields to set", "keys"),
            Param("a", None, "value on the first trace, one per key", "floats", hint="0"),
            Param("b", None, "step from trace to trace in a group", "floats", hint="0"),
            Param("c", None, "step from group to group", "floats", hint="0"),
            Param("d", None, "added to the trace number", "floats", hint="0"),
            Param("j", None, "traces in a group; 0 for one group", "floats", hint="0"),
            Param("infile", None, "native 32-bit floats, one per key and trace", "file"),
            VERBOSE,
        ),
        "With i = d + the trace number from 0, a field becomes a + b*(i mod j) + c*int(i/j).\n"
        "Integer fields drop the fraction. A value that a field cannot hold is an error.\n\n"
        "  sushw key=dt a=4000\n  sushw key=sx,offset a=6400,200 b=0,200 c=-100,0 j=32,32",
        entry="setting:sushw",
        weight=0.5,
        one_for_one=True,
        scope="trace",
        cases=(Case("b", "stream"), Case("c", "stream"), Case("infile", "stream", ".+")),
    ),
    Program(
        "suchw",
        "compute header fields from other header fields",
        "Headers",
        (
            Param("key1", "cdp", "fields to set", "keys"),
            Param("key2", "cdp", "first input field of each", "keys"),
            Param("key3", "cdp", "second input field of each", "keys"),
            Param("a", None, "constant", "floats", hint="0"),
            Param("b", None, "factor of key2", "floats", hint="1"),
            Param("c", None, "factor of key3", "floats", hint="0"),
            Param("d", None, "divisor of the sum", "floats", hint="1"),
            Param("e", None, "power of key2", "floats", hint="1"),
            Param("f", None, "power of key3", "floats", hint="1"),
            VERBOSE,
        ),
        "key1 = (a + b*key2^e + c*key3^f) / d. Lists are worked from left to right, so a later\n"
        "field can use an earlier one. Integer fields drop the fraction.\n\n"
        "To number shots that lie 25 m apart, with shot 101 at sx=0:\n"
        "  suchw key1=ep key2=sx a=2525 d=25",
        entry="setting:suchw",
        weight=0.5,
        one_for_one=True,
        scope="trace",
    ),
    Program(
        "sugethw",
        "print header fields, trace by trace",
        "Headers",
        (
            Param("key", None, "fields to print; bare words work too", "keys"),
            Param(
                "output",
                "ascii",
                "key=value, bare numbers, or native 32-bit floats",
                choices=("ascii", "geom", "binary"),
            ),
            VERBOSE,
        ),
        "  sugethw key=sx,gx output=geom",
        entry="printing:sugethw",
        bare="key",
        writes="other",
        scope="trace",
    ),
    Program(
        "surange",
        "print the range of each header field that is not zero",
        "Headers",
        (
            Param("key", None, "fields to report", "keys", hint="all"),
            Param(
                "dim",
                "0",
                "add midpoint spacing and line length, for coordinates in feet (1) or metres (2)",
                "int",
                choices=("0", "1", "2"),
            ),
            VERBOSE,
        ),
        "Each line reads: field least greatest (first - last). Without key=, the outermost\n"
        "shots, receivers and midpoints follow.",
        entry="printing:surange",
        writes="other",
        scope="all",
    ),
    Program(
        "suascii",
        "print headers and samples as text",
        "Conversion",
        (
            Param(
                "bare", None, "the layout, from the list below", "int", "0", choices=(*"012345",)
            ),
            Param("option", "0", "another name for bare", "int", choices=(*"012345",)),
            Param("ntr", "50", "most traces in a table (bare=3, 4)", "int"),
            Param("index", "0", "1 puts the time in a first column (bare=4)", "int"),
            Param("key", None, "field that gives x (bare=5)", "key", hint="from d2 and f2"),
            Param("sep", None, "line printed after each trace (bare=5)"),
            Param("dt", None, "sample interval (s)", "float", hint="from header"),
            VERBOSE,
        ),
        "  bare=0  headers and numbered samples   bare=3  a column per trace, with commas\n"
        "  bare=1  samples                        bare=4  a column per trace, with tabs\n"
        "  bare=2  headers                        bare=5  a line of x, time, value per sample",
        entry="printing:suascii",
        writes="other",
        weight=100,
        scope="trace",
        cases=(
            Case("bare", "stream", r"[34](\.0*)?"),
            Case("bare", "stream", r"5(\.0*)?", unless="key"),
            Case("option", "stream", r"[345](\.0*)?", unless="bare"),
        ),
    ),
    Program(
        "suchart",
        "write two header fields as points, for a stacking chart",
        "Headers",
        (
            Param("key1", "sx", "field that gives x", "key"),
            Param("key2", "gx", "field that gives y", "key"),
            Param("outpar", "/dev/null", "file to receive n=, label1= and label2=", "outfile"),
        ),
        "Writes a pair of native 32-bit floats for each trace.\n\n"
        "  suchart key1=cdp key2=offset outpar=chart.par < line.su > chart.bin",
        entry="geometry:suchart",
        writes="other",
        weight=0.5,
        scope="all",
    ),
    Program(
        "suazimuth",
        "compute azimuths, offsets and midpoints from the coordinates",
        "Headers",
        (
            Param("key", "otrav", "field to receive the azimuth", "key"),
            Param(
                "az",
                "0",
                "0 the line's direction, -1 the way to the receiver, 1 the way to the source",
                "int",
            ),
            Param("scale", "1.0", "multiply the degrees by this", "float"),
            Param("sector", "1.0", "and divide them by this, to number sectors so wide", "float"),
            Param("offset", "0", "1 also sets the distance, scaled by scalco", "int"),
            Param("offkey", "offset", "field to receive it", "key"),
            Param("signedflag", "0", "1 makes it negative to the west, and due south", "int"),
            Param("cmp", "0", "1 also sets the midpoint, in the unit of sx", "int"),
            Param("mxkey", "ep", "field to receive its x", "key"),
            Param("mykey", "cdp", "field to receive its y", "key"),
        ),
        "Azimuths are in degrees clockwise from north, which is +y: up to 180 with az=0, and\n"
        "otherwise 360. Integer fields get the nearest whole number. Where counit says that the\n"
        "coordinates are longitudes and latitudes, the distance is in metres.\n\n"
        "  suazimuth offset=1 signedflag=1",
        entry="geometry:suazimuth",
        weight=0.5,
        one_for_one=True,
        scope="trace",
    ),
)
