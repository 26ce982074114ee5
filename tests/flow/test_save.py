import os
import random
import resource

import pytest

from tests.flow.helpers import resolve
from tkdsu.errors import UserError
from tkdsu.flow import edit
from tkdsu.flow.load import load, parse
from tkdsu.flow.model import Flow, Node, Sequence
from tkdsu.flow.save import to_text
from tkdsu.flow.tree import pre_order
from tkdsu.lexer.quoting import quote

SCRIPT = """\
#!/bin/sh
# Stack a line.
set -x

N=${N:-3} M="a b" # sizes
export N
cd work &&
# only there
TMPDIR=/big susort cdp < "$M".su 2>> log |
# now stack
sustack > stack.su 2>&1 & # slow
wait
echo done >&2
: > empty
exit 0 # the rest is notes
for i in `this is never read
"""


def test_a_script_is_saved_as_it_was():
    assert to_text(parse(SCRIPT)) == SCRIPT


def test_awkward_values_survive_saving():
    rng = random.Random(5)

    def text():
        return "".join(rng.choices("\"'$;| \t\n\\#&<>*`{@:é中“x", k=rng.randint(1, 6)))

    for _ in range(100):
        args = {id: [f"p={text()}", text()] for id in range(1, rng.randint(2, 9))}
        nodes = [
            Node(
                id,
                rng.randrange(1, id) if id > 1 else -1,
                "prog",
                rng.choice([None, "host"]),
                tuple(map(quote, words)),
                stdin=quote(text()) if id == 1 else None,
                stdout=quote(text()) if id == len(args) else None,
                position=rng.choice([None, (rng.randint(-9, 999), id)]),
                comments=("# it's $x | y \\",) * (id % 2 == 0),
            )
            for id, words in args.items()
        ]
        flow = Flow((Sequence(pre_order(nodes)),))
        flow.save("f.dsu")
        again = load("f.dsu")
        assert again == flow
        assert [n._replace(place=None) for n in again.sequences[0].nodes] == list(pre_order(nodes))
        assert {c.id: list(c.args) for c in resolve(again, {})[0][0].commands} == args


def test_a_pipeline_gets_numbers_only_once_it_branches():
    flow, new = edit.add_after(parse("#!/bin/sh\na | c"), 1, 1, "b")
    assert to_text(flow) == "#!/bin/sh\na |\nb |\nc\n"
    moved = parse(to_text(edit.move(flow, 1, new, (5, 6))))
    assert [node.position for node in moved.sequences[0].nodes] == [None, (5, 6), None]
    forked, _ = edit.fork(flow, 1, 1, "d")
    assert to_text(forked) == "#!/bin/sh\n# tkdsu format 1\na:1,-1 |\nb:3,1 |\nc:2,3 |\nd:4,1\n"


def test_saving_goes_through_a_link_and_keeps_permissions(tmp_path):
    (tmp_path / "script").touch(0o750)
    os.symlink("script", "link")
    parse("a").save("link")
    assert (tmp_path / "script").read_text() == "a\n"
    assert os.stat("script").st_mode & 0o777 == 0o750


def test_a_failed_save_leaves_the_earlier_file(tmp_path):
    parse("old").save("f")
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    with pytest.raises(UserError, match="cannot save f: File too large"):
        resource.setrlimit(resource.RLIMIT_FSIZE, (10, limits[1]))
        try:
            parse(SCRIPT).save("f")
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"f": "old\n"}
