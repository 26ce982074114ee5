"""sustatic, suresamp and suttoz."""

import numpy as np
import pytest

from tests.apps.parameters.kit import (
    Failed,
    assert_changes_nothing,
    assert_close,
    cases,
    covers,
    encode,
    floats_file,
    noise,
    run,
    traces,
)

T = 0.004 * np.arange(100)


def pulse(t):
    """Smooth enough for a short sinc, and at 0.2 s."""
    return np.exp(-(((t - 0.2) / 0.02) ** 2))


FIELDS = {"selev": 300, "gelev": 100, "sdel": 500, "sdepth": 50, "scalel": -10, "sut": 4}
FIELDS |= {"swevel": 1600, "wevel": 640, "fldr": [2, 2, 0, 0], "tracf": [1, 2, 1, 0]}


DELAYED = encode([[1, 2, 3], [4, 5, 6]], delrt=[8, 0])


@cases(
    "sushift",
    {
        "": (0, [[0, 0, 1, 2, 3], [4, 5, 6, 0, 0]]),
        "verbose=1 fill=9": (0, [[9, 9, 1, 2, 3], [4, 5, 6, 9, 9]]),
        "tmin=0.004": (4, [[0, 1, 2], [5, 6, 0]]),
        "tmax=0.012": (0, [[0, 0, 1], [4, 5, 6]]),
        "tmin=-0.004 tmax=0.004": (-4, [[0, 0], [0, 4]]),
        "dt=8000": (0, [[0, 1, 2, 3], [4, 5, 6, 0]]),
    },
)
def test_sushift_gives_all_traces_one_delay(command, expected):
    headers, samples = traces(command, DELAYED)
    assert (headers["delrt"] == expected[0]).all() and samples.tolist() == expected[1]


@cases(
    "sustatic",
    {
        "": [2 * 15.625 - 4 + 31.25] * 4,
        "v0=1280 v1=3200 sign=-1": [-(2 * 7.8125 - 4 + 15.625)] * 4,
        "hdrs=2 sou_file=s rec_file=r ns=3 nr=3 no=2": [11.5, 21.5, 22, 32],
        "hdrs=3 sou_file=s rec_file=r": [23, 33, 21, 11],
    },
)
def test_traces_move_earlier_by_their_statics_which_the_headers_record(command, expected):
    floats_file("s", [1.5, 2, 3])
    floats_file("r", [10, 20, 30])
    headers, samples = traces(command, encode([pulse(T)] * 4, **FIELDS))
    assert_close(samples, [pulse(T + ms / 1000) for ms in expected], 0.005)
    assert list(headers["tstat"]) == [int(abs(ms)) for ms in expected]


def test_tstat_is_applied_or_else_the_sum_of_its_parts():
    data = encode([pulse(T)] * 3, tstat=[-10, 0, 30000], sstat=5, gstat=2)
    headers, samples = traces("sustatic hdrs=1", data)
    assert_close(samples, [pulse(T - 0.01), pulse(T + 0.007), 0 * T], 0.005)
    assert list(headers["tstat"]) == [-10, 7, 30000]


def test_an_unset_scalel_leaves_elevations_as_they_are():
    assert traces("sustatic v1=1600", encode(pulse(T), sdel=25)).headers["sstat"] == 15


@cases(
    "suresamp",
    {
        "rf=2": (200, 2000, 0),
        "nt=40 dt=.007 tmin=.031": (40, 7000, 31),
        "nt=90 tmin=-.5": (90, 4000, -500),
    },
)
def test_resampling_keeps_events_at_their_times(command, expected):
    nt, dt, delay = expected
    headers, samples = traces(command, encode([pulse(T), T * 0]))
    assert (headers["ns"][0], headers["dt"][0], headers["delrt"][0]) == expected
    np.testing.assert_allclose(
        samples[0], pulse(delay / 1e3 + dt / 1e6 * np.arange(nt)), atol=0.005
    )


def test_each_trace_is_resampled_from_its_own_start():
    data = encode([pulse(T), pulse(T + 0.05)], delrt=[0, 50])
    assert_close(traces("suresamp tmin=0", data).samples, [pulse(T)] * 2, 0.005)


def test_a_long_trace_does_not_drift():
    x = noise(1, 60_000)
    assert_close(traces("suresamp", encode(x, dt=500)).samples, x, 0.01)


@covers("suresamp", "dt_in")
def test_dt_in_stands_in_for_the_headers_and_depth_goes_by_d1():
    assert run("suresamp rf=2 dt_in=.004", encode(T, dt=0)) == run("suresamp rf=2", encode(T))
    assert traces("suresamp rf=2", encode(T, trid=130, d1=5)).headers["d1"] == 2.5


@cases(
    "suttoz",
    {
        "v=2000": (4, 0, lambda z: z / 1000),
        "vfile=v nz=70 dz=3 fz=-9": (3, -9, lambda z: z / 500),
        # Each sample's velocity holds until the next, which is that of 2 ms before on average.
        "t=0,1 v=1000,5000 dz=2": (2, 0, lambda z: (np.sqrt(496**2 + 4000 * z) - 496) / 2000),
    },
)
def test_events_go_to_the_depths_of_their_two_way_times(command, expected):
    floats_file("v", [1000] * 100)
    dz, fz, time = expected
    (header,), (samples,) = traces(command, encode(pulse(T)))
    assert (header["trid"], header["d1"], header["f1"]) == (130, dz, fz)
    assert_close(samples, pulse(time(fz + dz * np.arange(len(samples)))), 0.005)
    assert "nz=70" not in command or len(samples) == 70


@cases(["suresamp", "suttoz"], ["verbose=1"])
def test_they_only_accept(command):
    assert_changes_nothing(command, encode(T))


@pytest.mark.parametrize("command", ["suresamp rf=1.3", "suttoz dz=2", "sufft", "suop op=avg"])
def test_a_traces_result_does_not_depend_on_its_neighbours(command):
    x = noise(37, 300)
    assert (traces(command, encode(x)).samples[-1] == traces(command, encode(x[-1])).samples).all()


@pytest.mark.parametrize(
    "command, message",
    [
        ("sustatic", "swevel is not set"),
        ("sustatic hdrs=2", "needs sou_file="),
        ("sustatic hdrs=3 sou_file=s rec_file=s", "trace 1 needs static 2 of sou_file=s"),
        ("sustatic hdrs=2 sou_file=s rec_file=s nr=3", "nr=3, but rec_file=s has 2"),
        ("suresamp dt=2", "dt is in seconds"),
        ("suresamp rf=700", "nt would be 70,000"),
        ("suttoz vfile=s", "must hold 100 32-bit floats"),
        ("suttoz v=1500,2000", "give a time for each velocity"),
    ],
)
def test_what_cannot_be_done_is_refused(command, message):
    floats_file("s", [1, 2])
    with pytest.raises(Failed, match=message):
        run(command, encode(T, fldr=2))
