"""Records of the programs that take traces to and from other formats."""

from tkdsu.apps.builtin.common_params import VERBOSE
from tkdsu.apps.record import Param, Program

_RANGE = (
    Param("trmin", "1", "first trace", "int"),
    Param("trmax", None, "last trace", "int", hint="the end"),
)
# SU needs these for tape drives, or to be told what is detected here.
_IDLE = tuple(
    VERBOSE._replace(name=name, default=None)
    for name in ("verbose", "vblock", "buff", "errmax", "endian")
)

RECORDS = (
    Program(
        "segyread",
        "read a SEG-Y file as SU traces",
        "Conversion",
        (
            Param("tape", None, "the SEG-Y file; - for stdin", "file", required=True),
            Param("hfile", "header", "file to receive the text header, in ASCII", "outfile"),
            Param("bfile", "binary", "file to receive the binary header", "outfile"),
            Param("format", None, "true sample format code", "int", hint="from the file"),
            Param("ns", None, "true samples in a trace", "int", hint="from the file"),
            Param("conv", "1", "0 if floats marked as IBM are IEEE", "int", choices=("0", "1")),
            Param("trcwt", None, "1 scales samples by 2^-trwf", "int", hint="1 for integers"),
            Param("remap", None, "fields to set from other header bytes", "keys"),
            Param("byte", None, "their first bytes, from 1, and types: 189l,193l"),
            *_RANGE,
            *_IDLE,
            VERBOSE._replace(name="over", default=None),
            VERBOSE._replace(name="ebcdic", default=None),
        ),
        "The byte order and the text's coding are detected. A flow can also just start with\n"
        "< line.sgy.\n\n"
        "The types of byte= are l, s and b for integers of 4, 2 and 1 bytes, f for an IBM float\n"
        "(IEEE with conv=0), and e for an IEEE float.\n\n"
        "  segyread tape=line.sgy format=5\n  segyread tape=cube.sgy remap=ep,cdp byte=189l,193l",
        entry="segy:segyread",
        segy_effect="converts",
        main_input="tape",
        early_files=("hfile", "bfile"),
        reads="other",
        scope="all",
        refused=("xfile", "nextended", "swapbhed", "swaphdrs", "swapdata"),
    ),
    Program(
        "surecords",
        "read chosen files of records as one line",
        "Conversion",
        (Param("files", None, "the files, in any format of traces", "files", required=True),),
        "Each record gets its own fldr. For a whole folder, a flow can just start with\n"
        "< folder, or with a wildcard: < shots/*.dat.\n\n"
        "  surecords files=1.dat,2.dat,10.dat",
        entry="field_files:surecords",
        reads="nothing",
        scope="all",
    ),
    Program(
        "segywrite",
        "write SU traces as a SEG-Y file",
        "Conversion",
        (
            Param("tape", None, "the SEG-Y file; - for stdout", "outfile", required=True),
            Param("hfile", "header", "text header in ASCII; the default need not exist", "file"),
            Param("bfile", "binary", "binary header; the default need not exist", "file"),
            Param("like", None, "a SEG-Y file whose text and binary headers to use", "file"),
            Param(
                "format",
                None,
                "1 IBM float, 5 IEEE float; 2, 3, 8 integers of 4, 2, 1 bytes",
                "int",
                hint="1",
                choices=("1", "2", "3", "5", "8"),
            ),
            Param("conv", "1", "0 is the same as format=5", "int", choices=("0", "1")),
            *_RANGE,
            *_IDLE,
        ),
        "Writes big-endian SEG-Y. In a flow that starts from SEG-Y, it keeps that file's headers.\n"
        "A flow can also just end with > line.sgy, which writes IEEE floats.\n\n"
        "  segywrite tape=line.sgy format=5\n  segywrite tape=stack.sgy like=line.sgy",
        entry="segy:segywrite",
        segy_effect="converts",
        writes="other",
        scope="all",
        refused=("ebcdic",),
    ),
    Program(
        "segyclean",
        "zero the fields that SU adds to a SEG-Y header, d1 to mark",
        "Conversion",
        (),
        "3-D SEG-Y keeps coordinates and line numbers in these bytes, which SU's programs would\n"
        "take for sample and trace intervals.",
        entry="segy:segyclean",
        weight=0.5,
        one_for_one=True,
        scope="trace",
    ),
)
