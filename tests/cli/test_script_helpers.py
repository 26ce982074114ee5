"""What a script finds under `tkdsu exec` beside the programs, and is told when it ends."""

import subprocess
from pathlib import Path

from tests.engine.helpers import app
from tests.support import TKDSU, tkdsu, wait_until
from tkdsu.apps.header_meanings import MEANINGS
from tkdsu.traces.header import DATA_KEYS


def sh(text):
    return tkdsu("exec", "sh", "-c", text)


def test_programs_that_a_script_lacked_are_named_once_even_if_it_hid_the_errors():
    done = sh("exec 2> /dev/null; sulog; sukdmig2d | cat; sulog; true")
    assert done.returncode == 0 and "not here: sulog, sukdmig2d. " in done.stderr
    assert sh("true").stderr == ""


def test_the_help_commands_answer():
    assert sh("sudoc sugain").stdout == tkdsu("doc", "sugain").stdout
    assert sh("suhelp").stdout == tkdsu("doc").stdout
    assert sh("sukeyword cdp").stdout.split()[:3] == ["cdp", "bytes", "21-24"]
    assert len(sh("sukeyword -o").stdout.splitlines()) == len(DATA_KEYS)
    assert tuple(MEANINGS) == DATA_KEYS
    wrong = sh("sukeyword ofset")
    assert wrong.returncode and "offset" in wrong.stderr and "Traceback" not in wrong.stderr


def test_zap_closes_only_the_plots_of_its_own_run_that_it_names(display):
    Path("a.su").write_bytes(app("suplane"))
    script = "suximage < a.su & echo $! > other; read _; kill -0 $! && echo open; zap ximage"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([*TKDSU, "exec", "sh", "-c", script], **pipes) as other:
        wait_until(Path("other").exists)
        done = sh(
            "suximage < a.su & image=$!; suxwigb < a.su & wiggle=$!; sleep 30 & nap=$!\n"
            "zap 'ximage|sleep'; wait $image; kill -0 $wiggle && kill $nap && echo spared\n"
            "zap xwigb; wait"
        )
        assert other.communicate("\n", timeout=20)[0] == "open\n"
    assert done.stdout == "spared\n"


def test_zap_lets_a_plot_finish_its_file_where_there_is_no_display():
    sh("suplane > a.su; suximage < a.su & zap ximage; wait")
    assert Path("suximage-1.png").exists()
