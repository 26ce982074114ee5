"""forkmerge."""

import subprocess

import numpy as np
import psutil

from tests.apps.parameters.kit import (
    assert_close,
    cases,
    decode,
    encode,
    run_apart,
    words_of,
)
from tests.support import TKDSU

X = np.array([[1, 2], [3, 4], [5, 6], [7, 8]])


@cases(
    "forkmerge n=2",
    {
        "by=cdp susort -offset": X[[1, 0, 3, 2]],
        "by=fldr susort -offset": X[[2, 1, 0, 3]],
        "by=cdp merge=sum susort -offset": X[[1, 0]] + X[[3, 2]],
    },
)
def test_by_cuts_the_input_and_merge_joins_the_results(command, expected):
    data = encode(X, cdp=[1, 1, 2, 2], fldr=[1, 1, 1, 2], offset=range(4))
    assert_close(decode(run_apart(command, data)).samples, expected)


@cases("forkmerge", {"n=1 sugain": 1, "n=3 sugain": 3})
def test_n_is_the_number_of_copies(command, expected):
    argv = [*TKDSU, "app", *words_of(command)]
    with subprocess.Popen(argv, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL) as process:
        process.stdin.write(encode(np.ones((500, 1000))))  # more than a pipe holds: it has begun
        copies = psutil.Process(process.pid).children()
    assert (len(copies), process.returncode) == (expected, 0)
