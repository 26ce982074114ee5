"""Records of the programs that go in and out of bare floats and text."""

from tkdsu.apps.builtin.common_params import VERBOSE
from tkdsu.apps.record import Param, Program

FTN = Param("ftn", "0", "1 makes each bare trace a Fortran record", "int", choices=("0", "1"))
# The binary header's words, in file order: parameter, struct type, default and meaning.
REEL_WORDS = (
    ("jobid", "i", "1", "job number"),
    ("lino", "i", "1", "line number"),
    ("reno", "i", "1", "reel number"),
    ("ntrpr", "h", "0", "data traces in a record"),
    ("nart", "h", "0", "auxiliary traces in a record"),
    ("dt", "H", None, "sample interval (microseconds)"),
    ("dto", "H", "0", "that of the field recording"),
    ("ns", "H", None, "samples in a trace"),
    ("nso", "H", "0", "those of the field recording"),
    ("format", "h", "1", "sample format code"),
    ("fold", "h", "0", "expected fold"),
    ("tsort", "h", "0", "sorting code"),
    ("vscode", "h", "0", "vertical sum code"),
    ("hsfs", "h", "0", "sweep's first frequency (Hz)"),
    ("hsfe", "h", "0", "its last frequency (Hz)"),
    ("hslen", "h", "0", "its length (ms)"),
    ("hstyp", "h", "0", "its type code"),
    ("schn", "h", "0", "its channel"),
    ("hstas", "h", "0", "its taper at the start (ms)"),
    ("hstae", "h", "0", "its taper at the end (ms)"),
    ("htatyp", "h", "0", "those tapers' type code"),
    ("hcorr", "h", "0", "correlation code"),
    ("bgrcv", "h", "0", "gain recovery code"),
    ("rcvm", "h", "0", "amplitude recovery code"),
    ("mfeet", "h", "0", "1 metres, 2 feet"),
    ("polyt", "h", "0", "impulse polarity code"),
    ("vpol", "h", "0", "vibrator polarity code"),
)

RECORDS = (
    Program(
        "sustrip",
        "take the headers off, leaving bare floats",
        "Conversion",
        (
            Param("head", None, "file to receive the headers, for supaste", "outfile"),
            Param("outpar", None, "file to receive n1=, n2=, d1= and so on", "outfile", "stderr"),
            FTN,
        ),
        "Floats and headers are written in the machine's byte order.\n\n"
        "  sustrip head=headers < line.su > line.bin",
        entry="headers:sustrip",
        writes="other",
        scope="all",
        weight=0.5,
    ),
    Program(
        "suaddhead",
        "make traces of bare floats",
        "Conversion",
        (
            Param("ns", None, "samples in a trace; it or another of its names is needed", "int"),
            Param("nt", None, "another name for ns", "int"),
            Param("n1", None, "another name for ns", "int"),
            FTN,
            *(VERBOSE._replace(name=name, default=None) for name in ("ntrpr", "tsort")),
        ),
        "Reads native 32-bit floats, which must make whole traces. It sets tracl, trid and ns.\n\n"
        "  suaddhead ns=500 < line.bin | sushw key=dt a=4000",
        entry="headers:suaddhead",
        reads="other",
        scope="stream",
        weight=0.5,
        refused=("head",),
    ),
    Program(
        "supaste",
        "put the headers that sustrip saved back on bare floats",
        "Conversion",
        (
            Param("ns", None, "samples in a trace", "int", required=True),
            Param("head", "headers", "the file of headers", "file"),
            FTN,
            VERBOSE,
        ),
        "There must be exactly one header for each trace.\n\n"
        "  supaste ns=500 head=headers < line.bin > line.su",
        entry="headers:supaste",
        reads="other",
        scope="stream",
        weight=0.5,
    ),
    Program(
        "a2b",
        "turn numbers in text into bare floats",
        "Conversion",
        (
            Param("n1", "2", "numbers in a row, however the lines are broken", "int"),
            Param("outpar", "/dev/null", "file to receive the count of rows, as n2=", "outfile"),
        ),
        "Writes native 32-bit floats, which keep about 7 digits. Spaces, tabs, commas or\n"
        "semicolons separate the numbers. A heading and comments are skipped.\n\n"
        "  a2b n1=1 < statics.txt > statics.bin",
        entry="tables:a2b",
        reads="other",
        writes="other",
        scope="all",
        weight=20,
    ),
    Program(
        "b2a",
        "print bare floats as text",
        "Conversion",
        (
            Param("n1", "2", "numbers on a line", "int"),
            Param("format", "0", "0 prints exponents, and 1 twenty decimals", "int"),
            Param("outpar", None, "file to receive the count of lines, as n=", "outfile", "stderr"),
        ),
        "Reads native 32-bit floats.\n\n  suchart < line.su | b2a",
        entry="tables:b2a",
        reads="other",
        writes="other",
        scope="all",
        weight=100,
    ),
    Program(
        "transp",
        "swap the axes of a grid of bare floats",
        "Conversion",
        (
            Param("n1", None, "values along the input's fast axis", "int", required=True),
            Param("n2", None, "values along its slow axis", "int", "from the input's size"),
            Param("nbpe", "4", "bytes in a value", "int"),
            VERBOSE,
        ),
        "  transp n1=100 < depth-fastest.bin > x-fastest.bin",
        entry="tables:transp",
        reads="other",
        writes="other",
        scope="all",
    ),
    Program(
        "mkparfile",
        "turn two columns of text into two lists for par=",
        "Conversion",
        (
            Param("string1", "par1", "name for the first column"),
            Param("string2", "par2", "name for the second"),
        ),
        "Further columns, a heading, comments and blank lines are skipped.\n\n"
        "  mkparfile string1=tnmo string2=vnmo < picks.txt > nmo.par",
        entry="tables:mkparfile",
        reads="other",
        writes="other",
        scope="all",
    ),
    Program(
        "segyhdrs",
        "make the text and binary header files that segywrite reads",
        "Conversion",
        (
            Param("hfile", "header", "file to receive the text header", "outfile"),
            Param("bfile", "binary", "file to receive the binary header", "outfile"),
            *(
                Param(name, default, meaning, "int", "" if default else "from header")
                for name, _, default, meaning in REEL_WORDS
            ),
        ),
        "The traces pass through, unless the output is a terminal. With both ns= and dt=, it\n"
        "needs no input.\n\n  segyhdrs lino=7 mfeet=1 < line.su | segywrite tape=line.sgy",
        entry="headers:segyhdrs",
        segy_effect="sets reel words",
        early_files=("hfile", "bfile"),
        reads="unknown",
        writes="unknown",
        scope="all",
        weight=0.5,
    ),
)
