import re
import shlex
import subprocess
import sys

import pytest

from tests.support import ROOT, tkdsu

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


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
