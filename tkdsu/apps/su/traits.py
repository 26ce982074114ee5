"""The table of what SU's programs need and do, where their sources do not say or are not at hand.

It describes release 44R24. A program has one row at most, and is unknown in what its row omits.
"""

from __future__ import annotations

from typing import NamedTuple

from tkdsu.apps.record import BareKind, Case, PickMode, Scope, StreamKind


class Traits(NamedTuple):
    """Names are separated by spaces. Fields with no comment are those of Program."""

    scope: Scope = "unknown"
    cases: tuple[Case, ...] = ()
    key: str = "key=cdp"  # the parameter that names its gathers' header word, if any, and default
    first_trace: str = "dt delrt"
    # What it reads and writes, where the source misleads or they are not traces.
    streams: tuple[StreamKind, StreamKind] | None = None
    seeks: str = ""  # which of stdin and stdout cannot be a pipe

    inputs: str = ""  # the parameters that name files, each with "=default" if it has one
    outputs: str = ""
    scratch: str = ""
    main_input: str = ""
    early_files: str = ""
    bare: BareKind = ""
    # Its source was read: it has no other files, and is repeatable. A source at hand can deny it.
    audited: bool = False
    despite_source: bool = False  # no, it cannot: `seed` and `open_ended` cover what it shows
    seed: str = ""
    open_ended: str = ""
    needs_folder: bool = False

    labels: bool = False  # by custom, users put bare labels among its parameters
    uneven: bool = False
    hides_failure: bool = False
    weight: int = 0  # rounded CPU time on one section, where sugain is 1; 0 for its category's


_ANY = ".+"
_trace = Traits("trace", audited=True)._replace
_gather = Traits("gather", audited=True)._replace
_whole = Traits("all", audited=True)._replace
_source = Traits(streams=("nothing", "traces"), audited=True)._replace
_migration = Traits("all", audited=True, weight=100)._replace
_kirchhoff = _migration(seeks="stdin stdout")._replace
_beams = _migration(streams=("traces", "traces"), despite_source=True)._replace  # with a fixed seed

_ROWS = {
    # One trace at a time.
    """segyclean suabshw suacorfrac suanalytic suattributes suazimuth subfilt succepstrum sucepstrum
    sucliphead suclogfft sufft sufrac suhilb suhtmath suicepstrum suimpedance suminphase suop
    suphase suramp sureduce suresamp sutsq sutvband suutm suweight suwfft suzero
    suzerophase""": _trace(),
    "suacor suchw sufilter suspecfx": _trace(first_trace="dt"),
    "sudivcor suttoz": _trace(inputs="vfile"),
    "suztot": _trace(inputs="vfile", first_trace="dt delrt d1"),
    "sushape": _trace(inputs="dfile wfile"),
    "sugabor": _trace(weight=100),
    "sumute": _trace(inputs="tfile xfile", weight=3),
    "sugain": _trace(cases=(Case("panel", "all"),), scratch="tmpdir"),
    "suagc": Traits("trace", (Case("panel", "all"),), hides_failure=True),
    "sumath": _trace(cases=(Case("copy", "stream", r"(?!1$).+"),)),  # copies are numbered in tracl
    "sunmo": _trace(cases=(Case("voutfile", "stream", _ANY),), outputs="voutfile"),
    "supef": _trace(
        cases=(
            Case("mix", "stream", ".*,.*"),
            Case("cdp", "stream", _ANY),  # it steps through the list as cdp changes
            Case("outpar", "stream", _ANY),
        ),
        first_trace="dt",
        outputs="outpar=/dev/null",
    ),
    "sushw": _trace(
        cases=(Case("b", "stream"), Case("c", "stream"), Case("infile", "stream", _ANY)),
        first_trace="dt",
        inputs="infile",
    ),
    "suwind": _trace(
        cases=(Case("skip", "stream"), Case("ordered", "stream"), Case("count", "stream", _ANY)),
        streams=("traces", "traces"),
    ),
    "sugethw": _trace(first_trace="dt", streams=("traces", "other"), bare="key"),
    "suascii": _trace(
        cases=(
            Case("bare", "stream", r"[34](\.0*)?"),
            Case("bare", "stream", r"5(\.0*)?", unless="key"),
            Case("option", "stream", r"[345](\.0*)?", unless="bare"),
        ),
        streams=("traces", "other"),
        weight=100,
    ),
    "sucentsamp": Traits("stream", audited=True),  # a trace's result depends on those before it
    # One gather at a time.
    "sustack": _gather(first_trace="dt"),
    "supws": _gather(),
    "sudivstack": _gather(key="key=tracf"),
    "susehw": _gather(key="key1=cdp", first_trace=""),
    "suvelan": _gather(key="=cdp"),
    # The whole input.
    "subackus sukfilter sukfrac sukill sumix sunormalize susmgauss2 sutaper sutxtaper": _whole(),
    "sudipfilt suflip sufxdecon suk1k2filter suspecfk suspeck1k2": _whole(scratch="tmpdir"),
    "sumedian": _whole(inputs="tfile xfile", scratch="tmpdir"),
    "suinterp": Traits("all"),
    "succwt": _whole(weight=40),
    "suvelan_nccs suvelan_nsel suvelan_uccs suvelan_usel": _whole(),  # a second gather crashes them
    "sutaup": _whole(scratch="tmpdir", weight=40),
    "susort": _whole(streams=("traces", "traces"), seeks="stdin", bare="signed key", weight=3),
    "suresstat": _whole(seeks="stdin", outputs="rsol ssol", streams=("traces", "nothing")),
    "surange": _whole(streams=("traces", "other")),
    "suquantile": _whole(streams=("traces", "other"), scratch="tmpdir"),
    "sumean": _whole(streams=("traces", "other"), outputs="outpar=/dev/tty"),
    "sutrcount": _whole(streams=("traces", "other"), outputs="outpar=/dev/stdout"),
    "sujitter surandhw surandstat": _whole(despite_source=True, seed="seed"),
    "suaddnoise": _whole(despite_source=True, seed="seed", open_ended="f amps", scratch="tmpdir"),
    # Migration, dip moveout and datuming.
    "sustolt sudmofk sudmotx": _migration(scratch="tmpdir"),
    "sudmofkcw": _migration(),
    """sumigfd sumigffd sumigps sumigpspi sumigsplit
    sumigtk""": _migration(inputs="vfile", scratch="tmpdir"),
    "sugazmig": _migration(inputs="vfile", scratch="tmpdir", weight=200),
    "sudmovz suktmig2d sumigprefd sumigpreffd sumigprepspi": _migration(inputs="vfile"),
    "sumigpresp": _migration(inputs="vfile", seeks="stdin"),
    "sudmotivz sumigpsti": _migration(inputs="etafile vfile vnfile"),
    "sumiggbzo": _beams(inputs="vfile"),
    "sumiggbzoan": _beams(
        inputs="""vfile a1111file a1113file a1133file a1313file a3313file a3333file deltafile
        epsilonfile"""
    ),
    "sukdmig2d": _kirchhoff(
        inputs="csfile infile ttfile tvfile", outputs="jpfile outfile outfile1", open_ended="npv"
    ),
    "sukdmig3d": _kirchhoff(inputs="crfile datain ttfile", outputs="dataout jpfile"),
    "sumigtopo2d sudatumk2dr sudatumk2ds": _kirchhoff(
        inputs="infile ttfile", outputs="jpfile outfile"
    ),
    "sukdmdcr sukdmdcs": _kirchhoff(audited=False),
    # Filters whose scope nobody has tried.
    "suaddevent suamp suifft sushift": Traits(audited=True),
    "suconv suxcor": Traits(audited=True, inputs="sufile"),
    "sustatic": Traits(audited=True, inputs="rec_file sou_file"),
    "suvlength": Traits(audited=True, uneven=True),
    "sucwt suslowft suslowift sust": Traits(audited=True, weight=200),
    "suradon": Traits(weight=100),
    "sueipofi": Traits(streams=("traces", "traces")),
    "sulog": Traits(outputs="outpar=/dev/tty", early_files="outpar"),
    # Sources of traces.
    "suplane suspike sunull susynlv": _source(scope="all"),
    "sugetgthr": _source(audited=False, inputs="dir"),
    "suop2": _source(despite_source=True, bare="file"),
    "suvcat": _source(audited=False, bare="file"),
    """sudiff suprod suptdiff suptprod suptquo suptsum suquo
    susum""": _source(audited=False, bare="file", hides_failure=True),
    "sucmp suinterleave": Traits(bare="file"),
    "suband": Traits(hides_failure=True),
    # To and from other formats.
    "segyread": Traits(
        "all",
        inputs="tape",
        outputs="bfile=binary hfile=header xfile",
        main_input="tape",
        early_files="hfile bfile",
        needs_folder=True,
    ),
    "segywrite": Traits(
        "all", inputs="bfile=binary hfile=header", outputs="tape", needs_folder=True
    ),
    "segyhdrs": Traits(outputs="bfile=binary hfile=header", needs_folder=True),
    "segdread": Traits(needs_folder=True),
    "sustrip": Traits(
        audited=True, streams=("traces", "other"), outputs="head=/dev/null outpar=/dev/tty"
    ),
    "suaddhead": Traits(audited=True, streams=("other", "traces"), inputs="head"),
    "supaste": Traits(audited=True, streams=("other", "traces"), inputs="head=headers"),
    "supack1 supack2": Traits(streams=("traces", "other")),
    "suoldtonew suunpack1 suunpack2": Traits(streams=("other", "traces")),
    "suswapbytes": Traits(
        streams=("other", "unknown")
    ),  # its input must keep the order that it has
    "fcat": Traits(streams=("nothing", "other")),
    # Those that read bare floats seek only to count them, when n2= is not given.
    """suedit suxedit addrvl3d randvel3d resamp subset transp transp3d velconv prplot pscontour
    psimage psmovie pswigb pswigp xcontour ximage xpicker xwigb""": Traits(seeks="stdin"),
    "sukdsyn2d": Traits(seeks="stdin stdout"),
    "rayt2d rayt2dtopo": Traits(seeks="stdout"),
    "suximage suxwigb suxmovie supsimage supswigb": Traits("all"),
    "trimodel elamodel": Traits(labels=True),
}
TABLE = {name: row for names, row in _ROWS.items() for name in names.split()}

# Those that give one trace for each they get, and the parameters with which they do not.
ONE_FOR_ONE = dict.fromkeys(
    """segyclean suabshw suacor suacorfrac suaddevent suaddnoise suagc suamp suanalytic
    suattributes suazimuth suband subfilt succepstrum sucentsamp sucepstrum suchw sucliphead
    suclogfft sudipfilt sudivcor sufbpickw sufft sufilter sufrac sufxdecon sugain sugazmig suhilb
    suhtmath suicepstrum suifft suimpedance sujitter suk1k2filter sukfilter sukfrac sukill sulog
    sumigps suminphase sumix sumute sunmo sunormalize suop supef suphase suramp surandhw surandstat
    sureduce suresamp susehw sushape sushift sushw suslowft suslowift susmgauss2 susort suspecfx
    sustatic sutaper sutsq suttoz sutvband sutxtaper suutm suvlength suweight suwfft suzero
    suzerophase suztot""".split(),  # noqa: SIM905
    "",
) | {"suconv": "panel", "sumath": "copy"}

# The windows that take picks, and when: see Program.picks.
PICKING: dict[str, PickMode] = dict.fromkeys(
    ("ximage", "xwigb", "xcontour", "suximage", "suxwigb", "suxcontour"), "asked"
)
PICKING |= dict.fromkeys(("xpicker", "suxpicker"), "always")

# For the programs of a category whose own rows do not say.
CATEGORIES = {
    **dict.fromkeys(("Migration", "Dip moveout", "Datuming"), Traits("all", weight=100)),
    **dict.fromkeys(("Velocity analysis", "Synthetics", "Ray theory"), Traits(weight=40)),
    **dict.fromkeys(
        ("Deconvolution", "Filters", "Transforms", "Correlation", "Noise", "Interpolation"),
        Traits(weight=5),
    ),
    **dict.fromkeys(("Moveout", "Attributes"), Traits(weight=3)),
}


def of(name: str) -> Traits:
    return TABLE.get(name, Traits())


def passes_on(name: str) -> str:
    """The program, if any, to which `name` hands the parameters that it does not use itself."""
    special = {"suxmax": "xgraph", "supsmax": "psgraph", "suagc": "sugain"}
    return special.get(name, name[2:] if name.startswith(("sux", "sups")) else "")
