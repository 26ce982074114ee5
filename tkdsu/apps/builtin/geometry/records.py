"""Records of the programs that set a line's geometry."""

from tkdsu.apps.record import Case, Param, Program

SKIP = "-"  # in columns=, in place of a header word
DROPS = Case("missing", "stream", "drop")  # it fails if it has dropped all that it was given

RECORDS = (
    Program(
        "sutable",
        "set header words from a text table, such as a survey's spreadsheet",
        "Headers",
        (
            Param("file", None, "the table: CSV, or columns of text", "file", required=True),
            Param("match", None, "header words that choose a trace's row", required=True),
            Param(
                "columns",
                None,
                f"a header word for each column, or {SKIP} to skip it",
                hint="the heading row",
            ),
            Param(
                "missing",
                "error",
                "what to do with a trace that has no row",
                choices=("error", "keep", "drop", "interpolate"),
            ),
        ),
        "Each trace gets the row whose match= columns agree with its header. The other columns\n"
        "set the words that they are named for, in any letter case. The rows may be in any\n"
        "order. Two rows for one trace must agree.\n\n"
        "Give coordinates and elevations as they were measured, with their decimals. sutable\n"
        "chooses scalco and scalel, and rescales the words that are already there. A header\n"
        "word holds about nine digits; a warning says if any had to be rounded.\n\n"
        "missing=keep passes a trace on with its old values, and drop leaves it out. With one\n"
        "match= word, interpolate takes values from the straight line through the nearest rows.\n\n"
        "  sutable file=shots.csv match=fldr\n"
        "  sutable file=receivers.txt match=fldr,tracf columns=fldr,tracf,-,gx,gy,gelev\n\n"
        "If a word names two columns, the first is matched and the second is its new value.\n"
        "This turns distances along the line into map coordinates:\n"
        "  sutable file=gps.txt match=gx columns=gx,gx,gy,gelev missing=interpolate",
        entry="tables:sutable",
        one_for_one=True,
        count_params=("missing",),
        scope="trace",
        cases=(DROPS,),
    ),
    Program(
        "susps",
        "set the geometry from SPS source, receiver and relation files",
        "Headers",
        (
            Param("sfile", None, "the source file (S records)", "file", required=True),
            Param("rfile", None, "the receiver file (R records)", "file", required=True),
            Param("xfile", None, "the relation file (X records)", "file", required=True),
            Param(
                "missing",
                "error",
                "what to do with a trace that the files do not place",
                choices=("error", "keep", "drop"),
            ),
        ),
        "The files may follow the standard of 1990 or revision 2.1. A trace is found in the\n"
        "relation file by fldr and tracf. It gets these words, unless their fields are blank:\n\n"
        "  source    sx sy selev sdepth sdel swdep sut sstat, and its point number as ep\n"
        "  receiver  gx gy gelev gdel gwdep gut gstat\n\n"
        "scalco and scalel are chosen as in sutable. Use sumidbin next, for cdp and offset.\n"
        "missing=drop leaves out auxiliary channels and test records.\n\n"
        "  susps sfile=line.s01 rfile=line.r01 xfile=line.x01",
        entry="sps:susps",
        one_for_one=True,
        count_params=("missing",),
        scope="trace",
        cases=(DROPS,),
    ),
    Program(
        "sumidbin",
        "set cdp and offset, from midpoint bins along a straight or crooked line",
        "Headers",
        (
            Param(
                "dx",
                None,
                "length of a bin; usually half the receiver spacing",
                "float",
                required=True,
            ),
            Param(
                "line",
                None,
                "a table of x and y, with the corners of your own line",
                "file",
                hint="fitted to the midpoints",
            ),
            Param(
                "smooth",
                None,
                "the fitted line ignores bends shorter than this",
                "float",
                hint="the median offset",
            ),
            Param(
                "reverse", "0", "1 counts the bins from the other end", "int", choices=("0", "1")
            ),
            Param("cdpmin", "1", "number of the first bin", "int"),
            Param(
                "maxdist",
                None,
                "a midpoint further from the line than this is far",
                "float",
                hint="10 dx",
            ),
            Param("far", "keep", "what to do with far traces", choices=("keep", "drop")),
            Param("cdpxy", "1", "1 sets cdpx and cdpy", "int", choices=("0", "1")),
            Param(
                "unit",
                None,
                "unit of length, for a SEG-Y file that this flow writes",
                hint="as the input says",
                choices=("m", "ft"),
            ),
        ),
        "It needs sx, sy, gx and gy, as lengths and not as degrees. The line may run in any\n"
        "direction, and each midpoint goes to the nearest place on it. cdp rises in the\n"
        "direction of shooting. With line=, the first bin is centred on the table's first row,\n"
        "so that several files can share their bins.\n\n"
        "offset is the distance from source to receiver, rounded to a whole number. It is\n"
        "negative if the receiver is on the side of lower cdp, as a towed streamer is; reverse=1\n"
        "turns that round. cdpx and cdpy get the centre of the bin. SU's own plot programs take\n"
        "those two for d1 and f1; for them, give cdpxy=0.\n\n"
        "It reports the bins and their fold, and warns of far traces. It reads a file twice, and\n"
        "copies a pipe to $CWP_TMPDIR (else $TMPDIR) first.\n\n"
        "  sumidbin dx=12.5 unit=m | susort cdp offset",
        entry="binning:sumidbin",
        segy_effect="bins",
        one_for_one=True,
        count_params=("far",),
        scope="all",
    ),
)
