from pathlib import Path

import numpy as np
import pytest

from tests.apps.parameters.kit import Failed, assert_close, decode, encode, noise, run, traces
from tests.apps.waves.survey import constant_model, ricker
from tkdsu.apps import parallel

LAGS = "lags=-0.08,-0.06,-0.04,-0.02,0,0.02,0.04,0.06,0.08"


@pytest.mark.parametrize("error", [-0.05, 0, 0.05])
def test_a_wrong_velocity_gives_delays_of_its_sign_and_a_sharper_composite(error, capsys):
    spread = "nxs=7 fxs=0.1 dxs=0.2 nxo=131 fxo=-1.3 dxo=0.02"
    shots = run(f"susynlv nt=220 dt=0.004 fpeak=20 v00=2 {spread} ref='-2,.45;4,.45'")
    constant_model(141, 66, 2000 * (1 + error))
    model = "vfile=v.bin nx=141 nz=66 dx=10 fpeak=20 nb=20 zerophase=1"
    images = run(f"surtm {model} {LAGS}", run("suwind key=gx min=0 max=1400", shots))
    composite = traces("sufocus lagfile=lags.su", images).samples[50:90, 25:]
    plain = decode(images).samples.reshape(9, 141, 66)[4, 50:90, 25:]
    delay = decode(Path("lags.su").read_bytes()).samples[50:90, 45]
    assert abs(delay - 0.9 * error).max() < 0.025
    gain = np.mean(abs(composite).max(axis=1) / abs(plain).max(axis=1))
    assert gain > 1.1 if error else 0.97 < gain < 1.05
    assert "warning" not in capsys.readouterr().err


def images(samples, **words):
    layout = {"offset": np.repeat([-20, 0, 20], 4), "cdp": np.tile([1, 2, 3, 4], 3)}
    return encode(samples, **{"trid": 130, "d1": 10, "d2": 10} | layout | words)


def test_empty_images_give_an_empty_composite_and_no_delays():
    assert not traces("sufocus lagfile=lags.su", images(np.zeros((12, 30)))).samples.any()
    assert not decode(Path("lags.su").read_bytes()).samples.any()


def test_a_weak_event_is_not_taken_for_its_strong_neighbour():
    z = np.arange(200) + np.array([-3, 0, 3]).repeat(4)[:, None]
    events = sum(
        height * ricker((z - at) / 250) for at, height in ((80, 0.1), (105, 1), (130, 0.1))
    )
    composite = traces("sufocus", images(events * np.repeat([1, 2, 3], 4)[:, None])).samples
    assert_close(composite, 3 * events[4:8], 0.03)


def test_a_focus_beyond_the_lags_draws_a_warning(capsys):
    parallel.say_once.cache_clear()
    run("sufocus", images(np.tile(noise(4, 30), (3, 1)) * np.repeat([1, 2, 3], 4)[:, None]))
    assert "wider range of lags" in capsys.readouterr().err


BAD = {
    "three or more images": images(noise(12, 30), offset=0),
    "in depth": images(noise(12, 30), trid=1, d1=0),
    "one trace for each cdp": 2 * images(noise(12, 30)),
    "no image has lag 0": images(noise(12, 30), offset=np.repeat([20, 40, 60], 4)),
    "NaN": images(np.nan * noise(12, 30)),
}


@pytest.mark.parametrize("message", BAD)
def test_what_is_not_a_set_of_delay_time_images_is_refused(message):
    with pytest.raises(Failed, match=message):
        run("sufocus", BAD[message])
