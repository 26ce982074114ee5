import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support import ROOT, tkdsu

PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted(ROOT.glob("docs/*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(), re.DOTALL)


@pytest.mark.parametrize("code", blocks(ROOT / "docs/python.md", "python"), ids=lambda code: "")
def test_the_python_examples_run(code):
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for link in re.findall(r"\]\((?!http)([^)]+)\)", page.read_text()):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        assert target.exists(), link
        if anchor:
            titles = re.findall(r"^#+ (.*)", target.read_text().lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", each).replace(" ", "-") for each in titles]


def follow(page, monkeypatch, with_su):
    """Do as a page says: save each file under the name given before it, and run each command."""
    monkeypatch.setenv("TKDSU_PROGRAMS", os.getcwd())
    ran, parts = 0, page.read_text().partition(", with SU\n")
    for before, language, text in re.findall(r"(.*?)```(\w*)\n(.*?)```", parts[2 * with_su], re.S):
        names = re.findall(r"`[^`]*?([\w-]+\.(?:dsu|py|sh))`", before)
        if language == "sh" and re.search(r"^tkdsu ", text, re.M):
            done = subprocess.run(
                ["bash", "-eo", "pipefail", "-c", text], input=b"", capture_output=True
            )
            assert done.returncode == 0, (text, done.stderr)
            ran += 1
        elif names:
            Path(names[-1]).write_text(text)
    return ran


@pytest.mark.parametrize(
    "name",
    [
        "data",
        "farm",
        "flows",
        "forkmerge",
        "geometry",
        "hosts",
        "imaging",
        "noise",
        "picking",
        "programs",
        "rtm",
        "running",
        "scripts",
        "segy",
        "su",
        "trying",
        "viewer",
        "window",
    ],
)
def test_the_commands_shown_work(name, tkdsu_on_path, monkeypatch):
    Path("line.dsu").write_text(blocks(PAGES[0], "sh")[1])
    assert follow(ROOT / f"docs/{name}.md", monkeypatch, with_su=False)


def test_the_statics_page_works_on_the_raw_line(tkdsu_on_path, monkeypatch):
    tkdsu("run", str(ROOT / "tkdsu/examples/raw-line.dsu"), check=True)
    assert follow(ROOT / "docs/statics.md", monkeypatch, with_su=False)


def test_the_commands_shown_for_su_work(tkdsu_on_path, real_su, monkeypatch):
    assert follow(ROOT / "docs/farm.md", monkeypatch, with_su=True)


def test_every_flag_shown_exists():
    shown = {}
    for page in PAGES:
        text = "\n".join(blocks(page, "sh")).replace("\\\n", " ")
        for line in re.findall(r"tkdsu ((?!app)[a-z]+ [^|\n#]*)", text):
            words = shlex.split(line)
            command = tuple(words[: 2 if words[0] in ("data", "farm") else 1])
            shown.setdefault(command, set()).update(w for w in words if w.startswith("--"))
    assert len(shown) > 5
    for command, flags in shown.items():
        assert flags <= set(re.findall(r"--[\w-]+", tkdsu(*command, "--help").stdout)), command
