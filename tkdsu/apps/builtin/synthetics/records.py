"""Records of the programs that make data: test patterns, noise and modelled reflections."""

from tkdsu.apps.builtin.common_params import HEADER_DT, VERBOSE
from tkdsu.apps.record import Param, Program

NT = Param("nt", "64", "samples per trace", "int")
NTR = Param("ntr", "32", "number of traces", "int")
DT = Param("dt", "0.004", "sample interval (s)", "float")
OFFSET = Param("offset", "400", "offset of every trace", "float")
TMPDIR = Param(
    "tmpdir", None, "folder for scratch files", "scratch", "$CWP_TMPDIR, else the system's"
)

RECORDS = (
    Program(
        "suspike",
        "make a section of zeros with up to four unit spikes",
        "Synthetics",
        (NT, NTR, DT, OFFSET, Param("nspk", "4", "number of spikes", "int", choices=(*"1234",)))
        + tuple(
            param
            for n, x, t in ((1, "", ""), (2, "", "3*"), (3, "3*", ""), (4, "3*", "3*"))
            for param in (
                Param(f"ix{n}", None, f"trace of spike {n}, from 1", "int", f"{x}ntr/4"),
                Param(f"it{n}", None, f"sample of spike {n}, from 1", "int", f"{t}nt/4"),
            )
        ),
        "Pass it through another program to see that program's impulse response.",
        entry="patterns:suspike",
        reads="nothing",
        scope="all",
    ),
    Program(
        "suplane",
        "make a section with up to three dipping events",
        "Synthetics",
        (
            Param("npl", "3", "number of events", "int", choices=(*"123",)),
            *(NT, NTR, DT, OFFSET),
            Param("taper", "0", "1 weakens the two traces at each end of an event", "int"),
            Param("liner", "0", "1 gives three separate events on 64 by 64 samples", "int"),
        )
        + tuple(
            param
            for n in (1, 2, 3)
            for param in (
                Param(f"dip{n}", f"{4 * n - 4}", f"dip of event {n} (ms per trace)", "float"),
                Param(f"len{n}", None, f"width of event {n} (traces)", "int", "3*ntr/4"),
                Param(f"ct{n}", None, f"sample at the centre of event {n}", "int", "nt/2"),
                Param(f"cx{n}", None, f"trace at the centre of event {n}", "int", "ntr/2"),
            )
        ),
        "An event is a unit spike per trace, shared between the two nearest samples.",
        entry="patterns:suplane",
        reads="nothing",
        scope="all",
    ),
    Program(
        "sunull",
        "make traces of zeros",
        "Synthetics",
        (NT._replace(default=None, required=True), NTR._replace(default="5"), DT),
        "Use them as a gap between panels, or give them to suaddnoise for pure noise.",
        entry="patterns:sunull",
        reads="nothing",
        scope="all",
    ),
    Program(
        "suaddnoise",
        "add random noise",
        "Synthetics",
        (
            Param("sn", "20", "signal-to-noise ratio", "float"),
            Param("noise", "gauss", "distribution", choices=("gauss", "flat")),
            Param(
                "seed",
                None,
                "the same seed gives the same noise; from_clock gives new noise each time",
                "int",
                hint="from_clock",
                unset="from_clock",
            ),
            Param("f", None, "corner frequencies of the noise (Hz), as in sufilter", "floats"),
            Param("amps", None, "amplitudes at those frequencies", "floats"),
            *(HEADER_DT, TMPDIR, VERBOSE),
        ),
        "The noise has an rms of peak / (sn * sqrt(2)), where peak is the largest magnitude in\n"
        "the input. On all-zero input it is not scaled. The random numbers are not SU's.",
        entry="patterns:suaddnoise",
        seed="seed",
        weight=10,
        one_for_one=True,
        scope="all",
    ),
    Program(
        "susynlv",
        "model reflections in a medium whose velocity is linear in x and z",
        "Synthetics",
        (
            Param("ref", "1:1,2;4,2", "a reflector, [amplitude:]x1,z1;x2,z2;...", repeats=True),
            Param("smooth", "0", "1 joins a reflector's points by a spline, 0 by lines", "int"),
            Param("v00", "2.0", "velocity at x0,z0 (km/s)", "float"),
            Param("dvdx", "0.0", "velocity gradient along x (1/s)", "float"),
            Param("dvdz", "0.0", "velocity gradient with depth (1/s)", "float"),
            Param("x0", "0.0", "x at which the velocity is v00 (km)", "float"),
            Param("z0", "0.0", "depth at which the velocity is v00 (km)", "float"),
            Param("nt", "101", "samples per trace", "int"),
            Param("dt", "0.04", "sample interval (s)", "float"),
            Param("ft", "0.0", "time of the first sample (s)", "float"),
            Param("nxo", "1", "number of offsets", "int"),
            Param("dxo", "0.05", "step between offsets (km)", "float"),
            Param("fxo", "0.0", "first offset (km)", "float"),
            Param("xo", None, "list of offsets (km); replaces nxo, dxo and fxo", "floats"),
            Param("nxm", None, "number of midpoints", "int", "101"),
            Param("dxm", None, "step between midpoints (km)", "float", "0.05"),
            Param("fxm", None, "first midpoint (km)", "float", "0.0"),
            Param("nxs", None, "number of shots", "int", "101"),
            Param("dxs", None, "step between shots (km)", "float", "0.05"),
            Param("fxs", None, "first shot (km)", "float", "0.0"),
            Param("kilounits", "1", "1 if lengths are in km or kft, 0 if in m or ft", "int"),
            Param("fpeak", None, "peak frequency of the Ricker wavelet (Hz)", "float", "0.2/dt"),
            Param("er", "0", "1 gives the amplitudes of exploding reflectors", "int"),
            Param("ls", "0", "1 for a line source, 0 for a point", "int"),
            Param("ob", "1", "1 weights by obliquity, so that only one side reflects", "int"),
            Param("tmin", None, "earliest time that must be accurate (s)", "float", "10*dt"),
            Param("ndpfz", "5", "diffractors in a Fresnel zone at tmin", "int"),
            VERBOSE,
        ),
        """\
The traces are midpoint gathers, or shot gathers if nxs, dxs or fxs is given. The receiver is at the
source plus the offset, which may be negative. Headers hold m or ft whatever kilounits is.
Repeat ref= for more reflectors, and quote each because of its semicolons. A reflector whose points
run towards greater x reflects from its top.""",
        entry="modelling:susynlv",
        reads="nothing",
        weight=40,
        scope="all",
    ),
)
