"""Tests of the built-in programs' parameters, which need no SU.

Every parameter of every built-in program has a test in this folder, or `test_complete.py` fails
and names it. For a new family, add `test_FAMILY.py` here: there is nothing to register. Import
from `tests.apps.parameters.kit`, and say what each test covers in one of two ways:

    X = noise(4, 50)  # traces, samples

    @covers("sustack", "repeat nrepeat")
    def test_repeat_writes_each_stack_nrepeat_times():
        assert len(traces("sustack repeat=1 nrepeat=3", encode(X, cdp=1)).samples) == 3

    @cases("sugain", {"scale=3": 3 * X, "bias=1 norm=2": (X + 1) / 2})
    def test_gains_follow_their_formulas(command, expected):
        assert_close(traces(command, encode(X)).samples, expected)

A test fails if it never passes a parameter that it claims. Choose values that are not the default,
and data on which ignoring them would show. Then compare with the first of these that fits:

- The formula, written out in the test: `assert_close`.
- A few numbers recorded from SU: `assert_recorded`.
- The same command without it, if the parameter is only accepted: `assert_changes_nothing`.

`encode(samples, cdp=...)` makes input, and `noise` gives samples for it. `traces` runs a command
and gives `.headers` and `.samples`; `text` and `run` give its output as it is. They work in this
process and in the test's own empty folder, and raise `Failed` with the message of an error.

To put the same questions to SU, which confirms a formula and prints the numbers to record:

    SU_INSTEAD=$CWPROOT pytest tests/apps/parameters/test_gain.py

That needs an SU with native byte order. Tests of what is ours alone fail there: the plots, and
the differences that the manual lists. Last, make the program ignore a parameter, and see it fail.
"""

import functools
import os
import shlex
import subprocess
import tempfile

import numpy as np
import pytest

from tests.apps import filters
from tests.apps.filters import Failed
from tests.apps.filters import decode as decode
from tests.apps.filters import encode as encode
from tests.support import TKDSU

SU_INSTEAD = os.environ.get("SU_INSTEAD")
_passed = set()  # (program, parameter), for all that the present test has run


def _parameters(program, words):
    return {(program, word.partition("=")[0]) for word in words if "=" in word}


def _claiming(test, everything, claimed_by_call):
    @functools.wraps(test)
    def checked(**arguments):
        _passed.clear()
        test(**arguments)
        unused = claimed_by_call(arguments) - _passed
        assert not unused, f"the test claims {sorted(unused)}, but ran no command with them"

    checked.covered = everything
    return checked


def covers(programs, names):
    """Declare that a test shows the effect of these parameters, which spaces separate.

    Given a list of programs, the test runs once for each, and takes `program`.
    """

    def claims(program):
        return {(program, name) for name in names.split()}

    def declare(test):
        if isinstance(programs, str):
            return _claiming(test, claims(programs), lambda _: claims(programs))
        everything = set().union(*map(claims, programs))
        checked = _claiming(test, everything, lambda arguments: claims(arguments["program"]))
        return pytest.mark.parametrize("program", programs)(checked)

    return declare


def cases(start, table):
    """Run a test for each row, with `command`: `start` and then the row's words.

    The table is a dict from words to the test's `expected`, or only a list of words. Parameters in
    the rows count as tested, and those in `start` do not: it holds what merely sets the scene.
    Given a list of starts, as for programs that share parameters, every row follows each.
    """
    claims, rows = {}, []
    for each in [start] if isinstance(start, str) else start:
        for words in table:
            command = f"{each} {words}".strip()
            claims[command] = _parameters(each.split()[0], shlex.split(words))
            if isinstance(table, dict):
                rows.append((command, table[words]))

    def declare(test):
        everything = set().union(*claims.values())
        checked = _claiming(test, everything, lambda arguments: claims[arguments["command"]])
        if rows:
            return pytest.mark.parametrize("command, expected", rows, ids=list(claims))(checked)
        return pytest.mark.parametrize("command", list(claims))(checked)

    return declare


def words_of(command):
    """The command's words, for a test that runs it in its own way. They count as passed."""
    program, *words = shlex.split(command)
    _passed.update(_parameters(program, words))
    return [program, *words]


def _output(argv, **options):
    done = subprocess.run(argv, capture_output=True, **options)
    if done.returncode:
        raise Failed(done.stderr.decode(errors="replace"))
    return done.stdout


def run(command, data=b""):
    """The bytes that `command` writes, given `data` as a file on its standard input."""
    name, *words = words_of(command)
    if not SU_INSTEAD:
        return filters.run(command, data)
    path = f"{SU_INSTEAD}/bin{os.pathsep}{os.environ['PATH']}"  # some start others
    with tempfile.TemporaryFile() as file:
        file.write(data)
        file.seek(0)
        return _output(
            [f"{SU_INSTEAD}/bin/{name}", *words], stdin=file, env=os.environ | {"PATH": path}
        )


def run_apart(command, data=b""):
    """As `run`, but in a new process that reads a pipe. It is a hundred times slower."""
    return _output([*TKDSU, "app", *words_of(command)], input=data)


def traces(command, data=b""):
    return decode(run(command, data))


def text(command, data=b""):
    return run(command, data).decode()


def noise(*shape, seed=1):
    """Gaussian samples, which are the same in every version of numpy."""
    return np.random.RandomState(seed).standard_normal(shape).astype(np.float32)


def floats_file(name, values):
    """Write native 32-bit floats, as SU's programs read them."""
    np.asarray(values, np.float32).tofile(name)


def assert_close(found, expected, tolerance=1e-5):
    """The shapes are the same, and values differ by at most this share of the largest."""
    expected = np.asarray(expected, float)
    assert np.shape(found) == expected.shape
    np.testing.assert_allclose(found, expected, rtol=0, atol=tolerance * abs(expected).max())


def assert_recorded(samples, recorded, tolerance=0.005):
    """The samples are SU's, to this share of their rms.

    Five numbers stand for all of them: the rms, and four sums with fixed random weights, which a
    change to any sample moves. Start with `[]`, and copy them from the failure under SU_INSTEAD.
    """
    values = np.ravel(samples).astype(float)
    sums = noise(4, len(values), seed=99) @ values / np.sqrt(len(values))
    found = [float(f"{number:.4g}") for number in (np.sqrt(np.mean(values**2)), *sums)]
    close = recorded and np.allclose(found, recorded, rtol=0, atol=tolerance * recorded[0])
    assert close, f"the samples give {found}"


def assert_changes_nothing(command, data=b""):
    """The command's last word makes no difference to its output."""
    without = run(shlex.join(shlex.split(command)[:-1]), data)
    assert without, "there is no output to compare"
    assert run(command, data) == without
