import shlex
from pathlib import Path

import pytest

from tkdsu.flow.jobs import Command
from tkdsu.plan.file_uses import Use
from tkdsu.plan.steps import Resolver


def step_of(line, apps="auto", **fields):
    app, *args = shlex.split(line)
    return Resolver(apps).step(Command(1, -1, app, args=tuple(args), **fields), "")


def uses(line):
    return {file.name: file.use for file in step_of(line).files}


@pytest.mark.parametrize(
    "line, scope",
    [
        ("supef", "trace"),
        ("supef mix=1,1", "stream"),
        ("supef outpar=f", "stream"),
        ("sunmo voutfile=f", "stream"),
        ("sushw key=sx,gx a=1,2 b=0,0.0", "trace"),
        ("sushw key=sx,gx b=0,.5", "stream"),
        ("sugain panel=1", "all"),
        ("sugain panel=1 panel=0", "trace"),
        ("suascii bare=5 key=cdp", "trace"),
        ("suascii bare=5", "stream"),
        ("forkmerge n=2 sustack", "gather"),
        ("sort", "unknown"),
    ],
)
def test_the_scope_follows_the_words(line, scope):
    assert step_of(line).scope == scope


def test_a_forkmerge_node_is_its_programs_step():
    step = step_of("forkmerge n=2 by=fldr sustack key=fldr")
    assert (step.forkmerge, step.app, step.args) == (("n=2", "by=fldr"), "sustack", ("key=fldr",))
    assert (step.program.name, step.key, step.command.app) == ("sustack", "fldr", "forkmerge")


def test_declared_files_are_all_there_are():
    Path("a.par").write_text("vfile=v.bin")
    step = step_of("sugazmig par=a.par tmpdir=x/y", stdin="in.su", stdout="out.su")
    assert (step.inputs, step.outputs) == (["in.su", "a.par", "v.bin"], ["out.su"])
    assert step.complete and [file.param for file in step.files] == ["<", ">", "par", "vfile"]


def test_a_default_names_a_file_too():
    step = step_of("segyread tape=a.sgy bfile=/dev/null")
    assert (step.inputs, step.outputs, step.growing_files) == (["a.sgy"], ["header"], [])


def test_a_par_file_that_is_yet_to_be_written_leaves_all_open():
    step = step_of("sugain par=later.par")
    assert step.inputs == ["later.par"] and not (step.complete or step.repeatable)


def test_ordinary_commands_are_known_by_their_bare_words():
    assert uses("cat -u a=1.su - b.su") == {"a=1.su": Use.READ, "b.su": Use.READ}
    assert uses("tee -a copy.su") == {"copy.su": Use.WRITE}
    assert uses("cat -u -- -5.su") == uses("cat - -5.su") == {"-5.su": Use.READ}
    assert uses("sudiff -5.su b.su") == {"-5.su": Use.READ, "b.su": Use.READ}


def test_an_undescribed_programs_files_are_guessed():
    line = "./mig.sh vfile=v outpar=p log=l model=a/b title=t n=3"
    assert not step_of(line).complete and not step_of(line).repeatable
    assert uses(line) == {
        "./mig.sh": Use.RUN,
        "v": Use.READ,
        "p": Use.WRITE,
        "l": Use.SCRATCH,
        "a/b": Use.EITHER,
        "t": Use.MAYBE,
    }
    script = uses("sh -c 'cat < a.su > b.su'")
    assert (script["a.su"], script["b.su"]) == (Use.MAYBE, Use.SCRATCH)


def test_noise_is_repeatable_only_with_a_seed():
    assert step_of("suaddnoise seed=1").repeatable and not step_of("suaddnoise").repeatable
