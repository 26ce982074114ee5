"""The rule by which a viewer and a preview find the key of a file's gathers."""

import numpy as np
import pytest

from tests.plot.made import traces
from tkdsu.plot.first_gathers import _are_gathers, _sorting_key
from tkdsu.plot.keys import gather_key
from tkdsu.plot.readers import TraceFile

EACH = np.arange(1, 61)  # a value of its own in every trace
GATHER, WITHIN = np.repeat(np.arange(1, 7), 10), np.tile(np.arange(1, 11), 6)
PREFERRED = ["cdp", "iline", "xline", "fldr", "ep", "sx", "gx"]
LINE_WORDS = {"iline": "d2", "xline": "f2"}  # where SU's header has them


def same_as_next(share):
    """Rising values, of which about this share equal their successor."""
    return 1 + np.floor(np.arange(60) * (1 - share)).astype(int)


def made(**fields):
    for key in LINE_WORDS.keys() & fields.keys():
        fields[LINE_WORDS[key]] = fields.pop(key).astype(np.int32).view(np.float32)
    return traces(np.ones((60, 8)), **fields)


CASES = [
    *((dict.fromkeys(PREFERRED[at:], GATHER), key) for at, key in enumerate(PREFERRED)),
    ({"fldr": GATHER, "cdp": EACH}, "fldr"),
    ({"fldr": GATHER, "cdp": 7}, "fldr"),
    ({"cdp": same_as_next(0.45)}, "cdp"),
    ({"cdp": same_as_next(0.35)}, ""),
    ({"fldr": GATHER, "offset": 0}, "fldr"),  # shots without geometry
    ({"fldr": GATHER, "cdp": EACH, "offset": 0}, ""),  # a stack
    ({"fldr": GATHER, "cdp": EACH, "offset": same_as_next(0.45)}, "fldr"),
    ({"fldr": GATHER, "cdp": EACH, "offset": same_as_next(0.55)}, ""),
    ({"cdp": WITHIN, "offset": same_as_next(0.85)}, "offset"),
    ({"cdp": WITHIN, "offset": same_as_next(0.75)}, ""),
    ({"cdp": GATHER, "offset": GATHER}, "cdp"),
    ({"tracf": GATHER}, ""),
]


@pytest.mark.parametrize("fields, key", CASES)
def test_the_first_key_that_stays_the_same_for_a_while_marks_the_gathers(fields, key):
    path = made(**{"offset": WITHIN, **fields})
    assert gather_key(TraceFile(path)) == _sorting_key(path, 0, "") == key


@pytest.mark.parametrize(
    "order, key",
    [([1, 2, 3, 4, 5, 6], "cdp"), ([6, 5, 4, 3, 2, 1], "cdp"), ([1, 2, 3, 4, 5, 1], "")],
)
def test_a_preview_needs_a_large_file_whose_key_only_rises_or_only_falls(order, key):
    path, size = made(cdp=np.repeat(order, 10), offset=WITHIN), 60 * (240 + 4 * 8)
    assert (_sorting_key(path, size, ""), _sorting_key(path, size + 1, "")) == (key, "")


@pytest.mark.parametrize(
    "values, are", [([1, 1, 2, 2], True), ([1, 1, 2], False), ([1, 1, 2, 2, 1, 1], False)]
)
def test_gathers_hold_two_traces_on_average_and_none_comes_back(values, are):
    assert _are_gathers(np.array(values)) is are
