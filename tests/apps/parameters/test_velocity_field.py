"""suvelfield, and the programs that take its section as vfile=."""

from pathlib import Path

import numpy as np
import pytest

from tests.apps.parameters.kit import Failed, assert_close, covers, encode, noise, run, traces
from tests.support import tkdsu
from tkdsu.apps.checks import check_words
from tkdsu.apps.record import Program

T, LAYERS = np.array([0.4, 0.8, 1.2]), np.array([1500, 2000, 3000])
RMS = np.sqrt(np.cumsum(LAYERS**2 * 0.4) / T)
PICKS = "tnmo=0.4,0.8,1.2 vnmo=" + ",".join(map(str, RMS))
SHARP = "suvelfield tsmooth=0 cdpsmooth=0"
SECTION = encode(noise(16, 100), cdp=1 + np.arange(16), d2=20)


def write(command, name="v.su"):
    Path(name).write_bytes(run(command))


@covers("suvelfield", "tnmo vnmo nt dt")
def test_dix_gives_the_layers_back_and_the_last_goes_on():
    headers, samples = traces(f"{SHARP} {PICKS} dt=0.008 nt=200")
    assert_close(samples, [np.repeat(LAYERS, [50, 50, 100])])
    assert headers["dt"] == 8000


def test_a_pick_at_time_0_gives_the_gradient_that_sunmo_uses():
    v = traces(f"{SHARP} tnmo=0,2 vnmo=1500,2500 nt=500").samples[0].astype(float)
    assert_close(np.sqrt(np.cumsum(v**2) / np.arange(1, 501)), np.linspace(1502, 2500, 500))


@covers("suvelfield", "cdp cdpmin cdpmax kind")
def test_rms_velocities_are_those_of_sunmo_at_each_cdp():
    picks = "cdp=3,9 tnmo=0,0.3 vnmo=1500,1900 tnmo=0.2 vnmo=2500"
    run(f"sunmo {picks} voutfile=used", SECTION)
    headers, samples = traces(f"{SHARP} {picks} kind=rms cdpmin=1 cdpmax=16 nt=100")
    assert_close(samples, np.fromfile("used", "f4").reshape(16, 100))
    assert list(headers["cdp"]) == list(range(1, 17))
    assert list(traces(f"suvelfield {picks}").headers["cdp"]) == list(range(3, 10))


@covers("suvelfield", "dz nz dx fx")
def test_a_section_in_depth_has_the_layers_at_their_depths_and_its_spacing_in_the_headers():
    headers, samples = traces(f"{SHARP} {PICKS} cdpmin=1 cdpmax=3 dx=25 fx=-100 dz=10 nz=200")
    assert_close(samples, [np.repeat(LAYERS, [30, 40, 130])] * 3)
    assert [headers[key][2] for key in ("trid", "d1", "f1", "d2", "f2")] == [130, 10, 0, 25, -100]
    rms = traces(f"{SHARP} {PICKS} dx=25 dz=10 kind=rms").samples[0]
    assert rms[[30, 70, 130]] == pytest.approx(RMS, rel=1e-3)


@covers("suvelfield", "tsmooth cdpsmooth")
def test_smoothing_has_its_length_keeps_depths_and_does_not_depend_on_the_range():
    sharp, smooth = (traces(f"suvelfield {PICKS} nt=300 tsmooth={t}").samples[0] for t in (0, 0.08))
    assert list(np.flatnonzero(abs(smooth - sharp)[:150] > 0.01)) == list(range(90, 110))
    assert smooth.sum() == pytest.approx(sharp.sum())
    step = "suvelfield cdp=10,11 vnmo=2000 vnmo=3000 tnmo=1 tnmo=1 cdpsmooth=6"
    line = traces(f"{step} cdpmin=1 cdpmax=20").samples
    assert list(1 + np.flatnonzero(line[:, 0] % 1000)) == list(range(8, 14))
    assert_close(traces(step).samples, line[9:11])


@pytest.mark.parametrize(
    "words, message",
    [
        (
            "cdp=5,7 tnmo=1 vnmo=2000 tnmo=0.5,1,1.5 vnmo=2000,2500,1900",
            "at cdp 7, no interval velocity can give the picks 2500 at 1 s and 1900 at 1.5 s",
        ),
        ("", "vnmo= is required"),
        ("vnmo=2000 dz=5", "needs dx="),
        ("vnmo=2000 nz=5", "give dz= too"),
        ("vnmo=2000 dt=4", "in seconds"),
        ("vnmo=2000 tnmo=1500", "in seconds"),
        ("vnmo=2000 cdpmin=5 cdpmax=4", "less than cdpmin"),
        ("vnmo=2000 tsmooth=-1", "cannot be negative"),
    ],
)
def test_bad_picks_and_parameters_are_named(words, message):
    with pytest.raises(Failed, match=message):
        run(f"suvelfield {words}")


@pytest.mark.parametrize("program", ["sugazmig", "sumigps", "suttoz"])
def test_a_section_of_any_sampling_gives_what_its_floats_give(program):
    picks = "tnmo=0.1,0.3 vnmo=1500,1900"
    write(f"suvelfield {picks} dt=0.002 cdpmin=1 cdpmax=4")
    traces(f"suvelfield {picks} dt=0.002 nt=200").samples[0, ::2].tofile("v.bin")
    found, expected = (traces(f"{program} vfile=v.{end}", SECTION) for end in ("su", "bin"))
    assert_close(found.samples, expected.samples, 1e-3)


@covers("sustolt", "vfile")
def test_stolt_takes_rms_velocities_and_warns_that_it_takes_their_mean(capsys):
    write(f"{SHARP} cdp=1,2 tnmo=0 tnmo=0 vnmo=1500 vnmo=2500 kind=rms")
    stolt = "sustolt cdpmin=1 cdpmax=16 dxcdp=20"
    found = traces(f"{stolt} vfile=v.su", SECTION).samples
    assert_close(found, traces(f"{stolt} vmig=2000", SECTION).samples, 1e-3)
    assert "differ by up to 25%" in capsys.readouterr().err


@pytest.mark.parametrize("delay", [0, 600])
def test_suttoz_follows_each_cdp_and_the_layers_above_a_delay(delay):
    faster = ",".join(map(str, 2 * RMS))
    write(f"{SHARP} cdp=1,3 {PICKS} tnmo=0.4,0.8,1.2 vnmo={faster}")
    spikes = np.zeros((4, 250))
    spikes[:, (800 - delay) // 4] = 1
    data = encode(spikes, cdp=[3, 1, 2, 9], delrt=delay)
    depths = 5 * traces("suttoz vfile=v.su dz=5 fz=0 nz=400", data).samples.argmax(axis=1)
    assert depths == pytest.approx([1400, 700, 1050, 1400], abs=5)


@pytest.mark.parametrize(
    "made, program, message",
    [
        ("kind=rms", "sugazmig", "kind=interval"),
        ("kind=rms", "suttoz", "kind=interval"),
        ("", "sustolt cdpmin=1 cdpmax=16 dxcdp=20", "kind=rms"),
        ("dx=20 dz=5", "sumigps", "must be in time"),
    ],
)
def test_the_wrong_kind_of_section_is_refused(made, program, message):
    write(f"suvelfield {PICKS} {made}")
    with pytest.raises(Failed, match=message):
        run(f"{program} vfile=v.su", SECTION)


def test_a_join_hands_the_section_on():
    Path("in.su").write_bytes(SECTION)
    Path("f.dsu").write_text(
        "sugain:1,-1 < in.su | suvelfield:2,1 vnmo=2000 | suttoz:3,1 vfile=<(2) > z.su"
    )
    tkdsu("run", "--apps", "builtin", "f.dsu", check=True)
    assert Path("z.su").read_bytes() == run("suttoz v=2000", SECTION)


@pytest.mark.parametrize("name, levels", [("v.su", ["error"]), ("v.bin", []), ("later.bin", [])])
def test_an_installed_su_is_not_given_a_section_in_silence(name, levels):
    write("suvelfield vnmo=2000 nt=100")
    np.full(100, 2048, "f4").tofile("v.bin")
    problems = check_words(Program("sugazmig", origin="su"), [f"vfile={name}"])
    assert [problem.level for problem in problems] == levels
