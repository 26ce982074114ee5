import numpy as np
import pytest

from tests.apps.parameters.kit import Failed, encode, floats_file, run
from tests.apps.waves.survey import SCENE, constant_model, geometry
from tkdsu.apps import parallel

GX = np.array([100, 200, 400])
SHOT = geometry(300, GX, 10)
GOOD = np.full((61, 41), 2000, np.float32)


def with_sample(value):
    velocity = GOOD.copy()
    velocity[4, 6] = value
    return velocity


REFUSALS = {
    "has 10,004 bytes, but a model of nx=60 by nz=41 floats has 9,840": (GOOD, "nx=60", SHOT),
    "not a whole SU or SEG-Y file either": (np.ones((61, 101)), "", SHOT),
    "cannot read vfile: no.bin": (GOOD, "vfile=no.bin", SHOT),
    "impossible velocities: 0 at sample 7 of column 5": (with_sample(0), "", SHOT),
    "impossible velocities: nan": (with_sample(np.nan), "", SHOT),
    "km/s and m/s were mixed": (with_sample(2), "", SHOT),
    "bytes seem to be in the other order": (GOOD.byteswap(), "", SHOT),
    "velocities are probably in km/s": (GOOD / 1000, "", SHOT),
    "dx and dz are probably in km": (GOOD, "dx=0.01", SHOT),
    "one is probably in km and the other in m": (GOOD, "dz=0.01", SHOT),
    "model is probably in km and the headers in m": (GOOD / 1000, "dx=0.01", SHOT),
    "headers are probably in km": (GOOD, "fx=100", geometry(0.3, GX / 1000, 10)),
    "in one cell: they are probably in km": (GOOD, "", geometry(0.3, GX / 1000, 10)),
    "in one cell: set them with sushw": (GOOD, "", geometry(0, 0 * GX, 10)),
    "fldr=1 has gx=600.5, outside the model.* 0 to 600": (GOOD, "", geometry(3, [5, 600.5], 10)),
    "has sx=300, outside": (GOOD, "fx=350", SHOT),
    "its source at a depth of 401": (GOOD, "sz=401", SHOT),
    "a receiver at a depth of -35.*set gz=": (GOOD, "", geometry(300, GX, 10, gelev=35)),
    "must be in time": (GOOD, "", geometry(300, GX, 10, trid=130)),
    "before the shot; check delrt": (GOOD, "", geometry(300, GX, 10, delrt=-2000)),
    "dt is 0": (GOOD, "", geometry(300, GX, 10, dt=0)),
    "fpeak=0 must be more than 0": (GOOD, "fpeak=0", SHOT),
    "aperture=-1 must not be negative": (GOOD, "aperture=-1", SHOT),
    "nb=3 must be at least 8": (GOOD, "nb=3", SHOT),
    "cells would take .* MB of memory": (GOOD, "nb=1000000", SHOT),
}


@pytest.mark.parametrize("program", ["sufdshot", "surtm"])
@pytest.mark.parametrize("message", REFUSALS)
def test_a_bad_model_or_survey_is_refused_with_its_cause(program, message):
    velocity, words, data = REFUSALS[message]
    floats_file("v.bin", velocity)
    with pytest.raises(Failed, match=message):
        run(f"{program} {SCENE} {words}", data)


def test_samples_and_lags_that_would_spoil_the_image_are_refused():
    constant_model()
    with pytest.raises(Failed, match="fldr=7 has NaN"):
        run(f"surtm {SCENE}", encode([1, np.nan], gx=100, fldr=7))
    with pytest.raises(Failed, match="give lags in seconds"):
        run(f"surtm {SCENE} lags=0,20", SHOT)


WARNINGS = {
    "a spacing of at most 8.88, or fpeak=26.6": ("fpeak=30", SHOT),
    "dt is too long": ("", geometry(300, GX, 10, dt=16000)),
    "sort them first": ("", geometry([100, 200, 100], GX, 10)),
    "sy and gy are ignored": ("", geometry(300, GX, 10, gy=50000)),
    "offset is far from the distance": ("", geometry(0, GX, 10, offset=GX - 300)),
    "": ("fpeak=26.6", geometry(300, GX, 10, offset=GX - 300)),
}


@pytest.mark.parametrize("message", WARNINGS)
def test_what_is_only_doubtful_gets_one_warning(message, capsys):
    constant_model()
    parallel.say_once.cache_clear()
    words, data = WARNINGS[message]
    assert run(f"sufdshot {SCENE} nb=8 {words}", data)
    said = capsys.readouterr().err
    assert message in said and len(said.splitlines()) == bool(message)


@pytest.mark.parametrize("nx, nz", [(61, 41), (80, 40), (40, 200)])
@pytest.mark.parametrize("kind", ["gradient", "layers", "contact"])
def test_swapped_sizes_of_the_model_get_a_warning_and_true_ones_none(kind, nx, nz, capsys):
    x, z = np.indices((nx, nz))
    change = {"gradient": 5 * z, "layers": 500 * (z > 20 + x / 9), "contact": 500 * (x > 30)}[kind]
    floats_file("v.bin", 2000 + change)
    parallel.say_once.cache_clear()
    run(f"sufdshot {SCENE} nb=8 nx={nx} nz={nz}", geometry(300, 200, 10))
    assert not capsys.readouterr().err
    if kind == "gradient":
        run(f"sufdshot {SCENE} nb=8 nx={nz} nz={nx}", geometry(300, 200, 10))
        assert f"far smoother as nx={nx} by nz={nz}" in capsys.readouterr().err


def test_a_survey_all_in_km_is_the_same_as_in_m():
    constant_model(velocity=2)
    in_km = run(f"sufdshot {SCENE} dx=0.01 nb=8", geometry(0.3, 0.4, 30))[240:]
    constant_model()
    in_m = run(f"sufdshot {SCENE} nb=8", geometry(300, 400, 30))[240:]
    np.testing.assert_allclose(np.frombuffer(in_km, "f4"), np.frombuffer(in_m, "f4"), atol=1e-6)
