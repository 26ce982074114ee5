import pytest

from tests.apps.filters import decode, gathers, run
from tkdsu.apps.in_memory import apply
from tkdsu.traces.block import to_rows
from tkdsu.traces.header import NATIVE


@pytest.mark.parametrize(
    "command",
    ["sunmo vnmo=1800", "sustack", "sumute xmute=0 tmute=.3", "suwind min=3 tmax=.3", "sufilter"],
)
def test_a_program_in_memory_gives_its_own_bytes_and_leaves_its_input_alone(command):
    block, (name, *words) = decode(bytearray(gathers())), command.split()
    assert to_rows(apply(name, words, block), NATIVE).tobytes() == run(command, gathers())
    assert to_rows(block, NATIVE).tobytes() == gathers()


def test_no_output_is_an_empty_block():
    assert not len(apply("suwind", ["max=0"], decode(gathers())).headers)
