"""tkdsu.read and tkdsu.write."""

from pathlib import Path

import numpy as np
import pytest

import tkdsu
from tests.plot.made import shots, traces
from tkdsu.cli.main import main


@pytest.mark.parametrize("name", ["out.su", "out.sgy"])
def test_changed_traces_come_back(name):
    line = tkdsu.read(shots(d2=0))
    assert line.samples.shape == (30, 50) and line.headers["fldr"][-1] == 15
    line.samples *= 2
    line.column("iline")[:] = 7
    tkdsu.write(name, line)
    back = tkdsu.read(name)
    assert back.samples[:, 0].tolist() == list(range(2, 61, 2))
    assert back.headers["offset"].tolist() == line.headers["offset"].tolist()
    assert set(back.column("iline")) == {7}


def test_any_byte_order_and_a_data_set_read_alike():
    samples = np.arange(40.0).reshape(4, 10)
    assert (
        main(
            ["data", "split", traces(samples, order="big"), "a.dff", "--sections=2", "--key=tracl"]
        )
        == 0
    )
    for name in ("in.su", "a.dff"):
        assert np.array_equal(tkdsu.read(name).samples, samples)


@pytest.mark.parametrize(
    ("choice", "numbers"),
    [
        ({"where": {"fldr": 12, "offset": (200, 400)}}, [8, 9, 10]),
        ({"where": {"tracl": (29, None)}}, [29, 30]),
        ({"where": {"fldr": 99}}, []),
        ({"traces": slice(-5, None, 2)}, [26, 28, 30]),
    ],
)
@pytest.mark.filterwarnings("ignore:shots.su has no traces")
def test_a_selection(choice, numbers):
    assert tkdsu.read(shots(), **choice).samples[:, 0].tolist() == numbers


def test_samples_alone_keep_an_interval_that_dt_cannot_hold():
    tkdsu.write("radar.su", np.ones((3, 8)), dt=2e-10)
    headers = tkdsu.read("radar.su").headers
    assert headers["tracl"].tolist() == [1, 2, 3] and headers["d1"][0] == np.float32(2e-10)


@pytest.mark.parametrize("choice", [{"traces": 0}, {"traces": [1, 2]}, {"where": "fldr=11"}])
def test_a_choice_in_another_form_is_refused_and_not_ignored(choice):
    with pytest.raises(tkdsu.UserError, match="such as"):
        tkdsu.read(shots(), **choice)


def test_a_choice_that_fits_no_trace_is_warned_of():
    with pytest.warns(UserWarning, match="no traces"):
        assert not len(tkdsu.read(shots(), where={"fldr": 99}).samples)


def test_a_file_that_is_cut_short_is_refused():
    Path("cut.su").write_bytes(Path(shots()).read_bytes()[:-9])
    with pytest.raises(tkdsu.UserError, match="cut short"):
        tkdsu.read("cut.su")


@pytest.mark.parametrize(
    ("change", "dt", "message"),
    [
        (lambda line: line.samples, None, "give dt="),
        (lambda line: line.samples, 0, "interval in seconds"),
        (lambda line: line.samples[0], 0.004, "a trace in each row"),
        (lambda line: line.samples * 1j, 0.004, "real numbers"),
        (lambda line: (line.headers, line.samples[1:]), None, "29 traces need as many headers"),
        (lambda line: np.ones((1, 70_000)), 0.004, "samples"),
    ],
)
def test_a_refused_write_leaves_the_old_file(change, dt, message):
    line, before = tkdsu.read(shots()), Path("shots.su").read_bytes()
    with pytest.raises(tkdsu.UserError, match=message):
        tkdsu.write("shots.su", change(line), dt=dt)
    assert Path("shots.su").read_bytes() == before
