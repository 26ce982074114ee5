"""Figures for print: each format holds the same picture, at the size that was asked for."""

import os
import re
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

from tests.plot.made import shots, traces
from tests.support import require, tkdsu
from tkdsu.cli.main import main

STARTS = {"png": b"\x89PNG", "pdf": b"%PDF", "svg": b"<?xml", "eps": b"%!PS"}


def printed(name, dpi=100):
    """The grey values of each page, as Ghostscript prints the file."""
    command = [require("gs"), "-q", "-dSAFER", "-dEPSCrop", "-sDEVICE=pgmraw", f"-r{dpi}", "-o"]
    data = subprocess.check_output([*command, "-", name])
    heads = re.finditer(rb"P5\n#.*\n(\d+) (\d+)\n255\n", data)
    sizes = [(int(head[2]), int(head[1]), head.end()) for head in heads]
    return [np.frombuffer(data, np.uint8, h * w, at).reshape(h, w) for h, w, at in sizes]


def one_lobe():
    samples = np.zeros((9, 101))
    samples[2, 70:81] = 1
    return traces(samples)


@pytest.mark.parametrize("suffix", STARTS)
def test_a_file_holds_what_its_name_says(suffix):
    assert main(["view", shots(), "--png", f"f.{suffix.upper()}"]) == 0
    assert Path(f"f.{suffix.upper()}").read_bytes().startswith(STARTS[suffix])


def test_pdf_eps_and_png_are_one_picture_of_the_chosen_size():
    from matplotlib.image import imread

    for name in ("f.pdf", "f.eps", "f.png"):
        words = ["--size=6x4in", "--dpi=100", "--by=none", "xcur=1"]
        assert main(["view", one_lobe(), "--save", name, *words]) == 0
    pages = [*printed("f.pdf"), *printed("f.eps"), 255 * imread("f.png")[..., 0]]
    assert [page.shape for page in pages] == [(400, 600)] * 3
    solid = [np.lib.stride_tricks.sliding_window_view(page < 60, (9, 9)) for page in pages]
    centres = [np.argwhere(windows.all(axis=(2, 3))).mean(axis=0) for windows in solid]
    assert np.ptp(centres, axis=0).max() < 2
    assert centres[0][0] > 250 and centres[0][1] < 300  # late, and on the left


def test_wiggles_are_paths_and_the_title_is_the_users_text():
    title = r"$5 <b> & \alpha$"
    assert main(["view", one_lobe(), "--save=f.svg", "--by=none", "xcur=1", f"title={title}"]) == 0
    elements = list(ElementTree.parse("f.svg").iter())
    assert title in [element.text for element in elements]
    tags = [element.tag.split("}")[1] for element in elements]
    assert "image" not in tags and tags.count("path") > 9


def test_a_run_writes_its_plots_in_the_chosen_format():
    Path("f.dsu").write_text(f"suximage < {shots()} legend=1")
    done = tkdsu("run", "f.dsu", "--images=out", "--format=pdf", "--size=12.7x10.16cm")
    assert done.returncode == 0, done.stderr
    (page,) = printed(*Path("out").glob("*.pdf"))
    assert page.shape == (400, 500) and page.min() == 0


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--save=f.jpg", "end its name with .png, .pdf, .svg or .eps"),
        ("--save=f.pdf --size=A4", "write it like 16x10cm"),
        ("--save=f.pdf --size=1x1cm", "width and height are"),
        ("--save=f.png --dpi=5", "give 30 to 2400"),
        ("--save=f.png --size=50x50in --dpi=2400", "too many pixels"),
    ],
)
def test_a_figure_that_cannot_be_made_is_refused(words, message, capsys):
    assert main(["view", shots(), *words.split()]) == 2
    assert message in capsys.readouterr().err and not list(Path().glob("*f.*"))


def test_without_matplotlib_only_its_formats_are_refused(monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    codes = [main(["view", shots(), f"--save=f.{suffix}"]) for suffix in STARTS]
    assert codes == [0, 2, 2, 0] and "[figures]" in capsys.readouterr().err


def test_postscript_is_not_written_under_the_name_of_another_format():
    Path("f.dsu").write_text(f"supsimage < {shots()} > f.pdf")
    done = tkdsu("run", "f.dsu")
    assert done.returncode == 2 and "name it .eps" in done.stderr and not Path("f.pdf").exists()


def test_showpage_starts_a_line_where_psmerge_looks_for_it():
    with open(shots(), "rb") as source:
        lines = tkdsu("app", "supswigp", stdin=source).stdout.splitlines()
    assert [line for line in lines if "showpage" in line] == ["showpage"]


def test_the_real_psmerge_puts_our_plots_on_one_page(real_su):
    for app in ("supswigp", "supsimage"):
        with open(shots(), "rb") as source:
            Path(app).write_text(tkdsu("app", app, "wbox=2", "width=2", stdin=source).stdout)
    merge = [f"{os.environ['CWPROOT']}/bin/psmerge", "in=supswigp", "in=supsimage"]
    Path("m.eps").write_bytes(subprocess.check_output([*merge, "translate=0,0", "translate=4,0"]))
    subprocess.check_call([require("ps2pdf"), "-dEPSCrop", "m.eps"])
    (page,) = printed("m.pdf")
    assert all((half < 128).mean() > 0.03 for half in np.array_split(page, 2, axis=1))
