"""Records of the programs that do arithmetic on samples."""

from tkdsu.apps.record import Param, Program

UNARY = """abs neg sgn sqr ssqr ssqrt inv posonly negonly exp sexp slog slog2 slog10 db cos sin tan
cosh sinh tanh mod2pi s2v s2vm d2m avg norm cnorm rmsamp sum integ diff drv2 drv4 refl spike saf
freq lnza mean std var despike nop"""
BINARY = "diff sum prod quo ptdiff ptsum ptprod ptquo zipper zippol"
TWO_FILES = """\
Name two files, which must have the same numbers of traces and samples. The headers are the first
file's."""


def _shorthand(name: str, summary: str) -> Program:
    return Program(
        name,
        summary,
        "Arithmetic",
        doc=f"{TWO_FILES} suop2 has more operations.\n\n  {name} a.su b.su > c.su",
        entry=f"binary:{name}",
        bare="file",
        reads="nothing",
        scope="all",
    )


RECORDS = (
    Program(
        "suop",
        "apply a function to the samples of each trace",
        "Arithmetic",
        (
            Param("op", "abs", "the function", choices=tuple(UNARY.split())),
            Param("nw", "21", "samples in the window of mean, std, var and despike; odd", "int"),
        ),
        """\
  ssqr ssqrt sexp   the function of |x|, times the sign of x; as in sgn, 0 is positive
  slog slog2 slog10 the same for logarithms, but 0 stays 0; db is 20 times slog10
  inv               1/x, but 0 stays 0
  posonly negonly   zero the samples of the other sign
  s2v s2vm          slowness in microseconds a foot to ft/s, or to m/s
  d2m               density in g/cm3 to kg/m3
  avg norm          subtract the trace's mean; divide by its largest magnitude
  cnorm             divide each complex sample by its modulus
  rmsamp            the trace's rms, followed by zeros
  sum integ         running sum
  diff              time derivative, by centred differences
  drv2              (x[i-1] - x[i]) / (2 dt); the end samples are unchanged
  drv4              minus the time derivative, to fourth order; so are two at each end
  refl              impedance to reflection coefficients
  spike saf         keep only peaks and troughs; saf holds each until the next
  freq              1 / the time between troughs
  lnza              keep only the smaller sample at each change of sign
  mean std var      in a sliding window; 0 where that does not fit
  despike           the median in a sliding window""",
        entry="unary:suop",
        one_for_one=True,
        scope="trace",
    ),
    Program(
        "suop2",
        "combine the traces of two files, sample by sample",
        "Arithmetic",
        (
            Param("op", "diff", "the operation", choices=tuple(BINARY.split())),
            Param("w1", "1", "first multiply the first file by this", "float"),
            Param("w2", "1", "and the second by this", "float"),
            Param("trid", "111", "trid of the output of zipper and zippol", "int"),
        ),
        f"""\
{TWO_FILES} The operations that start with pt apply the second file's first trace to every trace.
A quotient by 0 is 0. Two spectra from sufft are multiplied and divided as complex numbers. zipper
makes complex traces from real and imaginary parts, and zippol from moduli and phases.

  suop2 a.su b.su op=sum w1=0.5 w2=0.5 > mean.su""",
        entry="binary:suop2",
        bare="file",
        reads="nothing",
        scope="all",
    ),
    _shorthand("sudiff", "subtract the second file's traces from the first's"),
    _shorthand("susum", "add the traces of two files"),
    _shorthand("suprod", "multiply the traces of two files"),
)
