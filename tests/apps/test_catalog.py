import json
import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support import tkdsu
from tkdsu.apps import catalog
from tkdsu.apps.su import installed, selfdoc, sources, traits
from tkdsu.flow.load import parse
from tkdsu.plan.check import check
from tkdsu.plan.options import Options

SUBEND = r"""
/* getparint("retired", &old) is no longer called. */
char *sdoc[] = {
" SUBEND - bend the traces		",
"	    without breaking them	",
"					",
" subend <stdin >stdout		",
" Required parameters:			",
" n1		samples to bend		",
" Optional parameters:			",
" angle=1.5	in degrees;		",
"		see the notes		",
" dt = (from header)	interval	",
" top=nt/2	first sample		",
" key=cdp	what to bend by		",
" clip=none	no \"clip\"		",
" knots=0,1	may be given again	",
" stale=3	never read		",
NULL};
int main(int argc, char **argv) {
    initargs(argc, argv);
    MUSTGETPARINT("n1", &n1);
    getparfloat("angle", &angle); getparfloat("dt", &dt); getparint("top", &top);
    if (!getparstring("key", &key)) key = "cdp";
    getparfloat("clip", &clip); getnparfloat(i, "knots", knots); getparint("secret", &secret);
    while (gettr(&tr)) puttr(&tr);
}
"""
LIBRARY = """/********* self documentation *********/
/*************************************
CURL - Routines that curl

curlup      curl a trace up

void curlup (float *trace);
**************************************/
/********* end self doc *********/
"""


def write(path, text, mode=0o755):
    path = Path(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text)
    path.chmod(mode)
    return path


def zero_trace(ns):
    return f"#!/bin/sh\nhead -c 114 /dev/zero; printf '{ns}'; head -c 128 /dev/zero\n"


@pytest.fixture
def su(tmp_path, monkeypatch):
    """A small big-endian installation of our own making."""
    root = tmp_path / "my su"
    for name in ("subend", "sushw"):
        write(root / "bin" / name, "compiled")
    write(root / "bin/sunull", zero_trace(r"\000\001"))
    write(root / "src/su/main/wave_bending/subend.c", SUBEND)
    write(root / "src/cwp/lib/curl.c", LIBRARY)
    monkeypatch.setenv("CWPROOT", str(root))
    return root


def messages(line, apps="auto"):
    app, *args = line.split()
    found = check(parse(shlex.join([app, *args])), Options(apps=apps)).problems
    return [f"{one.level}: {one.message}" for one in found]


def test_a_program_is_described_from_its_source(su):
    program = catalog.find("subend")
    assert program.summary == "bend the traces without breaking them"
    assert (program.origin, program.category) == ("su", "Wave bending")
    assert (program.reads, program.writes, program.scope) == ("traces", "traces", "unknown")
    assert 'no "clip"' in catalog.help_text(program)
    assert catalog.source_path(program).endswith("wave_bending/subend.c")
    assert [(p.name, p.default, p.hint, p.kind) for p in program.params] == [
        ("n1", None, "", "int"),
        ("angle", "1.5", "", "float"),
        ("dt", None, "(from header)", "float"),
        ("top", None, "nt/2", "int"),
        ("key", "cdp", "", "text"),
        ("clip", None, "none", "float"),
        ("knots", "0,1", "", "floats"),
    ]
    assert program.params[1].help == "in degrees; see the notes"
    assert [p.name for p in program.params if p.repeats] == ["knots"]


def test_apps_chooses_whose_program_runs(su, monkeypatch):
    monkeypatch.setenv("PATH", f"{su}/bin:{os.environ['PATH']}")
    names = ("sushw", "sugain", "subend", "forkmerge", "cat")
    origins = {
        apps: [program and program.origin for program in (catalog.find(n, apps) for n in names)]
        for apps in ("auto", "builtin", "su")
    }
    assert origins == {
        "auto": ["su", "builtin", "su", "builtin", "path"],
        "builtin": ["builtin", "builtin", None, "builtin", "path"],
        "su": ["su", None, "su", "builtin", "path"],
    }
    assert catalog.find(f"{su}/bin/subend").summary.startswith("bend")
    assert catalog.find("./subend", cwd=f"{su}/bin").origin == "su"


def test_su_is_found_through_a_link_on_path(su, tmp_path, monkeypatch):
    monkeypatch.setenv("CWPROOT", "/no/such/folder")
    assert installed.find_su() is None
    (tmp_path / "sushw").symlink_to(su / "bin/sushw")
    monkeypatch.setenv("PATH", f"{tmp_path}:{os.environ['PATH']}")
    assert installed.find_su()[:3] == (str(su), f"{su}/bin", "big")


def test_a_shared_bin_folder_is_not_all_su(su):
    for name in ("env", "sudo"):
        write(su / "bin" / name, "compiled")
    assert [program.name for program in installed.programs(installed.find_su())] == ["subend"]


def test_the_cache_notices_changes(su):
    assert catalog.find("subend").params[1].default == "1.5"
    assert installed.find_su().byte_order == "big"
    write(su / "src/su/main/wave_bending/subend.c", SUBEND.replace("1.5", "2.25"))
    write(su / "bin/sunull", zero_trace(r"\001\000") + "\n")
    write(su / "bin/sunew", "#!/bin/sh\n")
    assert catalog.find("subend").params[1].default == "2.25"
    assert installed.find_su().byte_order == "little"
    assert "sunew" in [program.name for program in catalog.programs()]
    (su / "bin/subend").unlink()
    assert catalog.find("subend") is None


def test_a_cached_program_is_found_without_parsing_or_heavy_imports(su):
    catalog.find("subend")
    code = (
        "import sys; from tkdsu.apps import catalog, checks;"
        "checks.check_words(catalog.find('subend'), ['dt=1']);"
        "print(*{'numpy', 'subprocess', 'tkdsu.apps.su.sources'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == ""


def test_a_damaged_or_unwritable_cache_does_no_harm(su, monkeypatch):
    before = catalog.find("subend")
    (file,) = Path.home().glob(".cache/tkdsu/*/subend")
    file.write_bytes(file.read_bytes()[:50])
    assert catalog.find("subend") == before
    monkeypatch.setenv("XDG_CACHE_HOME", str(file))
    assert catalog.find("subend") == before


def test_a_script_is_never_run_for_its_help(su):
    text = "#!/bin/sh\n# self documentation\n# ZAP - tidy up\n# end self doc\ntouch $HOME/ran\n"
    write(su / "bin/zap", text)
    assert catalog.find("zap").summary == "tidy up"
    assert not (Path.home() / "ran").exists()


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("subend angle=2 secret=1 par=later.par", ""),
        ("subend angel=2", "warning: subend: there is no parameter angel (did you mean angle?)"),
        ("subend stale=2", "warning: subend: there is no parameter stale"),
        ("subend retired=2", "warning: subend: there is no parameter retired"),
        ("subend knots=0.1, 0.2", "warning: subend: '0.2' is cut off from knots="),
        ("subend key=two words", "warning: subend: 'words' is not name=value"),
        ("subendd", "error: unknown program subendd (did you mean subend?)"),
        ("suresstat", "error: suresstat is one of SU's programs, and is not built in"),
        ("suresstatt", "error: unknown program suresstatt (did you mean suresstat?)"),
        ("./subend", "error: ./subend is not an executable file"),
        ("cat -n any=thing", ""),
        ("sugain tpow=two", "error: sugain: tpow=two"),
        ("susynlv par=later.par", ""),
        ("susort cdp -offset", ""),
        ("suximage -geometry 400x400+0+0 perc=99", ""),
        ("suximage blank=0.5", "warning: suximage: there is no parameter blank"),
        ("suximage grid1=wavy", "warning: suximage: grid1=wavy"),
        ("forkmerge n=2 sufilter ff=2", "warning: sufilter: there is no parameter ff"),
        ("forkmerge n=two subend", "error: forkmerge: n=two"),
        ("forkmerge n=2", "error: forkmerge needs a program"),
    ],
)
def test_commands_are_checked(su, line, expected):
    assert [text[: len(expected) or None] for text in messages(line)] == [expected] * bool(expected)


def test_a_wrapper_whose_program_is_not_installed_may_take_any_name(su):
    write(su / "bin/suxmovie", "compiled")
    write(su / "src/su/graphics/xplot/suxmovie.c", SUBEND)
    assert not [text for text in messages("suxmovie perc=99") if "no parameter" in text]


def test_a_missing_program_says_where_it_can_be_had(su, monkeypatch):
    assert messages("subend", "builtin") == [
        "error: subend is not built in; leave out --apps builtin"
    ]
    monkeypatch.delenv("CWPROOT")
    assert "needs an installed SU; set CWPROOT" in messages("sugain", "su")[0]
    assert "install SU and set CWPROOT" in messages("sudmofk")[0]


def test_doc_lists_shows_and_prints_source(su):
    assert re.search(r"Wave bending\n  subend +su +bend the", tkdsu("doc").stdout)
    listed = {one["name"]: one for one in json.loads(tkdsu("doc", "--json").stdout)}
    assert listed["sugain"]["origin"] == "builtin"
    assert listed["subend"]["parameters"][2] == {
        "name": "dt",
        "default": None,
        "help": "interval",
        "hint": "(from header)",
    }
    assert "tpow=0" in tkdsu("doc", "sugain").stdout
    assert "def sugain" in tkdsu("doc", "sugain", "--source").stdout
    assert tkdsu("doc", "subend", "--source").stdout == SUBEND
    assert "curl a trace up" in tkdsu("doc", "curlup").stdout
    for words, expected in (
        (["sugian"], "did you mean sugain"),
        (["sushw", "--source"], "is not installed"),
        (["--source"], "takes a program's name"),
    ):
        done = tkdsu("doc", *words)
        assert (done.returncode, done.stdout) == (2, "") and expected in done.stderr


def test_the_real_byte_order_is_the_one_that_its_programs_write(real_su):
    trace = subprocess.check_output([f"{real_su}/bin/suplane", "nt=64"])
    assert int.from_bytes(trace[114:116], installed.find_su().byte_order) == 64


def test_real_forms_and_habits_agree_with_the_source(real_su):
    right = listing = 0
    for program in installed.programs(installed.find_su()):
        if not program.source.endswith(".c"):
            continue
        code = sources.code_of(selfdoc.read(program.source))
        read = set(re.findall(r'par\w*\s*\([^";]*"(\w+)"', code, re.I))
        documented = read & set(re.findall(r"(\w+) ?=", program.doc))
        offered = {param.name for param in program.params}
        if documented:
            listing += 1
            extra = set() if traits.passes_on(program.name) else offered - read - {"ref"}
            right += documented <= offered and not extra
        for stream, seeks in (("stdin", program.seeks_stdin), ("stdout", program.seeks_stdout)):
            names = "|".join({stream, *re.findall(rf"(\w+) *= *{stream}\b", code)})
            if re.search(rf"(seeko?|rewind|gettra) *\( *({names})\b", code):
                # These seek only in a named file, or only if the other end is a pipe.
                assert seeks or program.name in ("suwind", "suximage", "susort"), program.name
    assert listing > 300 and right / listing >= 0.95


def test_real_commands_get_true_warnings_only(real_su):
    for line in (
        "suximage perc=99 title=a legend=1 -geometry 400x400",
        "suxwigb key=offset xcur=2 par=plot.par",
        "susort cdp -offset",
        "sugethw cdp offset output=geom",
        "susynlv ref=0,1;4,1 ref=0,2;4,2",
        "suop2 a.su b.sn=10 op=diff",
        "suagc wagc=1",
        "suspecfx lheader=1",
    ):
        assert messages(line) == [], line
    assert "did you mean perc?" in messages("suximage prec=99")[0]
    assert "'0.2' is cut off from tmute=" in messages("sumute tmute=0.1, 0.2 xmute=0,1")[0]
    streams = [(p.reads, p.writes) for p in map(catalog.find, ("suaddhead", "sustrip", "suplane"))]
    assert streams == [("other", "traces"), ("traces", "other"), ("nothing", "traces")]


def test_a_real_su_without_source_still_has_help_and_forms(real_su, tmp_path, monkeypatch):
    expected = catalog.find("sugain")
    (tmp_path / "bin").mkdir()
    for name in ("sugain", "susort", "suximage", "ximage"):
        shutil.copy(f"{real_su}/bin/{name}", tmp_path / "bin")
    monkeypatch.setenv("CWPROOT", str(tmp_path))
    found = catalog.find("sugain")
    assert found.doc == expected.doc and catalog.source_path(found) is None
    assert [p[:2] for p in found.params] == [p[:2] for p in expected.params]
    assert catalog.find("susort").seeks_stdin and catalog.library() == []
    assert messages("suximage perc=99 n1=5") == []
    assert "did you mean tpow?" in messages("sugain tpwo=2")[0]
