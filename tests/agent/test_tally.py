import os
import random
import threading
from io import FileIO

import pytest

from tests.traces.made import noise, su
from tkdsu.agent.pump import pump
from tkdsu.agent.streams import FileSink, pipe
from tkdsu.agent.tally import Tally


def tallied(data, expected, order="little", most=5000, seed=0):
    """The count, and the bytes of an unfinished trace, when `data` comes in random pieces."""
    tally, chance, at = Tally(expected, order), random.Random(seed), 0
    while at < len(data):
        piece = data[at : at + chance.randint(1, most)]
        tally.see(piece) if tally.must_see else tally.add(len(piece))
        at += len(piece)
    unfinished = tally.end()
    assert tally.count()[0] == len(data)
    return tally.count()[1], unfinished


@pytest.mark.parametrize("expected", ["unknown", "traces", "even"])
@pytest.mark.parametrize("order", ["little", "big"])
@pytest.mark.parametrize(("count", "ns"), [(1, 64), (2, 8), (9, 257), (5, 2048), (300, 1000)])
def test_traces_are_counted_in_either_order_whatever_was_expected(expected, order, count, ns):
    assert tallied(su(noise(count, ns), order), expected) == (count, 0)


@pytest.mark.parametrize("most", [1, 3, 700])
def test_traces_of_differing_lengths_are_counted_however_they_arrive(most):
    data = b"".join(su(noise(count, ns)) for count, ns in [(3, 10), (1, 266), (2, 11), (4, 10)])
    assert tallied(data, "traces", most=most) == tallied(data, "unknown", most=most) == (10, 0)


@pytest.mark.parametrize("expected", ["unknown", "traces", "even"])
@pytest.mark.parametrize(("whole", "extra"), [(0, 300), (1, 50), (3, 1), (3, 115), (3, 495)])
def test_an_unfinished_trace_is_measured_and_not_counted(expected, whole, extra):
    assert tallied(su()[: whole * 496 + extra], expected) == (whole, extra)


@pytest.mark.parametrize("expected", ["unknown", "even"])
@pytest.mark.parametrize("data", [b"ns=5\n", b"cdp=1\n" * 999, bytes(9999), noise(40).tobytes()])
def test_other_data_has_no_count_even_from_a_writer_of_traces(expected, data):
    assert tallied(data, expected) == (None, 0)


def test_packed_traces_are_not_taken_for_unfinished_ones():
    packed = su(noise(1, 64), trid=202)[:240] + noise(1, 32).tobytes()
    assert tallied(packed * 31, "unknown") == (None, 0)


def test_only_a_writer_of_traces_counts_none_in_an_empty_stream():
    assert tallied(b"", "even") == (0, 0) and tallied(b"", "unknown") == (None, 0)
    assert tallied(su()[:100], "even") == (0, 100)


def refuse(*_):
    raise OSError(38, "Function not implemented")


@pytest.mark.parametrize(("readers", "leaver"), [(1, 0), (1, 1), (3, 0), (3, 1), (3, 3)])
@pytest.mark.parametrize("splice", ["works", "is refused", "is missing", "has no tee"])
def test_a_pump_gives_every_reader_every_byte(splice, readers, leaver, monkeypatch):
    if splice == "is refused":
        monkeypatch.setattr(os, "splice", refuse, raising=False)
    elif splice == "is missing":
        monkeypatch.delattr(os, "splice", raising=False)
    elif splice == "has no tee":
        monkeypatch.setattr("tkdsu.agent.pump._libc", object)
    data, tally, got = su(noise(700, 1000)), Tally("even", "little"), []
    (source, feed), ends = pipe(wide=True), [pipe() for _ in range(readers + 1)]

    def write():
        with feed:
            FileSink(feed).send(data)

    def read(file: FileIO, size):
        with open(file.fileno(), "rb", closefd=False) as whole, file:
            got.append(whole.read(size))

    threads = [
        threading.Thread(target=read, args=(end, 1_500_000 if at == leaver else -1))
        for at, (end, _) in enumerate(ends)
    ]
    threads.append(threading.Thread(target=write))
    for thread in threads:
        thread.start()
    with source:
        pump(source, [FileSink(end) for _, end in ends], threading.Event(), tally)
    for thread in threads:
        thread.join()
    assert sorted(got, key=len) == [data[:1_500_000], *[data] * readers]
    assert tally.count() == (len(data), 700)
