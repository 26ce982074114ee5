"""Records of the programs that migrate."""

from tkdsu.apps.builtin.common_params import DT_OR_4MS, IN_MEMORY, VELOCITY_SECTION, VERBOSE
from tkdsu.apps.record import Param, Program

MIGRATION = (
    Param("tmig", "0.0", "increasing times (s) of the velocities in vmig", "floats"),
    Param("vmig", "1500.0", "interval velocities, in the unit of dx per second", "floats"),
    Param("vfile", None, "from suvelfield, or a 32-bit float per sample; replaces vmig", "file"),
    DT_OR_4MS,
    Param("dx", None, "distance between traces", "float", "header d2, else 1"),
)
UNUSED = (VERBOSE, IN_MEMORY)
MIGRATION_DOC = """\
The input is a stacked or zero-offset section with evenly spaced traces. Velocity varies linearly
between the times in tmig, and is constant before the first and after the last. The traces should
start at 0 s; sushift makes them do so."""

RECORDS = (
    Program(
        "sugazmig",
        "migrate a zero-offset section by Gazdag's phase shift",
        "Migration",
        (
            *MIGRATION,
            Param("ft", "0.0", "time of the first input sample (s); used if ftau > 0", "float"),
            Param("ntau", None, "samples per output trace", "int", "as the input"),
            Param("dtau", None, "output sample interval (s)", "float", "dt"),
            Param("ftau", None, "time of the first output sample (s)", "float", "ft"),
            Param("Q", "1e6", "quality factor of the attenuation to undo", "float"),
            Param("ceil", "1e6", "a frequency is dropped once Q has raised it this much", "float"),
            *UNUSED,
        ),
        MIGRATION_DOC,
        entry="zero_offset:sugazmig",
        added=(VELOCITY_SECTION,),
        weight=100,
        one_for_one=True,
        scope="all",
    ),
    Program(
        "sumigps",
        "migrate a zero-offset section by phase shifts taken from traced rays",
        "Migration",
        (
            *MIGRATION,
            Param("ffil", None, "four corners of the band to migrate (Hz)", "floats", "all"),
            Param("nxpad", "0", "empty traces added to keep the two edges apart", "int"),
            Param("ltaper", "0", "traces tapered at each edge", "int"),
            Param("np", "200", "number of rays", "int"),
            *UNUSED,
        ),
        MIGRATION_DOC,
        entry="zero_offset:sumigps",
        added=(VELOCITY_SECTION,),
        weight=200,
        one_for_one=True,
        scope="all",
        refused=("ntflag",),
    ),
    Program(
        "sustolt",
        "migrate stacked or common-offset sections by Stolt's method",
        "Migration",
        (
            Param("cdpmin", None, "first cdp to migrate", "int", required=True),
            Param("cdpmax", None, "last cdp", "int", required=True),
            Param("dxcdp", None, "distance from one cdp to the next", "float", required=True),
            MIGRATION[0],
            Param("vmig", "1500.0", "rms velocities, in the unit of dxcdp per second", "floats"),
            Param("vfile", None, "from suvelfield kind=rms; replaces vmig", "file"),
            Param("vscale", "1.0", "multiply the velocities by this", "float"),
            Param("smig", "1.0", "Stolt's stretch factor; about 0.6 if velocity rises", "float"),
            Param("fmax", None, "highest frequency to migrate (Hz)", "float", "Nyquist"),
            Param("noffmix", "1", "neighbouring offsets whose images are summed", "int"),
            Param("lstaper", "0", "traces tapered at each side", "int"),
            Param("lbtaper", "0", "samples tapered at the bottom", "int"),
            *UNUSED,
        ),
        "Each run of traces with one offset is a section, in which their cdp places them. They\n"
        "must start at 0 s, and be corrected for moveout. Each comes out as the image at its cdp.\n"
        "Traces outside cdpmin to cdpmax are left out.\n\n"
        "  sustolt cdpmin=1 cdpmax=400 dxcdp=12.5 tmig=0,2 vmig=1600,2400 < stack.su",
        entry="stolt:sustolt",
        added=("vfile=",),
        weight=30,
        scope="all",
    ),
)
