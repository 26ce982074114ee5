import numpy as np
import pytest

from tests.apps.parameters.kit import assert_close, floats_file, run, traces
from tests.apps.waves.survey import SCENE, as_bytes, constant_model, flat_shots, peak_depths
from tkdsu.apps.builtin.waves import history
from tkdsu.traces.axes import axes
from tkdsu.traces.block import Block

MIGRATE = f"surtm {SCENE} nb=10"


@pytest.fixture(autouse=True)
def model(isolated):
    constant_model()


def test_flat_and_dipping_reflectors_in_a_gradient_lie_at_their_depths():
    floats_file("v.bin", np.tile(1800 + 0.8 * 10 * np.arange(91), (201, 1)))
    spread = "nxs=9 fxs=0.3 dxs=0.125 nxo=31 fxo=-0.2 dxo=0.02"
    earth = "v00=1.8 dvdz=0.8 ref='-1,.25;3,.25' ref='0,.9;1.6,.34'"
    shots = run(f"susynlv nt=260 dt=0.004 fpeak=20 {spread} {earth}")
    image = traces("surtm vfile=v.bin nx=201 nz=91 dx=10 fpeak=20 nb=20", shots).samples[60:131]
    dipping = 900 - 0.35 * 10 * np.arange(60, 131)
    assert abs(peak_depths(image[:, :35]) - 250).max() < 10
    assert abs(peak_depths(image, above=350) - dipping).max() < 10


def test_the_images_of_separate_shots_add_up_to_that_of_all():
    shots, command = flat_shots(), f"{MIGRATE} aperture=50 illum=1"
    each = [Block(shots.headers[n : n + 31], shots.samples[n : n + 31]) for n in (0, 31, 62)]
    images = [traces(command, as_bytes(shot)) for shot in each]
    whole = traces(command, as_bytes(shots))
    assert_close(sum(image.samples for image in images), whole.samples)
    assert {image.headers.tobytes() for image in images} == {whole.headers.tobytes()}


def test_the_headers_give_the_axes_of_the_model():
    headers = traces(f"{MIGRATE} dz=8 fx=12.5", as_bytes(flat_shots())).headers
    assert axes(headers[0]) == (8, 0, 10, 12.5, "depth")
    assert headers["cdp"].tolist() == list(range(1, 62))


def test_a_delayed_record_gives_the_same_image():
    shots = flat_shots(shots="nxs=1 fxs=0.3")
    late = as_bytes(Block(shots.headers, shots.samples[:, 20:]), delrt=80)
    assert_close(traces(MIGRATE, late).samples, traces(MIGRATE, as_bytes(shots)).samples, 0.005)


@pytest.mark.parametrize("scale", [0, 1e-20, 1e20])
def test_the_image_is_in_proportion_to_the_data(scale):
    shots = flat_shots(shots="nxs=1 fxs=0.3")
    found = traces(MIGRATE, as_bytes(Block(shots.headers, scale * shots.samples))).samples
    assert_close(found, scale * traces(MIGRATE, as_bytes(shots)).samples, 1e-4)


@pytest.mark.parametrize("lags", ["0", "0.07,-0.013,0.002"])
def test_computing_the_source_again_to_save_memory_changes_nothing(lags, monkeypatch):
    command, data = f"{MIGRATE} illum=1 lags={lags}", as_bytes(flat_shots(shots="nxs=1 fxs=0.3"))
    expected = run(command, data)
    monkeypatch.setattr(history, "SNAPSHOT_BYTES", 0)
    assert run(command, data) == expected
