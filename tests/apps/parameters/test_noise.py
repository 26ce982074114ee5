"""suradon, sufxdecon, supef's moving window, and sudipfilt on gathers."""

import numpy as np
import pytest

from tests.apps.parameters.kit import (
    Failed,
    assert_changes_nothing,
    assert_close,
    assert_recorded,
    cases,
    covers,
    encode,
    noise,
    run,
    traces,
)
from tkdsu.apps.parallel import say_once


@pytest.fixture(autouse=True)
def nothing_said_yet():
    say_once.cache_clear()


T, X = 0.004 * np.arange(250), 100 + 100 * np.arange(20)


def ricker(arrivals):
    u = (np.pi * 25 * (T - arrivals[:, None])) ** 2
    return (1 - 2 * u) * np.exp(-u)


def events(offsets):
    q = (offsets / 2000) ** 2
    primaries = ricker(0.2 + 0 * q) + ricker(0.45 + 0 * q) - 0.7 * ricker(0.7 + 0 * q)
    return primaries, ricker(0.3 + 0.15 * q) - ricker(0.44 + 0.22 * q) + ricker(0.6 + 0.3 * q)


def decibels(signal, error):
    return 20 * np.log10(np.linalg.norm(signal) / np.linalg.norm(error))


PRIMARIES, MULTIPLES = events(X)
WORDS = {"offset": X, "cdp": 1, "muts": X // 4, "gx": X // 2, "fldr": X > 1000}
GATHER = encode(PRIMARIES + MULTIPLES + 0.2 * noise(20, 250), **WORDS)
REMOVAL = "suradon choose=1 pmula=80 pmulb=80"
RECORDED = {
    "": [1.087, 1.446, -0.2949, 0.1941, -1.897],
    "choose=1": [0.2732, 0.3554, 0.2622, -0.2021, -0.04892],
    "choose=2": [0.1715, -0.081, 0.14, -0.2911, 0.1389],
    "choose=3": [0.2584, 0.03976, 0.1519, -0.3065, 0.2203],
    "choose=1 pmula=40 pmulb=300 ltaper=20": [0.2822, 0.3662, 0.306, -0.19, -0.03937],
    "offref=1500 pmin=-100 pmax=500 dp=12": [1.308, 1.717, -0.06322, 0.9317, 1.474],
    "igopt=2 depthref=900 lagc=402": [0.9583, 0.1663, 0.5429, -2.023, -1.461],
    "igopt=3 interoff=300": [1.161, 1.496, 0.9348, 0.5796, -1.723],
    "igopt=4 interoff=900": [0.9597, 1.979, -0.2285, -0.2476, -1.018],
    "f1=25 f2=40": [0.7619, 0.7413, -0.4122, 0.1273, -1.321],
    "prewhite=0.5": [0.8681, 1.109, -0.2569, 0.1257, -1.428],
    "ninterp=0 nwin=3": [0.9252, 1.178, -0.6098, 0.1303, -0.8673],
    "ninterp=2": [1.071, 1.416, -0.2386, 0.155, -1.821],
    "freq1=10 freq2=35": [1.087, 1.487, -0.3515, 0.3159, -1.951],
    "lagc=42": [1.088, 1.558, -0.2897, 0.1958, -1.886],
    "lent=15": [1.084, 1.461, -0.2121, 0.2345, -2.119],
    "lenx=1 lagc=402": [1.079, 1.792, -0.6572, 0.09709, -1.824],
    "xopt=0": [1.101, 1.325, -0.3192, 0.2729, -2.05],
    "cdpkey=fldr": [0.8083, -0.3844, -0.299, 2.05, -0.131],
    "offkey=gx offref=1000": [1.087, 1.446, -0.2949, 0.1941, -1.897],
}


@cases("suradon", RECORDED)
def test_suradon_gives_what_su_gave(command, expected):
    assert_recorded(traces(command, GATHER).samples, expected)


@covers("suradon", "anderson")
def test_the_transforms_headers_give_its_moveouts_and_count_on_through_the_gathers():
    two = GATHER + encode(PRIMARIES, offset=X, cdp=2)
    headers = traces("suradon dp=25", two).headers
    assert_close(headers["f2"], np.tile(np.arange(-200, 401, 25), 2))
    assert list(headers["tracl"]) == list(range(1, 51)) and headers["tracr"][25] == 1
    assert_close(traces("suradon anderson=0", GATHER).headers["d2"][0], 0.016 / 2000**2)


def test_the_inverse_of_the_transform_is_the_gather():
    back = traces("suradon choose=4", run("suradon sparse=2", encode(PRIMARIES, offset=X)))
    assert list(back.headers["offset"]) == list(X)
    assert decibels(PRIMARIES, back.samples - PRIMARIES) > 20


@covers("suradon", "sparse")
@pytest.mark.parametrize("scale", [1e-12, 1, 1e15])
def test_reweighting_gains_over_20_db_at_any_scale(scale):
    data = encode(scale * (PRIMARIES + MULTIPLES), offset=X)
    plain, sparse = (traces(f"{REMOVAL} sparse={n}", data).samples / scale for n in (0, 3))
    assert decibels(MULTIPLES, plain - PRIMARIES) < 17
    assert decibels(MULTIPLES, sparse - PRIMARIES) > 25


def test_reweighting_leaves_mutes_dead_traces_and_empty_gathers_zero():
    samples = PRIMARIES + MULTIPLES + 1e-4
    samples[:, :20] = samples[7] = 0
    found = traces(f"{REMOVAL} sparse=3", encode(samples, offset=X)).samples
    assert not found[:, :20].any() and not found[7].any()
    assert decibels(MULTIPLES, np.delete(found - PRIMARIES, 7, axis=0)) > 25
    for words in ("sparse=0", "sparse=2"):
        assert not traces(f"{REMOVAL} {words}", encode(0 * samples, offset=X)).samples.any()


@covers("suradon", "nxmax")
def test_a_gather_may_have_any_number_of_traces():
    offsets = 6 * np.arange(330)
    primaries, multiples = events(offsets)
    found = traces(f"{REMOVAL} nxmax=240", encode(primaries + multiples, offset=offsets)).samples
    assert decibels(multiples, found - primaries) > 10


def test_suradon_says_so_if_the_input_is_not_in_gathers(capsys):
    assert_close(traces(REMOVAL, encode(PRIMARIES, offset=X, cdp=X)).samples, PRIMARIES)
    assert "susort cdp offset" in capsys.readouterr().err
    traces(REMOVAL, encode(PRIMARIES, offset=X, cdp=X > 100))
    assert not capsys.readouterr().err


N = np.arange(60)
SECTION = ricker(0.2 + 0.003 * N) + ricker(0.8 - 0.004 * N) + ricker(0.5 + 0.03 * np.sin(N / 9))
NOISY = SECTION + 0.3 * noise(60, 250)


def test_sufxdecon_removes_noise_and_keeps_events():
    assert decibels(SECTION, NOISY - SECTION) < -2
    assert decibels(SECTION, traces("sufxdecon", encode(NOISY)).samples - SECTION) > 4.5
    assert decibels(SECTION, traces("sufxdecon", encode(SECTION)).samples - SECTION) > 15


@covers("sufxdecon", "ntrw ntrf")
def test_a_filter_keeps_as_many_dips_as_its_length_and_a_wide_window_passes_less_noise():
    short, long = (traces(f"sufxdecon ntrf={n}", encode(SECTION)).samples for n in (1, 5))
    assert decibels(SECTION, long - SECTION) > decibels(SECTION, short - SECTION) + 6
    narrow, wide = (traces(f"sufxdecon ntrw={n}", encode(noise(60, 250))) for n in (6, 50))
    assert wide.samples.std() < 0.6 * narrow.samples.std()


@covers("sufxdecon", "twlen taper")
def test_time_windows_follow_dips_that_change_and_join_without_a_seam():
    n = N[:20]
    section = ricker(0.15 + 0.004 * n) + ricker(0.85 - 0.004 * n) + ricker(0.5 + 0 * n)
    whole, cut, wide = (
        traces(f"sufxdecon ntrf=1 {words}", encode(section)).samples
        for words in ("", "twlen=0.33", "twlen=0.33 taper=0.9")
    )
    assert decibels(section, cut - section) > 25 > decibels(section, wide - section)
    assert decibels(section, whole - section) < 10


@covers("sufxdecon", "fmin fmax dt")
def test_only_the_band_is_kept():
    found = traces("sufxdecon fmin=40 fmax=60 dt=0.002", encode(SECTION)).samples
    spectrum = abs(np.fft.rfft(found)).mean(axis=0)
    assert spectrum[25] > 10 * max(spectrum[15], spectrum[35])


@cases("sufxdecon", ["verbose=1", "tmpdir=."])
def test_words_that_sufxdecon_only_accepts(command):
    assert_changes_nothing(command, encode(NOISY))


@pytest.mark.parametrize("count", [2, 3, 5, 9, 60])
def test_any_number_of_traces_is_filtered_and_a_mute_stays(count):
    flat = ricker(np.full(count, 0.5)) + 1e-6
    flat[:, :30] = 0
    found = traces("sufxdecon", encode(flat)).samples
    assert decibels(flat, found - flat) > 20 and not found[:, :30].any()


DIPS = "sudipfilt dt=1 dx=1 slopes=-2,-1,1,2 amps=0,1,1,0"


@cases([DIPS, "sufxdecon"], ["key=fldr"])
def test_each_gather_is_filtered_as_if_it_were_alone(command):
    alone = [traces(command.rpartition(" ")[0], encode(x)).samples for x in np.split(NOISY, [25])]
    assert_close(traces(command, encode(NOISY, fldr=N >= 25)).samples, np.vstack(alone))


@pytest.mark.parametrize(
    "words, key",
    [
        ({"fldr": N // 20, "offset": N % 20, "cdp": N % 20 + N // 20}, "fldr"),
        ({"fldr": N // 30, "tracf": N % 30}, "fldr"),
        ({"cdp": N // 6, "offset": N % 6, "fldr": N}, "cdp"),
        ({"offset": N // 20, "cdp": N % 20}, "offset"),
        ({"fldr": 1, "offset": N - 30, "cdp": N // 5}, ""),  # one shot, in wide bins
        ({"cdp": 1, "offset": N, "fldr": N}, ""),
        ({"cdp": N, "fldr": N // 6, "offset": N % 6, "tracf": N % 6}, ""),  # a stack
        ({"fldr": N // 20, "tracf": N % 20, "offset": N}, ""),  # one spread, from three records
        ({}, ""),
    ],
)
def test_sudipfilt_warns_once_of_several_gathers_and_never_of_one(words, key, capsys):
    run(DIPS, encode(NOISY, **words))
    said = capsys.readouterr().err
    assert said.count("\n") == bool(key) and (f"add key={key} " in said) == bool(key)
    run(f"{DIPS} key={key}", encode(NOISY, **words))
    assert not capsys.readouterr().err


OFFSETS, RECORD = np.array([-400, 0, 200, 600]), noise(4, 250)


@cases(
    "supef maxlag=0.02 wienerout=1",
    {
        "vcorr=1000": [(100, 250), (0, 250), (50, 250), (150, 250)],
        "vcorr=1000 mincorr=0.1 maxcorr=0.5": [(125, 226), (25, 126), (75, 176), (175, 250)],
        "tcorr=0.2": [(50, 250)] * 4,
        "xcorr=0,400 tcorr=0.2,0.6": [(150, 250), (50, 250), (100, 250), (150, 250)],
        "xcorr=-400,400 tcorr=0,0.32": [(0, 250), (40, 250), (60, 250), (80, 250)],
    },
)
def test_supef_designs_each_filter_on_a_window_that_follows_offset(command, expected):
    found = traces(command, encode(RECORD, offset=OFFSETS)).samples
    for taps, trace, (start, end) in zip(found, RECORD, expected, strict=True):
        alone = traces("supef maxlag=0.02 wienerout=1", encode(trace[start:end])).samples
        assert_close(taps[:6], alone[0, :6])


def test_supefs_window_counts_from_the_shot_and_is_kept_on_the_trace(capsys):
    late = traces("supef tcorr=0.3", encode(RECORD, delrt=100)).samples
    assert_close(late, traces("supef tcorr=0.2", encode(RECORD)).samples)
    assert not capsys.readouterr().err
    assert (traces("supef tcorr=300", encode(RECORD)).samples != RECORD).any()
    assert "moved in" in capsys.readouterr().err


@pytest.mark.parametrize(
    "command, words, message",
    [
        ("suradon dp=0", {}, "dp=0 must be more"),
        ("suradon dp=0.004", {}, "all three are in ms"),
        ("suradon pmin=500", {}, "more than pmax"),
        ("suradon offref=0", {}, "largest offset"),
        ("suradon sparse=-1", {}, "negative"),
        ("suradon", {"delrt": X // 100}, "sushift"),
        ("sufxdecon ntrf=10", {}, "less than ntrw"),
        ("sufxdecon fmin=90", {}, "less than fmax"),
        ("sufxdecon", {"delrt": X // 100}, "sushift"),
        ("supef xcorr=0,100 tcorr=1", {}, "one time in tcorr"),
        ("supef xcorr=100,0 tcorr=1,1", {}, "must increase"),
        ("supef vcorr=0", {}, "more than 0"),
    ],
)
def test_what_cannot_work_is_refused(command, words, message):
    with pytest.raises(Failed, match=message):
        run(command, encode(PRIMARIES, offset=X, **words))


@pytest.mark.parametrize("program", ["suradon", "sufxdecon"])
def test_nan_is_refused_rather_than_spread(program):
    with pytest.raises(Failed, match="sunan"):
        run(program, encode(np.where(PRIMARIES > 0.9, np.nan, 1), offset=X))


@pytest.mark.parametrize(
    ("words", "offsets", "warning"),
    [
        ("", -X, ""),
        ("", 8 * X, "as offref="),
        ("offref=2000", 8 * X, ""),
        ("", np.roll(X, 5), "susort cdp offset"),
        ("sparse=1", np.roll(X, 5), ""),
    ],
)
def test_suradon_warns_of_offsets_that_spoil_its_result(words, offsets, warning, capsys):
    run(f"{REMOVAL} {words}", encode(PRIMARIES, offset=offsets))
    said = capsys.readouterr().err
    assert warning in said if warning else not said
