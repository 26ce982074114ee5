"""Records of the programs that solve the wave equation."""

from tkdsu.apps.record import Param, Program

SWITCH = ("0", "1")
MODEL = (
    Param(
        "vfile",
        None,
        "velocities in depth: SU, SEG-Y, or native 32-bit floats with z fastest",
        "file",
        required=True,
    ),
    Param("nx", None, "columns of the model", "int", "from vfile"),
    Param("nz", None, "samples in each column", "int", "from vfile"),
    Param("dx", None, "distance between columns, in the unit of sx and gx", "float", "header d2"),
    Param("dz", None, "depth between samples", "float", "header d1, or dx"),
    Param("fx", None, "x of the first column", "float", "header f2, or 0"),
    Param("top", "0", "elevation of the model's depth 0", "float"),
    Param("epsilon", "0", "Thomsen's epsilon; vfile then has the velocity along the axis", "float"),
    Param("delta", "0", "Thomsen's delta; at most epsilon", "float"),
    Param(
        "theta", "0", "tilt of the axis (degrees); positive if it goes down to greater x", "float"
    ),
    Param("epsfile", None, "epsilon for each cell, in a file like vfile", "file"),
    Param("deltafile", None, "delta for each cell", "file"),
    Param("thetafile", None, "theta for each cell", "file"),
    Param("fpeak", None, "peak frequency of the Ricker wavelet (Hz)", "float", "0.2/dt"),
    Param("key", "fldr", "header word that numbers the shots", "key"),
    Param("sz", None, "depth of the sources", "float", "top - selev + sdepth"),
    Param("gz", None, "depth of the receivers", "float", "top - gelev"),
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
    Param("nb", None, "cells in each absorbing edge", "int", "3 or more wavelengths"),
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
        "wave first. Shots from suredatum give the image below their datum, and zeros above it.\n\n"
        f"{SHOTS_DOC}",
        entry="migration:surtm",
        weight=10000,
        scope="all",
    ),
    Program(
        "suredatum",
        "move shots down to a depth, so that surtm need only migrate what lies below",
        "Migration",
        (
            Param("datum", None, "the depth; the nearest row is used", "float", required=True),
            *MODEL,
            APERTURE._replace(hint="the model's depth"),
            *METHOD,
        ),
        "For each shot it writes the source's wavefield at the datum (duse=101), and then the\n"
        "receivers' (duse=102), with a trace for each column within the aperture. Give them to\n"
        "surtm with the same parameters and a whole model, which may differ below the datum.\n"
        "Keep the traces and their headers as they are: mute the direct wave, and do any other\n"
        f"processing, before suredatum.\n\n{SHOTS_DOC}",
        entry="redatuming:suredatum",
        weight=5000,
        scope="gather",
    ),
    Program(
        "sufocus",
        "make the best-focused image from the delay-time images of surtm lags=",
        "Migration",
        (
            Param("xsmooth", None, "distance to smooth the delays over", "float", "8 wavelengths"),
            Param("zsmooth", None, "depth to smooth them over", "float", "3 wavelengths"),
            Param("lagfile", None, "receives the delays (s), as traces like the image", "outfile"),
        ),
        "The input has three or more images, each with its lag in offset (ms). At each place\n"
        "sufocus finds the lag at which events are strongest, smooths those lags, and takes the\n"
        "image there. Events stay at the depths that they have at lag 0. A positive delay means\n"
        "that the velocity above is too high. Use lags at most half a period (0.5/fpeak) apart,\n"
        "at 0 and on both sides of it. The wavelength is the image's own, along z.",
        entry="focusing:sufocus",
        weight=50,
        scope="all",
    ),
)
