import numpy as np
import pytest

from tests.apps.parameters.kit import Failed, assert_close, decode, floats_file, run, traces
from tests.apps.waves.survey import SCENE, as_bytes, constant_model, correlation, flat_shots
from tkdsu.apps import parallel

MIGRATE, REDATUM = f"surtm {SCENE} nb=12", f"suredatum {SCENE} nb=12 datum=150"


@pytest.fixture
def shot(isolated):
    constant_model()
    parallel.say_once.cache_clear()
    return flat_shots(shots="nxs=1 fxs=0.3")


@pytest.mark.parametrize(
    "cells, words, warns",
    [(np.s_[:, 16:], "", False), (np.s_[20, 9], "", True), (np.s_[:0], "epsilon=0.01", True)],
)
def test_only_a_change_above_the_datum_draws_a_warning(shot, cells, words, warns, capsys):
    redatumed, velocity = run(REDATUM, as_bytes(shot)), np.full((61, 41), 2000)
    velocity[cells] = 2100
    floats_file("v.bin", velocity)
    run(f"{MIGRATE} {words}", redatumed)
    assert ("above the datum at 150, the model differs" in capsys.readouterr().err) == warns
    assert (run(f"{REDATUM} {words}", as_bytes(shot)) != redatumed) == warns


def test_the_traces_may_be_sorted_pass_through_segy_or_repeat_a_shot(shot, capsys):
    redatumed = run(REDATUM, as_bytes(shot))
    image = traces(MIGRATE, redatumed).samples
    run("segywrite tape=datum.sgy", run("susort gx duse", redatumed))
    assert_close(traces(MIGRATE, run("segyread tape=datum.sgy")).samples, image, 1e-4)
    assert_close(traces(MIGRATE, 2 * redatumed).samples, 2 * image)
    assert "surtm" not in capsys.readouterr().err


def test_a_delayed_record_gives_the_same_image(shot):
    late = as_bytes(shot._replace(samples=shot.samples[:, 20:]), delrt=80)
    images = [traces(MIGRATE, run(REDATUM, each)).samples for each in (late, as_bytes(shot))]
    assert correlation(*images) > 0.999


@pytest.mark.parametrize("medium", ["", "epsilon=0.1"])
def test_surtm_may_use_a_smaller_aperture_than_suredatum_did(shot, medium):
    constant_model(nx=161)
    model, data = f"nx=161 fx=-500 {medium}", as_bytes(shot)
    redatumed = run(f"{REDATUM} {model} aperture=600", data)
    images = [traces(f"{MIGRATE} {model} aperture=50", each).samples for each in (data, redatumed)]
    assert correlation(*(image[:, 20:] for image in images)) > 0.97


def test_a_dead_shot_gives_an_empty_image(shot):
    dead = as_bytes(shot._replace(samples=0 * shot.samples))
    assert not traces(MIGRATE, run(REDATUM, dead)).samples.any()


def test_what_would_give_a_wrong_image_is_refused(shot):
    data = as_bytes(shot)
    redatumed = run(REDATUM, data)
    assert len(decode(redatumed).samples) == 2 * 61
    for command, given, message in [
        (f"{REDATUM} datum=400", data, "must be a depth inside the model"),
        (f"{REDATUM} gz=150", data, "station at a depth of 150; datum= must be below"),
        (f"{REDATUM} key=tracf", data, "another key="),
        (REDATUM, data + as_bytes(shot, delrt=100), "in a separate run"),
        (REDATUM, redatumed, "only surtm can use it"),
        (MIGRATE, run("suwind key=duse min=102", redatumed), "not both whole"),
        (MIGRATE, run("suwind key=offset max=0", redatumed), "not both whole"),
        (f"{MIGRATE} top=50", redatumed, "suredatum had top=0 .* but surtm has top=50"),
        (MIGRATE, run(f"{REDATUM} top=30", data), "had top=30 .* but surtm has top=0"),
        (f"{MIGRATE} aperture=-1", redatumed, "must not be negative"),
        (f"{MIGRATE} dz=9", redatumed, "no row inside the model"),
        (f"{MIGRATE} fx=20", redatumed, "outside the model"),
    ]:
        with pytest.raises(Failed, match=message):
            run(command, given)
