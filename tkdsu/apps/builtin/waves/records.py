"""Records of the programs that solve the wave equation."""

from tkdsu.apps.record import Param, Program

SWITCH = ("0", "1")
MODEL = (
    Param(
        "vfile", None, "velocities, as native 32-bit floats with z fastest", "file", required=True
    ),
    Param("nx", None, "columns of the model", "int", required=True),
    Param("nz", None, "samples in each column", "int", required=True),
    Param("dx", None, "distance between columns, in the unit of sx and gx", "float", required=True),
    Param("dz", None, "depth between samples; the first is at 0", "float", "dx"),
    Param("fx", "0", "x of the first column", "float"),
    Param("fpeak", None, "peak frequency of the Ricker wavelet (Hz)", "float", "0.2/dt"),
    Param("key", "fldr", "header word that numbers the shots", "key"),
    Param("sz", None, "depth of the sources", "float", "header sdepth less selev"),
    Param("gz", None, "depth of the receivers", "float", "minus header gelev"),
)
APERTURE = Param("aperture", None, "how far past a shot's outermost positions to compute", "float")
METHOD = (
    Param(
        "zerophase",
        "0",
        "whether arrivals are Rickers, as from susynlv, rather than the source",
        "int",
        choices=SWITCH,
    ),
    Param("nb", None, "cells in each absorbing edge", "int", "3 wavelengths, and 6 on top"),
    Param(
        "kernel", "auto", "auto takes numba if it is installed", choices=("auto", "numpy", "numba")
    ),
)
SHOTS_DOC = """\
A shot is a run of traces with one key and one source. Positions are sx and gx, scaled by scalco,
and may lie between grid points. Time 0 is the centre of the wavelet, and delrt is honoured. The
medium is 2-D and acoustic with constant density, and all four edges absorb."""

RECORDS = (
    Program(
        "sufdshot",
        "replace the samples of shot gathers with finite-difference modelling",
        "Synthetics",
        (*MODEL, APERTURE._replace(hint="the whole model"), *METHOD),
        f"The input gives the geometry and the time axis, and its headers are kept.\n\n{SHOTS_DOC}",
        entry="modelling:sufdshot",
        weight=5000,
        one_for_one=True,
        scope="gather",
    ),
    Program(
        "surtm",
        "migrate shot gathers in depth by reverse time, and sum them",
        "Migration",
        (
            *MODEL,
            APERTURE._replace(hint="the model's depth"),
            Param("illum", "0", "whether to divide by the source's energy", "int", choices=SWITCH),
            Param("laplace", "1", "whether to remove low-wavenumber noise", "int", choices=SWITCH),
            Param("lags", "0", "delays (s) of the imaging time; each gives an image", "floats"),
            *METHOD,
        ),
        "It writes one depth trace for each column of the model, whatever the spread, so the\n"
        "images of separate shots add up in place. Each lag gives a whole image, with its number\n"
        "in fldr and the lag in offset (ms). A positive lag moves events up. Mute the direct\n"
        f"wave first.\n\n{SHOTS_DOC}",
        entry="migration:surtm",
        weight=10000,
        scope="all",
    ),
)
