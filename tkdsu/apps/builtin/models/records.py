"""Records of the programs that make and smooth velocity models."""

from tkdsu.apps.record import Param, Program

METHOD = Param(
    "method", "linear", "curve through the points", choices=("linear", "mono", "akima", "spline")
)
METHOD_DOC = """\
Of the cubic methods, mono never overshoots the points, akima seldom does, and spline is the
smoothest. Beyond the outer points they carry on, where a linear curve stays level."""

RECORDS = (
    Program(
        "makevel",
        "make a velocity grid from gradients, a lens, layering and noise",
        "Velocity models",
        (
            Param("nx", None, "samples in x, which varies slowest", "int", required=True),
            Param("nz", None, "samples in depth, which varies fastest", "int", required=True),
            Param("ny", "1", "samples in y", "int"),
            *(Param(f"d{axis}", "1.0", f"step in {axis}", "float") for axis in "xyz"),
            *(Param(f"f{axis}", "0.0", f"first {axis}", "float") for axis in "xyz"),
            Param("v000", "2.0", "velocity where x, y and z are 0", "float"),
            *(Param(f"dvd{axis}", "0.0", f"gradient in {axis}", "float") for axis in "xyz"),
            Param("vlens", "0.0", "velocity added at the centre of a Gaussian lens", "float"),
            *(Param(f"{a}lens", None, f"{a} of that centre", "float", f"f{a}") for a in "xyz"),
            Param("dlens", "1.0", "the lens's width", "float"),
            Param("tlens", "1.0", "its thickness", "float"),
            Param("lambda", "1.0", "at its rim it has fallen to exp(-lambda)", "float"),
            Param("vran", "0.0", "rms of noise added to every sample", "float"),
            Param("vzran", "0.0", "rms of noise that depends on depth alone", "float"),
            Param("vzfile", None, "nz native 32-bit floats, added at every x and y", "file"),
            Param("vzc", "0.0", "amplitude of a chirp in depth", "float"),
            Param("z1c", None, "the chirp's top", "float", "fz"),
            Param("z2c", None, "its bottom", "float", "the last z"),
            Param("l1c", None, "its wavelength at the top", "float", "dz"),
            Param("l2c", None, "its wavelength at the bottom", "float", "dz"),
            Param("exc", "1.0", "power to which its magnitude is raised", "float"),
        ),
        "Writes native 32-bit floats. The noise is the same in every run, but is not SU's.\n\n"
        "  makevel nx=200 nz=100 dx=10 dz=10 v000=1500 dvdz=0.6 > vel.bin",
        entry="grids:makevel",
        reads="nothing",
        writes="other",
        scope="all",
    ),
    Program(
        "unif2",
        "make a velocity grid from the boundaries of layers",
        "Velocity models",
        (
            Param("ninf", "5", "interfaces, not counting the surface", "int"),
            Param("nx", "100", "samples in x", "int"),
            Param("nz", "100", "samples in depth, which varies fastest", "int"),
            *(Param(f"d{axis}", "10", f"step in {axis}", "float") for axis in "xz"),
            *(Param(f"f{axis}", "0.0", f"first {axis}", "float") for axis in "xz"),
            Param("v00", None, "each layer's velocity at its x0, z0", "floats", "1500,2000,..."),
            *(Param(f"{a}0", None, f"each layer's reference {a}", "floats", "0") for a in "xz"),
            *(Param(f"dvd{a}", None, f"each one's gradient in {a}", "floats", "0") for a in "xz"),
            METHOD,
            Param("npmax", "201", "accepted as in SU; there is no limit on points", "int"),
            Param("tfile", None, "only write an example of the input to this file", "outfile"),
        ),
        "The input is text: the x and z of points on the surface, and then on each interface from\n"
        "the top down. The pair 1 -99999 ends each boundary. Boundaries may touch but not cross.\n"
        f"The output is native 32-bit floats.\n{METHOD_DOC}\n\n"
        "  unif2 tfile=layers.txt\n  unif2 method=spline < layers.txt > vel.bin",
        entry="grids:unif2",
        reads="other",
        writes="other",
        scope="all",
    ),
    Program(
        "smooth2",
        "smooth a grid by damped least squares",
        "Velocity models",
        (
            Param("n1", None, "samples along the fast axis", "int", required=True),
            Param("n2", None, "samples along the slow axis", "int", required=True),
            Param("r1", "0", "smoothing length along the fast axis, in samples", "float"),
            Param("r2", "0", "that along the slow axis", "float"),
            Param("win", None, "start,end,start,end of the part to smooth, from 0", "ints", "all"),
            Param("rw", "0", "smoothing length of that window's edges", "float"),
            Param("efile", None, "n1 floats: the relative rms change down to each", "outfile"),
        ),
        "Reads and writes native 32-bit floats. The first sample of each column, which is the\n"
        "surface, is smoothed only sideways.\n\n"
        "  smooth2 n1=100 n2=200 r1=5 r2=10 < vel.bin > smooth.bin",
        entry="grids:smooth2",
        reads="other",
        writes="other",
        scope="all",
        weight=5,
    ),
    Program(
        "unisam",
        "sample a curve through given points at even steps",
        "Velocity models",
        (
            Param("nout", None, "number of samples", "int", required=True),
            Param("dxout", "1.0", "their step in x", "float"),
            Param("fxout", "0.0", "the first one's x", "float"),
            *(Param(f"{axis}in", None, f"the points' {axis}", "floats") for axis in "xy"),
            *(Param(f"{a}file", None, f"or their {a} as 32-bit floats", "file") for a in "xy"),
            Param("xyfile", None, "or one such file, with x and y in turn", "file"),
            Param("npairs", None, "number of points in those files", "int"),
            METHOD,
            Param("sloth", "0", "1 works on 1/y, and 2 on 1/y^2", "int", choices=("0", "1", "2")),
            Param("isint", None, "gaps between points, from 0, in which to add a sine", "ints"),
            Param("amp", None, "each sine's amplitude", "floats"),
            Param("phase0", None, "its phase at the start (radians)", "floats", "0"),
            Param("totalphase", None, "the phase that it gains in the gap", "floats", "pi"),
            Param("nwidth", "0", "samples in a running mean", "int"),
            Param("smooth", "0", "1 ends with damped least-squares smoothing", "int"),
            Param("r", "10", "its length, in the unit of x", "float"),
        ),
        f"Writes native 32-bit floats.\n{METHOD_DOC}\n\n"
        "  unisam xin=0,1,3 yin=1500,2000,3200 nout=751 dxout=0.004 > v.bin",
        entry="grids:unisam",
        reads="nothing",
        writes="other",
        scope="all",
    ),
)
