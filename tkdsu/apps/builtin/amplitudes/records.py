"""Records of the programs that scale samples."""

from tkdsu.apps.builtin.common_params import HEADER_DT, VERBOSE
from tkdsu.apps.record import Case, Param, Program

RECORDS = (
    Program(
        "sugain",
        "scale, compress, clip and balance amplitudes",
        "Amplitudes",
        (
            Param("bias", "0", "add this to each sample", "float"),
            Param("tpow", "0", "multiply by t^tpow", "float"),
            Param("vred", "0", "if not 0, tpow's t grows by |offset|/vred", "float"),
            Param("epow", "0", "multiply by exp(epow * t^etpow)", "float"),
            Param("etpow", "1", "see epow", "float"),
            Param("gpow", "1", "raise magnitudes to this power", "float"),
            Param("agc", "0", "1 divides by the rms in a sliding window", "int"),
            Param("gagc", "0", "1 is agc with a Gaussian window", "int"),
            Param("wagc", "0.5", "length of the agc window (s)", "float"),
            Param("trap", None, "zero magnitudes above this", "float"),
            Param("clip", None, "limit magnitudes to this", "float"),
            Param("pclip", None, "upper limit", "float"),
            Param("nclip", None, "lower limit", "float"),
            Param("qclip", "1", "limit magnitudes to this quantile of the trace's", "float"),
            Param("qbal", "0", "1 also divides by the quantile of qclip", "int"),
            Param("pbal", "0", "1 divides by the trace's rms", "int"),
            Param("mbal", "0", "1 subtracts the trace's mean", "int"),
            Param("maxbal", "0", "1 subtracts the trace's maximum", "int"),
            Param("scale", "1", "multiply by this", "float"),
            Param("norm", "0", "if not 0, divide by this", "float"),
            Param("jon", "0", "1 stands for tpow=2 gpow=0.5 qclip=0.95", "int"),
            Param(
                "panel", "0", "1 treats the whole input as one trace, after the time gains", "int"
            ),
            Param(
                "mark", "0", "change only traces whose mark field is 0 (0), or is not (1)", "int"
            ),
            Param("dt", None, "sample interval (s)", "float", hint="from header"),
            Param("tmpdir", None, VERBOSE.help),
            VERBOSE,
        ),
        "The steps are applied in the order of the list, from bias to norm.\n\n"
        "  sugain tpow=2\n  sugain agc=1 wagc=0.2",
        entry="gain:sugain",
        usual=("tpow", "gpow", "agc", "wagc", "pbal", "qclip"),
        cases=(Case("panel", "all"),),
        one_for_one=True,
        scope="trace",
    ),
    Program(
        "sumax",
        "find the largest, least or rms values",
        "Amplitudes",
        (
            Param(
                "mode",
                "maxmin",
                "what to find",
                choices=("maxmin", "max", "min", "abs", "rms", "thd"),
            ),
            Param(
                "output",
                "ascii",
                "what stdout gets; see below",
                choices=("ascii", "binary", "segy"),
            ),
            Param("outpar", None, "file to receive the report", "outfile", "stderr"),
            Param(
                "verbose", "0", "1 reports places, and each trace by number; 2 by its keys", "int"
            ),
            Param("key1", "fldr", "the first of those keys", "key"),
            Param("key2", "ep", "the second", "key"),
            Param("threshamp", "0", "mode=thd finds the first peak above this", "float"),
            Param("threshtime", "0", "and after this time (s)", "float"),
            HEADER_DT,
        ),
        "Times include each trace's delay.\n"
        "  output=ascii   nothing; there is only the report\n"
        "  output=binary  each trace's number and value, as native 32-bit floats\n"
        "  output=segy    the traces, with zeros for all but the values found\n\n"
        "  sumax mode=abs outpar=/dev/stdout < line.su",
        entry="peaks:sumax",
        writes="unknown",
        scope="all",
    ),
)
