import random
import subprocess
from pathlib import Path

import pytest

from tests.flow.helpers import resolve
from tests.support import tkdsu
from tkdsu.errors import UserError
from tkdsu.flow import edit
from tkdsu.flow.load import parse
from tkdsu.flow.save import to_text

SCRIPT = """\
#!/bin/sh
printf 'a\\nb\\n' > in
sed s/a/c/ < in |
# why
sed 's/b/d/
s/c/e/' | tr e f > one && sed s/a/g/ < in > two &&
X=set && sed s/a/h/ < in | tr b i >> three # the last
echo x$X > four && sed s/b/j/ < in > five &
wait
"""
TREES = "a:1,-1 < f | b@h:2,1 2> e | c:3,2 > g | d:4,2 | e:5,1 | f:6,5 &&\n# and\ng | h & # so\ni\n"


def switched(flow, chance, spare=0):
    for number, sequence in list(enumerate(flow.sequences, 1))[spare:]:
        for node in sequence.nodes:
            bypassed = chance.random() < 0.3 and node.app != "echo"
            node = node._replace(off=chance.random() < 0.25, bypassed=bypassed)
            flow = edit.replace_node(flow, number, node)
    return flow


def restored(flow):
    for number, sequence in enumerate(flow.sequences, 1):
        for node in sequence.nodes:
            flow = edit.replace_node(flow, number, node._replace(off=False, bypassed=False))
    return flow


def switches(flow):
    return [(node.off, node.bypassed) for each in flow.sequences for node in each.nodes]


@pytest.mark.parametrize("text", [SCRIPT, TREES])
def test_any_switches_load_back_and_leave_no_trace_once_undone(text):
    for seed in range(60):
        flow = switched(parse(text), random.Random(seed))
        loaded = parse(to_text(flow))
        assert switches(loaded) == switches(flow) and loaded == flow
        assert to_text(restored(loaded)) == to_text(parse(text))


@pytest.mark.parametrize("seed", range(4))
def test_sh_a_run_and_an_export_skip_the_same(seed, tmp_path):
    switched(parse(SCRIPT), random.Random(seed), spare=1).save("f.sh")
    Path("exported").write_text(tkdsu("export", "f.sh", check=True).stdout)

    def files_after(run):
        run()
        files = [Path(name) for name in ("one", "two", "three", "four", "five")]
        found = {file.name: file.read_text() for file in files if file.exists()}
        for name in found:
            Path(name).unlink()
        return found

    by_sh = files_after(lambda: subprocess.run(["sh", "f.sh"], check=True))
    assert files_after(lambda: tkdsu("run", "f.sh", check=True)) == by_sh
    assert files_after(lambda: subprocess.run(["bash", "exported"], check=True)) == by_sh


def test_a_bypassed_root_still_reads_seg_y_for_each_of_its_branches():
    Path("f.dsu").write_text(
        "suplane > a.sgy\nsugain scale=1 < a.sgy > b.su\n"
        "#[bypass] sugain scale=2\ncat:1,-1 < a.sgy | cat:2,1 > c.su | cat:3,1 > d.su\n"
    )
    tkdsu("run", "f.dsu", check=True)
    assert Path("b.su").read_bytes() == Path("c.su").read_bytes() == Path("d.su").read_bytes()


def test_sequences_keep_their_numbers_and_a_chain_its_background():
    jobs, _ = resolve(parse("#[off] a\nb &\n#[off] &&\n#[off] c &\n#[bypass] d\ncat < f\n"), {})
    found = [(job.sequence, job.commands[0].app, job.background) for job in jobs]
    assert found == [(2, "b", True), (4, "cat", False)]


def test_only_a_branch_runs_with_what_feeds_it():
    (job,), _ = resolve(edit.only(edit.switch_off(parse(TREES), 1, 4), 1, 2), {})
    assert [command.app for command in job.commands] == ["a", "b", "c"]


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        ("a |\n#[off] b\nc", 3, "sh would join"),
        ("a &&\n#[off] b\nc", 1, "sh would join"),
        ("a |\n#[off] b |\nc", 3, "fed by a node that is switched off"),
        ("a |\n#[bypass] b |\nc", 2, "takes one program"),
        ("#[bypass] b", 1, "takes one program"),
        ("#[off] X=1\na", 1, "only a program"),
        ("a\n#[off] exit 3\nb", 2, "only a program"),
        ("a\n#[off] b 'c\nd'", 2, "never closed"),
    ],
)
def test_marks_that_sh_would_read_otherwise_are_refused(text, line, cause):
    with pytest.raises(UserError, match=cause) as error:
        parse(text)
    assert error.value.place.line == line


def test_a_mark_within_quotes_or_after_exit_is_text():
    text = "echo 'a\n#[off] b'\nexit\n#[off] (\n"
    assert to_text(parse(text)) == text
